import ipaddress

import numpy as np
import pytest

from sparserec.sketches import Quantiles

RANDOM = np.random.default_rng(0)
VALUES = {
    "uniform": ("u32", RANDOM.integers(0, 2**32, 4000)),
    "consecutive": ("u32", np.arange(4000)),
    "spaced": ("u64", np.arange(4000, dtype=np.uint64) << np.uint64(24)),
    "few, each near eps": ("u32", np.repeat(RANDOM.integers(0, 2**20, 16), 250)),
    "one spike in dust": ("u32", np.append(RANDOM.integers(0, 2**32, 2000), [2**31 + 77] * 2000)),
    "around zero": ("i64", RANDOM.integers(-500, 500, 4000)),
    "normal": ("f64", RANDOM.normal(size=4000)),
    "close floats": ("f64", 1.7e9 + RANDOM.random(4000)),
    "wide floats": ("f64", RANDOM.choice([-1, 1], 4000) * 10 ** RANDOM.uniform(-300, 300, 4000)),
}


@pytest.mark.parametrize("name", VALUES)
def test_answers_are_within_eps_after_deletions(filled, name):
    (kind, values) = VALUES[name]
    eps = 0.1
    delta = 0.05
    ordered = np.sort(values)
    shares = np.linspace(0, 1, 41)
    points = ordered[::40]
    allowed = eps * len(values)
    below, up_to = (np.searchsorted(ordered, points, side) for side in ("left", "right"))
    failures = []
    for seed in range(10):
        sketch = filled(Quantiles(eps, keys=kind, delta=delta, seed=seed), np.tile(values, 2))
        sketch.update(values, -1)
        lower, upper = sketch.rank_bounds(points)
        ranks = sketch.rank(points)
        assert ((lower <= up_to) & (up_to <= upper)).all()
        assert (np.diff(ranks) >= 0).all()
        sums = sketch.range_sum(points[:50], points[50:])
        found = sketch.quantile(shares)
        assert (found[1:] >= found[:-1]).all()
        left, right = (np.searchsorted(ordered, found, side) for side in ("left", "right"))
        failures += [
            np.mean(np.abs(ranks - up_to) > allowed),
            np.mean(np.abs(sums - (up_to[50:] - below[:50])) > allowed),
            np.mean(
                np.maximum(left - shares * len(values), shares * len(values) - right) > allowed
            ),
        ]
    assert np.mean(failures) <= delta


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("u32", [0, 5, 2**32 - 1]),
        ("u64", [0, 2**63, 2**64 - 1]),
        ("i64", [-(2**63), -1, 2**63 - 1]),
        ("f64", [-np.inf, -0.1, np.inf]),
        ("ipv4", [ipaddress.IPv4Address(n) for n in (1, 2**31, 2**31 + 1)]),
    ],
)
def test_a_few_values_are_exact(filled, kind, values):
    sketch = filled(Quantiles(0.1, keys=kind), values, [1, 2, 1])
    assert sketch.quantile([0, 0.25, 0.26, 0.75, 1]).tolist() == [
        values[i] for i in (0, 0, 1, 1, 2)
    ]
    assert sketch.quantile(0.5) == values[1]
    assert type(sketch.quantile(0.5)) is type(values[1])
    assert [sketch.rank(value) for value in values] == [1, 3, 4]
    assert [sketch.range_sum(value, values[2]) for value in values] == [4, 3, 1]


def test_the_two_zeros_are_one_value(filled):
    sketch = Quantiles(0.5, keys="f64")
    assert filled(sketch.copy(), [0.0, -0.0, 0], [1, 1, -2]) == sketch


def test_an_empty_sketch():
    sketch = Quantiles(0.5)
    assert np.isnan(sketch.quantile(0.5))
    assert np.isnan(sketch.quantile([0, 1])).tolist() == [True, True]
    assert (sketch.rank(9), sketch.range_sum(0, 9)) == (0, 0)


def test_bad_questions(filled):
    sketch = filled(Quantiles(0.5, keys="f64"), [1, 2])
    for q in (-0.1, 1.1, np.nan, [0.5, 2]):
        with pytest.raises(ValueError, match="q must be from 0 to 1"):
            sketch.quantile(q)
    with pytest.raises(TypeError, match="q must be"):
        sketch.quantile("0.5")
    with pytest.raises(ValueError, match="low is above high"):
        sketch.range_sum(2, 1)
    with pytest.raises(ValueError, match="NaN"):
        sketch.update(np.array([1, np.nan]))
    with pytest.raises(ValueError, match="out of range"):
        sketch.update(10**400)
    with pytest.raises(ValueError, match="negative"):
        filled(sketch, 3, -1).quantile(0.5)
