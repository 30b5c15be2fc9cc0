"""`sparserec top` against DuckDB and Polars, which count exactly, on one CSV.

Each is a whole process.
"""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import sparserec as sr
from asv_benchmarks import baselines
from asv_benchmarks.common import ROOT, figure, speed

ROWS = 10**7

DUCKDB = """
import duckdb, json, sys
path, k, threads = sys.argv[1:]
query = "select path, count(*) as n from read_csv(?) group by path order by n desc limit ?"
session = duckdb.connect(config={"threads": threads})
session.execute("set enable_progress_bar = false")
print(json.dumps(session.execute(query, [path, int(k)]).fetchall()))
"""

# It holds the column in memory. Its counts are exact unless two hashes of 64 bits collide.
POLARS = f"""
import json, os, sys
path, k, threads = sys.argv[1:]
os.environ["POLARS_MAX_THREADS"] = threads
sys.path.insert(0, {str(ROOT)!r})
import polars as pl
from asv_benchmarks.baselines import hashed_top
column = pl.scan_csv(path).select("path").collect(engine="streaming").to_series()
keys, counts = hashed_top(column, int(k), lambda rows: rows.hash().to_numpy(writable=True))()
print(json.dumps(list(zip(keys, counts.tolist()))))
"""

# A child's peak memory starts from its parent's, so a small process stands between.
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def write_log(path, rows):
    """Write a log of four columns, whose paths are the Zipf stream as strings of about 16 bytes."""
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.csv

    rng = np.random.default_rng(0)
    pages = pa.array(baselines.zipf_keys(rows) >> np.uint64(31)).cast(pa.string())
    columns = {
        "time": np.arange(rows) + 1_700_000_000,
        "path": pc.binary_join_element_wise("/item/", pages, ""),
        "status": rng.choice([200, 304, 404], rows),
        "bytes": rng.integers(10**5, size=rows),
    }
    pyarrow.csv.write_csv(pa.table(columns), path, pyarrow.csv.WriteOptions(quoting_style="none"))


def run(command):
    """Return the seconds that a process takes, and the JSON that it prints."""
    environment = os.environ | {"SPARSEREC_BACKEND": sr.backend()}
    start = time.perf_counter()
    done = subprocess.run(list(map(str, command)), check=True, capture_output=True, env=environment)
    return time.perf_counter() - start, json.loads(done.stdout)


def peak(command):
    """Return the most memory that a process takes, in KiB."""
    return run([sys.executable, "-c", PEAK, *command])[1]


def top(path, k, threads):
    options = ["--key", "path", "-k", k, "--threads", threads, "--format", "json"]
    return [sys.executable, "-m", "sparserec", "top", path, *options]


class Top:
    timeout = 600

    def setup(self):
        # As pip does, and did for DuckDB: a checkout may have no bytecode.
        compileall.compile_dir(Path(sr.__file__).parent, quiet=1)
        self.folder = tempfile.TemporaryDirectory()
        self.large, self.small = (
            Path(self.folder.name, name) for name in ("large.csv", "small.csv")
        )
        write_log(self.large, ROWS)
        write_log(self.small, ROWS // 10)

    def teardown(self):
        self.folder.cleanup()

    def against(self, script, k, threads):
        commands = (
            top(self.large, k, threads),
            [sys.executable, "-c", script, self.large, k, threads],
        )
        rounds = [[run(command) for command in commands] for _ in range(3)]
        (_, hits), (_, exact) = rounds[0]
        # Keys may tie, so the counts are what must agree.
        assert [(hit["lower"], hit["upper"]) for hit in hits] == [(n, n) for _, n in exact]
        assert [hit["key"] for hit in hits[:10]] == [key for key, _ in exact[:10]]
        ours, peer = (min(seconds for seconds, _ in runs) for runs in zip(*rounds, strict=True))
        return peer / ours

    @speed("DuckDB", at_least=1.3)
    def track_time_one_thread(self):
        return self.against(DUCKDB, 20, 1)

    @speed("DuckDB", at_least=1)
    def track_time_two_threads(self):
        return self.against(DUCKDB, 20, 2)

    @speed("DuckDB", at_least=1)
    def track_time_top_100(self):
        return self.against(DUCKDB, 100, 1)

    @speed("Polars' reader and np.sort of its hashes")
    def track_against_polars_one_thread(self):
        return self.against(POLARS, 20, 1)

    @speed("Polars' reader and np.sort of its hashes")
    def track_against_polars_two_threads(self):
        return self.against(POLARS, 20, 2)

    @figure("x the peak memory at a tenth of the rows", at_most=1.1)
    def track_memory_growth(self):
        large, small = (peak(top(path, 20, 1)) for path in (self.large, self.small))
        return large / small

    def time_top(self):
        run(top(self.large, 20, 1))
