"""Belief propagation."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sparserec._core.designs import Design, _RecoveryFields

def beliefs(
    design: Design,
    outcomes: NDArray[np.uint8],
    unknown: Sequence[int],
    accuracy: tuple[float, float],
    prevalence: float | None,
    rounds: int,
) -> list[tuple[_RecoveryFields, NDArray[np.float64]]]: ...
