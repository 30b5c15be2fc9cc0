import numpy as np
import pytest

from sparserec.sketches import AmsNorm, CountSketch

COUNTS = {
    "flat": np.ones(2000, np.int64),
    "few equal": np.array([1, -1] * 12),
    "power law": 10**6 // np.arange(1, 2001) * (-1) ** np.arange(2000),
}


@pytest.mark.parametrize("step", [1, 2**40])
@pytest.mark.parametrize("name", COUNTS)
def test_errors_are_within_eps_but_for_delta(filled, name, step):
    eps = 0.2
    delta = 0.05
    trials = 150
    counts = COUNTS[name]
    failures = np.zeros(3)
    keys = np.arange(len(counts)) * step
    norm = np.linalg.norm(counts)
    for seed in range(trials):
        sketch = filled(CountSketch(eps, delta=delta, seed=seed), keys, counts)
        ours = filled(AmsNorm(eps, delta=delta, seed=seed), keys, counts)
        theirs = filled(ours.empty(), keys, counts[::-1])
        failures += [
            (np.abs(sketch.estimate(keys) - counts) > eps * norm).mean(),
            abs(ours.norm() - norm) > eps * norm,
            abs(ours.inner(theirs) - counts @ counts[::-1]) > eps * norm**2,
        ]
    assert (failures <= delta * trials).all()


def test_a_few_keys_are_exact(filled):
    ours = filled(CountSketch(0.05, keys="str"), {"a": 3, "": -4})
    assert ours.estimate(["a", "", "b"]).tolist() == [3, -4, 0]
    assert (ours.norm(), ours.inner(filled(ours.empty(), {"": 2, "b": 9}))) == (5, -8)
    assert (ours.empty().norm(), ours.empty().estimate("a"), ours.inner(ours.empty())) == (0, 0, 0)


def test_squares_do_not_overflow(filled):
    assert filled(AmsNorm(0.1), 1, 2**62).norm() == 2.0**62


def test_inner_needs_a_like_sketch():
    with pytest.raises(ValueError, match="seed is 0 in one and 1"):
        AmsNorm(0.5).inner(AmsNorm(0.5, seed=1))
    for other in (CountSketch(0.5), [1, 2]):
        with pytest.raises(TypeError):
            AmsNorm(0.5).inner(other)
