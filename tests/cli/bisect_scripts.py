"""Commands for the tests of ``sparserec bisect``."""

import json
import sys


def script(body):
    """A command that has its arguments in `items`, and counts its runs in a file."""
    start = "import os, sys, time; items = sys.argv[1:]; open('runs', 'a').write('.')\n"
    return "--", sys.executable, "-IS", "-c", start + body


def answer(shell, items, *words):
    return json.loads(shell.run(*items, "--format", "json", *words))
