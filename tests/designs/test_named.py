"""Designs from a user's pools, and under a user's names."""

import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sparserec as sr
from reference import dense
from sparserec.designs import Matrix

DESIGN = sr.designs.KautzSingleton(30, 2)
NAMES = {
    "text": [f"S{item}" for item in range(30)],
    "numbers that are not places": list(range(129, 99, -1)),
    "tuples": [(row, column) for row in "ABC" for column in range(10)],
    "mixed": [None, 2.5, "a", b"a", datetime.date(2020, 1, 1), frozenset([1]), *range(24)],
}


@given(st.lists(st.lists(st.integers(0, 8), max_size=8), min_size=1))
def test_pools_give_the_matrix_that_has_them(pools):
    expected = Matrix([np.isin(np.arange(9), pool) for pool in pools], 2)
    assert Matrix.from_pools(pools, 9, 2) == expected
    assert Matrix.from_pools(map(set, pools), 9, 2) == expected
    assert Matrix.from_pools({f"P{at}": pool for at, pool in enumerate(pools)}, 9, 2) == expected


@pytest.mark.parametrize(
    ("pools", "error", "message"),
    [
        ([[0], [1, 4]], ValueError, "pool 1 has the item 4"),
        ({"A1": [-1]}, ValueError, "pool 'A1'"),
        ([["a"]], TypeError, "named"),
        ([0, 1], TypeError, "pool 0 must be a list"),
        ([[0, 1, 1, 0]], ValueError, "flatnonzero"),
        ([{0: False, 1: True}], TypeError, "False"),
        ({1: [2, 3], 0: [0, 1]}, ValueError, "out of order"),
        ({(0, 1), (2, 3)}, TypeError, "not set"),
        ([], ValueError, "no pools"),
    ],
)
def test_bad_pools_are_refused(pools, error, message):
    with pytest.raises(error, match=message):
        Matrix.from_pools(pools, 4)


def test_subclassing_a_design_points_to_pools():
    with pytest.raises(TypeError, match="from_pools"):
        type("Mine", (sr.designs.Design,), {})


@pytest.mark.parametrize("form", [np.array, list, lambda flags: np.array(flags, np.uint8)])
@pytest.mark.parametrize("items", [[], [17], [0, 1], list(range(30))])
def test_a_vector_of_0s_and_1s_is_not_read_as_items(form, items):
    flags = form([int(item in items) for item in range(30)])
    with pytest.raises(ValueError, match="flatnonzero"):
        DESIGN.measure(flags)
    with pytest.raises(ValueError, match="flatnonzero"):
        sr.adversaries.Oblivious(flags).attack(DESIGN)


def test_the_items_0_and_1_are_still_items():
    assert np.array_equal(DESIGN.measure([0, 1, 1]), dense(DESIGN)[:, :2].any(axis=1))
    assert sr.designs.Individual(2, 2).measure([1, 0]).all()


@pytest.mark.parametrize("names", NAMES.values(), ids=NAMES)
def test_names_stand_for_numbers_everywhere(names):
    named = DESIGN.named(names)
    for test in range(DESIGN.tests):
        assert named.pool(test) == [names[item] for item in DESIGN.pool(test)]
    for item, name in enumerate(names):
        assert np.array_equal(named.column(name), DESIGN.column(item))
    outcomes = named.measure({names[20], names[0]})
    assert np.array_equal(outcomes, DESIGN.measure([0, 20]))

    found = named.decode(outcomes)
    assert found.certain == found.items == found.possible == [names[0], names[20]]
    assert found.status == "exact"
    chances = named.decode(outcomes, sr.decoders.BeliefPropagation()).probabilities
    assert [name for name in names if chances[name] > 0.5] == found.items


@pytest.mark.parametrize("names", NAMES.values(), ids=NAMES)
def test_a_search_takes_names(names):
    culprits = [names[3], names[29]]
    found = sr.search.find_defectives(lambda pool: any(name in pool for name in culprits), names)
    by_number = sr.search.find_defectives(lambda pool: 3 in pool or 29 in pool, 30)
    assert (found.items, found.status, found.calls) == (culprits, "exact", by_number.calls)


def test_a_column_of_a_table_names_items_by_its_values():
    pandas = pytest.importorskip("pandas")
    column = pandas.Series(NAMES["text"], index=range(30, 0, -1))
    for names in (column, column.to_numpy(dtype=str), dict.fromkeys(column).keys()):
        assert DESIGN.named(names).decode(DESIGN.measure([4])).items == ["S4"]


@pytest.mark.parametrize(
    ("names", "error", "message"),
    [
        (range(29), ValueError, "29 names"),
        (["a", "a", *range(28)], ValueError, "'a' is given to 2"),
        ([*range(29), float("nan")], ValueError, "item 29 is missing"),
        (dict.fromkeys(range(30)), TypeError, "keys"),
        (set(range(30)), TypeError, "no order"),
        ([[item] for item in range(30)], TypeError, "hashable"),
        ("abcdefghijklmnopqrstuvwxyz0123", TypeError, "sequence of names"),
    ],
)
def test_bad_names_are_refused(names, error, message):
    with pytest.raises(error, match=message):
        DESIGN.named(names)


def test_a_name_that_is_not_there_is_refused():
    with pytest.raises(ValueError, match="no item has the name 3"):
        DESIGN.named(NAMES["numbers that are not places"]).measure([3])


def test_a_mapping_to_flags_is_not_read_as_its_keys():
    with pytest.raises(TypeError, match="False"):
        DESIGN.named(NAMES["text"]).measure({"S0": False, "S1": True})
    with pytest.raises(TypeError, match="False"):
        DESIGN.decode(DESIGN.measure([]), unknown={0: False, 1: True})
