"""Print the rows in which two files differ: python duckdb_diff.py QUERY FIRST SECOND THREADS.

QUERY is one of `QUERIES`, or "positions". Only that one imports NumPy, so the others do not wait
for it.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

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

# As many as the query "bucketed" has.
BUCKETS = 2**15

# A block of this size stays in the cache while it is searched for line ends.
BLOCK_BYTES = 2**19


def by_query(session, query, name, table, paths):
    """Find the hashes that differ in SQL, and hash both files again to fetch their rows."""
    pairs = zip(table.columns, table.types, strict=True)
    typed = ", ".join(f'"{column}"::{kind} as "{column}"' for column, kind in pairs)
    a, b = (f"(select {typed} from '{path}')" for path in paths)
    session.execute(QUERIES[query].format(name=name, a=a, b=b))
    found = (session.execute(f"from {side} where {name} in (from names)") for side in (a, b))
    return [row for rows in found for row in rows.fetchall()]


def by_positions(session, name, table, paths):
    """Hash each file once, cancel the hashes in NumPy, and fetch the other rows by position.

    A CSV file must have the columns of the first file, in their order.
    """
    hashes = []
    for path in paths:
        session.execute(f"select {name} h from {reader(path, table)}")
        hashes.append(session.fetchnumpy()["h"])
    rows = []
    for path, own, positions in zip(paths, hashes, unmatched(*hashes), strict=True):
        if not len(positions):
            continue
        if not path.endswith(".csv"):
            rows += rows_where(session, f"'{path}'", "file_row_number", positions)
            continue
        ends = line_ends(path)
        if len(ends) == len(own) + 1:
            rows += rows_on_lines(session, path, table, ends, positions)
        else:
            # Lines are not rows, as when a cell holds a line end.
            rows += rows_where(session, reader(path, table), name, own[positions])
    return rows


def reader(path, table):
    """Return the SQL that reads a file. A CSV is given the types of `table`, and is not sniffed."""
    if not path.endswith(".csv"):
        return f"'{path}'"
    types = dict(zip(table.columns, map(str, table.types), strict=True))
    return f"read_csv('{path}', auto_detect = false, header = true, columns = {types})"


def unmatched(first, second):
    """Return where each side has the hashes that the two do not hold equally often."""
    import numpy as np

    sides = (first, second)
    buckets = [(hashes & np.uint64(BUCKETS - 1)).view(np.int64) for hashes in sides]
    sums = np.zeros(BUCKETS, np.uint64)
    np.add.at(sums, buckets[0], first)
    np.subtract.at(sums, buckets[1], second)
    is_uneven = sums != 0
    positions = [np.flatnonzero(is_uneven[own]) for own in buckets]

    suspects = np.concatenate([first[positions[0]], second[positions[1]]])
    signs = np.repeat([1, -1], [len(own) for own in positions])
    _, groups = np.unique(suspects, return_inverse=True)
    excess = np.bincount(groups, signs)
    differs = np.split(excess[groups] != 0, [len(positions[0])])
    return [own[kept] for own, kept in zip(positions, differs, strict=True)]


def rows_where(session, source, expression, values):
    listed = ", ".join(map(str, values))
    return session.execute(f"from {source} where {expression} in ({listed})").fetchall()


def line_ends(path):
    """Return the offset of the byte after each line."""
    import numpy as np

    ends = []
    offset = 0
    with Path(path).open("rb", buffering=0) as file:
        while block := file.read(BLOCK_BYTES):
            is_end = np.frombuffer(block, np.uint8) == ord("\n")
            ends.append(np.flatnonzero(is_end) + (offset + 1))
            offset += len(block)
    return np.concatenate(ends)


def rows_on_lines(session, path, table, ends, positions):
    """Parse only the header and the lines of these rows."""
    with Path(path).open("rb") as file:
        lines = [file.readline()]
        for position in positions:
            file.seek(ends[position])
            lines.append(file.readline())
    with tempfile.TemporaryDirectory() as folder:
        excerpt = Path(folder, "excerpt.csv")
        excerpt.write_bytes(b"".join(lines))
        return session.execute(f"from {reader(str(excerpt), table)}").fetchall()


def diff(query, first, second, threads):
    session = duckdb.connect(config={"threads": threads})
    session.execute("set enable_progress_bar = false")
    table = session.sql(f"from '{first}'")
    columns = ", ".join(f'"{column}"' for column in table.columns)
    name = f"hash({columns})"
    if query == "positions":
        return by_positions(session, name, table, (first, second))
    return by_query(session, query, name, table, (first, second))


if __name__ == "__main__":
    # NumPy would start threads that nothing here uses.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print(json.dumps(diff(*sys.argv[1:]), default=str))
