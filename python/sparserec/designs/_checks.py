"""Whether a design is disjunct, list-disjunct or separable."""

import dataclasses
from typing import Any, Literal

from sparserec import _arguments
from sparserec._core import designs as _native
from sparserec.designs._design import Design
from sparserec.designs._matrix import Matrix


@dataclasses.dataclass(frozen=True)
class Check:
    """What a checker found. It is true only if the claim is proved, and ``str()`` says it in words.

    Attributes:
        claim: What was checked, such as "2-disjunct".
        verdict: "proved", "refuted", or "unknown" if time ran out. Past 2**22 items or 2**25 ones,
            only the first items are searched, so a claim can be refuted but not proved.
        proof: For "proved": "overlap" if items share too few tests for the claim to fail, or
            "exhaustion" if it took a search through every case.
        defectives: For "refuted", a set of at most k items that breaks the claim.
        others: For "refuted", the items that `defectives` hide. For separability, another
            set that gives the same outcomes.
    """

    claim: str
    verdict: Literal["proved", "refuted", "unknown"]
    proof: Literal["overlap", "exhaustion"] | None
    defectives: tuple[int, ...]
    others: tuple[int, ...]

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __str__(self) -> str:
        if self.verdict == "proved":
            return f"It is {self.claim}, by {self.proof}."
        if self.verdict == "unknown":
            return f"Whether it is {self.claim} was not settled within the limits."
        verb = "give the same outcomes as" if self.claim.endswith("separable") else "can hide"
        return f"It is not {self.claim}: items {list(self.defectives)} {verb} {list(self.others)}."


def _subject(design: Any, k: Any) -> tuple[Design, int]:
    checked = design if isinstance(design, Design) else Matrix(design)
    if k is None and checked.k is None:
        raise ValueError("k must be given, since the matrix does not have one")
    _, k = _arguments.problem(checked.n, checked.k if k is None else k)
    return checked, k


def _check(
    claim: str,
    design: Design,
    k: int,
    time_limit: float,
    errors: int | None = None,
    list_size: int | None = None,
) -> Check:
    seconds = _arguments.magnitude(time_limit, "time_limit")
    verdict, proof, first, second = _native.check(design._native, k, errors, list_size, seconds)
    return Check(claim, verdict, proof, tuple(first), tuple(second))


def check_disjunct(
    design: Any, k: int | None = None, *, errors: int = 0, time_limit: float = 10.0
) -> Check:
    """Check that any k items leave every other item a test that holds none of them.

    The naive decoder then recovers every set of at most k items.

    Args:
        design: A `Design`, or a tests-by-items matrix as `Matrix` takes it.
        k: The most defectives. It defaults to the design's.
        errors: Ask for this many such tests more, as it takes to tolerate that many false positives
            and false negatives together. One wrong outcome of either kind takes 2.
        time_limit: The seconds after which the verdict is "unknown".

    Example:
        >>> print(sr.designs.check_disjunct([[1, 1, 0], [1, 0, 1], [0, 1, 1]], 2))
        It is not 2-disjunct: items [1, 2] can hide [0].
    """
    design, k = _subject(design, k)
    errors = _arguments.integer(errors, "errors")
    claim = f"{k}-disjunct"
    if errors:
        claim += f" with {errors} to spare for errors"
    return _check(claim, design, k, time_limit, errors=errors)


def check_list_disjunct(
    design: Any, k: int | None = None, *, list_size: int, time_limit: float = 10.0
) -> Check:
    """Check that, for any k defectives, at most `list_size` items are in positive tests only.

    Args:
        design: A `Design`, or a tests-by-items matrix as `Matrix` takes it.
        k: The most defectives. It defaults to the design's.
        list_size: The longest list allowed, with the defectives counted in. It is at least k.
        time_limit: The seconds after which the verdict is "unknown".
    """
    design, k = _subject(design, k)
    list_size = _arguments.integer(list_size, "list_size", k)
    claim = f"{k}-list-disjunct with lists of {list_size}"
    return _check(claim, design, k, time_limit, list_size=list_size)


def check_separable(design: Any, k: int | None = None, *, time_limit: float = 10.0) -> Check:
    """Check that no two sets of at most k items, the empty set among them, give the same outcomes.

    Args:
        design: A `Design`, or a tests-by-items matrix as `Matrix` takes it.
        k: The most defectives. It defaults to the design's.
        time_limit: The seconds after which the verdict is "unknown".
    """
    design, k = _subject(design, k)
    return _check(f"{k}-separable", design, k, time_limit)
