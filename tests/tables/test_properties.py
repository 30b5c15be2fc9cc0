"""What holds for a diff of any table, whichever program wrote it."""

import csv
import json
import random
from pathlib import Path

import pytest

import blocks
import sparserec as sr

pa = pytest.importorskip("pyarrow")

from tables import columns  # noqa: E402
from tables.columns import COLUMNS, table_of  # noqa: E402
from tables.verdicts import changed_cells  # noqa: E402
from tables.writers import WRITERS  # noqa: E402

pytestmark = pytest.mark.slow


@pytest.fixture(params=WRITERS)
def export(request):
    """A function that writes a table and returns its path, with the writer as an attribute."""
    writer = WRITERS[request.param]
    psql = request.getfixturevalue("psql") if "PostgreSQL" in request.param else None

    def write(values, stem="export"):
        writer.write(table_of(values), f"{stem}.{writer.suffix}", psql)
        return f"{stem}.{writer.suffix}"

    write.writer = writer
    return write


@pytest.mark.parametrize("seed", range(3))
def test_a_table_equals_its_own_export(export, seed):
    values = columns.draw(export.writer.columns, 40, seed)
    path = export(values)
    for pair in ((table_of(values), path), (path, table_of(values)), (path, path)):
        found = sr.tables.diff(*pair, by="id")
        assert changed_cells(found) == ([], {}), (found.before.to_pylist(), found.after.to_pylist())
        assert found.same
    assert not [note for note in found.notes if note.kind == "rule"]


def test_one_small_change_is_found_and_nothing_else_is(export):
    values = columns.draw(export.writer.columns, 12, 0)
    path = export(values)
    rng = random.Random(0)
    for name in export.writer.columns:
        row = rng.choice([row for row, value in enumerate(values[name]) if value])
        edits = [(row, COLUMNS[name].nudge(values[name][row])), (row, None), (1, values[name][row])]
        if name == "word" and export.writer.tells_empty_from_null:
            edits += [(1, ""), (2, None)]
        for number, (row, value) in enumerate(edits):
            edited = values | {name: [*values[name][:row], value, *values[name][row + 1 :]]}
            pairs = [(table_of(edited), path)]
            if number == 0:
                other = export(edited, "edited")
                pairs += [(table_of(values), other), (path, other)]
            for pair in pairs:
                found = sr.tables.diff(*pair, by="id")
                assert changed_cells(found) == ([row], {name: 1}), (name, value)
                assert not found.same


def test_equal_tables_have_equal_columns(export):
    values = columns.draw(export.writer.columns, 30, 7)
    path = export(values)
    assert sr.tables.diff(table_of(values), path).same
    for name in values:
        assert sr.tables.diff(table_of(values), path, key=name).same, name


# The spellings of one value are together. A column draws from one list, and now and then another.
SPELLINGS = [
    [["1", "1.0", "1e0"], ["1.1", "1.10"], ["0.25", ".25"], ["", "NA", "\\N"]],
    [["true", "t", "TRUE", "1"], ["false", "f", "0"], ["", '""']],
    [["2024-01-01 10:00:00", "2024-01-01T10:00:00.0"], ["2024-01-02", "2024-01-02 00:00:00"]],
    [["a", '"a"'], ['"b\nc"'], ['"x\\\\y"'], ["", '""'], ["NA", '"NA"'], ["1.10.3"]],
]


def messy_pair(seed):
    """Return the rows of two tables of text that hold much the same, in other spellings."""
    rng = random.Random(seed)
    lists = rng.choices(SPELLINGS, k=4)
    first = []
    second = []
    for number in range(150):
        groups = [
            rng.choice(rng.choice(SPELLINGS) if rng.random() < 0.004 else own) for own in lists
        ]
        first.append([str(number), *(group[0] for group in groups)])
        second.append(
            [str(number), *(rng.choice(g) if rng.random() < 0.02 else g[0] for g in groups)]
        )
    return first, second


def verdict(first, second, **options):
    found = sr.tables.diff(first, second, **options)
    notes = [note for note in found.notes if note.kind in ("rule", "type", "only", "repeats")]
    said = [
        (n.kind, *(n.fields.get(f) for f in ("rule", "columns", "column", "cells"))) for n in notes
    ]
    tables = (found.added, found.removed, found.before, found.after)
    return found.same, found.columns, said, [table.to_pylist() for table in tables]


def saved(rows, folder, files, form):
    Path(folder).mkdir()
    for number in range(files):
        own = rows[number::files]
        if form == "csv":
            text = "".join(",".join(row) + "\n" for row in [["id", *"abcd"], *own])
        else:
            cells = (next(csv.reader([",".join(row)])) for row in own)
            records = (
                {k: v for k, v in zip(["id", *"abcd"], row, strict=True) if v} for row in cells
            )
            text = "".join(json.dumps(record) + "\n" for record in records)
        Path(folder, f"{number}.{form}").write_bytes(text.encode())
    return folder


@pytest.mark.parametrize("seed", range(24))
def test_no_verdict_depends_on_threads_blocks_order_or_files(seed, monkeypatch):
    first, second = messy_pair(seed)
    form = "jsonl" if seed % 4 == 3 else "csv"
    options = {"by": "id"} if seed % 2 else {}
    expected = verdict(
        saved(first, "a", 1, "csv"), saved(second, "b", 1, form), **options, threads=1
    )
    rng = random.Random(seed)
    for trial, size in enumerate([1 << 20, 300, 40]):
        blocks.shrink(monkeypatch, size)
        folders = [
            saved(rng.sample(rows, len(rows)), f"{name}{trial}", rng.choice([1, 3, 50]), own)
            for name, rows, own in (("a", first, "csv"), ("b", second, form))
        ]
        assert verdict(*folders, **options, threads=1 + trial) == expected


def saved_as_parquet(table, folder, files, rng):
    pq = pytest.importorskip("pyarrow.parquet")
    Path(folder).mkdir()
    order = rng.sample(range(len(table)), len(table))
    for number in range(files):
        part = table.take(pa.array(order[number::files], pa.int64()))
        group = rng.choice([3, 1000])
        pq.write_table(part, Path(folder, f"{number}.parquet"), row_group_size=group)
    return folder


@pytest.mark.parametrize("seed", range(6))
def test_no_verdict_on_parquet_depends_on_threads_blocks_order_or_files(seed, monkeypatch):
    rng = random.Random(seed)
    values = columns.draw(list(COLUMNS), 60, seed)
    other = columns.draw(list(COLUMNS), 60, seed + 100)
    edited = {name: list(cells) for name, cells in values.items()}
    for name in rng.sample(sorted(COLUMNS), 8):
        row = rng.randrange(60)
        edited[name][row] = other[name][row]
    tables = table_of(values)[2:], table_of(edited)[:-3]
    options = {"by": "id"} if seed % 2 else {}
    expected = verdict(*tables, **options, threads=1)
    assert not expected[0]
    for trial, size in enumerate([1 << 20, 300, 40]):
        blocks.shrink(monkeypatch, size)
        folders = [
            saved_as_parquet(table, f"{name}{trial}", rng.choice([1, 3, 70]), rng)
            for name, table in zip("ab", tables, strict=True)
        ]
        # NaN is not equal to itself, but its text is.
        assert repr(verdict(*folders, **options, threads=1 + trial)) == repr(expected)


@pytest.mark.parametrize("seed", range(40))
def test_where_text_has_no_differences_no_column_has(seed):
    first, second = (rows[:25] for rows in messy_pair(seed))
    folders = saved(first, "a", 1, "csv"), saved(second, "b", 1, "csv")
    found = sr.tables.diff(*folders, by="id")
    for name, count in found.columns.items():
        assert count or sr.tables.diff(*folders, key=name).same, name
