"""The time that a process takes to import the package."""

import subprocess
import sys

from .common import figure, seconds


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
        ours, peer = seconds(process(code), process("import numpy"), rounds=20)
        return ours / peer
