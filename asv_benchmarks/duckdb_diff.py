"""Print the rows in which two files differ: python duckdb_diff.py QUERY FIRST SECOND THREADS."""

import json
import sys

import duckdb

# Each makes a table of the hashes that the two sides do not hold equally often.
QUERIES = {
    "grouped": """
        create table names as
        select h from (select {name} h, 1 side from {a} union all select {name}, -1 from {b})
        group by h having sum(side) <> 0""",
    # This groups only the hashes in buckets whose sums do not cancel, and so suits few differences.
    "bucketed": """
        create table hashes as select {name} h, 1::tinyint side from {a};
        insert into hashes select {name}, -1 from {b};
        create table buckets as select (h & 32767)::usmallint bucket from hashes
        group by 1 having sum(side * (h >> 16)::bigint) <> 0;
        create table names as select h from hashes where (h & 32767)::usmallint in (from buckets)
        group by h having sum(side) <> 0""",
}


def diff(query, first, second, threads):
    session = duckdb.connect(config={"threads": threads})
    session.execute("set enable_progress_bar = false")
    table = session.sql(f"from '{first}'")
    columns = [f'"{column}"' for column in table.columns]
    typed = ", ".join(f"{c}::{kind} as {c}" for c, kind in zip(columns, table.types, strict=True))
    name = f"hash({', '.join(columns)})"
    a, b = (f"(select {typed} from '{path}')" for path in (first, second))
    session.execute(QUERIES[query].format(name=name, a=a, b=b))
    found = (session.execute(f"from {side} where {name} in (from names)") for side in (a, b))
    return [row for rows in found for row in rows.fetchall()]


if __name__ == "__main__":
    print(json.dumps(diff(*sys.argv[1:]), default=str))
