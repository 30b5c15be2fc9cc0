"""Bounds on the work of the prefix walk, and on failure against an informed adversary."""

import math

from sparserec import _arguments
from sparserec._core import bounds as _native


def catalan_trees(nodes: int, *, arity: int = 2) -> int:
    """Return how many rooted trees have `nodes` nodes, each with `arity` places for a child."""
    nodes = _arguments.integer(nodes, "nodes", 0, 10**5)
    arity = _arguments.integer(arity, "arity", 1, 2**10)
    return math.comb(arity * nodes, nodes) // ((arity - 1) * nodes + 1)


def catalan_budget(
    n: int, k: int, *, delta: float = 1e-3, buckets: int | None = None, for_all: bool = False
) -> int:
    """Return a number of false prefixes that the walk stays below, except with chance `delta`.

    This is Lemma 6.2 of Cheraghchi and Nakos with usable constants, for one bit a level. False
    prefixes hang from r roots and each survives with chance at most p = k / `buckets`. Counting
    binary forests gives P(t survive) <= P(Binomial(r + 2t, p) >= t), and this solves for t. The
    budget of a given `Prefix` design is in its ``parameters``.

    Args:
        n: The number of items.
        k: The most defectives.
        delta: The chance that the budget is passed.
        buckets: The tests in each level: more than 2k, and 3k by default.
        for_all: Whether it must hold for all sets of at most k items at once, and not for one.
    """
    n, k = _arguments.problem(n, k)
    buckets = 3 * k if buckets is None else _arguments.integer(buckets, "buckets", 2 * k + 1)
    ln_delta = math.log(_arguments.probability(delta, "delta"))
    root_bits = (k - 1).bit_length()
    roots = 2 ** (root_bits + 1) + k * ((n - 1).bit_length() - root_bits)
    if for_all:
        ln_delta -= _native.ln_sets(n, k)
    budget = _native.catalan_budget(roots, 2, k / buckets, ln_delta)
    if budget is None:
        raise ValueError(f"with {buckets} buckets the walk takes too long to die out: use more")
    return budget


def leak_failure(delta: float, bits: float) -> float:
    """Return the chance of failure against an adversary who has read `bits` bits about the design.

    A message of that length selects one of 2**bits inputs, each of which fails with chance `delta`,
    so a union bound gives 2**bits * delta. ``sparserec.design(leaked_bits=)`` sizes by this.
    """
    delta = _arguments.probability(delta, "delta", zero=True, one=True)
    bits = _arguments.magnitude(bits, "bits")
    return 2 ** min(0.0, bits + math.log2(delta)) if delta else 0.0


def informed_failure(delta: float, bits: float) -> float:
    """Return the chance of failure when the input has `bits` of mutual information with the design.

    This is Lemma 1 of Gilbert, Hemenway, Rudra, Strauss and Wootters at its best alpha: the least
    alpha with alpha * log2(alpha / delta) >= bits + log2(e) / e. The constant is the entropy of
    whether it failed, which the paper's proof leaves out. It asks less of the adversary than
    `leak_failure` does, and is much weaker.
    """
    delta = _arguments.probability(delta, "delta", zero=True, one=True)
    bits = _arguments.magnitude(bits, "bits")
    if delta == 0:
        return 0.0

    def is_enough(alpha: float) -> bool:
        return alpha * (math.log2(alpha) - math.log2(delta)) >= bits + math.log2(math.e) / math.e

    return _native.least_float(delta, 1.0, is_enough) or 1.0
