"""Write a fixture for each sample of the catalogue that has none. Fixtures are never rewritten.

Run it from the tests folder: python -m stored.add_fixtures
"""

import json
import pickle
from pathlib import Path

from catalogue import SAMPLES

if __name__ == "__main__":
    for name, (build, answer) in SAMPLES.items():
        sample = build()
        data = sample.to_bytes()
        path = Path(__file__).parent / f"v{int.from_bytes(data[4:6], 'little')}" / f"{name}.sprc"
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(data)
            path.with_suffix(".json").write_text(json.dumps(answer(sample)) + "\n")
            print(path.name, len(data))
    if not (pickled := path.with_name("prefix.pickle")).exists():
        pickled.write_bytes(pickle.dumps(SAMPLES["prefix"][0](), protocol=4))
