import collections
import ipaddress
import itertools
import tracemalloc
import uuid

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from sparserec.sketches import HeavyChanges, HeavyHitters

NUMBERS = [3, 0, 100, 3, 7, 3]
TEXTS = ["a", "", "naïve ☃", "a", "x" * 200, "thirteen byte"]
WEIGHTS = [5, 1, 2, 4, 1, 9]


class OnlyArrow:
    def __init__(self, values):
        self.__arrow_c_array__ = pa.array(values).__arrow_c_array__


def unaligned(values):
    return np.frombuffer(b"\0" + np.array(values, np.int64).tobytes(), np.int64, offset=1)


ANY_FORMS = [
    list,
    tuple,
    iter,
    collections.deque,
    np.array,
    lambda v: np.array(v, dtype=object),
    lambda v: np.repeat(v, 2)[::2],
    lambda v: list(np.array(v)),
    lambda v: np.ma.array(v),
    pd.Series,
    pd.Index,
    pd.array,
    pd.Categorical,
    lambda v: pd.Series(v, dtype=object, index=range(len(v), 0, -1)),
    lambda v: pd.Series(v, dtype="category"),
    lambda v: pd.Series(v).convert_dtypes(dtype_backend="pyarrow"),
    pl.Series,
    lambda v: pl.concat([pl.Series(v[:2]), pl.Series(v[2:])], rechunk=False),
    pa.array,
    OnlyArrow,
    lambda v: list(pa.array(v)),
    lambda v: pa.array([None, *v, None])[1:-1],
    lambda v: pa.array([v[-1], *v]).dictionary_encode()[1:],
    lambda v: pa.chunked_array([v[:1], [], v[1:4], v[4:]]),
]
NUMBER_FORMS = [
    *(lambda v, t=t: np.array(v, t) for t in ["u1", "i1", "u2", "i2", "u4", "i4", "u8", ">i8"]),
    *(lambda v, t=t: np.array(v, t) for t in ["f2", "f4", "f8", ">f8", "g", "q", "Q"]),
    *(lambda v, t=t: pa.array(v, t) for t in [pa.int8(), pa.uint32(), pa.float32(), pa.float64()]),
    unaligned,
    lambda v: [float(x) for x in v],
    lambda v: pl.Series(v, dtype=pl.Int128),
]
TEXT_FORMS = [
    lambda v: pa.array(v, pa.large_string()),
    lambda v: pa.array(v, pa.string_view()),
    lambda v: pl.Series(v, dtype=pl.Categorical),
    lambda v: pd.Series(v, dtype="string[python]"),
    lambda v: np.array(v, dtype=np.dtypes.StringDType()),
]


def singly(kind, keys, weights):
    sketch = HeavyHitters(4, keys=kind)
    for key, weight in zip(keys, weights, strict=True):
        sketch.update(key, weight)
    return sketch


@pytest.mark.parametrize("form", ANY_FORMS + NUMBER_FORMS)
def test_numbers_in_any_form(filled, form):
    for kind in ("u32", "i64"):
        expected = singly(kind, NUMBERS, WEIGHTS)
        assert filled(expected.empty(), form(NUMBERS), form(WEIGHTS)) == expected
        assert filled(expected.empty(), NUMBERS, form(WEIGHTS)) == expected
        assert filled(expected.empty(), form(NUMBERS), iter(WEIGHTS)) == expected
        assert expected.estimate(form(NUMBERS)).tolist() == [18, 1, 2, 18, 1, 18]


@pytest.mark.parametrize("form", ANY_FORMS + TEXT_FORMS)
def test_strings_in_any_form(filled, form):
    expected = singly("str", TEXTS, WEIGHTS)
    assert filled(expected.empty(), form(TEXTS), WEIGHTS) == expected


@pytest.mark.parametrize("kind", [pa.binary(), pa.large_binary(), pa.binary_view(), pa.binary(2)])
def test_binary_columns(filled, kind):
    keys = [b"\0\0", b"a\xff", b"\0\0"]
    expected = singly("bytes", map(bytearray, keys), [1, 1, 1])
    assert filled(expected.empty(), pa.array(keys, kind)) == expected


def test_long_inputs_whose_chunks_do_not_line_up(filled):
    keys = np.arange(140_000) % 999
    weights = np.arange(140_000) % 5 - 1
    expected = filled(HeavyChanges(4), keys, weights)
    chunked = pa.chunked_array(np.split(keys, [7, 1024, 70_001]))
    uneven = pa.chunked_array(np.array_split(weights, 13))
    for form in [(chunked, uneven), (iter(keys.tolist()), uneven), (keys.tolist(), weights)]:
        assert filled(HeavyChanges(4), *form) == expected


def test_mappings_sets_masks_and_one_weight_for_all(filled):
    expected = singly("u64", [1, 2], [3, 3])
    assert filled(expected.empty(), collections.Counter({1: 3, 2: 3})) == expected
    for weight in (3, 3.0, np.int8(3), np.float32(3), np.array(3), pa.scalar(3)):
        assert filled(expected.empty(), {1, 2}, weight) == expected
    mask = [True] * 6 + [False]
    for form in (list, np.array, pl.Series):
        assert filled(expected.empty(), keys=[1, 2] * 3 + [9], weights=form(mask)) == expected


@pytest.mark.parametrize("kind", ["u64", "str"])
def test_empty_batches(filled, kind):
    sketch = HeavyHitters(4, keys=kind)
    empties = [[], {}, range(0), np.array([]), pd.Series([]), pl.Series([]), pa.array([])]
    for empty in [*empties, pa.chunked_array([], pa.string())]:
        assert filled(sketch, empty) == sketch.empty()
        assert sketch.estimate(empty).shape == (0,)


@pytest.mark.parametrize("sketch", [HeavyHitters, HeavyChanges])
@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("u32", [0, 2**32 - 1]),
        ("u64", [0, 2**64 - 1, 2**63, 2**53 + 1]),
        ("i64", [-(2**63), -1, 0, 2**63 - 1]),
        ("ipv4", [ipaddress.ip_address(a) for a in ("0.0.0.0", "255.255.255.255", "192.0.2.1")]),
        ("ipv6", [ipaddress.ip_address(a) for a in ("::", "::1", "2001:db8::1", "1::1")]),
        ("uuid", [uuid.UUID(int=n) for n in (0, 1, 2**127 + 1, 2**128 - 1)]),
        ("str", ["", "\0", "a", "a\0", "☃" * 21, "x" * 64]),
        ("bytes", [b"", b"\0" * 7, b"\0" * 8, b"\0" * 9, b"\xff" * 64]),
    ],
)
def test_keys_come_back_in_their_kind(filled, sketch, kind, keys):
    weights = list(range(20, 20 - len(keys), -1))
    whole = filled(sketch(10, keys=kind), keys, weights)
    hits = whole.heavy()
    assert list(hits) == list(zip(keys, weights, strict=True))
    assert not hits.truncated.any()
    assert whole.estimate(hits.keys).tolist() == weights
    assert whole.estimate(keys[0]) == 20
    if kind in ("ipv4", "ipv6", "uuid"):
        assert filled(whole.empty(), pa.array(map(str, keys)), weights) == whole
        assert filled(whole.empty(), pl.Series(keys, dtype=pl.Object), weights) == whole


LONG = list(range(70_000))
BAD = [
    ("u64", [1, None], None, ValueError, "row 1: .*null"),
    ("u64", [1, float("nan")], None, ValueError, "row 1: .*NaN"),
    ("u64", np.array([*LONG, np.nan]), None, ValueError, "row 70000: .*NaN"),
    ("u64", np.array([*LONG, -1]), None, ValueError, "row 70000: the key -1 is out of range"),
    ("u64", [*LONG, 2**64], None, ValueError, "row 70000: .*out of range"),
    ("u64", [*LONG, "x"], None, TypeError, "row 70000: .*strings"),
    ("u64", pa.chunked_array([LONG, [1, None]]), None, ValueError, "row 70001: .*null"),
    ("u64", pd.Series([1, None], dtype="Int64"), None, ValueError, "row 1: .*null"),
    ("u64", pl.Series([None]), None, ValueError, "null"),
    ("u64", np.ma.array([1, 2], mask=[0, 1]), None, ValueError, "row 1: .*null"),
    ("u64", None, None, ValueError, "null"),
    ("u64", 1.5, None, ValueError, "not a whole number"),
    ("u64", 2.0**60, None, ValueError, "too large to be exact"),
    ("u64", np.array([2**25], "f4"), None, ValueError, "too large to be exact"),
    ("u64", 10**50, None, ValueError, "out of range"),
    ("u64", True, None, TypeError, "bool"),
    ("u64", np.array([True]), None, TypeError, "bool"),
    ("u64", "12", None, TypeError, "strings"),
    ("u64", [[1, 2]], None, TypeError, "list"),
    ("u64", np.ones((2, 2), int), None, ValueError, "one-dimensional"),
    ("u64", pd.DataFrame({"a": [1]}), None, TypeError, "one column"),
    ("u64", pa.table({"a": [1]}).to_reader(), None, TypeError, "one column"),
    ("u64", pa.array([[1]]), None, TypeError, "flat column"),
    ("u64", pa.array([1], pa.time32("s")), None, TypeError, "cast it"),
    ("u32", np.array([1, 2**32]), None, ValueError, "row 1: .*out of range"),
    ("i64", np.array([2**63], "u8"), None, ValueError, "out of range"),
    ("str", ["a", float("nan")], None, ValueError, "row 1: .*NaN"),
    ("str", pd.Series(["a", None]), None, ValueError, "row 1: .*null"),
    ("str", pd.Series(["a", None], dtype="category"), None, ValueError, "row 1: .*null"),
    ("str", pa.array(["a", None]).dictionary_encode("encode"), None, ValueError, "row 1: .*null"),
    ("str", ["a", "\ud800"], None, ValueError, "surrogate"),
    ("str", np.arange(3), None, TypeError, "numbers"),
    ("str", b"a", None, TypeError, "bytes"),
    ("bytes", pa.array(["a"]), None, TypeError, "strings"),
    ("ipv4", ["192.0.2.1", "192.0.2.256"], None, ValueError, "row 1: .*no valid ipv4"),
    ("ipv4", ipaddress.ip_address("::1"), None, TypeError, "IPv6Address"),
    ("ipv6", pa.array(["::1", "::g"]), None, ValueError, "row 1: .*no valid ipv6"),
    ("uuid", "+" + "0" * 31, None, ValueError, "no valid uuid"),
    ("uuid", b"short", None, ValueError, "no valid uuid"),
    ("u64", [1, 2], [1], ValueError, "2 keys and 1 weights"),
    ("u64", 1, [1, 2], ValueError, "differ in length"),
    ("u64", range(2**16), range(2**16 + 1), ValueError, "differ in length"),
    ("u64", np.arange(3), itertools.repeat(1), ValueError, "differ in length"),
    ("u64", [1, 2], [1, 0.5], ValueError, "row 1: the weight 0.5 .* smaller unit"),
    ("u64", np.arange(70_001), np.array([*LONG, np.inf]), ValueError, "row 70000: the weight"),
    ("u64", [1, 2], pl.Series([1, None]), ValueError, "row 1: the weight .*null"),
    ("u64", 1, float("nan"), ValueError, "NaN"),
    ("u64", [1], ["1"], TypeError, "weights"),
    ("u64", {1, 2}, [1, 2], TypeError, "position"),
    ("u64", {1: 2}, 1, TypeError, "mapping"),
]


@pytest.mark.parametrize(("kind", "keys", "weights", "error", "cause"), BAD, ids=range(len(BAD)))
def test_bad_input_is_named_and_changes_nothing(filled, kind, keys, weights, error, cause):
    good = {"str": "a", "bytes": b"a", "ipv6": "::", "uuid": "0" * 32}.get(kind, 1)
    sketch = filled(HeavyHitters(4, keys=kind), good)
    with pytest.raises(error, match=cause) as raised:
        sketch.update(keys, weights)
    if cause.startswith("row "):
        assert str(raised.value) == f"row {raised.value.row}: {raised.value.reason}"
    assert sketch == filled(sketch.empty(), good)


def test_a_generator_that_raises_changes_nothing():
    def keys():
        yield from range(200_000)
        raise KeyError("from the generator")

    sketch = HeavyHitters(4)
    with pytest.raises(KeyError, match="from the generator"):
        sketch.update(keys())
    assert sketch == sketch.empty()


def test_columns_are_not_copied_and_generators_are_not_listed():
    numbers = np.arange(10**6)
    sketch = HeavyHitters(4)
    for keys, most in [(numbers, 10**5), (pd.Series(numbers), 10**5), (iter([5] * 10**6), 3e6)]:
        tracemalloc.start()
        sketch.update(keys)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < most
