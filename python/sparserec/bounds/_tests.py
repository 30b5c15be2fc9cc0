"""Lower bounds on the number of tests."""

import math

from sparserec import _arguments
from sparserec._core import bounds as _native


def counting(n: int, k: int) -> float:
    """Return log2 C(n, k): no scheme, adaptive or not, tells all sets of k apart in fewer tests.

    Example:
        >>> round(sr.bounds.counting(1024, 1), 6)
        10.0
    """
    if k:
        n, k = _arguments.problem(n, k)
    else:
        n = _arguments.integer(n, "n", 1, 2**64)
        k = 0
    return max(0.0, _native.ln_choose(n, min(k, n - k)) / math.log(2))


def entropy(n: int, prevalence: float, *, noise: float = 0.0) -> float:
    """Return n H(prevalence) / (1 - H(noise)), where H is the binary entropy in bits.

    It is the fewest tests, on average, that find the defectives when each item is one
    independently. With `noise`, each outcome is flipped with that chance and so tells less; the
    bound then holds as the chance of error goes to 0.
    """
    n = _arguments.integer(n, "n", 1, 2**64)
    prevalence = _arguments.probability(prevalence, "prevalence", zero=True, one=True)
    capacity = 1 - _binary_entropy(_arguments.probability(noise, "noise", zero=True))
    return n * _binary_entropy(prevalence) / capacity if capacity > 0 else math.inf


def _binary_entropy(p: float) -> float:
    return -(p * math.log(p) + (1 - p) * math.log1p(-p)) / math.log(2) if 0 < p < 1 else 0.0


def disjunct(n: int, k: int) -> int:
    """Return a number of tests below which no matrix with n columns is k-disjunct.

    It is the largest of four bounds. Bassalygo's is min(n, C(k + 2, 2)). Füredi's says that t tests
    allow at most k + C(t, ceil((t - k) / C(k + 1, 2))) items, which grows as k² log n / log k.
    Sperner's is exact for k = 1. The last is `counting`.
    """
    n, k = _arguments.problem(n, k)
    if k + 1 >= n or math.comb(k + 2, 2) >= n:
        return n

    def is_enough(tests: int) -> bool:
        # This is the ceiling of (tests - k) / C(k + 1, 2), in integers.
        own = -((k - tests) // math.comb(k + 1, 2))
        # With more than 70 tests, Sperner's bound allows more than 2**64 items.
        sperner = tests > 70 or math.comb(tests, tests // 2) >= n
        return sperner and (k == 1 or k + math.comb(tests, own) >= n)

    low = max(math.comb(k + 2, 2), math.ceil(counting(n, k) - 1e-6))
    high = min(n, 70 * math.comb(k + 2, 2))
    return _native.least(low, high - 1, is_enough) or max(low, high)
