"""When two cells are equal, case by case."""

import datetime as dt
import json
import math
from decimal import Decimal

import pytest

import sparserec as sr
from tables.files import saved

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")

UTC = dt.UTC


def typed(values, kind=None):
    return pa.table({"id": range(len(values)), "v": pa.array(values, kind)})


def csv(cells, name="t.csv"):
    return saved(name, "id,v\n" + "".join(f"{row},{cell}\n" for row, cell in enumerate(cells)))


def json_lines(cells, name="t.jsonl"):
    return saved(name, "".join(f'{{"id": {row}, "v": {cell}}}\n' for row, cell in enumerate(cells)))


def changed(first, second, **options):
    """Return the rows that changed, which must not depend on which table comes first."""
    found, back = (
        sr.tables.diff(*pair, by="id", **options) for pair in ((first, second), (second, first))
    )
    assert not len(found.added)
    assert not len(found.removed)
    assert found.before["id"].to_pylist() == back.before["id"].to_pylist()
    assert found.same == back.same
    return list(map(int, found.before["id"].to_pylist()))


def notes(first, second, kind, **options):
    return [n for n in sr.tables.diff(first, second, by="id", **options).notes if n.kind == kind]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (typed([1, -2], pa.int8()), typed([1.0, -2.0])),
        (typed([Decimal("1.50")]), typed([Decimal("1.5")], pa.decimal256(60, 40))),
        (typed([dt.timedelta(2)], pa.duration("s")), typed([dt.timedelta(2)], pa.duration("ns"))),
        (typed([0], pa.timestamp("s", "UTC")), typed([0], pa.timestamp("ns", "Asia/Tokyo"))),
        (typed(["a", None], pa.string_view()), typed(pa.array(["a", None]).dictionary_encode())),
        (
            typed([[("a", 1), ("b", 2)]], pa.map_(pa.string(), pa.int64())),
            typed([[("b", 2), ("a", 1)]], pa.map_(pa.string(), pa.int8())),
        ),
        (typed([{"a": 1, "b": "x"}]), typed([{"b": "x", "a": 1}])),
        (typed([math.nan]), typed([math.nan], pa.float32())),
    ],
)
def test_widths_units_and_orders_of_keys_do_not_matter(first, second):
    found = sr.tables.diff(first, second)
    assert found.same
    assert found.notes == []


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (typed([None], pa.string()), typed([""])),
        (typed([None], pa.float64()), typed([math.nan])),
        (typed([{"a": None}, {"a": 1}]), typed([None, {"a": 1}])),
        (typed([[], [1]]), typed([None, [1]])),
        (typed([[None], [1]]), typed([[], [1]])),
        (typed(["a\r\nb"]), typed(["a\nb"])),
        (typed(["a "]), typed(["a"])),
        (typed(["\u00e9"]), typed(["e\u0301"])),
        (typed([2**53 + 1]), typed([float(2**53)])),
        (typed([0.1], pa.float32()), typed([0.1])),
        (typed([["a", "bc"]]), typed([["ab", "c"]])),
    ],
)
def test_typed_values_that_look_alike_differ(first, second):
    assert changed(first, second) == [0]


def test_a_null_field_that_the_other_side_lacks_is_named():
    full = typed([[{"a": 1, "b": None}]])
    for other in (typed([[{"a": 1}]]), json_lines(['[{"a": 1}]'])):
        assert changed(full, other) == []
        assert [note.fields["rule"] for note in notes(full, other, "rule")] == ["absent"]


def test_a_change_of_kind_is_reported_once_and_is_a_difference():
    strings = typed(["1.10", "1.1", "2"])
    doubles = typed([1.1, 1.1, 2.0])
    assert changed(strings, doubles) == [0]
    assert len(notes(strings, doubles, "type")) == 1
    assert not sr.tables.diff(strings[1:], doubles[1:]).same


def test_a_zone_is_a_change_of_kind_unless_times_are_taken_as_utc():
    local, zoned = (typed([0, 60], pa.timestamp("s", zone)) for zone in (None, "UTC"))
    found = sr.tables.diff(local, zoned, by="v")
    assert (found.same, len(found.added), [n.kind for n in found.notes]) == (False, 0, ["type"])
    assert sr.tables.diff(local, zoned, by="v", assume_utc=True).same


@pytest.mark.parametrize(
    ("values", "cells"),
    [
        ([True, False, None], ["t", "f", ""]),
        ([True, False, None], ["1", "0", r"\N"]),
        ([True, False, None], ["TRUE", "FALSE", "NA"]),
        ([0.25, -0.5, 1e5, 1e10, -math.inf], [".25", "-.5", "1e+05", "1.0E10", "-Infinity"]),
        ([Decimal("1234567890.123456789")], ["1234567890.1234567890"]),
        ([b"\0\xff", b"abc"], [r"\x00ff", r"\x616263"]),
        ([b"\0\xff", b"abc"], ["0x00FF", "0x616263"]),
        ([b"\0\xff", b"abc"], ["00FF", "616263"]),
        ([b"\0\xff", b"abc"], [r"b'\x00\xff'", "b'abc'"]),
        ([b"\0\xff", b"abc"], [r"\x00\xFF", "abc"]),
        ([b"\0\xff", b"abc"], ["AP8=", "YWJj"]),
        ([dt.timedelta(1.5)] * 4, ["36:00:00", "1 day 12:00:00", "1 days 12:00:00", "P1DT12H"]),
        ([[1, 2], [], [None]], ['"{1,2}"', "{}", "{NULL}"]),
        ([["EWR", "a b"]], ['"[EWR, a b]"']),
        ([["EWR", "a b"]], ["\"['EWR', 'a b']\""]),
        ([{"a": 1, "b": "x"}], ['"{""b"": ""x"", ""a"": 1}"']),
        ([dt.datetime(1, 1, 2, tzinfo=UTC)], ["0001-01-01 19:03:58-04:56:02"]),
        (
            [dt.datetime(2013, 1, 1, 10, tzinfo=UTC)] * 2,
            ["2013-01-01 05:00:00-05", "2013-01-01T10:00:00.000Z"],
        ),
    ],
)
def test_text_is_parsed_as_the_other_sides_type(values, cells):
    assert sr.tables.diff(typed(values), csv(cells), by="id").same


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        (7, "seven"),
        (7, "7.01"),
        (True, "2"),
        (float(2**53), str(2**53 + 1)),
        (Decimal("0.10"), "0.1000000000000000000000000000000000000000001"),
        ("1.1", "1.10"),
        ("true", "TRUE"),
        (dt.date(2024, 3, 1), "2024-02-30"),
        (dt.date(2024, 3, 1), "2024-03-01 00:00:00.000000001"),
    ],
)
def test_text_that_is_not_exactly_the_value_differs(value, cell):
    assert changed(typed([value, value]), csv([cell, value])) == [0]


def test_beside_decimal_commas_a_point_marks_thousands():
    german = saved("t.csv", "id;v\n0;1.234\n1;0.125\n2;1,5\n")
    assert changed(typed([1234, 0.125, 1.5]), german) == []
    assert changed(typed([1.234, 0.125, 1.5]), german) == [0]
    assert changed(csv([1.234, 0.125, 1.5], "b.csv"), german) == [0]
    unsure = saved("t.csv", "id;v\n0;1.234\n")
    assert changed(typed([1.234]), unsure) == []
    assert changed(typed([1.234]), unsure, decimal="comma") == [0]


def test_na_beside_strings_is_a_string():
    table = pa.table({"id": [0, 1], "country": [None, "US"], "n": [1, None]})
    assert changed(table, saved("t.csv", "id,country,n\n0,NA,1\n1,US,NA\n")) == [0]


def test_an_empty_cell_is_both_values_only_where_its_file_cannot_tell():
    table = typed([None, "", "a"])
    assert changed(table, csv(["", '""', "a"])) == []
    assert changed(table, csv(['""', "", "a"])) == [0, 1]
    assert changed(table, csv(["", "", "a"])) == []
    assert notes(table, "t.csv", "rule")
    assert changed(table, "t.csv", verbatim=True) != []


@pytest.mark.parametrize("rows", [3, 200_000])
def test_two_texts_are_numbers_only_if_every_cell_is_one(rows):
    first = ["2.5"] * rows + ["1.10"]
    second = ["2.5"] * rows + ["1.1"]
    pair = csv(first, "a.csv"), csv(second, "b.csv")
    assert changed(*pair) == []
    assert '"v"' in notes(*pair, "rule")[0]
    assert changed(*pair, verbatim=True) == [rows]
    assert changed(csv([*first, "1.10.3"], "a.csv"), csv([*second, "1.10.3"], "b.csv")) == [rows]


@pytest.mark.parametrize("cells", [("007", "7"), ('"a\r\nb"', '"a\nb"'), ("ab ", "ab"), ("NA", "")])
def test_other_text_is_compared_as_it_is_written(cells):
    pair = csv([cells[0], "x"], "a.csv"), csv([cells[1], "x"], "b.csv")
    assert changed(*pair) == [0]
    assert len(sr.tables.diff(*pair, key="v").added) == 1


@pytest.mark.parametrize(
    "cells",
    [
        ("1234567890.123456781", "1234567890.123456789"),
        ("null", '""'),
        ('{"a": null}', "null"),
        ('[{"a": 1}]', '[{"a": "1"}]'),
        ("[1, 2]", "[2, 1]"),
    ],
)
def test_json_values_differ_in_any_digit_or_type(cells):
    assert changed(json_lines(cells[:1], "a.jsonl"), json_lines(cells[1:], "b.jsonl")) == [0]


def test_json_is_compared_with_its_text_in_a_cell():
    objects = [{"size": 1, "lang": "en"}, {"size": 2, "lang": "de"}]
    cells = ['"' + json.dumps(own, sort_keys=True).replace('"', '""') + '"' for own in objects]
    objects[0]["size"] = 999
    assert changed(json_lines(map(json.dumps, objects)), csv(cells)) == [0]
    assert changed(json_lines(["true", "false"]), csv(["True", "False"])) == []


def test_columns_with_one_name_or_a_dot_in_it_are_all_compared():
    for name, x in (("a", 2), ("b", 9)):
        pq.write_table(pa.table([[0], [x], [3]], names=["id", "x", "x"]), f"{name}.parquet")
        pq.write_table(pa.table({"id": [0], "a.b": [x], "a": [{"b": 2}]}), f"{name}2.parquet")
    assert changed("a.parquet", "b.parquet") == [0]
    assert changed("a2.parquet", "b2.parquet") == [0]
    assert sr.tables.top("a.parquet", 2).to_dict() == {"2": 1}
    pair = (saved(f"{n}.csv", f"id,note,note.lang\n0,{n.strip('a')},en\n") for n in "ab")
    assert changed(*pair) == [0]


def test_spaces_are_layout_only_under_a_padded_header():
    plain = csv(["x"], "plain.csv")
    assert changed(saved("slip.csv", "id,v \n0,x  \n"), plain) == [0]
    padded = saved("padded.csv", "id, v\n0, x\n")
    assert changed(padded, plain) == []
    assert notes(padded, plain, "padding")
    assert not sr.tables.diff(padded, plain, verbatim=True).same


def test_the_first_of_plain_lines_is_data():
    found = sr.tables.diff(saved("a.txt", "alice\nbob\n"), saved("b.txt", "Alice\nbob\n"))
    assert (found.removed[0].to_pylist(), found.added[0].to_pylist()) == (["alice"], ["Alice"])


def test_folders_above_a_table_are_not_its_columns():
    for run in (1, 2):
        csv(["a"], f"run={run}/t.csv")
    assert sr.tables.diff("run=1/t.csv", "run=2/t.csv").same
    assert sr.tables.diff("run=1", "run=2").same


def test_a_workbooks_text_keeps_its_zeros():
    openpyxl = pytest.importorskip("openpyxl")
    for name, code in (("a.xlsx", "1.2340"), ("b.xlsx", "1.234")):
        book = openpyxl.Workbook()
        for row in (["id", "code"], [0, code], [1, "A7"]):
            book.active.append(row)
        book.save(name)
    assert changed("a.xlsx", "b.xlsx") == [0]
    assert "1.2340" in sr.tables.top("a.xlsx", "code").to_dict()
