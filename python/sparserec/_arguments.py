"""Checks on single arguments. Each names the argument in its error."""

import math
import numbers
import operator
import os
from collections.abc import Collection
from typing import Any, TypeVar

import numpy as np

U64_MAX = 2**64 - 1

_Choice = TypeVar("_Choice", bound=str)


def _shown(bound: int) -> str:
    return {2**64: "2**64", U64_MAX: "2**64 - 1"}.get(bound, str(bound))


def integer(value: Any, name: str, low: int = 0, high: int = U64_MAX) -> int:
    """Return a whole number from `low` to `high`. A float such as ``1e6`` counts if it is exact."""
    if isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be a whole number, not a bool")
    if isinstance(value, float | np.floating):
        if not float(value).is_integer():
            raise ValueError(f"{name} must be a whole number, not {value}")
        if abs(float(value)) > 2 ** (np.finfo(type(value)).nmant + 1):
            raise ValueError(f"{name} is the float {value}, too large to be exact: use an integer")
        value = int(value)
    try:
        whole = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {type(value).__name__}") from None
    if whole < low:
        limit = f"be at least {low}" if low else "not be negative"
        raise ValueError(f"{name} must {limit}, but it is {whole}")
    if whole > high:
        raise ValueError(f"{name} is out of range: {whole} is past the limit of {_shown(high)}")
    return whole


def optional(value: Any, name: str, low: int = 0, high: int = U64_MAX) -> int | None:
    """Return an `integer`, or ``None`` for ``None``."""
    return None if value is None else integer(value, name, low, high)


def boolean(value: Any, name: str) -> bool:
    """Return True or False, and take nothing else for either."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def real(value: Any, name: str) -> float:
    """Return a finite number."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    return float(value)


def magnitude(value: Any, name: str) -> float:
    """Return a finite number that is not negative."""
    if (number := real(value, name)) < 0:
        raise ValueError(f"{name} must not be negative, but it is {value}")
    return number


def probability(value: Any, name: str, *, zero: bool = False, one: bool = False) -> float:
    """Return a number between 0 and 1. `zero` and `one` allow the ends."""
    number = real(value, name)
    if not (0 < number < 1 or (zero and number == 0) or (one and number == 1)):
        low = "at least" if zero else "above"
        high = "at most" if one else "below"
        raise ValueError(f"{name} must be {low} 0 and {high} 1, not {value}")
    return number


def accuracy(sensitivity: Any, specificity: Any) -> tuple[float, float]:
    """Return the chances that a test reads right with a defective and without one."""
    sensitivity = probability(sensitivity, "sensitivity", one=True)
    specificity = probability(specificity, "specificity", one=True)
    if sensitivity + specificity <= 1:
        raise ValueError("sensitivity + specificity must be above 1, or tests tell nothing")
    return sensitivity, specificity


def error_rates(noise: Any, sensitivity: Any, specificity: Any) -> tuple[float, float]:
    """Return the chances of a dropout and of a stray, which may be given in either of two ways."""
    noise = probability(noise, "noise", zero=True)
    sensitivity, specificity = accuracy(sensitivity, specificity)
    if sensitivity == specificity == 1:
        return noise, noise
    if noise:
        raise ValueError("give noise, or sensitivity and specificity, but not both")
    return complement(sensitivity), complement(specificity)


def complement(chance: float) -> float:
    """Return 1 - `chance`, rounded so that 0.9 and 0.1 give each other."""
    return round(1 - chance, 15)


def seed(value: Any) -> int:
    """Return a 64-bit seed. ``None`` draws one from the operating system."""
    return int.from_bytes(os.urandom(8)) if value is None else integer(value, "seed")


def choice(value: Any, name: str, options: Collection[_Choice]) -> _Choice:
    """Return the one of `options` that `value` equals."""
    for option in options:
        if not isinstance(value, np.ndarray) and value == option:
            return option
    raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")


def problem(n: Any, k: Any) -> tuple[int, int]:
    """Return the number of items, from 1 to 2**64, and the most that matter, from 1 to n."""
    n = integer(n, "n", 1, 2**64)
    k = integer(k, "k", 1)
    if k > n:
        raise ValueError(f"k = {k} is more than the n = {n} items")
    return n, k


def function(value: object, name: str) -> None:
    """Refuse what cannot be called."""
    if not callable(value):
        raise TypeError(f"{name} must be a function, not {type(value).__name__}")
