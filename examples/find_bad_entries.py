"""Find the few entries among 10,000 that make a program fail, by running it on subsets.

The program here is a JSON parser in a subprocess. Only its exit status is used.
"""

import subprocess
import sys

import sparserec as sr

BROKEN = [1234, 5678, 9999]


def main():
    entries = [f'{{"id": {number}}}' for number in range(10_000)]
    for number in BROKEN:
        entries[number] = f"{{'id': {number}}}"

    def fails(items):
        document = f"[{','.join(entries[item] for item in items)}]"
        command = [sys.executable, "-IS", "-c", "import json, sys; json.load(sys.stdin)"]
        run = subprocess.run(command, input=document, text=True, capture_output=True, check=False)
        return run.returncode != 0

    found = sr.search.find_defectives(fails, len(entries), k=4)
    print(f"{found.calls} runs found entries {found.items.tolist()} ({found.status})")
    return found


if __name__ == "__main__":
    main()
