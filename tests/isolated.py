"""Running a script in an interpreter of its own, with `np` and `sr` imported."""

import os
import subprocess
import sys
import textwrap

import pytest

CAP = "import resource; resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))\n"


def run(script, *arguments, before="", **environment):
    code = f"{before}import numpy as np, sparserec as sr\n{textwrap.dedent(script)}"
    return subprocess.run(
        [sys.executable, "-B", "-c", code, *map(str, arguments)],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"} | environment,
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )


def output(script, *arguments, **options):
    done = run(script, *arguments, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def run_capped(script, *arguments):
    """Return the script's output under a 2 GB cap on address space."""
    if sys.platform != "linux":
        pytest.skip("needs Linux's cap on address space")
    return output(script, *arguments, before=CAP)
