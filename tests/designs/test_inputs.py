"""Awkward input works, and bad input gets an error that names the cause."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import sparserec as sr
from sparserec.designs import Matrix, Prefix

HUGE = Prefix(2**64, 5, delta=1e-9)
SMALL = Prefix(1000, 5)


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    ("items", "expected"),
    [
        ([], []),
        (np.array([]), []),
        (7, [7]),
        ([3, 3, 3], [3]),
        ([0, 2**64 - 1], [0, 2**64 - 1]),
        ([1, 2**63 + 1], [1, 2**63 + 1]),
        ([np.int64(1), np.uint64(2**63 + 1), 4.0], [1, 4, 2**63 + 1]),
        ({9, 2}, [2, 9]),
        (range(3), [0, 1, 2]),
        (np.arange(10, dtype=np.uint64)[::-3], [0, 3, 6, 9]),
        (np.array([1, 2**63 + 1], dtype=">u8"), [1, 2**63 + 1]),
        (read_only(np.array([5, 6], dtype=np.uint64)), [5, 6]),
        (np.frombuffer(bytes([0, 7]) + bytes(7), dtype="<u8", offset=1), [7]),
        (np.array([2.0, 5.0], dtype=np.float32), [2, 5]),
        (pd.Series([8, 1], dtype="Int64"), [1, 8]),
    ],
)
def test_items_in_any_form(items, expected):
    assert HUGE.decode(HUGE.measure(items)).items.tolist() == expected


def test_outcomes_in_any_form():
    outcomes = SMALL.measure([1, 500])
    forms = [
        outcomes.tolist(),
        outcomes.astype(">i8"),
        outcomes.astype(float),
        np.repeat(outcomes, 2)[::2],
        read_only(outcomes.copy()),
        pd.Series(outcomes),
        iter(outcomes),
    ]
    for form in forms:
        assert SMALL.decode(form).items.tolist() == [1, 500]


def outcomes_with(value):
    return [0] * (SMALL.tests - 1) + [value]


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: SMALL.measure([1000]), ValueError, "item 1000 is out of range"),
        (lambda: HUGE.measure([2**64]), ValueError, "out of range"),
        (lambda: HUGE.measure([1, -1]), ValueError, "negative"),
        (lambda: HUGE.measure(np.array([1, -1])), ValueError, "negative"),
        (lambda: HUGE.measure([1.5]), ValueError, "whole number, not 1.5"),
        (lambda: HUGE.measure(np.array([1, 1.5, 2])), ValueError, "whole number, not 1.5"),
        (lambda: HUGE.measure(np.array([1, np.nan])), ValueError, "nan"),
        (lambda: HUGE.measure(np.array([1, 2**63])), ValueError, "too large to be exact"),
        (lambda: HUGE.measure(np.array([True, False])), TypeError, "flatnonzero"),
        (lambda: HUGE.measure("12"), TypeError, "not str"),
        (lambda: HUGE.measure([None]), TypeError, "not NoneType"),
        (lambda: HUGE.measure([[1], [2]]), ValueError, "one-dimensional"),
        (lambda: HUGE.measure(np.ma.array([1, 2], mask=[0, 1])), ValueError, "masked"),
        (lambda: SMALL.decode([0, 1]), ValueError, "2 outcomes, but the design has"),
        (lambda: SMALL.decode(outcomes_with(2)), ValueError, "0 or 1, but there is 2"),
        (lambda: SMALL.decode(outcomes_with(np.nan)), ValueError, "there is nan"),
        (lambda: SMALL.decode(outcomes_with(None)), ValueError, "there is None"),
        (lambda: SMALL.decode(outcomes_with("1")), TypeError, "0 or 1"),
        (lambda: SMALL.decode([outcomes_with(0)]), ValueError, "one dimension"),
        (lambda: SMALL.decode(outcomes_with(0), sr.decoders.Comp), TypeError, r"Comp\(\)"),
        (lambda: SMALL.decode(outcomes_with(0), unknown=[10**6]), ValueError, "test 1000000"),
        (lambda: SMALL.decode_many([[0, 1]]), ValueError, "each row has 2"),
        (lambda: SMALL.column(1000), ValueError, "out of range"),
        (lambda: SMALL.pool(SMALL.tests), ValueError, "out of range"),
        (lambda: HUGE.pool(0), ValueError, "limit for a scan"),
        (HUGE.to_scipy, ValueError, "limit for a scan"),
        (lambda: Prefix(10, 0), ValueError, "k must be at least 1"),
        (lambda: Prefix(10, 11), ValueError, "k = 11 is more than"),
        (lambda: Prefix(2**64 + 1, 1), ValueError, r"limit of 2\*\*64"),
        (lambda: Prefix(2**64, 2**40), ValueError, "past the limit"),
        (lambda: Prefix(10, 1, delta=0), ValueError, "delta"),
        (lambda: Prefix(10, 1, delta=np.nan), ValueError, "delta"),
        (lambda: Prefix(10, 1, seed=-1), ValueError, "seed"),
        (lambda: Prefix(10, 1, hashing="md5"), ValueError, "hashing must be one of"),
        (lambda: Matrix([[0, 2]]), ValueError, r"2 at \[0, 1\]"),
        (lambda: Matrix([[0, 1], [1]]), ValueError, "same length"),
        (lambda: Matrix([0, 1]), ValueError, "two dimensions"),
        (lambda: Matrix(np.zeros((0, 3))), ValueError, "at least one test"),
        (lambda: Matrix(np.zeros((3, 0))), ValueError, "n must be"),
        (lambda: Matrix([[0, 1]], 3), ValueError, "k = 3 is more than"),
        (lambda: Matrix(scipy.sparse.csr_array([[0, 0.5]])), ValueError, r"0.5 at \[0, 1\]"),
    ],
)
def test_bad_input_names_its_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_a_recovery_is_frozen_even_after_pickling():
    original = SMALL.decode(SMALL.measure([1, 2]))
    for found in (original, pickle.loads(pickle.dumps(original))):
        assert found == original
        with pytest.raises(dataclasses.FrozenInstanceError):
            found.status = "likely"
        with pytest.raises(ValueError, match="read-only"):
            found.items[0] = 5


def test_a_guarantee_reads_as_words_and_equals_its_kind():
    assert SMALL.guarantee == "for-each"
    assert SMALL.guarantee != "for-all"
    assert "measured to fail with chance at most 0.001" in str(SMALL.guarantee)
