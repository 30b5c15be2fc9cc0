"""A real PostgreSQL, on a socket in a scratch folder."""

import contextlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest


@contextlib.contextmanager
def server():
    """Give a function that runs SQL, with bytes for its standard input, and returns its output."""
    debians = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not (initdb := debians[-1] if debians else shutil.which("initdb")):
        pytest.skip("needs PostgreSQL's programs")
    programs = Path(initdb).resolve().parent
    # They refuse to run as root.
    user = "nobody" if os.name == "posix" and os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(program, *words, given=b""):
            command = [programs / program, *words]
            done = subprocess.run(command, input=given, capture_output=True, cwd=folder, user=user)
            assert done.returncode == 0, done.stderr.decode()
            return done.stdout

        run("initdb", "-D", "data", "-U", "tests", "-E", "UTF8", "--locale=C", "--no-sync")
        options = f"-k {folder} -c listen_addresses= -c fsync=off -c timezone=America/New_York"
        run("pg_ctl", "-D", "data", "-o", options, "-l", "log", "-w", "start")
        try:
            client = "psql", "-X", "-q", "-h", folder, "-U", "tests", "postgres", "-c"
            yield lambda sql, given=b"": run(*client, sql, given=given)
        finally:
            run("pg_ctl", "-D", "data", "-m", "immediate", "-w", "stop")
