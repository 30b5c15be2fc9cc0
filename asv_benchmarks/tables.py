"""`sparserec diff` against DuckDB's EXCEPT ALL both ways. Each is a whole process."""

import os
import sys
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa

from asv_benchmarks.cli import run
from asv_benchmarks.common import example, figure

ROWS = 10**7
CHANGED, DROPPED, ADDED = 100, 10, 10

DUCKDB = """
import duckdb, json, sys
first, second, threads = sys.argv[1:]
session = duckdb.connect(config={"threads": threads})
session.execute("set enable_progress_bar = false")
columns = ", ".join(session.read_parquet(first).columns)
a, b = (f"select {columns} from '{path}'" for path in (first, second))
both = (session.execute(f"{x} except all {y}").fetchall() for x, y in ((a, b), (b, a)))
print(json.dumps([row for rows in both for row in rows], default=str))
"""

# Prints the length of a command's answer and its peak memory. See `cli.PEAK`.
MEASURED = """
import json, resource, subprocess, sys
found = json.loads(subprocess.run(sys.argv[1:], check=True, capture_output=True).stdout)
print([len(found), resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss])
"""

# Flights have few different values in a column. Nearly every cell of an order is its own.
TABLES = {
    "flights": """select copy * 1000000 + number id, flights.* exclude (number)
        replace (time_hour::timestamptz as time_hour) from flights, range(100) copies(copy)""",
    "orders": """select range id, 'customer-' || hash(range) % 1000000 customer,
        (hash(range, 1) % 1000000 / 100)::decimal(10, 2) price, hash(range, 2) / 2 ** 64 score,
        make_timestamp(1700000000000000 + (hash(range, 3) % 10 ** 13)::bigint) placed,
        range % 12 as month from range(1000000000)""",
}


def write_tables(folder, table, rows):
    """Write a table as Parquet, and a shuffled copy with a few edits as CSV and as Parquet."""
    flights = example("flight_delays").read_flights(None)
    session = duckdb.connect(config={"temp_directory": str(folder / "spill")})
    session.execute("set enable_progress_bar = false")
    session.register("flights", pa.table(flights.assign(number=np.arange(len(flights)))))
    first = folder / "first.parquet"
    session.execute(f"copy ({TABLES[table]} limit {rows}) to '{first}'")
    session.execute(f"""
        create table edited as
        with numbered as (select *, row_number() over (order by hash(id)) n from '{first}')
        select * exclude (n) replace (month + (n <= {CHANGED})::int as month) from numbered
        where n <= {rows - DROPPED}
        union all select * exclude (n) replace (-n as id) from numbered where n <= {ADDED}""")
    for name in ("second.csv", "second.parquet"):
        session.execute(f"copy (from edited order by hash(id, 7)) to '{folder / name}'")


class Diff:
    params = [list(TABLES)]
    param_names = ["table"]
    timeout = 1800

    def setup(self, table):
        self.folder = tempfile.TemporaryDirectory()
        write_tables(Path(self.folder.name), table, ROWS)
        self.ratios = {}

    def teardown(self, table):
        self.folder.cleanup()

    def against_duckdb(self, second):
        """Return DuckDB's time and memory over ours, with all the cores for each."""
        if second not in self.ratios:
            paths = [Path(self.folder.name, name) for name in ("first.parquet", second)]
            threads = os.cpu_count()
            ours = ["-m", "sparserec", "diff", *paths, "--threads", threads, "--format", "json"]
            (time, (found, memory)), (their_time, (expected, their_memory)) = (
                run([sys.executable, "-c", MEASURED, sys.executable, *command])
                for command in (ours, ["-c", DUCKDB, *paths, threads])
            )
            assert found == expected == 2 * CHANGED + DROPPED + ADDED
            self.ratios[second] = their_time / time, their_memory / memory
        return self.ratios[second]

    @figure("x DuckDB", at_least=1)
    def track_speed_parquet_and_csv(self, table):
        return self.against_duckdb("second.csv")[0]

    @figure("x DuckDB", at_least=1)
    def track_speed_two_parquets(self, table):
        return self.against_duckdb("second.parquet")[0]

    @figure("x DuckDB's", at_most=0.25)
    def track_memory_parquet_and_csv(self, table):
        return 1 / self.against_duckdb("second.csv")[1]

    @figure("x DuckDB's", at_most=0.25)
    def track_memory_two_parquets(self, table):
        return 1 / self.against_duckdb("second.parquet")[1]
