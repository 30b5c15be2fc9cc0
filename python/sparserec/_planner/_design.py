"""The design with the fewest tests that keeps a promise."""

import dataclasses
import math

from sparserec import _arguments
from sparserec._planner._refusal import refusal
from sparserec._planner._search import Search
from sparserec.designs._classical._problem import problem
from sparserec.designs._design import Design
from sparserec.designs._request import Promise, Request

# An adversary who has learnt this many bits may know the whole seed.
_SEED_BITS = 64


def plan(asked: Request, leaked_bits: float, *, only_better: bool) -> list[Design]:
    """Check a user's arguments, and return the designs that fit them, best first."""
    errors = asked.false_positives, asked.false_negatives
    asked = dataclasses.replace(
        asked,
        **problem(asked.n, asked.k, *errors, asked.noise, asked.delta)._asdict(),
        guarantee=_arguments.choice(asked.guarantee, "guarantee", ("for-each", "for-all", "list")),
    )
    bits = _arguments.real(leaked_bits, "leaked_bits")
    if bits < 0:
        raise ValueError(f"leaked_bits must not be negative, but it is {leaked_bits}")
    if asked.guarantee == "for-each":
        # A message of so many bits selects one of 2**bits sets, and each fails with chance delta.
        delta = math.ldexp(asked.delta, -math.ceil(bits)) if bits < _SEED_BITS else 0.0
        if delta > 0:
            asked = dataclasses.replace(asked, delta=delta)
        else:
            asked = dataclasses.replace(asked, guarantee="for-all")
    search = Search(asked)
    if found := search.designs(search.caps, only_better=only_better):
        return found
    raise refusal(search)


def design(
    n: int,
    k: int,
    *,
    guarantee: Promise = "for-each",
    delta: float = 1e-3,
    noise: float = 0.0,
    false_positives: int = 0,
    false_negatives: int = 0,
    max_pool_size: int | None = None,
    max_splits: int | None = None,
    leaked_bits: float = 0,
    seed: int | None = 0,
) -> Design:
    """Return the design with the fewest tests that keeps a promise and decodes quickly.

    Its own `guarantee` may be stronger than the one asked for, if that takes no more tests. A
    later release may find a smaller design, so save the one that a run depends on.

    Args:
        n: The number of items, up to 2**64.
        k: The most defectives, up to 2**25.
        guarantee: "for-each" recovers any one set that was chosen without sight of the seed.
            "for-all" recovers every set. "list" gives, for every set, a short list that holds it.
        delta: The chance, over the seed and the flips, that the promise fails.
        noise: The chance that each outcome is flipped, below 0.5.
        false_positives: How many negative tests may read positive, in the worst case.
        false_negatives: How many positive tests may read negative, in the worst case. For one wrong
            outcome of either kind, set both to 1.
        max_pool_size: The most items in a test.
        max_splits: The most tests that hold one item.
        leaked_bits: Keep a "for-each" promise against an adversary who has learnt this many bits
            about the design, by halving `delta` for each. From 64 on, the design is "for-all".
        seed: Chooses the pools of a random design. ``None`` draws one from the operating system.

    Raises:
        ValueError: No design fits. The message has the nearest caps under which one does.
            A pool size in the millions is near, but not the very nearest.
    """
    errors, caps = (false_positives, false_negatives), (max_pool_size, max_splits)
    asked = Request(n, k, guarantee, delta, noise, *errors, *caps, _arguments.seed(seed))
    return plan(asked, leaked_bits, only_better=True)[0]
