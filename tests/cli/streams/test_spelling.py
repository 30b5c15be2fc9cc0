"""A typed value is one key, whichever program wrote it to whichever kind of file."""

import datetime as dt
import json
import random
import struct
import uuid
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import blocks

pa = pytest.importorskip("pyarrow")
import pyarrow.csv  # noqa: E402
import pyarrow.feather  # noqa: E402
import pyarrow.parquet  # noqa: E402

from sparserec._io.arrow import spelling  # noqa: E402
from sparserec.tables._counts.speller import Speller  # noqa: E402

TEN = dt.datetime(2024, 1, 1, 10)
JULY = dt.datetime(2024, 7, 1, 0, 0, 0, 120_000)
ID = "00000010-0000-0000-0000-00000000000a"

# A type, and each value with its spelling.
COLUMNS = {
    "naive": (pa.timestamp("us"), {TEN: "2024-01-01 10:00:00", JULY: "2024-07-01 00:00:00.12"}),
    "midnight": (pa.timestamp("ms"), {dt.datetime(2024, 1, 2): "2024-01-02"}),
    "zoned": (
        pa.timestamp("us", "Europe/Paris"),
        {TEN: "2024-01-01 10:00:00Z", JULY: "2024-07-01 00:00:00.12Z"},
    ),
    "date": (pa.date32(), {dt.date(2024, 1, 1): "2024-01-01", dt.date.max: "9999-12-31"}),
    "time": (pa.time64("us"), {dt.time(10): "10:00:00", dt.time(1, 2, 3, 500_000): "01:02:03.5"}),
    "duration": (
        pa.duration("ms"),
        {dt.timedelta(seconds=90): "00:01:30", dt.timedelta(1, 0.5): "24:00:00.5"},
    ),
    "decimal": (
        pa.decimal128(20, 9),
        {
            Decimal("1.5"): "1.5",
            Decimal(100): "100",
            Decimal(0): "0",
            Decimal("-1e-8"): "-0.00000001",
        },
    ),
    "double": (
        pa.float64(),
        {
            1e-7: "0.0000001",
            1e22: f"{10**22}",
            2.0: "2",
            -0.1: "-0.1",
            12345678901.5: "12345678901.5",
        },
    ),
    "single": (pa.float32(), {0.1: "0.1", 3.0: "3", 2.0**24: "16777216"}),
    "integer": (pa.int32(), {0: "0", -7: "-7", 100: "100"}),
    "boolean": (pa.bool_(), {True: "true", False: "false"}),
    "binary": (pa.binary(), {b"ab": "ab", b"\0\xff\\ ": r"\x00\xFF\x5C ", b"\1\n": r"\x01\x0A"}),
    "text": (pa.string(), {key: key for key in ("007", "7", "1.10", "1.1", "True", "true")}),
    "nested.at": (pa.timestamp("ms"), {TEN: "2024-01-01 10:00:00"}),
}
if hasattr(pa, "uuid"):
    COLUMNS["uuid"] = (pa.uuid(), {uuid.UUID(ID).bytes: ID})


def by_pyarrow(table, path, form):
    writers = {
        "csv": pyarrow.csv.write_csv,
        "parquet": pyarrow.parquet.write_table,
        "feather": pyarrow.feather.write_feather,
    }
    writers[form](table, path)


def by_pandas(table, path, form):
    pytest.importorskip("pandas")
    frame = table.to_pandas()
    if form == "jsonl":
        # pandas 2.2 writes every duration as if it were in nanoseconds.
        frame = frame.astype(dict.fromkeys(frame.select_dtypes("timedelta"), "timedelta64[ns]"))
        frame.to_json(path, orient="records", lines=True, date_format="iso")
    else:
        getattr(frame, f"to_{form}")(path, **({"index": False} if form == "csv" else {}))


def by_polars(table, path, form):
    frame = pytest.importorskip("polars").from_arrow(table)
    getattr(frame, f"write_{ {'jsonl': 'ndjson', 'feather': 'ipc'}.get(form, form) }")(path)


def by_duckdb(table, path, form):
    # DuckDB 1.2 writes an empty line of JSON for a row whose bytes are not UTF-8.
    session = pytest.importorskip("duckdb", "2" if form == "jsonl" else None).connect()
    session.register("t", table)
    session.execute(f"copy t to '{path}' (format {form.removesuffix('l')})")


# The columns that a program cannot write to a kind of file, or writes as other values.
UNWRITTEN = {
    (by_pyarrow, "csv"): "duration binary uuid nested.at",
    (by_pyarrow, "parquet"): "",
    (by_pyarrow, "feather"): "",
    (by_pandas, "csv"): "nested.at",
    (by_pandas, "jsonl"): "single binary uuid",
    (by_pandas, "parquet"): "uuid",
    (by_pandas, "feather"): "uuid",
    (by_polars, "csv"): "duration binary uuid nested.at",
    (by_polars, "jsonl"): "binary uuid",
    (by_polars, "parquet"): "uuid",
    (by_polars, "feather"): "uuid",
    (by_duckdb, "csv"): "nested.at",
    (by_duckdb, "jsonl"): "single",
    (by_duckdb, "parquet"): "duration",
}


def table_of(name):
    kind, spelled = COLUMNS[name]
    column = pa.array([None, *spelled, *spelled], kind)
    top, _, field = name.partition(".")
    column = pa.StructArray.from_arrays([column], [field]) if field else column
    return pa.table({"row": range(len(column)), top: column})


def counts(shell, *words, stdin=None):
    hits = shell.json("top", *words, "-k", 100, stdin=stdin)
    return {hit["key"]: hit["estimate"] for hit in hits}


def parquet(name, values, kind=None, **options):
    pyarrow.parquet.write_table(pa.table({"k": pa.array(values, kind)}), name, **options)
    return name


@pytest.mark.slow
@pytest.mark.parametrize(("write", "form"), UNWRITTEN)
def test_every_writer_gives_one_spelling(shell, write, form):
    for name in COLUMNS.keys() - UNWRITTEN[write, form].split():
        by_pyarrow(table_of(name), "own.feather", "feather")
        write(table_of(name), path := f"t.{form}", form)
        assert shell.json("diff", path, "own.feather", "--key", name, "--capacity", 20) == [], name
        # Nothing but a typed file beside them shows that DuckDB's escapes are bytes.
        if (name, write) != ("binary", by_duckdb):
            expected = dict.fromkeys(COLUMNS[name][1].values(), 2) | {"": 1}
            assert counts(shell, path, "--key", name) == expected, name


@pytest.mark.slow
@pytest.mark.parametrize(("write", "form"), UNWRITTEN)
def test_a_table_equals_its_own_export(shell, write, form):
    names = sorted(COLUMNS.keys() - UNWRITTEN[write, form].split())
    own = [table_of(name).drop_columns("row") for name in names]
    table = pa.table({t.column_names[0]: t[0].take(np.arange(20) % len(t)) for t in own})
    by_pyarrow(table, "own.feather", "feather")
    write(table, path := f"t.{form}", form)
    assert shell.run("diff", path, "own.feather").startswith("No differences: 20 rows")


@pytest.mark.parametrize(
    ("kinds", "value"),
    [
        ([pa.timestamp(unit) for unit in ("s", "ms", "us", "ns")], TEN),
        ([pa.timestamp("s", "UTC"), pa.timestamp("ns", "+05:30")], TEN),
        ([pa.decimal128(10, 2), pa.decimal256(50, 4)], Decimal("1.5")),
        ([pa.int8(), pa.uint64(), pa.float32(), pa.float64(), pa.decimal128(9, 3)], 100),
        ([pa.duration("s"), pa.duration("ns")], -dt.timedelta(seconds=90)),
        ([pa.date32(), pa.date64()], TEN.date()),
        ([pa.binary(), pa.large_binary(), pa.binary(2)], b"\xff "),
    ],
)
def test_width_unit_scale_and_zone_change_nothing(shell, kinds, value):
    for place, kind in enumerate(kinds):
        by_pyarrow(pa.table({"k": pa.array([value], kind)}), f"{place}.arrow", "feather")
    assert list(counts(shell, "*.arrow").values()) == [len(kinds)]


@pytest.mark.parametrize(("code", "width"), [("d", 8), ("f", 4)])
def test_floats_are_spelled_as_numpy_does(code, width):
    rng = random.Random(0)
    values = [struct.unpack(code, rng.randbytes(width))[0] for _ in range(2000)]
    values += [rng.randrange(-(10**7), 10**7) * 10.0 ** rng.randrange(-9, 12) for _ in range(2000)]
    values = np.array(values, code)
    values = values[np.isfinite(values)]
    expected = [np.format_float_positional(value, trim="-") for value in values]
    assert spelling.spelled(pa.array(values)).to_pylist() == expected
    assert Speller().spell(pa.array(list(map(str, values)))).to_pylist() == expected
    odd = pa.array([-0.0, float("nan"), float("-inf"), None], pa.from_numpy_dtype(values.dtype))
    assert spelling.spelled(odd).to_pylist() == ["0", "", "-Infinity", ""]


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_timestamps_are_spelled_as_numpy_does(unit):
    ends = np.array(
        ["1678-01-01", "2262-01-01"] if unit == "ns" else ["0001", "9999"], f"M8[{unit}]"
    )
    times = np.random.default_rng(0).integers(*ends.view("i8"), 5000).view(ends.dtype)
    written = np.datetime_as_string(times).tolist()
    texts = [(t.rstrip("0").rstrip(".") if "." in t else t).replace("T", " ") for t in written]
    assert spelling.spelled(pa.array(times, pa.timestamp(unit, "UTC"))).to_pylist() == [
        f"{text}Z" for text in texts
    ]
    assert Speller(spelling.INSTANT).spell(pa.array(written)).to_pylist() == [
        text.removesuffix(" 00:00:00") for text in texts
    ]


@pytest.mark.parametrize("scale", [0, 2, 18])
def test_decimals_are_spelled_as_python_does(scale):
    rng = random.Random(0)
    units = [rng.randrange(-(10**9), 10**9) * 10 ** rng.randrange(10) for _ in range(1000)]
    values = [Decimal(unit).scaleb(-scale) for unit in (0, 1, -1, *units)]
    found = spelling.spelled(pa.array([None, None, *values], pa.decimal128(18, scale))[1:])
    assert found.to_pylist() == ["", *(f"{value.normalize():f}" for value in values)]


def test_different_bytes_stay_apart(shell):
    rng = random.Random(0)
    pieces = [b"\\", b"x", b"41", b"A", b" ", b"\0", b"\xc3", b"\xa9", b"\xed\xa0\x80", b"'"]
    values = list({b"".join(rng.choices(pieces, k=rng.randrange(5))) for _ in range(5000)})
    assert len(set(spelling.spelled(pa.array(values)).to_pylist())) == len(values)
    files = parquet("a", [b"\1\2\3 ", b"a "]), parquet("b", [b"\1\2\3\n", b"a"])
    assert len(shell.json("diff", *files)) == 4
    assert counts(shell, parquet("c", ["Zoë".encode()])) == {"Zoë": 1}


@pytest.mark.parametrize(
    "keys",
    [
        "007 7",
        "1.1 1.10",
        "3.9 3.10",
        "1 1.0",
        "1.0 1.1.1",
        "1e3 1000",
        "True true",
        "1.50 x",
        "00:99:00 01:39:00",
        "-0 -00",
    ],
)
def test_text_in_no_one_style_stays_as_written(shell, keys):
    name = shell.write("a.csv", "\n".join(["k", *keys.split()]))
    assert counts(shell, name, "--key", "k") == dict.fromkeys(keys.split(), 1)
    assert counts(shell, parquet("a.parquet", keys.split())) == dict.fromkeys(keys.split(), 1)


def test_a_late_row_or_another_file_shows_that_a_column_is_text(shell, monkeypatch):
    blocks.shrink(monkeypatch, 64)
    early = "k\n" + "3.10\n" * 2000
    assert counts(shell, shell.write("a.csv", early), "--key", "k") == {"3.1": 2000}
    assert '"3.10" were read as "3.1". If not, give --verbatim' in shell.notes
    assert counts(shell, "a.csv", "--key", "k", "--verbatim") == {"3.10": 2000}
    both = {"3.10": 2000, "3.1": 1}
    assert counts(shell, shell.write("b.csv", f"{early}3.1\n"), "--key", "k") == both
    assert "--verbatim" not in shell.notes
    other = shell.write("c.csv", "k\n3.1\n3.1.1\n")
    assert counts(shell, "a.csv", other, "--key", "k") == both | {"3.1.1": 1}
    counts(shell, "-", "--key", "k", stdin=f"{early}3.1\n")
    assert "changed their style" in shell.notes


def test_a_typed_file_or_the_option_settles_what_text_means(shell):
    edited = shell.write("a.csv", "k\n1.50\n2.5\n007\n")
    typed = parquet("a.parquet", [1.5, 2.5, 7.0])
    for files in ((edited, typed), (typed, edited)):
        assert [row["key"] for row in shell.json("diff", *files, "--key", "k")] == ["007", "7"]
    by_r = shell.write("r.csv", "k\n1.5\nNA\n1e3\n")
    assert shell.json("diff", by_r, parquet("r.parquet", [1.5, None, 1000]), "--key", "k") == []
    assert set(counts(shell, by_r, "--key", "k")) == {"1.5", "NA", "1e3"}
    german = shell.write("b.csv", "n;k\n1;1,50\n2;2,5\n3;7\n")
    assert shell.json("diff", german, typed, "--key", "k") == []
    minute = shell.write("c.csv", "k\n2024-01-01 10:00\n")
    assert shell.json("diff", minute, parquet("c.parquet", [TEN]), "--key", "k") == []
    assert set(counts(shell, edited, "--key", "k", "--typed")) == {"1.5", "2.5", "007"}


def test_sketches_of_earlier_releases_keep_text_as_written(shell):
    options = "--key", "k", "--for", "diff", "--capacity", 5, "--out"
    shell.run("sketch", shell.write("a.csv", "k\n1.50\n"), *options, "plain")
    assert "give --typed" in shell.notes
    empty = shell.write("none.csv", "k\n")
    typed = parquet("a.parquet", [1.5])
    assert shell.json("diff", "plain", empty, "--key", "k")[0]["key"] == "1.50"
    assert shell.json("diff", "plain", "a.csv", "--key", "k") == []
    shell.run("sketch", "a.csv", "--typed", *options, "typed")
    assert shell.json("diff", "typed", typed) == []


def test_timestamps_in_text():
    spelled = {
        "2024-01-01T11:30:00+01:30": "2024-01-01 10:00:00Z",
        "2024-01-01 10:00:00.0000000 -01:00": "2024-01-01 11:00:00Z",
        "2024-01-01 10:00:00 UTC": "2024-01-01 10:00:00Z",
        "2024-01-01T10:00:00.123456789": "2024-01-01 10:00:00.123456789",
        "9999-12-31T23:59:59.990": "9999-12-31 23:59:59.99",
        "0000-00-00 00:00:00": "0000-00-00 00:00:00",
        "NA": "NA",
    }
    assert Speller().spell(pa.array(list(spelled))).to_pylist() == list(spelled.values())


def test_the_timestamps_of_spark_keep_their_range_and_their_digits(shell):
    old = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    far = parquet("far", [dt.datetime(9999, 12, 31), TEN, None], pa.timestamp("us"), **old)
    assert counts(shell, far) == {"9999-12-31": 1, "2024-01-01 10:00:00": 1, "": 1}
    fine = parquet("fine", [1, 2, None], pa.timestamp("ns"), **old)
    assert set(counts(shell, fine)) == {"", *(f"1970-01-01 00:00:00.00000000{n}" for n in (1, 2))}


def test_typed_numbers_have_no_locale(shell):
    def values(name):
        found = shell.json("quantiles", name, "--key", "k", "-q", 0, "-q", 1, "--decimal", "comma")
        return [row["value"] for row in found]

    decimals = [Decimal("1.234"), Decimal("2.500")]
    assert values(parquet("a", decimals, pa.decimal128(10, 3))) == [1.234, 2.5]
    assert values(parquet("b", [0.1, 1.234], pa.float32())) == [0.1, 1.234]
    rows = (json.dumps({"k": value}) for value in (1.234, "2,5", "1.000"))
    assert values(shell.write("c.jsonl", "\n".join(rows))) == [1.234, 1000]
    assert values(shell.workbook("d.xlsx", s=[["k"], [1.234], [2.5], ["1,5"]])) == [1.234, 2.5]
    assert set(counts(shell, "d.xlsx", "--key", "k")) == {"1.234", "2.5", "1,5"}


def test_nulls_of_a_table_of_one_column(shell):
    typed = parquet("a", ["a", None, None, None, "b"])
    # A file with both kinds of empty cell tells null from empty text.
    both = shell.write("both.csv", 'k\r\na\r\n""\r\n""\r\n\r\nb')
    found = shell.json("diff", both, typed, "--key", "k")
    assert {hit["key"]: hit["difference"] for hit in found} == {None: 2, "": -2}
    for content in ("k\na\n\n\n\nb\n", 'k\r\na\r\n""\r\n""\r\n""\r\nb', "k\na\n\nb\n\n\n"):
        assert shell.json("diff", shell.write("a.csv", content), typed, "--key", "k") == []
    assert counts(shell, "a.csv") == {"a": 1, "b": 1, "": 1}
    assert "left out 2 rows of a.csv with only empty cells" in shell.notes
    assert counts(shell, shell.write("b.csv", "k\r\r\na\r\r\nb\r\r\n"), "--key", "k") == {
        "a": 1,
        "b": 1,
    }
    assert counts(
        shell, shell.write("c.csv", "k\n1\n\n1\n"), "--key", "k", "--key-type", "u32"
    ) == {1: 2}
    counts(shell, shell.write("d.csv", "k,w\na,1\n,\nb,1\n"), "--key", "k")
    assert "left out 1 row of d.csv with only empty cells" in shell.notes


def test_details_of_parquet(shell):
    plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    data = Path(parquet("a", ["aaaa"] * 9, write_page_checksum=True, **plain)).read_bytes()
    assert "damaged" in shell.error("top", shell.write("a", data.replace(b"aaaa", b"zzzz", 1)))
    assert "cannot be keys" in shell.error("top", parquet("b", [[b"a"]]))
    if "uuid" in COLUMNS:
        inner = pa.StructArray.from_arrays([table_of("uuid")["uuid"].chunk(0)], ["id"])
        pyarrow.parquet.write_table(pa.table({"k": list("aab"), "u": inner}), "c")
        assert counts(shell, "c", "--key", "k") == {"a": 2, "b": 1}
        assert counts(shell, "c", "--key", "u.id") == {ID: 2, "": 1}


def test_a_workbook_keeps_every_key(shell):
    openpyxl = pytest.importorskip("openpyxl")

    def written(lines, *options):
        shell.run("top", "-", "--verbatim", *options, "--out", "x.xlsx", stdin=lines)
        return [row[0] for row in openpyxl.load_workbook("x.xlsx").active.values][1:]

    assert written(f"5\n{2**64 - 1}", "--key-type", "u64") == [5, str(2**64 - 1)]
    keys = ["\x1b[2J", "a\uffff"]
    assert list(map(openpyxl.utils.escape.unescape, written("\n".join(keys)))) == keys
    assert "write CSV" in shell.error("top", "-", "--out", "x.xlsx", stdin="a" * 40_000)
