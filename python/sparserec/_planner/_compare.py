"""The designs that fit a request, side by side."""

import dataclasses
from typing import Self

from sparserec import _arguments
from sparserec._core import classical as _native
from sparserec._planner._design import plan
from sparserec.designs._design import Design
from sparserec.designs._request import Promise, Request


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
        promise, load = design.guarantee, _native.load(design._native)
        errors = promise.false_positives, promise.false_negatives
        return cls(design, type(design).__name__, design.tests, *load, *errors)


def compare(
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
) -> list[Option]:
    """Return the best design of each kind that fits, with the fewest tests first.

    It takes the arguments of `sparserec.design`, which returns the first of these, and it raises
    the same error if there is none.
    """
    errors, caps = (false_positives, false_negatives), (max_pool_size, max_splits)
    asked = Request(n, k, guarantee, delta, noise, *errors, *caps, _arguments.seed(seed))
    options: dict[tuple[int, int, int], Option] = {}
    for option in map(Option.of, plan(asked, leaked_bits, only_better=False)):
        # At small n a prefix design is its filter alone, which is listed under its own name.
        options.setdefault((option.tests, option.largest_pool, option.splits), option)
    return list(options.values())
