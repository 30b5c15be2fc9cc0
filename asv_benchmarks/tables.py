"""`sparserec diff` against the fastest uses of DuckDB that we know. Each is a whole process."""

import compileall
import functools
import sys
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

import sparserec as sr
from asv_benchmarks.cli import run
from asv_benchmarks.common import example, figure, speed

ROWS = 10**7
CHANGED = 100
DROPPED = 10
ADDED = 10

PEER = Path(__file__).with_name("duckdb_diff.py")

# Prints the length of a command's answer, a checksum of its rows in any order, and its peak memory.
# See `cli.PEAK`.
MEASURED = """
import json, resource, subprocess, sys, zlib
found = json.loads(subprocess.run(sys.argv[1:], check=True, capture_output=True).stdout)
checksum = zlib.crc32(repr(sorted(map(repr, found))).encode())
print([len(found), checksum, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss])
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


def ours(first, second, threads):
    return ["-m", "sparserec", "diff", first, second, "--threads", threads, "--format", "json"]


def measured(commands, expected, turns):
    """Return each command's least seconds and memory, over some runs in turns.

    Each must find `expected` rows, and all of DuckDB's queries the same ones.
    """
    # As pip does, and did for DuckDB: a checkout may have no bytecode.
    compileall.compile_dir(Path(sr.__file__).parent, quiet=1)
    found = np.empty((turns, len(commands), 2))
    peer_checksums = set()
    for turn, place in np.ndindex(turns, len(commands)):
        seconds, (rows, checksum, memory) = run(
            [sys.executable, "-c", MEASURED, sys.executable, *commands[place]]
        )
        assert rows == expected
        if commands[place][0] == PEER:
            peer_checksums.add(checksum)
        found[turn, place] = seconds, memory
    assert len(peer_checksums) <= 1, "DuckDB's queries found different rows"
    return found.min(axis=0)


@functools.cache
def folder_of(table):
    """The tables take a minute to write, so they are kept until the process ends."""
    folder = tempfile.TemporaryDirectory()
    write_tables(Path(folder.name), table, ROWS)
    return folder


@functools.cache
def duckdb_over_ours(table, second, threads, _backend):
    """Return the ratios of time and memory, for each of DuckDB's queries."""
    paths = [Path(folder_of(table).name, name) for name in ("first.parquet", f"second.{second}")]
    queries = ("grouped", "bucketed", "positions")
    commands = [[PEER, query, *paths, threads] for query in queries]
    *theirs, own = measured([*commands, ours(*paths, threads)], 2 * CHANGED + DROPPED + ADDED, 2)
    return theirs / own


class Diff:
    params = [list(TABLES), ["parquet", "csv"], [1, 2]]
    param_names = ["table", "second", "threads"]
    timeout = 1800

    @speed("DuckDB", at_least=1.3, goal=2)
    def track_time(self, *case):
        return duckdb_over_ours(*case, sr.backend())[0, 0]

    @speed("DuckDB")
    def track_time_against_buckets(self, *case):
        return duckdb_over_ours(*case, sr.backend())[1, 0]

    @speed("DuckDB with NumPy")
    def track_time_against_positions(self, *case):
        return duckdb_over_ours(*case, sr.backend())[2, 0]

    @figure("x DuckDB's", at_most=0.25)
    def track_memory(self, *case):
        return 1 / duckdb_over_ours(*case, sr.backend())[0, 1]

    @figure("x DuckDB's")
    def track_memory_against_buckets(self, *case):
        return 1 / duckdb_over_ours(*case, sr.backend())[1, 1]


class Shapes:
    """Tables whose cost is in their columns or their files, and not in their cells."""

    params = [[1, 2]]
    param_names = ["threads"]
    timeout = 600

    def setup(self, threads):
        self.kept = tempfile.TemporaryDirectory()
        self.folder = Path(self.kept.name)

    def teardown(self, threads):
        self.kept.cleanup()

    def wide_over_narrow(self, cells, threads):
        rng = np.random.default_rng(0)
        commands = []
        for width in (20, 2000):
            columns = {f"c{n}": rng.integers(1000, size=cells // width) / 10 for n in range(width)}
            paths = self.folder / f"{width}.csv", self.folder / f"{width}.parquet"
            pyarrow.csv.write_csv(pa.table(columns), paths[0])
            pyarrow.parquet.write_table(pa.table(columns)[1:], paths[1])
            commands.append(ours(*paths, threads))
        narrow, wide = measured(commands, 1, 5)[:, 0]
        return wide / narrow

    @figure("x the time", at_most=2)
    def track_2000_columns_over_20_with_4_million_cells(self, threads):
        return self.wide_over_narrow(4 * 10**6, threads)

    @figure("x the time", at_most=2)
    def track_2000_columns_over_20_with_40_million_cells(self, threads):
        return self.wide_over_narrow(4 * 10**7, threads)

    @speed("DuckDB", at_least=1)
    def track_time_on_1000_small_files(self, threads):
        header = "id,a,b,c\n"
        rows = [f"{n},x{n % 10},{n % 10}.5,2024-01-0{n % 9 + 1}\n" for n in range(10_000)]
        for part in range(1000):
            (self.folder / f"part-{part}.csv").write_text(header + "".join(rows[part::1000]))
        (self.folder / "whole.csv").write_text(header + "".join(rows[1:]))
        paths = self.folder / "whole.csv", self.folder / "part-*.csv"
        theirs, own = measured([[PEER, "grouped", *paths, threads], ours(*paths, threads)], 1, 5)
        return theirs[0] / own[0]
