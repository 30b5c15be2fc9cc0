"""`sparserec diff` between two tables of a real PostgreSQL, against reladiff.

Each tool is a whole process with a connection for each table. A relay counts the bytes, and the
server's processor time is that of its ended children, from Linux's /proc.
"""

import atexit
import contextlib
import functools
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from asv_benchmarks.common import example, figure, need

ROWS = 2 * 10**6

ORDERS = """select n::int8 as id, (n::int8 * 7919 % 100000)::int as customer,
    (array['new', 'paid', 'sent', 'done'])[n % 4 + 1] as status,
    (random() * 1000)::numeric(10, 2) as price, random() as score,
    timestamptz '2024-01-01' + random() * interval '300 days' as placed,
    date '2024-01-01' + n % 300 as due, n % 3 = 0 as gift, md5(n::text) as note
    from generate_series(1, {rows}) as n"""

RELADIFF = "reladiff {url} {first} {url} {second} -k id -c % -a hashdiff"
TOOLS = {
    "ours": "sparserec diff {url} {url} --table {first} --table {second} --by id --format csv",
}
TOOLS["ours, pulling"] = TOOLS["ours"] + " --pull"
TOOLS["ours, with no key"] = TOOLS["ours"].replace(" --by id", "")
# It splits a range into so many parts until one has so few rows, and then fetches those. These are
# its defaults, the settings that were quickest for few changes, and those with the fewest bytes.
PEERS = {"reladiff": (32, 16384), "quick reladiff": (256, 10000), "lean reladiff": (4, 8)}
for name, (factor, threshold) in PEERS.items():
    TOOLS[name] = f"{RELADIFF} --bisection-factor {factor} --bisection-threshold {threshold}"


class Cost(NamedTuple):
    seconds: float
    server_seconds: float
    bytes: int


@functools.cache
def started():
    postgres = example("postgres", "tests")
    if not postgres.programs() or sys.platform != "linux":
        raise NotImplementedError("it needs PostgreSQL's programs, and Linux")
    stack = contextlib.ExitStack()
    server = stack.enter_context(postgres.server())
    relay = stack.enter_context(postgres.Relay(server))
    atexit.register(stack.close)
    return server, relay


@functools.cache
def table_of(rows, changed):
    """Store the orders, with a cent more in so many that are spread evenly."""
    server, _ = started()
    name = f"orders_{rows}_{changed}"
    if changed:
        server(f"create table {name} as table {table_of(rows, 0)}")
        server(f"update {name} set price = price + 0.01 where id % {rows // changed} = 0")
    else:
        server(f"create table {name} as {ORDERS.format(rows=rows)}")
    server(f"alter table {name} add primary key (id)")
    server(f"vacuum analyze {name}")
    return name


def server_seconds(server):
    # The server adds a child's time to its own when it has seen it end.
    time.sleep(1)
    process = (server.folder / "data" / "postmaster.pid").read_text().split()[0]
    fields = Path("/proc", process, "stat").read_text().rpartition(")")[2].split()
    return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")


@functools.cache
def cost(tool, changed, rows=ROWS):
    server, relay = started()
    tables = {"first": table_of(rows, 0), "second": table_of(rows, changed)}
    words = TOOLS[tool].format(url="postgresql://tests@/postgres", **tables).split()
    busy = server_seconds(server)
    received = relay.received
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", *words],
        env=os.environ | {"PGHOST": str(relay.folder)},
        capture_output=True,
        check=True,
    )
    seconds = time.perf_counter() - start
    assert len(re.findall(rb"(?m)^(?:[-+] |changed,|added,|removed,)", done.stdout)) == 2 * changed
    return Cost(seconds, server_seconds(server) - busy, relay.received - received)


class Postgres:
    params = [10, 1000]
    param_names = ["changed"]
    timeout = 1800

    def setup(self, changed):
        need("psycopg")
        need("reladiff")
        started()

    @figure("kB", at_most={10: 20, 1000: 400})
    def track_bytes(self, changed):
        return cost("ours", changed).bytes / 1000

    @figure("x reladiff's", at_most={1000: 0.01})
    def track_bytes_against_reladiff(self, changed):
        return cost("ours", changed).bytes / cost("reladiff", changed).bytes

    @figure("x reladiff's")
    def track_bytes_against_lean_reladiff(self, changed):
        return cost("ours", changed).bytes / cost("lean reladiff", changed).bytes

    @figure("x reladiff's", at_most=1, goal=0.5)
    def track_server_time(self, changed):
        return cost("ours", changed).server_seconds / cost("reladiff", changed).server_seconds

    @figure("x reladiff's", at_most=1, goal=0.5)
    def track_server_time_against_quick_reladiff(self, changed):
        theirs = cost("quick reladiff", changed)
        return cost("ours", changed).server_seconds / theirs.server_seconds

    @figure("x reladiff's with a key")
    def track_server_time_with_no_key(self, changed):
        ours = cost("ours, with no key", changed)
        return ours.server_seconds / cost("reladiff", changed).server_seconds

    @figure("x reladiff's")
    def track_time_against_quick_reladiff(self, changed):
        return cost("ours", changed).seconds / cost("quick reladiff", changed).seconds


class Pulling:
    """Against our own reading of every row, over a local socket."""

    params = [10, 1000, 40_000]
    param_names = ["changed"]
    timeout = 1800

    def setup(self, changed):
        need("psycopg")
        started()

    @figure("x that of pulling")
    def track_time(self, changed):
        return cost("ours", changed).seconds / cost("ours, pulling", changed).seconds

    @figure("x that of pulling")
    def track_server_time(self, changed):
        return cost("ours", changed).server_seconds / cost("ours, pulling", changed).server_seconds

    @figure("x those of pulling")
    def track_bytes(self, changed):
        return cost("ours", changed).bytes / cost("ours, pulling", changed).bytes


class TenTimesTheRows:
    timeout = 3600

    def setup(self):
        need("psycopg")
        started()

    @figure("x the bytes", at_most=1.2)
    def track_bytes(self):
        return cost("ours", 10, 10 * ROWS).bytes / cost("ours", 10).bytes

    @figure("x the time", at_most=13)
    def track_time(self):
        return cost("ours", 10, 10 * ROWS).seconds / cost("ours", 10).seconds
