"""Belief propagation, the weighted search, and the judging of a user's decoder."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparserec._core.designs import Design, _Gaps, _RecoveryFields

# The costs of a dropout and a stray, the wrong outcomes allowed, k, and whether k is trusted.
_Terms: TypeAlias = tuple[int, int, int | None, int | None, bool]

def beliefs(
    design: Design,
    outcomes: NDArray[np.uint8],
    lists: _Gaps,
    accuracy: tuple[float, float],
    prevalence: float | NDArray[np.float64] | None,
    rounds: int,
) -> list[tuple[_RecoveryFields, NDArray[np.float64]]]: ...
def weigh(
    design: Design, outcomes: NDArray[np.uint8], lists: _Gaps, fields: _Terms
) -> list[_RecoveryFields]: ...
def explain(
    design: Design, outcomes: bytes, lists: _Gaps, fields: _Terms
) -> tuple[_RecoveryFields, list[int], bool, int | None]: ...
def judge(
    design: Design, outcomes: bytes, lists: _Gaps, items: NDArray[np.uint64]
) -> _RecoveryFields: ...
