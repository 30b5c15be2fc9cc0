"""What a user may ask of a diff."""

import datetime as dt
import itertools
import random
from collections import Counter
from decimal import Decimal
from pathlib import Path

import pytest

import sparserec as sr

pa = pytest.importorskip("pyarrow")


def table(**columns):
    return pa.table({"id": range(len(next(iter(columns.values())))), **columns})


def changed(first, second, **options):
    return sr.tables.diff(first, second, by="id", **options).before["id"].to_pylist()


def test_a_renamed_column_is_compared():
    first = table(name=["a", "b"])
    second = table(customer=["a", "c"])
    apart = sr.tables.diff(first, second, by="id")
    assert (apart.same, [note.kind for note in apart.notes]) == (False, ["only", "only"])
    found = sr.tables.diff(first, second, by="id", rename={"name": "customer"})
    assert found.after.to_pylist() == [{"id": 1, "name": "c"}]


def test_two_columns_can_swap_names():
    first = table(a=[1], b=[2])
    second = table(a=[2], b=[1])
    assert sr.tables.diff(first, second, rename={"a": "b", "b": "a"}).same


@pytest.mark.parametrize(
    ("option", "rows"), [({}, [0, 1, 2]), ({"ignore_case": "a"}, [1, 2]), ({"trim": "a"}, [0, 2])]
)
def test_case_and_spaces_are_forgiven_only_where_that_is_asked(option, rows):
    first = table(a=["Köln", "York", "x"], b=["", "", "y"])
    second = table(a=["KÖLN", " York\t", "x"], b=["", "", "Y "])
    assert changed(first, second, **option) == rows
    kinds = [note.kind for note in sr.tables.diff(first, second, **option).notes]
    assert kinds == ["rule"] * len(option)


@pytest.mark.parametrize("option", ["tolerance", "ignore_case", "trim"])
def test_an_option_that_loosens_is_named_even_if_no_cell_needs_it(option):
    same = table(a=["x"], b=[1.5])
    setting = {"b": 0.01} if option == "tolerance" else "a"
    found = sr.tables.diff(same, same, **{option: setting})
    assert (found.same, [note.fields["rule"] for note in found.notes]) == (True, [option])


@pytest.mark.parametrize("option", ["by", "ignore", "ignore_case", "trim", "key"])
def test_an_option_that_names_no_column_is_an_error(option):
    with pytest.raises(sr.tables.InputError, match='"nmae"'):
        sr.tables.diff(table(name=["a"]), table(name=["a"]), **{option: "nmae"})


def test_a_number_counts_the_columns_of_the_first_table():
    found = sr.tables.diff(table(a=["x"], b=["y"]), table(b=["z"], a=["w"]), by=1, ignore=2)
    assert found.columns == {"id": 0, "b": 1}


def test_an_option_reaches_into_a_struct():
    first = table(user=[{"name": "a", "seen": 1}, {"name": "b", "seen": 1}])
    second = table(user=[{"name": "a", "seen": 2}, {"name": "c", "seen": 2}])
    assert changed(first, second, ignore="user.seen") == [1]


@pytest.mark.parametrize("seed", range(20))
def test_a_tolerance_forgives_exactly_the_cells_within_it(seed):
    rng = random.Random(seed)
    tolerance = Decimal(rng.choice(["0.01", "0.25", "3", "0.007"]))
    before = [Decimal(rng.randrange(-(10**5), 10**5)) / 1000 for _ in range(300)]
    steps = [0, tolerance, tolerance / 2, tolerance + Decimal("0.0001"), 2 * tolerance]
    after = [value + rng.choice([-1, 1]) * rng.choice(steps) for value in before]
    far = [row for row in range(300) if abs(before[row] - after[row]) > tolerance]
    Path("after.csv").write_text("id,v\n" + "".join(f"{n},{v}\n" for n, v in enumerate(after)))
    for second in (table(v=after), "after.csv"):
        assert changed(table(v=before), second, tolerance=tolerance) == far


@pytest.mark.parametrize("seed", range(40))
def test_with_no_key_a_tolerance_pairs_as_many_of_the_unequal_rows_as_can_be(seed):
    rng = random.Random(seed)
    first, second = ([(rng.randrange(8), rng.randrange(4)) for _ in range(5)] for _ in range(2))

    def is_close(one, other):
        return all(abs(a - b) <= 1 for a, b in zip(one, other, strict=True))

    ours, theirs = (
        list((Counter(a) - Counter(b)).elements()) for a, b in [(first, second), (second, first)]
    )
    most = max(sum(map(is_close, ours, order)) for order in itertools.permutations(theirs))
    tables = (pa.table(list(zip(*rows, strict=True)), ["a", "b"]) for rows in (first, second))
    found = sr.tables.diff(*tables, tolerance=1)
    assert len(found.added) == len(found.removed) == len(ours) - most


def test_a_tolerance_leaves_keys_nulls_and_other_columns_alone():
    first = table(a=[1.0, None, 1.0], b=[1.0, 1.0, 1.0])
    second = table(a=[1.5, 0.0, 1.0], b=[1.0, 1.0, 1.5])
    assert changed(first, second, tolerance=5) == [1]
    assert changed(first, second, tolerance={"a": 5}) == [1, 2]
    assert len(sr.tables.diff(first[:1], first[2:], by="id", tolerance=5).added) == 1


def test_times_have_a_tolerance_in_seconds():
    noon = dt.datetime(2024, 1, 1, 12)
    later = [noon + dt.timedelta(seconds=seconds) for seconds in (1, 1.001)]
    assert changed(table(at=[noon] * 2), table(at=later), tolerance={"at": 1}) == [1]


@pytest.mark.parametrize("tolerance", [-1, float("nan"), float("inf"), "wide"])
def test_a_tolerance_is_a_size(tolerance):
    with pytest.raises((ValueError, TypeError), match="tolerance"):
        sr.tables.diff(table(v=[1]), table(v=[1]), tolerance=tolerance)


def test_with_no_header_the_first_row_is_compared():
    Path("a.csv").write_text("1,blue\n2,red\n")
    Path("b.csv").write_text("1,pink\n2,red\n")
    found = sr.tables.diff("a.csv", "b.csv", by=1, no_header=True)
    assert (found.rows, list(found.columns.values())) == ((2, 2), [0, 1])


def test_keys_that_repeat_are_noted_even_where_nothing_differs():
    twice = pa.table({"id": [1, 1, 2], "v": ["a", "b", "c"]})
    assert [note.kind for note in sr.tables.diff(twice, twice, by="id").notes] == ["repeats"] * 2
    assert sr.tables.diff(twice, twice, by="v").notes == []


def test_more_differences_than_the_capacity_are_an_error():
    with pytest.raises(sr.CapacityError):
        sr.tables.diff(table(v=range(100)), table(v=range(1, 101)), capacity=10)
