"""`top` reads every form of one table alike. Small files are counted exactly."""

import bz2
import collections
import gzip
import json
import lzma
import random

import pytest

import blocks
from cli.saved_forms import delimited, each_form, write

pa = pytest.importorskip("pyarrow")
import pyarrow.parquet  # noqa: E402

KEYS = ["007", "7", "Zoë", "/a,b", 'say "hi"', "NA", "1e3", "=1+1"]
ROWS = [[f"n{i}", key, 1500.0 * (i % 3 + 1)] for i, key in enumerate(KEYS) for _ in range(i + 1)]
random.Random(0).shuffle(ROWS)
TABLE = [["who", "path", "size"], *ROWS]
COUNTS = {key: i + 1 for i, key in enumerate(KEYS)}
SIZES = {key: 1500 * (i % 3 + 1) * (i + 1) for i, key in enumerate(KEYS)}
RECORDS = [dict(zip(TABLE[0], row, strict=True)) for row in ROWS]

CITY = "Київ"

SMALL = "--capacity", 200, "--max-key-bytes", 24, "-k", 50


def top(shell, *words, stdin=None):
    hits = shell.json("top", *words, *SMALL, stdin=stdin)
    return {hit["key"]: hit["estimate"] for hit in hits}


def refused(shell, content, *words, name="log.csv"):
    return shell.error("top", shell.write(name, content), *words, *SMALL)


def json_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.fixture(params=[1, 2], ids=["one thread", "two threads"])
def small_blocks(request, monkeypatch, set_threads):
    blocks.shrink(monkeypatch, 128)
    set_threads(request.param)


@each_form
def test_saved_forms(shell, form, request):
    # That form's writer does not double the quotes inside a cell.
    is_naive = "space before quotes" in request.node.name
    rows = [row for row in TABLE if not (is_naive and '"' in row[1])]
    name = write(shell, "log", form, rows)
    kept = {row[1] for row in rows[1:]}
    assert top(shell, name, "--key", "path") == {key: COUNTS[key] for key in kept}
    assert top(shell, name, "--key", "path", "--weight", "size") == {
        key: SIZES[key] for key in kept
    }


@each_form
def test_saved_forms_over_many_blocks(shell, form, small_blocks):
    rows = [row for row in TABLE if '"' not in row[1]]
    sizes = {key: size for key, size in SIZES.items() if '"' not in key}
    assert top(shell, write(shell, "log", form, rows), "--key", "path", "--weight", "size") == sizes


def parquet(table):
    stream = pa.BufferOutputStream()
    pyarrow.parquet.write_table(table, stream, row_group_size=10)
    return stream.getvalue().to_pybytes()


KINDS = {
    "csv": delimited(TABLE).encode(),
    "tsv": delimited(TABLE, "\t").encode(),
    "jsonl": json_lines(RECORDS).encode(),
    "parquet": parquet(pa.Table.from_pylist(RECORDS)),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_kinds_of_file_are_told_by_their_content(shell, kind, pack):
    data = pack(KINDS[kind])
    columns = ("--key", "Path", "--weight", "size")
    assert top(shell, shell.write("log", data), *columns) == SIZES
    assert top(shell, "-", *columns, stdin=data) == SIZES


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_plain_lines(shell, end, encoding, small_blocks):
    data = end.join(["", *(row[1] for row in ROWS), "  ", " 007 "]).encode(encoding)
    assert top(shell, "-", stdin=data) == COUNTS | {"007": 2}


def test_verbatim_keys(shell):
    lines = "a\n a\nZoe\u0308\nZo\u00eb\n"
    assert top(shell, "-", stdin=lines) == {"a": 2, "Zoë": 2}
    assert set(top(shell, "-", "--verbatim", stdin=lines)) == set(lines.splitlines())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_cells_with_line_breaks_and_quotes_across_blocks(shell, small_blocks, seed):
    rng = random.Random(seed)
    keys = ["a", "b\nc", 'd"', "e,f", '"', 'g"\n"h']
    rows = [
        [rng.choice(["", "x\n" * 70, '"']), rng.choice(keys), rng.choice(keys)] for _ in range(200)
    ]
    name = shell.write("log.csv", delimited([["note", "first", "last"], *rows]))
    for column, header in ((1, "first"), (2, "last")):
        assert top(shell, name, "--key", header) == collections.Counter(row[column] for row in rows)


def test_a_quote_inside_a_cell_is_a_character(shell, small_blocks):
    content = "id,item\n" + '1,5" disk\n2,tape\n3,"a\nb"\n' * 30
    expected = {'5" disk': 30, "tape": 30, "a\nb": 30}
    assert top(shell, shell.write("log.csv", content), "--key", "item") == expected


def test_stray_quotes_that_swallow_rows_are_pointed_out(shell):
    name = shell.write("log.tsv", 'id\tword\n1\t"so\n2\tto\n3\t"speak\n4\tto\n')
    top(shell, name, "--key", "word")
    assert "line 2: a quoted cell runs on to line 4" in shell.notes
    assert top(shell, name, "--key", "word", "--no-quotes") == {"to": 2, '"so': 1, '"speak': 1}


def test_columns_by_number(shell):
    log = '10.0.0.1 - "GET /a b" 200\n10.0.0.2 - "GET /a b" 404\n10.0.0.1 - "GET /c" 200\n'
    options = shell.write("access.log", log), "--separator", "space", "--key"
    assert top(shell, *options, 3, "--no-header") == {"GET /a b": 2, "GET /c": 1}
    assert top(shell, *options, 1) == {"10.0.0.1": 1, "10.0.0.2": 1}
    assert "give --no-header" in shell.notes


def test_json_fields(shell, small_blocks):
    records = [{"user": {"id": 7}, "n": 2}] * 20 + [
        {"user": {"id": "7"}, "n": "3"},
        {"User": {"ID": 7.0}, "n": 1.0},
        {"user": {"id": 2**64 + 1}, "n": 2**53 + 1},
        {"user": None, "n": 5},
    ]
    found = top(shell, "-", "--key", "user.id", "--weight", "n", stdin=json_lines(records))
    assert found[str(2**64 + 1)] == 2**53 + 1
    small = [record for record in records if record["n"] != 2**53 + 1]
    assert top(shell, "-", "--key", "user.id", "--weight", "n", stdin=json_lines(small)) == {
        "7": 44,
        "": 5,
    }
    assert "1 row with no key" in shell.notes


def test_parquet_types(shell):
    table = pa.table(
        {
            "number": pa.array([404, 404, None], pa.int16()),
            "float": [404.0, 404.0, float("nan")],
            "coded": pa.array(["404", "404", None]).dictionary_encode(),
            "large": pa.array(["404", "404", None], pa.large_string()),
            "nested": [{"code": 404}, {"code": 404}, None],
            "list": [[1], [1], [2]],
        }
    )
    name = shell.write("log.parquet", parquet(table))
    for key in ("number", "float", "coded", "large", "nested.code"):
        assert top(shell, name, "--key", key) == {"404": 2, "": 1}
    assert "cannot be keys" in shell.error("top", name, "--key", "list")
    assert "row 3: the weight is empty" in shell.error(
        "top", name, "--key", "coded", "--weight", "number"
    )


@pytest.mark.parametrize(
    ("kind", "cells", "key"),
    [
        ("u64", [str(2**64 - 1), f" {2**64 - 1}"], 2**64 - 1),
        ("i64", ["-7", "-7.0"], -7),
        ("u32", ["007", "7"], 7),
        ("ipv4", ["10.0.0.1", " 10.0.0.1"], "10.0.0.1"),
        ("ipv6", ["::1", "0:0:0:0:0:0:0:1"], "::1"),
    ],
)
def test_key_types(shell, kind, cells, key):
    lines = "\n".join([*cells, "9" * 10 if kind == "u32" else "0x1f"])
    options = "top", "-", "--key-type", kind
    assert "standard input, line 3: the key" in shell.error(*options, stdin=lines)
    (hit,) = shell.json(*options, "--skip-bad-rows", stdin=lines)
    assert (hit["key"], hit["estimate"]) == (key, 2)
    assert "left out 1 bad row" in shell.notes


@pytest.mark.parametrize(
    ("cells", "separator", "options", "total"),
    [
        (["1,234", "2,000,000"], ",", (), 2_001_234),
        (["1.000", "2.000.000"], ";", (), 2_001_000),
        (["1\u00a0234", "1e3", "+5", "\uff15"], ",", (), 2244),
        (["1.000", "5"], ";", ("--decimal", "comma"), 1005),
        (["1.000", "5"], ";", ("--decimal", "point"), 6),
        (["19.99", "0.015", "1"], ",", ("--weight-scale", 100), 2101),
        (["19,99", "1"], ";", ("--weight-scale", 100), 2099),
        ([f"{2**53 + 1}.0", "2"], ",", (), 2**53 + 3),
    ],
)
def test_weights(shell, cells, separator, options, total):
    name = shell.write("log.csv", delimited([["k", "w"], *(["a", c] for c in cells)], separator))
    assert top(shell, name, "--key", "k", "--weight", "w", *options) == {"a": total}


GOOD = "title\n\nk,w\n" + 'a,1\n\n"b\nb",1\n' * 20
BAD_ROWS = {
    "a,x": 'line 84: the weight "x" is not a number',
    "a,": "line 84: the weight is empty",
    "a,NaN": 'line 84: the weight "NaN" is not a number',
    "a,1.5": 'line 84: the weight "1.5" is not a whole number',
    "a,1e30": 'line 84: the weight "1e30" is out of range',
    "a": "line 84: the row has 1 cell, and the table 2",
    "a,b,1": "line 84: the row has 3 cells, and the table 2",
}


@pytest.mark.parametrize("row", BAD_ROWS)
def test_a_bad_row_is_named_or_counted(shell, small_blocks, row):
    content = f"{GOOD}{row}\na,1\n"
    options = ("--key", "k", "--weight", "w")
    assert f"log.csv, {BAD_ROWS[row]}" in refused(shell, content, *options)
    assert top(shell, "log.csv", *options, "--skip-bad-rows") == {"a": 21, "b\nb": 20}
    assert f"left out 1 bad row, such as log.csv, {BAD_ROWS[row]}" in shell.notes


FAULTS = [
    (GOOD + 'a,"1\na,1\n', ("--key", "k"), "line 84: a quote"),
    (GOOD, ("--key", "path"), 'no column "path", only "k" and "w"'),
    (GOOD, (), "say which column to read with --key"),
    ("k,K \n1,2\n", ("--key", " k"), "several columns are called"),
    ("k;w\na;1.000\n", ("--key", "k", "--weight", "w"), 'line 2: "1.000" may be 1.000 or 1000'),
    ("k,w\na,-1\n", ("--key", "k", "--weight", "w"), "sparserec changes"),
    ("k,w\n" + f"a,{2**62}\n" * 4, ("--key", "k", "--weight", "w"), "line 2: from here on"),
    ('{"k": 1}\n\n{"k": 2\n', ("--key", "k"), "line 3: it is not JSON"),
    ('{"k": 1}\nnull\n', ("--key", "k"), "line 2: it is not a JSON object"),
    ('[{"k": 1}]', ("--key", "k"), "one JSON array"),
    (f"k\n{CITY}".encode("cp1251"), ("--key", "k"), f'"{CITY}" in cp1251'),
    (gzip.compress(GOOD.encode())[:-9], ("--key", "k"), "damaged or cut short"),
    (KINDS["parquet"][:-20], ("--key", "path"), "not Parquet, or is damaged"),
    ("k\nab".encode("utf-16")[:-1], ("--key", "k"), "line 2: the text is not utf-16"),
]


@pytest.mark.parametrize(("content", "options", "message"), FAULTS, ids=[f[2] for f in FAULTS])
def test_faults(shell, content, options, message):
    assert message in refused(shell, content, *options)


def test_a_code_page_matters_only_in_the_wanted_column(shell):
    name = shell.write("log.csv", f"city,code\n{CITY},1\n".encode("cp1251"))
    assert top(shell, name, "--key", "code") == {"1": 1}
    assert top(shell, name, "--key", "city", "--encoding", "cp1251") == {CITY: 1}


def test_a_row_of_totals_is_pointed_out(shell):
    top(shell, shell.write("log.csv", "k,w\na,1\nb,2\nTotal,3\n\n"), "--key", "k", "--weight", "w")
    assert "line 4 looks like a row of totals" in shell.notes


@pytest.mark.parametrize("content", ["", "k,w\n", "k,w"])
def test_no_rows(shell, content):
    assert top(shell, shell.write("log.csv", content), "--key", "k") == {}
