import functools

import pytest

from sparserec.sketches import AmsNorm, CountSketch, HeavyChanges, HeavyHitters, Quantiles

MAKERS = {
    "hitters": functools.partial(HeavyHitters, 8),
    "list": functools.partial(HeavyHitters, 3, guarantee="list"),
    "for-all": functools.partial(HeavyHitters, 3, guarantee="for-all"),
    "changes": functools.partial(HeavyChanges, 8),
    "count": functools.partial(CountSketch, 0.2),
    "norm": functools.partial(AmsNorm, 0.2),
    "quantiles": functools.partial(Quantiles, 0.2),
}


@pytest.fixture(params=MAKERS)
def make(request):
    """Make a small sketch of each type, of u64 keys unless told otherwise."""
    return functools.partial(MAKERS[request.param], keys="u64")


@pytest.fixture(scope="session")
def filled():
    def fill(sketch, keys, weights=None):
        sketch.update(keys, weights)
        return sketch

    return fill
