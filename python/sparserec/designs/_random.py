"""Designs that are drawn from a seed."""

from typing import Literal

from sparserec import _arguments
from sparserec._core import designs as _native
from sparserec.designs._design import Design
from sparserec.designs._request import MOST_TESTS, request


class Bernoulli(Design[int], stored=True):
    """Each item joins each test with one chance, and at least one test.

    It recovers any one set from about e k ln(n / delta) tests. Decoding scans, up to n = 2**28.

    The other arguments are those of `sparserec.design`.

    Args:
        delta: The chance, over the seed, that ``items`` is wrong.
        tests: Use this many tests, for experiments. `guarantee` says what they can promise.
        density: The chance that an item joins a test. The default, 1/(k + 1), takes the fewest.
    """

    __slots__ = ()

    def __init__(
        self,
        n: int,
        k: int,
        *,
        delta: float = 1e-3,
        tests: int | None = None,
        density: float | None = None,
        seed: int | None = 0,
    ) -> None:
        tests = _arguments.optional(tests, "tests", 1, MOST_TESTS)
        if density is not None:
            density = _arguments.probability(density, "density")
        self._native = _native.bernoulli(request(n, k, delta=delta, seed=seed), tests, density)


class ConstantColumn(Design[int], stored=True):
    """Rounds that each shuffle the items into tests of equal size.

    It recovers any one set from about 2.1 k ln(n / delta) tests. Decoding scans.

    The other arguments are those of `sparserec.design`.

    Args:
        n: The number of items, up to 2**28.
        guarantee: "for-each", or "list" for a list of at most 2k that holds any set. A list allows
            for no wrong outcomes.
        delta: The chance, over the seed and the flips, that the promise fails.
        tests: Use as many whole rounds as fit in this many tests, for experiments. The design's
            `guarantee` says what they can promise.
    """

    __slots__ = ()

    def __init__(
        self,
        n: int,
        k: int,
        *,
        guarantee: Literal["for-each", "list"] = "for-each",
        delta: float = 1e-3,
        noise: float = 0.0,
        false_positives: int = 0,
        false_negatives: int = 0,
        max_pool_size: int | None = None,
        max_splits: int | None = None,
        tests: int | None = None,
        seed: int | None = 0,
    ) -> None:
        guarantee = _arguments.choice(guarantee, "guarantee", ("for-each", "list"))
        wrong = (false_positives, false_negatives, noise)
        caps = (max_pool_size, max_splits)
        asked = request(n, k, *wrong, delta, seed, guarantee=guarantee, caps=caps, tests=tests)
        build = _native.constant_column if tests is None else _native.filled_constant_column
        self._native = build(asked)


class Isolation(Design[int], stored=True):
    """Finds a share of the defectives, by hashing items into buckets that each have a bit test.

    A defective that is alone in a bucket is read off, in time that does not grow with n. If some
    are not found, the positive tests that they leave are in ``unexplained``, and the status is
    "ambiguous" or "inconsistent". Where too many items survive to list, ``possible`` holds only
    those that were found.

    The other arguments are those of `sparserec.design`.

    Args:
        fraction: The share of the defectives to find. With 1, it recovers any one set.
        delta: The chance, over the seed, that it finds fewer.
    """

    __slots__ = ()

    def __init__(
        self, n: int, k: int, *, fraction: float = 0.5, delta: float = 1e-3, seed: int | None = 0
    ) -> None:
        fraction = _arguments.probability(fraction, "fraction", one=True)
        self._native = _native.isolation(request(n, k, delta=delta, seed=seed), fraction)
