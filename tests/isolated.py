"""Running a script in an interpreter of its own, with `np` and `sr` imported, and Ctrl-C."""

import os
import signal
import subprocess
import sys
import textwrap
import time

import pytest

EXTRAS = ["dask", "duckdb", "matplotlib", "openpyxl", "pandas", "psycopg", "pyarrow"]
EXTRAS += ["pyspark", "scipy"]
CAP = "import resource; resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))\n"

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, limits or links")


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


def ctrl_c_delay(call, handler=signal.default_int_handler):
    """Press Ctrl-C a tenth of a second into `call`, and return the seconds until it stops.

    Both are the processor time of all threads, so that a busy machine does not matter.
    """
    if not hasattr(signal, "setitimer"):
        pytest.skip("needs interval timers")
    before = signal.signal(signal.SIGPROF, handler)
    start = time.process_time()
    signal.setitimer(signal.ITIMER_PROF, 0.1)
    try:
        with pytest.raises(KeyboardInterrupt):
            call()
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
    return time.process_time() - start - 0.1
