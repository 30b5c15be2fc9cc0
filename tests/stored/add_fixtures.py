"""Write a fixture for each sample that has none. Fixtures are never rewritten.

Run it from the tests folder: python -m stored.add_fixtures
"""

import json
import pickle
from pathlib import Path

from catalogue import SAMPLES
from stored import pickled


def add(path, data, answer):
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
        path.with_suffix(".json").write_text(json.dumps(answer) + "\n")
        print(path.name, len(data))


if __name__ == "__main__":
    for name, (build, answer) in SAMPLES.items():
        sample = build()
        data = sample.to_bytes()
        folder = Path(__file__).parent / f"v{int.from_bytes(data[4:6], 'little')}"
        add(folder / f"{name}.sprc", data, answer(sample))
    # Pickles have no version. Those of results are in the first folder, and new names in the last.
    first, *_, folder = sorted(Path(__file__).parent.glob("v*"))
    for name, build in pickled.BUILDERS.items():
        thing = build()
        answer = [type(thing).__name__, pickled.contents(thing)]
        add(first / "pickles" / f"{name}.pickle", pickle.dumps(thing, protocol=4), answer)
    lists = [json.loads(path.read_text()) for path in folder.parent.glob("v*/names*.json")]
    names = pickled.public_names()
    if new := [name for name in names if not any(name in known for known in lists)]:
        data = pickle.dumps([names[name] for name in new], protocol=4)
        add(folder / f"names-{len(lists) + 1}.pickle", data, new)
