import ipaddress
import uuid
from collections import Counter

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import sparserec as sr
from examples.flight_delays import read_flights
from sparserec.sketches import SparseVector

LARGEST = 2**63 - 1


def vector_of(keys, weights=None, k=10, kind="u64", **options):
    sketch = SparseVector(k, kind, **options)
    sketch.update(keys, weights)
    return sketch


def test_a_few_hundred_bytes_name_the_calls_that_never_ended():
    rng = np.random.default_rng(0)
    calls = (2_000_000_000 + rng.choice(8_000_000_000, 10**6, replace=False)).astype(np.uint64)
    sketch = SparseVector(4)
    sketch.update(calls)
    sketch.update(rng.permutation(calls[4:]), -1)
    assert len(sketch.to_bytes()) < 700
    assert sketch.decode().to_dict() == dict.fromkeys(calls[:4].tolist(), 1)


def test_the_tail_numbers_in_the_air():
    flown = read_flights(["tailnum", "time_hour", "minute", "dep_delay", "air_time"]).dropna()
    hours = (pd.to_datetime(flown.time_hour) - pd.Timestamp("2013", tz="UTC")) / pd.Timedelta(
        "1min"
    )
    off = hours + flown.minute + flown.dep_delay
    down = off + flown.air_time
    sketch = SparseVector(300, "str", max_key_bytes=8)
    before = -1
    for minute in (1440 * day + 23 * 60 for day in (0, 100, 200, 364)):
        sketch.update(flown.tailnum[(before < off) & (off <= minute)])
        sketch.update(flown.tailnum[(before < down) & (down <= minute)], -1)
        in_the_air = Counter(flown.tailnum[(off <= minute) & (minute < down)])
        assert 50 < len(in_the_air) <= 300
        assert sketch.decode().to_dict() == in_the_air
        before = minute


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("u32", [0, 1, 2**32 - 1]),
        ("u64", [0, 2**63 - 1, 2**63, 2**64 - 2**32 + 1, 2**64 - 1]),
        ("i64", [-(2**63), -1, 0, LARGEST]),
        ("ipv4", [ipaddress.IPv4Address(a) for a in (0, "10.0.0.1", 2**32 - 1)]),
        ("ipv6", [ipaddress.IPv6Address(a) for a in (0, "2001:db8::1", 2**128 - 1)]),
        ("uuid", [uuid.UUID(int=i) for i in (0, 2**64, 2**128 - 1)]),
        ("str", ["", "\0", "a", "a\0", "x" * 63 + "a", "x" * 63 + "b", "żółć"]),
        ("bytes", [b"", b"\0", b"\0\0", b"\xff" * 8, b"\xff" * 64]),
    ],
)
def test_keys_come_back_sorted_in_their_kind(backend, kind, keys):
    values = [2**61, -(2**61) - 1, 1, -1, 6, 2**32, -(2**32) + 1][: len(keys)]
    sketch = vector_of(keys[::-1], values[::-1], kind=kind)
    found = sr.from_bytes(sketch.to_bytes()).decode()
    assert isinstance(found, sr.SparseSignal)
    assert list(found) == list(zip(keys, values, strict=True))
    assert not found.truncated.any()
    assert sketch.total == sum(values)
    sketch.update(keys, [-value for value in values])
    assert sketch == sketch.empty()
    assert len(sketch.decode()) == 0


@pytest.mark.parametrize("most", [1, 7, 8, 9, 50, 500, 4096])
def test_long_keys_stay_distinct_and_come_back_cut(most):
    start = b"\xfe" * most
    keys = [start, start + b"a", start + b"b"]
    found = vector_of(keys, [1, 2, 3], kind="bytes", max_key_bytes=most).decode()
    assert found.indices.tolist() == [start] * 3
    assert dict(zip(found.values, found.truncated, strict=True)) == {1: False, 2: True, 3: True}
    with pytest.raises(ValueError, match="alike once cut"):
        found.to_dict()


@pytest.mark.parametrize(("k", "delta"), [(1, 0.02), (2, 0.02), (4, 0.02), (30, 0.05), (500, 0.05)])
@pytest.mark.parametrize("stride", [1, 2**20, 0x9E3779B97F4A7C15])
def test_failures_stay_within_delta(k, delta, stride):
    keys = np.arange(k, dtype=np.uint64) * np.uint64(stride)
    trials = int(40 / delta)
    failures = 0
    for seed in range(trials):
        try:
            found = vector_of(keys, k=k, delta=delta, seed=seed).decode()
        except sr.CapacityError:
            failures += 1
        else:
            assert np.array_equal(found.indices, np.sort(keys))
    # At most 40 are expected, and 62 is three and a half deviations more.
    assert failures <= 62


def test_an_overfull_sketch_is_right_or_raises_and_then_recovers():
    sketch = SparseVector(10)
    raised = 0
    # Keys in a row with weights 1, -1, 1 look like one key to a count and a sum alone.
    for key in range(60):
        sketch.update(key, (-1) ** key)
        try:
            assert sketch.decode().to_dict() == {i: (-1) ** i for i in range(key + 1)}
        except sr.CapacityError:
            raised += 1
    assert 20 < raised <= 50
    sketch.update(range(10, 60), [-((-1) ** key) for key in range(10, 60)])
    assert sketch.decode().indices.tolist() == list(range(10))


def test_a_hundred_thousand_keys():
    rng = np.random.default_rng(1)
    keys = np.sort(rng.integers(0, 2**64, 10**5, np.uint64))
    values = rng.integers(-(2**50), 2**50, 10**5) | 1
    sketch = vector_of(keys, values, k=10**5)
    assert sketch.nbytes <= 40 * 10**5
    found = sketch.decode()
    assert np.array_equal(found.indices, keys)
    assert np.array_equal(found.values, values)


def test_any_form_split_or_thread_count_gives_the_same_bytes(set_threads):
    rng = np.random.default_rng(2)
    keys = rng.integers(0, 2**40, 300_000)
    weights = rng.integers(-9, 9, 300_000)
    set_threads(1)
    expected = vector_of(keys, weights).to_bytes()
    set_threads(3)
    for form in (np.asarray, pa.array, pl.Series, pd.Series, np.ndarray.tolist):
        assert vector_of(form(keys), form(weights)).to_bytes() == expected
    parts = [vector_of(keys[i::7], weights[i::7]) for i in range(7)]
    assert sum(parts).to_bytes() == expected


def test_the_largest_values_are_exact_and_one_more_overflows():
    for value in (LARGEST, -LARGEST):
        sketch = vector_of(7, value)
        for overflow in (
            lambda s, sign: s.update(7, sign),
            lambda s, sign: s.update([7] * 5000, [0] * 4999 + [sign]),
            lambda s, sign: s.__iadd__(s),
            lambda s, sign: s.__isub__(vector_of(7, -sign)),
        ):
            with pytest.raises(OverflowError):
                overflow(sketch, value // LARGEST)
            assert sketch.decode().to_dict() == {7: value}


@pytest.mark.parametrize("threads", [1, 2])
def test_a_batch_may_pass_the_range_on_its_way(set_threads, threads):
    set_threads(threads)
    keys = np.full(400_000, 3)
    weights = np.repeat([2**62, -(2**62)], 200_000)
    weights[0] += 5
    assert vector_of(keys, weights).decode().to_dict() == {3: 5}
    with pytest.raises(OverflowError):
        vector_of(keys[:4], 2**62)


@pytest.mark.parametrize("rows", [3, 50_000])
@pytest.mark.parametrize(("key", "weight"), [(2**32, 1), (-1, 1), (None, 1), (1, 0.5), (1, None)])
def test_a_bad_last_row_changes_nothing(rows, key, weight):
    sketch = vector_of([5], kind="u32")
    with pytest.raises(ValueError, match=r"out of range|null|whole number"):
        sketch.update([*range(rows), key], [1] * rows + [weight])
    assert sketch.decode().to_dict() == {5: 1}


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: SparseVector(0), "at least 1"),
        (lambda: SparseVector(10**12), "from 1 to 10000000"),
        (lambda: SparseVector(10**6, "str", max_key_bytes=4096), "the limit is 4 GiB"),
        (lambda: SparseVector(4, "f64"), "keys must be one of"),
        (lambda: SparseVector(4, delta=1e-20), "delta"),
        (lambda: SparseVector(4) + SparseVector(5), "k is 4 in one and 5"),
        (lambda: SparseVector(4) - SparseVector(4, seed=1), "seed is 0 in one and 1"),
        (lambda: SparseVector(4).update([1, 2], [1]), "length|2 keys"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize("k", [1, 10, 1000])
@pytest.mark.parametrize("over", [2, 5, 200])
@pytest.mark.parametrize("weights", [[1], [-1, 1], [1, 1, -1], [700], [1, 2, 3]], ids=str)
def test_an_overfull_sketch_says_what_k_would_do(k, over, weights):
    count = (k + 20) * over
    enough = 0
    tight = 0
    for seed in range(20):
        values = np.random.default_rng(seed).choice(weights, count)
        with pytest.raises(sr.CapacityError, match="would do") as refusal:
            vector_of(np.arange(count), values, k=k, seed=seed).decode()
        estimate = refusal.value.estimated_k
        assert f"k = {estimate} would" in str(refusal.value)
        assert estimate > k
        if estimate >= count:
            enough += 1
        if estimate <= count * (1.5 if k == 1000 else 4) * (5 if 3 in weights else 1):
            tight += 1
    # One cell says little.
    assert k == 1 or min(enough, tight) >= 19
