"""Choosing a design."""

import dataclasses
from typing import Literal, Self, TypeAlias, get_args

from sparserec import _arguments
from sparserec._core import designs as _native
from sparserec.designs._design import Design, wrap
from sparserec.designs._request import Promise, request

Optimize: TypeAlias = Literal["speed", "balanced", "tests"]


def _planning(leaked_bits: float, optimize: str) -> tuple[float, str]:
    aim = _arguments.choice(optimize, "optimize", get_args(Optimize))
    return _arguments.magnitude(leaked_bits, "leaked_bits"), aim


def design(
    n: int,
    k: int,
    *,
    guarantee: Promise = "for-each",
    delta: float = 1e-3,
    noise: float = 0.0,
    sensitivity: float = 1.0,
    specificity: float = 1.0,
    false_positives: int = 0,
    false_negatives: int = 0,
    max_pool_size: int | None = None,
    max_splits: int | None = None,
    leaked_bits: float = 0,
    optimize: Optimize = "speed",
    seed: int | None = 0,
) -> Design[int]:
    """Return the design with the fewest tests that keeps a promise and decodes quickly.

    Its own `guarantee` may be stronger than the one asked for, if that takes no more tests. A
    later release may find a smaller design, so save the one that a run depends on.

    "Quickly" means that decoding tries at most about 2**20 items, where one that may miss many
    tests counts as several. That rises to 2**24 for ``optimize="tests"``, under caps that cost
    tests, and for "for-all" and "list" up to n = 2**24. If no sublinear design fits the caps, it
    may be a scan of 2**28 items. Under `max_splits`, prefix designs get fewer and wider tables. If
    the pools of a hashed design pass `max_pool_size`, it is repeated on blocks of items.

    Args:
        n: The number of items, up to 2**64.
        k: The most defectives, up to 2**25.
        guarantee: "for-each" recovers any one set that was chosen without sight of the seed.
            "for-all" recovers every set. "list" gives, for every set, a short list that holds it.
        delta: The chance, over the seed and the flips, that the promise fails.
        noise: The chance that each outcome is flipped, below 0.5.
        sensitivity: The chance that a test with a defective reads positive, in place of `noise`.
        specificity: The chance that a test without one reads negative. The two add up to over 1.
        false_positives: How many negative tests may read positive, in the worst case.
        false_negatives: How many positive tests may read negative, in the worst case. For one wrong
            outcome of either kind, set both to 1.
        max_pool_size: The most items in a test.
        max_splits: The most tests that hold one item.
        leaked_bits: Keep a "for-each" promise against an adversary who has learnt this many bits
            about the design, by halving `delta` for each. From 64 on, the design is "for-all".
        optimize: What to save, for a "for-each" promise. "speed" decodes 100 defectives in tens of
            microseconds. "balanced" saves nearly a fifth of the tests, and takes a millisecond.
            "tests" saves over a quarter, and takes tens of milliseconds, or a scan of some tenths
            of a second. Those two cannot prove an answer "exact" when k defectives are there.
        seed: Chooses the pools of a random design. ``None`` draws one from the operating system.

    Raises:
        ValueError: No design fits. The message has the nearest caps under which one does.
            A pool size in the millions is near, but not the very nearest.

    Example:
        >>> design = sr.design(2**64, 3)
        >>> design.decode(design.measure([7, 2**40])).items.tolist()
        [7, 1099511627776]
    """
    wrong = false_positives, false_negatives, noise
    caps = max_pool_size, max_splits
    accuracy = sensitivity, specificity
    asked = request(n, k, *wrong, delta, seed, guarantee=guarantee, caps=caps, accuracy=accuracy)
    return wrap(_native.plan(asked, *_planning(leaked_bits, optimize)))


@dataclasses.dataclass(frozen=True)
class Option:
    """A design, with the figures by which a lab would choose it.

    Attributes:
        design: The design.
        name: The name of its class.
        tests: The number of tests.
        largest_pool: The most items in a test. For a design too large to count, it is an upper
            bound: from the construction, or else from a sample and wrong with chance 1e-12.
        splits: The most tests that hold one item.
        false_positives: How many negative tests may read positive, in the worst case.
        false_negatives: How many positive tests may read negative, in the worst case.
    """

    design: Design
    name: str
    tests: int
    largest_pool: int
    splits: int
    false_positives: int
    false_negatives: int

    @classmethod
    def of(cls, design: Design) -> Self:
        """Describe any design."""
        if not isinstance(design, Design):
            raise TypeError(f"design must be a Design, not {type(design).__name__}")
        return cls._with_load(design, _native.load(design._native))

    @classmethod
    def _with_load(cls, design: Design, load: tuple[int, int]) -> Self:
        promise = design.guarantee
        errors = promise.false_positives, promise.false_negatives
        return cls(design, type(design).__name__, design.tests, *load, *errors)


def compare(
    n: int,
    k: int,
    *,
    guarantee: Promise = "for-each",
    delta: float = 1e-3,
    noise: float = 0.0,
    sensitivity: float = 1.0,
    specificity: float = 1.0,
    false_positives: int = 0,
    false_negatives: int = 0,
    max_pool_size: int | None = None,
    max_splits: int | None = None,
    leaked_bits: float = 0,
    optimize: Optimize = "speed",
    seed: int | None = 0,
) -> list[Option]:
    """Return the best design of each kind that fits, with the fewest tests first.

    It takes the arguments of `sparserec.design`, which returns the first of these, and it raises
    the same error if there is none.

    Example:
        >>> options = sr.designs.compare(96, 2)
        >>> options[0].design == sr.design(96, 2)
        True
    """
    wrong = false_positives, false_negatives, noise
    caps = max_pool_size, max_splits
    accuracy = sensitivity, specificity
    asked = request(n, k, *wrong, delta, seed, guarantee=guarantee, caps=caps, accuracy=accuracy)
    found = _native.compare(asked, *_planning(leaked_bits, optimize))
    return [Option._with_load(wrap(native), load) for native, load in found]
