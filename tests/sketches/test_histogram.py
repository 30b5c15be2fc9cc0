"""Histogram against sorting."""

import datetime
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sparserec as sr
from sparserec.sketches import Histogram

SHARES = np.array([0, 0.001, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999, 1])
ERRORS = [0.9, 0.25, 0.01, 1 / 128, 1e-3, 1e-5]
EDGES = [0.0, 5e-324, 3e-320, 2.2250738585072014e-308, 1.0, 1.7976931348623157e308, math.inf]
VALUES = {
    "log-normal": lambda rng, n: rng.lognormal(0, 2, n),
    "both signs": lambda rng, n: rng.normal(0, 50, n),
    "half zeros": lambda rng, n: rng.exponential(size=n) * rng.integers(0, 2, n),
    "every magnitude": lambda rng, n: rng.choice([-1, 1], n) * 2.0 ** rng.uniform(-1074, 1023, n),
    "edges": lambda rng, n: rng.choice(EDGES, n) * rng.choice([-1, 1], n),
    "float32": lambda rng, n: rng.lognormal(size=n).astype(np.float32),
    "integers": lambda rng, n: rng.integers(-(2**63), 2**63, n) >> rng.integers(0, 63, n),
}


def assert_close(found, values, error):
    true = np.quantile(np.array(values, float), SHARES, method="inverted_cdf").tolist()
    for ours, theirs in zip(found.tolist(), true, strict=True):
        assert ours == theirs or abs(ours - theirs) <= error * abs(theirs) < math.inf


@pytest.mark.parametrize("error", ERRORS)
@pytest.mark.parametrize("shape", VALUES)
def test_every_quantile_is_within_the_error(filled, shape, error):
    values = VALUES[shape](np.random.default_rng(0), 20_000)
    assert_close(filled(Histogram(error), values).quantile(SHARES), values, error)


@given(st.lists(st.floats(allow_nan=False), min_size=1), st.sampled_from(ERRORS))
def test_any_floats(filled, values, error):
    sketch = filled(Histogram(error), values)
    assert_close(sketch.quantile(SHARES), values, error)
    assert sr.from_bytes(sketch.to_bytes()) == sketch


@pytest.mark.parametrize("shape", VALUES)
def test_any_split_gives_the_same_bytes_and_deleting_is_exact(filled, shape, backend):
    values = VALUES[shape](np.random.default_rng(1), 30_000)
    whole = filled(Histogram(), values)
    parts = np.array_split(values, 7)
    assert sum(filled(Histogram(), part) for part in parts).to_bytes() == whole.to_bytes()
    first = filled(Histogram(), parts[0].tolist())
    assert (whole - filled(Histogram(), values[len(parts[0]) :])).to_bytes() == first.to_bytes()
    assert filled(whole, values, -1).to_bytes() == Histogram().to_bytes()


def test_threads_do_not_change_it_and_it_is_small(filled, set_threads):
    values = np.random.default_rng(0).lognormal(size=2**21)
    sketches = []
    for threads in (1, 2):
        set_threads(threads)
        sketches.append(filled(Histogram(), values))
    assert sketches[0] == sketches[1]
    assert sketches[0].nbytes < 32 * 1024
    assert len(sketches[0].to_bytes()) < 4000


def test_ranks_count_only_values_close_above(filled):
    values = np.sort(np.random.default_rng(0).normal(0, 1000, 5000))
    points = np.append(values[::50], [-math.inf, 0, math.inf])
    sketch = filled(Histogram(), values)
    assert (np.searchsorted(values, points, "right") <= sketch.rank(points)).all()
    beyond = points * np.where(points < 0, 0.98, 1.02)
    assert (sketch.rank(points) <= np.searchsorted(values, beyond, "right")).all()


def test_small_whole_numbers_are_exact(filled):
    sketch = filled(Histogram(0.01), range(-100, 101))
    assert sketch.quantile((np.arange(201) + 0.5) / 201).tolist() == list(range(-100, 101))
    assert sketch.rank(np.arange(-100, 101)).tolist() == list(range(1, 202))


def test_durations_come_back_as_durations(filled):
    pa = pytest.importorskip("pyarrow")
    pd = pytest.importorskip("pandas")
    spans = np.random.default_rng(0).integers(-(10**4), 10**7, 500).astype("m8[ms]")
    sketch = filled(Histogram(), spans)
    for other in (spans.astype("m8[ns]"), spans.tolist(), pa.array(spans), pd.Series(spans)):
        assert filled(Histogram(), other) == sketch
    assert filled(Histogram(), list(spans)) == filled(Histogram(), list(pd.Series(spans))) == sketch
    assert_close(sketch.quantile(SHARES) / np.timedelta64(1, "ms"), spans.astype(int), 0.01)
    assert sketch.rank(datetime.timedelta(days=1)) == 500
    longest = filled(Histogram(), datetime.timedelta.max).quantile(1)
    assert longest / np.timedelta64(1, "D") == pytest.approx(1e9, rel=0.01)
    with pytest.raises(ValueError, match="x must be a duration"):
        sketch.rank(5)
    with pytest.raises(ValueError, match="both numbers and durations"):
        filled(sketch, 5).quantile(0.5)


def test_a_negative_count_is_an_error_until_it_is_made_good(filled):
    sketch = filled(Histogram(), [1, 50], [9, -1])
    for query in (sketch.quantile, sketch.rank):
        with pytest.raises(ValueError, match=r"near 50\.0 is negative"):
            query(0.5)
    assert filled(sketch, 50).quantile(1) == 1


def test_bad_input_changes_nothing(filled):
    sketch = filled(Histogram(), 1.5, 2**63 - 2)
    before = sketch.to_bytes()
    with pytest.raises(ValueError, match=r"row 40000: .*nulls='skip'"):
        sketch.update(np.append(np.ones(40_000), np.nan))
    with pytest.raises(TypeError, match="numbers or durations, not strings"):
        sketch.update(["1"])
    with pytest.raises(OverflowError):
        sketch.update([2, 3])
    with pytest.raises(ValueError, match="q must be from 0 to 1"):
        sketch.quantile(50)
    with pytest.raises(ValueError, match=r"error is 0\.01 in one"):
        sketch += Histogram(0.02)
    assert sketch.to_bytes() == before
    assert math.isnan(Histogram().quantile(0.5))
    with pytest.raises(ValueError, match=r"error must be from 0\.00001"):
        Histogram(1e-6)
