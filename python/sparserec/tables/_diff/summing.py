"""Finding the names that differ from tables of `Sums`, where a side is a server or a cluster.

Each table costs such a side a pass over its rows. The first is small, and is read a few lines at a
time. If it is too small it still tells how large the difference is, so a second nearly always does.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from sparserec._core import reconcile
from sparserec.tables._diff.plan import Hashes

# The first table is asked for in multiples of this, and a server gives that many in a row.
LINES_A_STEP = 8

# Each step costs a round trip, and up to this share of the lines is asked for in vain.
_GROWTH = 1.1

# Peeling takes 1.23 cells for a name, and a line has three. The rest allows for the estimate.
_LINES_A_NAME = 0.46

# Rows with many copies swell the estimate, so it is believed only this far.
_MOST_GROWTH = 128


class Summed(Protocol):
    """A side that can sum the names of its rows."""

    def summing(self, lines: int) -> None:
        """Start a table whose size is a power of two. Scanning has started the first."""

    def sums(self, lines: int) -> reconcile.Sums:
        """Return that table. The first may be asked for in a smaller size."""


def difference(
    sides: Sequence[Summed], first_lines: int, most: int, *, trusts_estimate: bool
) -> tuple[Hashes, NDArray[np.int64]] | None:
    """Return the names that differ and the second's excess of each, or None for over `most`."""

    def table(lines: int) -> reconcile.Sums:
        return sides[1].sums(lines).minus(sides[0].sums(lines))

    for lines in _steps(first_lines):
        sums = table(lines)
        if found := sums.peel():
            return found
    while True:
        estimate = sums.estimate()
        if lines >= _LINES_A_NAME * most or (trusts_estimate and estimate > most):
            return None
        wanted = min(_LINES_A_NAME * min(estimate, most), _MOST_GROWTH * lines)
        next_power_of_two = 1 << (math.ceil(wanted) - 1).bit_length()
        lines = max(2 * lines, next_power_of_two)
        for side in sides:
            side.summing(lines)
        sums = table(lines)
        if found := sums.peel():
            return found


def _steps(last: int) -> Iterator[int]:
    lines = LINES_A_STEP
    while lines < last:
        yield lines
        lines = LINES_A_STEP * math.ceil(lines * _GROWTH / LINES_A_STEP)
    yield last


def folded(sums: reconcile.Sums, lines: int) -> reconcile.Sums:
    """Return a table in a size that is no larger."""
    smaller = reconcile.Sums(lines)
    smaller.merge(sums)
    return smaller
