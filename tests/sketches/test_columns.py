"""Nulls, times, decimals, extension types and keys of several columns."""

import collections
import datetime
import functools
import ipaddress
import uuid
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sparserec as sr
from sparserec.sketches import (
    CountSketch,
    HeavyChanges,
    HeavyHitters,
    Histogram,
    Quantiles,
    SetSketch,
    SparseVector,
    TopKeys,
)

pa, pd, pl = map(pytest.importorskip, ("pyarrow", "pandas", "polars"))

ALL = [
    functools.partial(HeavyHitters, 4),
    functools.partial(HeavyHitters, 2, guarantee="list"),
    functools.partial(HeavyChanges, 4),
    functools.partial(CountSketch, 0.3),
    functools.partial(Quantiles, 0.5),
    functools.partial(SparseVector, 9),
    functools.partial(SetSketch, 9),
    functools.partial(TopKeys, 9),
    Histogram,
]


def counted(kind, keys, weights=None, **options):
    sketch = TopKeys(1000, kind)
    sketch.update(keys, weights, **options)
    return sketch.top().to_dict()


def masked(values):
    return np.ma.masked_array([value or 0 for value in values], [v is None for v in values])


WITH_NULLS = {
    "list": list,
    "NaN": lambda values: np.array(values, float),
    "masked": masked,
    "pandas": lambda values: pd.Series(values, dtype="Int64"),
    "category": lambda values: pd.Series(values, dtype="category"),
    "polars": pl.Series,
    "arrow": lambda values: pa.chunked_array([values[:1], values[1:]], pa.int16()),
    "arrow NaN": lambda values: pa.array(np.array(values, float)),
    "dictionary of NaN": lambda values: pa.array(np.array(values, float)).dictionary_encode(),
    "decimal": lambda values: pa.array(values, pa.decimal128(38, 2)),
}


@pytest.mark.parametrize("form", WITH_NULLS)
def test_rows_with_nulls_are_skipped_only_if_asked(filled, form):
    keys, weights = map(WITH_NULLS[form], ([5, None, 7, 8, None, 9], [1, 1, None, 3, None, 5]))
    for make in ALL:
        sketch = make()
        with pytest.raises(ValueError, match=r"row 1: the key is NaN or null.*nulls='skip'"):
            sketch.update(keys, weights)
        sketch.update(keys, weights, nulls="skip")
        assert sketch == filled(make(), [5, 8, 9], [1, 3, 5])


@pytest.mark.slow
def test_nulls_in_long_batches(filled):
    rng = np.random.default_rng(0)
    keys = rng.integers(0, 9, 200_000).astype(float)
    keys[rng.random(len(keys)) < 0.3] = np.nan
    keys[5000:9000] = np.nan
    for make in ALL:
        for column in (keys, pa.array(keys, from_pandas=True), keys.tolist()):
            sketch = make()
            sketch.update(column, 3, nulls="skip")
            assert sketch == filled(make(), keys[~np.isnan(keys)], 3)


def test_nulls_of_every_spelling():
    nulls = [
        None,
        np.nan,
        pd.NA,
        pd.NaT,
        np.datetime64("NaT", "s"),
        Decimal("NaN"),
        pa.scalar(None),
    ]
    assert counted("str", ["a", *nulls, "b"], nulls="skip") == {"a": 1, "b": 1}
    assert counted("str", pa.array(["a", None, "a"]), [2, 9, 1], nulls="skip") == {"a": 3}
    for keys, weights in (
        (pa.nulls(3), 1),
        (np.full(2, np.nan), 1),
        (None, 1),
        (["a"], np.nan),
        ("a", pd.NA),
    ):
        assert counted("str", keys, weights, nulls="skip") == {}
    with pytest.raises(ValueError, match=r"row 2: the key -1 is out of range"):
        counted("u64", pa.array([None, 1, -1]), nulls="skip")
    with pytest.raises(ValueError, match="nulls must be one of"):
        counted("u64", 1, nulls="drop")


DAYS = [datetime.datetime(*day) for day in [(1969, 12, 31), (2024, 2, 29), (2024, 2, 29)]]
PARIS = datetime.timezone(datetime.timedelta(hours=1))
TIMES = {
    "dates": lambda: [day.date() for day in DAYS],
    "aware": lambda: [day.replace(hour=1, tzinfo=PARIS) for day in DAYS],
    "scalars": lambda: [
        np.datetime64(DAYS[0]),
        pd.Timestamp(DAYS[1], tz="UTC"),
        pa.scalar(DAYS[2]),
    ],
    "numpy days": lambda: np.array(DAYS, "M8[D]"),
    "numpy big-endian": lambda: np.array(DAYS, ">M8[ns]"),
    "pandas": lambda: pd.Series(DAYS),
    "pandas zoned": lambda: pd.DatetimeIndex(DAYS, tz="UTC").tz_convert(PARIS),
    "polars": lambda: pl.Series(DAYS),
    "date32": lambda: pa.array(DAYS).cast(pa.date32()),
    "date64": lambda: pa.array(DAYS).cast(pa.date64()),
    "seconds zoned": lambda: pa.array(DAYS).cast(pa.timestamp("s", "+05:30")),
    "dictionary": lambda: pa.array(DAYS, pa.timestamp("ms")).dictionary_encode(),
}


@pytest.mark.parametrize("form", TIMES)
def test_an_instant_is_one_key_in_any_unit_or_zone(filled, form):
    assert counted("datetime", TIMES[form]()) == collections.Counter(DAYS)
    assert filled(HeavyHitters(2, "datetime"), TIMES[form]()).heavy().to_dict() == {DAYS[1]: 2}
    assert filled(Quantiles(0.1, "datetime"), TIMES[form]()).quantile(0.1) == DAYS[0]
    with pytest.raises(TypeError, match="keys='datetime'"):
        TopKeys(1, "i64").update(TIMES[form]())


def test_nanoseconds_and_far_dates_are_kept():
    keys = [datetime.datetime.min, np.datetime64(1, "ns"), np.datetime64(2, "ns")]
    keys += [pd.Timestamp.max.to_numpy(), datetime.datetime.max]
    assert list(map(str, counted("datetime", keys))) == list(map(str, keys))
    assert counted("datetime", np.array(["NaT", "2020-05"], "M8[M]"), nulls="skip") == {
        datetime.datetime(2020, 5, 1): 1
    }
    with pytest.raises(ValueError, match="row 0: the time is out of range"):
        counted("datetime", np.array(["20000"], "M8[Y]"))


def test_decimals_are_numbers_and_never_rounded_to_whole_ones(filled):
    for kind in (pa.decimal128(38, 0), pa.decimal128(22, 2), pa.decimal256(70, 10)):
        keys = pa.array([0, 2**64 - 1, 7], kind)[1:]
        weights = pa.array([2**62 + 1, -3], kind)
        assert counted("u64", keys, weights) == {2**64 - 1: 2**62 + 1, 7: -3}
        assert counted("u64", keys.to_pylist(), weights.to_pylist()) == {
            2**64 - 1: 2**62 + 1,
            7: -3,
        }
    for weight in ("2.5", "1.00000000000000000001"):
        for weights in ([Decimal(weight)], pa.array([Decimal(weight)])):
            with pytest.raises(ValueError, match="not a whole number"):
                counted("u64", [1], weights)
    with pytest.raises(OverflowError):
        counted("u64", [1], pa.array([2**64], pa.decimal128(38, 0)))
    assert filled(Histogram(), pa.array([Decimal("-2.50")])).quantile(1) == -2.5


def test_extension_types_are_not_read_as_their_storage():
    months = pa.array(pd.period_range("2020-01", periods=2, freq="M"))
    for column in (months, pa.chunked_array([months])):
        with pytest.raises(TypeError, match=r"extension type pandas\.period"):
            counted("i64", column)
    with pytest.raises(TypeError, match="extension type"):
        counted("i64", [1, 2], months)
    assert counted("i64", months.storage) == {600: 1, 601: 1}
    ids = pa.array([uuid.UUID(int=5).bytes], pa.uuid())
    assert counted("uuid", ids) == {uuid.UUID(int=5): 1}


def test_packed_values_that_end_in_zero_bytes():
    packed = np.array([b"\1" + bytes(15), bytes(16)], "S16")
    assert set(counted("uuid", packed)) == {uuid.UUID(int=1 << 120), uuid.UUID(int=0)}
    assert set(map(str, counted("ipv6", packed))) == {"100::", "::"}
    assert set(map(str, counted("ipv4", np.array([b"\x0a\0\0\0"])))) == {"10.0.0.0"}
    assert set(counted("bytes", packed.view("V16"))) == {b"\1" + bytes(15), bytes(16)}


ROWS = [(1, "11"), (11, "1"), (1, "11")]
COLUMNS = {"user": [1, 11, 1], "group": ["11", "1", "11"]}
TABLES = {
    "tuples": lambda: ROWS,
    "a tuple of tuples": lambda: tuple(ROWS),
    "lists": lambda: map(list, ROWS),
    "counter": lambda: collections.Counter(ROWS),
    "columns": lambda: (np.array(COLUMNS["user"]), COLUMNS["group"]),
    "dict": lambda: COLUMNS,
    "records": lambda: np.array(ROWS, "i4,U2"),
    "objects": lambda: np.array(ROWS, object),
    "pandas": lambda: pd.DataFrame(COLUMNS),
    "multi-index": lambda: pd.MultiIndex.from_tuples(ROWS),
    "polars": lambda: pl.DataFrame(COLUMNS),
    "table": lambda: pa.table(COLUMNS),
    "batch": lambda: pa.record_batch(COLUMNS),
    "reader": lambda: pa.table(COLUMNS).to_reader(2),
    "struct": lambda: pa.record_batch(COLUMNS).to_struct_array(),
}


@pytest.mark.parametrize("form", TABLES)
def test_keys_of_several_columns(filled, form):
    kind = ("i64", "str")
    expected = collections.Counter(ROWS)
    assert counted(kind, TABLES[form]()) == expected
    assert filled(SparseVector(4, kind), TABLES[form]()).decode().to_dict() == expected
    sketch = sr.from_bytes(filled(HeavyHitters(4, kind), TABLES[form]()).to_bytes())
    assert (sketch.heavy().to_dict(), sketch.keys) == (expected, kind)
    assert (sketch.estimate((1, "11")), sketch.estimate(ROWS).tolist()) == (2, [2, 1, 2])
    assert sketch == filled(HeavyHitters(**sketch.arguments), ROWS)


FIELDS = {
    "str": st.text("\0aé\xff", max_size=3),
    "bytes": st.lists(st.sampled_from([0, 1, 255]), max_size=3).map(bytes),
    "i64": st.integers(-(2**63), 2**63 - 1),
    "u32": st.integers(0, 2**32 - 1),
    "f64": st.floats(allow_nan=False),
    "ipv4": st.ip_addresses(v=4),
    "ipv6": st.integers(0, 2**128 - 1).map(ipaddress.IPv6Address),
    "uuid": st.uuids(),
    "datetime": st.datetimes(),
}


@given(st.lists(st.sampled_from(list(FIELDS)), min_size=1, max_size=4), st.data())
def test_tuples_come_back_apart_and_in_order(kinds, data):
    rows = data.draw(st.sets(st.tuples(*map(FIELDS.get, kinds)), max_size=20))
    assert list(counted(tuple(kinds), rows)) == sorted(rows)


def test_a_tuple_that_is_cut_says_so(filled):
    rows = [("a" * 40, 1), ("a" * 40, 2), ("b", 3)]
    found = filled(SparseVector(4, ("str", "u32"), max_key_bytes=4), rows).decode()
    assert found.indices.tolist() == [("a" * 10, None), ("a" * 10, None), ("b", 3)]
    assert found.truncated.tolist() == [True, True, False]


def test_bad_tuples():
    kind = ("u32", "str")
    table = pa.table({"a": [1, None, 3], "b": ["x", "y", None]})
    assert counted(kind, table, nulls="skip") == {(1, "x"): 1}
    for keys, error, cause in (
        (table, ValueError, "row 1: the key is NaN or null"),
        (table.select(["a"]), ValueError, "takes 2 columns, and there are 1"),
        (([1, 2], ["x"]), ValueError, "differ in length"),
        ([(1, "x"), "ab"], TypeError, "row 1: .* a tuple of 2 values"),
        (7, TypeError, "a tuple of 2 values"),
        (("x", 1), TypeError, "does not take strings"),
    ):
        with pytest.raises(error, match=cause):
            counted(kind, keys)


@pytest.mark.parametrize("layout", ["string", "large_string", "string_view"])
def test_strings_of_every_length_are_read_alike_in_bulk_and_singly(filled, layout):
    keys = ["".join(map(chr, range(40, 40 + n))) for n in [*range(60), *range(30, -1, -1)]]
    column = pa.array(keys, getattr(pa, layout)())
    assert counted("str", column) == collections.Counter(keys)
    for make in (TopKeys, SparseVector, functools.partial(SparseVector, max_key_bytes=20)):
        assert filled(make(99, "str"), column) == filled(make(99, "str"), keys)
