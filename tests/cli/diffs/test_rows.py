"""`sparserec diff` of whole rows, against counting them in Python."""

import collections
import csv
import gzip
import io
import json
import random

import pytest
from click.testing import CliRunner

import blocks
from sparserec._cli import main

pa = pytest.importorskip("pyarrow")
import pyarrow.parquet  # noqa: E402

WORDS = ["a", "a ", " a", "A", "", "x,y", 'q"q', "two\nlines", "é", "007", "7", "NA", "=1+1"]


def write(name, rows, columns):
    if name.endswith("parquet"):
        table = pa.table({c: [row[c] for row in rows] for c in columns})
        pyarrow.parquet.write_table(table, name, row_group_size=100)
        return name
    with open(name, "w", newline="", encoding="utf-8") as file:  # noqa: PTH123
        if name.endswith("jsonl"):
            file.writelines(json.dumps({c: row[c] for c in columns}) + "\n" for row in rows)
        else:
            csv.writer(file).writerows([columns, *([row[c] for c in columns] for row in rows)])
    return name


def spelled(row, style):
    def text(value):
        if value is None:
            return ""
        return format(value, style) if isinstance(value, float) else str(value)

    return tuple(text(row[column]) for column in ("id", "word", "size"))


def changes(shell, *words, stdin=None):
    return [
        (c["change"], *(row and list(row.values()) for row in (c["before"], c["after"])))
        for c in shell.json("diff", *words, stdin=stdin)
    ]


@pytest.mark.parametrize("first", ["a.csv", "a.jsonl", "a.parquet"])
@pytest.mark.parametrize("second", ["b.csv", "b.jsonl", "b.parquet"])
@pytest.mark.parametrize("edits", [0, 12, 900])
def test_it_lists_what_counting_does(shell, monkeypatch, first, second, edits):
    blocks.shrink(monkeypatch, 1000)
    rng = random.Random(edits)

    def draw():
        size = rng.choice([None, 0.0, 1.5, -20.0])
        return {"id": rng.randrange(40), "word": rng.choice(WORDS), "size": size}

    ours = [draw() for _ in range(1500)]
    theirs = rng.sample(ours, len(ours) - edits) + [draw() for _ in range(edits // 2)]
    found = shell.json(
        "diff",
        write(first, ours, ["id", "word", "size"]),
        write(second, theirs, ["size", "id", "word"]),
    )
    # Two files that write numbers alike are compared as they are written.
    style = "" if (first, second) == ("a.csv", "b.csv") else "g"
    ours, theirs = (collections.Counter(spelled(r, style) for r in rows) for rows in (ours, theirs))
    for side, expected in (("before", ours - theirs), ("after", theirs - ours)):
        assert collections.Counter(tuple(c[side].values()) for c in found if c[side]) == expected


def test_rows_are_paired_by_their_keys(shell):
    first = shell.write("a.csv", "shop,id,n,m\nx,10,1,1\nx,9,1,1\ny,9,5,5\ny,9,6,6\nz,1,0,0\n")
    second = shell.write("b.csv", "M,N,ID,Shop\n2,2,10,x\n1,3,9,x\n7,6,9,y\n0,0,2,z\n0,0,2,z\n")
    by = first, second, "--by", "shop", "--by", "ID"
    assert shell.run("diff", *by).splitlines() == [
        "changed  shop=x, id=9  n: 1 -> 3",
        "changed  shop=x, id=10  n: 1 -> 2, m: 1 -> 2",
        "changed  shop=y, id=9  m: 6 -> 7",
        "removed  shop=y, id=9  n=5, m=5",
        "removed  shop=z, id=1  n=0, m=0",
        "added    shop=z, id=2  n=0, m=0",
        "added    shop=z, id=2  n=0, m=0",
        "",
        'Rules used: names paired but for case and spaces ("shop", "id", "n" and "m").',
        "Changes by column: n (2), m (2).",
        "3 changed, 2 added and 2 removed, from 5 rows to 5, in 4 columns.",
    ]
    assert "keys repeat in a.csv: 2 rows share 1 key" in shell.notes
    assert shell.json("diff", *by)[0] == {
        "change": "changed",
        "before": {"shop": "x", "id": "9", "n": "1", "m": "1"},
        "after": {"shop": "x", "id": "9", "n": "3", "m": "1"},
        "columns": ["n"],
    }
    assert shell.run("diff", *by, "--format", "csv").splitlines()[:3] == [
        "change,side,changed columns,shop,id,n,m",
        "changed,before,n,x,9,1,1",
        "changed,after,n,x,9,3,1",
    ]


@pytest.mark.parametrize("copies", [2, 3, 256, pytest.param(2**16, marks=pytest.mark.slow)])
def test_duplicate_rows_count(shell, copies):
    rest = "".join(f"{n},x\n" for n in range(400_000 if copies > 256 else 2000))
    first = shell.write("a.csv", "a,b\n" + "same,row\n" * (copies + 5) + rest)
    second = shell.write("b.csv", "a,b\n" + rest + "same,row\n" * 5)
    assert changes(shell, first, second) == [("removed", ["same", "row"], None)] * copies


def test_cells_do_not_run_into_each_other(shell):
    first = shell.write("a.csv", "a,b\nxy,z\n,\n")
    second = shell.write("b.csv", "a,b\nx,yz\n")
    assert len(changes(shell, first, second)) == 3


@pytest.mark.parametrize(
    ("first", "second", "differing"),
    [
        ("1 2 ", "1.0 2.0 ", 0),
        ("1.50 2.25", "1.5 2.25", 0),
        ("1 2 NA", "1.0 2.0 ", 0),
        ("1 2 NA", "1 2 ", 0),
        ("x y \\N", "x y ", 0),
        ("TRUE FALSE", "True False", 0),
        ("2024-01-01T10:00:00Z", "2024-01-01T11:00:00+01:00", 0),
        ("1.1 1.9 1.10", "1.1 1.9 1.1", 0),
        ("1.1.1 1.10", "1.1.1 1.1", 1),
        ("t f", "1 0", 0),
        (".25 1e-05", "0.25 0.00001", 0),
        ("007 8", "7 8", 1),
        ("US NA", "US ", 1),
        ("x None", "x null", 1),
        ("9007199254740993", "9007199254740992.0", 1),
    ],
)
def test_text_is_respelled_only_where_two_exports_differ(shell, first, second, differing):
    for name, cells in (("a.csv", first), ("b.csv", second)):
        shell.write(name, "id,v\n" + "".join(f"{n},{c}\n" for n, c in enumerate(cells.split(" "))))
    assert len(changes(shell, "a.csv", "b.csv", "--by", "id")) == differing
    assert differing or "Rules used" in shell.notes
    assert changes(shell, "a.csv", "b.csv", "--verbatim")


@pytest.mark.parametrize("points", ["id,v\n1,1.234\n2,1.5\n", "id;v\n1;1.234\n2;1.5\n"])
def test_one_text_that_is_two_numbers_is_shown_as_those_numbers(shell, points):
    first = shell.write("commas.csv", "id;v\n1;1.234\n2;1,5\n")
    second = shell.write("points.csv", points)
    assert "id=1  v: 1234 -> 1.234\n" in shell.run("diff", first, second, "--by", "id")
    assert changes(shell, second, first, "--by", "id") == [
        ("changed", ["1", "1.234"], ["1", "1234"])
    ]
    assert sorted(changes(shell, first, second)) == [
        ("added", None, ["1", "1.234"]),
        ("removed", ["1", "1234"], None),
    ]


def test_two_files_with_decimal_commas_are_shown_as_they_are_written(shell):
    first = shell.write("a.csv", "id;v\n1;1,25\n")
    second = shell.write("b.csv", "id;v\n1;1,75\n")
    assert changes(shell, first, second, "--by", "id") == [
        ("changed", ["1", "1,25"], ["1", "1,75"])
    ]


def test_typed_text_is_never_respelled(shell):
    for name, words in (("a.parquet", ["1.10", "a ", "NA"]), ("b.parquet", ["1.1", "a", None])):
        write(name, [{"id": n, "v": word} for n, word in enumerate(words)], ["id", "v"])
    assert len(changes(shell, "a.parquet", "b.parquet", "--by", "id")) == 3


@pytest.mark.parametrize(
    "content",
    [
        "id,name,price\n1,Zoë,1.50\n2,,NA\n",
        '"","id","name","price"\n"1",1,"Zoë",1.5\n"2",2,NA,NA\n',
        "id;name;price\r\n1;Zoë;1,5\r\n2;;\r\n".encode("cp1252"),
        "id, name, price\n1, Zoë, 1.5\n2, , \n",
        "Prices\n\nid\tname\tprice\t\n1\tZoë\t1.5\t\n2\t\t\t\n".encode("utf-16"),
        gzip.compress("price,id,name\n,2,\n1.5,1,Zoë\n".encode(), mtime=0),
        '{"id": 2}\n{"id": 1, "name": "Zoë", "price": 1.5}\n',
    ],
    ids=range(7),
)
def test_a_table_as_people_save_it(shell, content):
    rows = [{"id": 1, "name": "Zoë", "price": 1.5}, {"id": 2, "name": None, "price": None}]
    first = write("a.parquet", rows, list(rows[0]))
    assert changes(shell, first, shell.write("b", content)) == []
    assert changes(shell, "-", first, stdin=content) == []


def test_commas_in_most_rows_do_not_pass_for_the_separator(shell):
    first = shell.write("a.csv", 'id,name,v\n1,"Smith, J",2\n2,x,0.5\n')
    assert changes(shell, first, shell.write("b.csv", "id;name;v\n1;Smith, J;2\n2;x;0,5\n")) == []


def test_a_workbook_and_a_partitioned_folder(shell):
    for day in (1, 2):
        (shell.folder / f"t/day={day}").mkdir(parents=True)
        write(f"t/day={day}/part.parquet", [{"id": day, "v": 0.125}], ["id", "v"])
    book = shell.workbook("b.xlsx", s=[["id", "v", "day"], [1, 0.125, 1], [2, 0.125, 3]])
    assert changes(shell, "t", book, "--by", "id") == [
        ("changed", ["2", "0.125", "2"], ["2", "0.125", "3"])
    ]


def test_nested_values_and_fields_that_come_late(shell, monkeypatch):
    blocks.shrink(monkeypatch, 500)
    rows = [{"id": n, "user": None, "tags": None, "note": None} for n in range(300)]
    rows[-1] |= {"user": {"name": "x"}, "tags": [1, 2], "note": "late"}
    first = write("a.parquet", rows, list(rows[0]))
    for edit, columns in (({}, []), ({"note": "later", "tags": [2, 1]}, [["tags", "note"]])):
        rows[-1] |= edit
        records = ({k: v for k, v in row.items() if v is not None or k == "user"} for row in rows)
        shell.write("b.jsonl", "".join(json.dumps(record) + "\n" for record in records))
        assert [c["columns"] for c in shell.json("diff", first, "b.jsonl", "--by", "id")] == columns
        assert "Only" not in shell.notes


def status(*words):
    return CliRunner().invoke(main, ["diff", *words], catch_exceptions=False).exit_code


def test_a_column_of_one_side_is_reported_and_is_a_difference(shell):
    files = shell.write("a.csv", "id,v,old\n1,2,3\n"), shell.write("b.csv", "id,v,v\n1,2,4\n")
    assert shell.run("diff", *files).splitlines() == [
        'Only a.csv has the column "old".',
        'Only b.csv has the column "v (2)".',
        "The tables differ in their columns. Compared: 1 row, in 2 columns, with no row changed.",
    ]
    assert shell.json("diff", *files) == []
    assert '"old"' in shell.notes
    assert status(*files, "--exit-code") == 1
    assert status(*files, "--exit-code", "--ignore", "OLD", "--ignore", "v (2)") == 0


def test_the_exit_code_tells_a_difference_from_an_error(shell):
    files = shell.write("a.csv", "id,v\n1,2\n"), shell.write("b.csv", "id,v\n1,3\n")
    assert [status(*files), status(*files, "--exit-code")] == [0, 1]
    assert [status(*files, "--exit-code", "--key", key) for key in ("id", "v")] == [0, 1]
    assert status(*files, "--exit-code", "--ignore", "v") == 0
    assert [status("a.csv", "none.csv"), status("a.csv", "none.csv", "--exit-code")] == [1, 2]


@pytest.mark.parametrize("empty", ["", "id,v\n"])
def test_an_empty_side(shell, empty):
    full = shell.write("a.csv", "id,v\n1,2\n")
    empty = shell.write("b.csv", empty)
    assert changes(shell, full, empty) == [("removed", ["1", "2"], None)]
    assert changes(shell, empty, full) == [("added", None, ["1", "2"])]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["b.csv", "--by", "nope"], '"nope" is not among'),
        (["b.csv", "--by", "id", "--ignore", "id"], '"id" is not among'),
        (["b.csv", "--ignore", "nope"], "neither table"),
        (["b.csv", "--by", "id", "--key", "id"], "leave out --key"),
        (["b.csv", "--seed", 1], "--seed is for keys"),
        (["b.csv", "--capacity", 1], "more than 1 rows differ"),
        (["other.csv"], "no column in common"),
        (["ragged.csv"], "ragged.csv, line 3"),
        ([], "two files"),
    ],
)
def test_what_cannot_be_compared_is_named(shell, words, cause):
    files = {"a": "id,v\n1,2", "b": "id,v\n1,3", "other": "x,y\n1,2", "ragged": "id,v\n1,2\n3\n4,5"}
    for name, content in files.items():
        shell.write(f"{name}.csv", content)
    assert cause in shell.error("diff", "a.csv", *words)


@pytest.mark.parametrize("options", [(), ("--by", "id"), ("--by", "id", "--tolerance", 0.1)])
def test_a_changed_row_counts_twice_against_the_capacity(shell, options):
    first = shell.write("a.csv", "id,v\n1,1\n2,1\n")
    second = shell.write("b.csv", "id,v\n1,2\n2,2\n")
    command = ("diff", first, second, *options)
    assert shell.json(*command, "--capacity", 4)
    cause = shell.error(*command, "--capacity", 3)
    assert "more than 3 rows differ, where a changed row counts twice" in cause
    assert "A changed row counts twice" in " ".join(shell.run("diff", "--help").split())


def test_cells_stay_text_in_a_sheet_and_a_terminal(shell):
    files = shell.write("a.csv", "id,=v\n1,=1+1\n"), shell.write("b.csv", "id,=v\n1,\x1b[2J\n")
    header, before, _ = csv.reader(
        io.StringIO(shell.run("diff", *files, "--by", "id", "--format", "csv"))
    )
    assert (header[-1], before[2], before[-1]) == ("'=v", "'=v", "'=1+1")
    assert "\x1b" not in shell.run("diff", *files)


@pytest.mark.parametrize(("name", "header"), [("txt", ""), ("csv", "k\n")])
def test_lines_and_single_columns_are_still_keys(shell, name, header):
    files = shell.write(f"a.{name}", f"{header}x\ny\n"), shell.write(f"b.{name}", f"{header}x\n")
    assert shell.json("diff", *files) == [
        {"key": "y", "difference": -1, "more_in": files[0], "truncated": False}
    ]


def test_keys_of_files_need_no_capacity(shell):
    content = "k,v\n" + "".join(f"{n},1\n" for n in range(60_000))
    first = shell.write("a.csv", content)
    second = shell.write("b.csv", "k,v\n7,1\n")
    found = shell.json("diff", first, second, "--key", "k")
    assert {row["key"] for row in found} == set(map(str, range(60_000))) - {"7"}
    assert shell.json("diff", "-", second, "--key", "k", stdin=content) == [
        row | {"more_in": "-"} for row in found
    ]
    assert "more than 9 keys differ" in shell.error(
        "diff", first, second, "--key", "k", "--capacity", 9
    )
    weighted = first, second, "--key", "k", "--weight", "v"
    assert shell.json("diff", *weighted) == found
    refusal = shell.error("diff", *weighted, "--capacity", 10_000)
    assert 60_000 <= int(refusal.split("--capacity, such as ")[1]) <= 80_000


def test_lone_headers_that_differ_are_a_difference(shell):
    pair = shell.write("a.csv", "alice\nbob\n"), shell.write("b.csv", "carol\nbob\n")
    assert 'The headers "alice" and "carol" differ' in shell.run("diff", *pair)
    for options, status in (([], 1), (["--no-header"], 1), (["--key", "1"], 0)):
        assert (
            CliRunner().invoke(main, ["diff", *pair, "--exit-code", *options]).exit_code == status
        )


def test_rows_that_differ_in_a_missing_field_do_not_look_alike(shell):
    first = shell.write("a.jsonl", '{"id": 1, "o": {"a": 1}}\n')
    second = shell.write("b.jsonl", '{"id": 1, "o": {"a": 1, "b": null}}\n')
    shown = {(row["before"] or row["after"])["o"] for row in shell.json("diff", first, second)}
    assert shown == {'{"a": 1}', '{"a": 1, "b": null}'}
