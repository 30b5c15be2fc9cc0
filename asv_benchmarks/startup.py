"""The time that a process takes to import the package."""

import subprocess
import sys

from .common import figure, speedup_in_turns


def process(code):
    return lambda: subprocess.run([sys.executable, "-c", code], check=True)


class Import:
    """A family is imported when it is first used, so the cost of that is shown too."""

    params = [
        "import sparserec",
        "import sparserec.sketches",
        "import sparserec.designs",
        "from sparserec import *",
    ]
    param_names = ["code"]

    @figure("x a process that imports NumPy", at_most={"import sparserec": 1.3})
    def track_import(self, code):
        return speedup_in_turns(process("import numpy"), process(code), turns=40)
