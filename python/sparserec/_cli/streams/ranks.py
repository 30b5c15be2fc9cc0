"""Quantiles: exactly if the values fit in memory or can be read again, and else by two sketches.

Values that do not fit are counted by the first bits of their floats. The next pass keeps only those
that start as a wanted quantile does, and so on until they fit, which is usually at once.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import sparserec as sr
from sparserec._cli.console import terminal
from sparserec._cli.streams import feeding
from sparserec._cli.streams.heavy import MEMORY, NEGATIVE
from sparserec._cli.streams.inputs import Inputs, Pass, Rows
from sparserec._cli.streams.recipes import Recipe

# A value, its count, and the copies that sorting makes.
_BYTES_A_VALUE = 64
# With this many bits, the values that start alike at first are within 2% of each other.
_MOST_BITS, _LEAST_BITS = 18, 8
_VALUE_ERROR = 0.005
_CHANGED = "a file changed while it was read"

_Values = NDArray[Any]
_Weights = NDArray[np.int64] | None


class Found(NamedTuple):
    """The value at each share, the sum of all weights, and how they were found."""

    values: list[Any]
    total: int
    method: str


def quantiles(inputs: Inputs, recipe: Recipe, shares: Sequence[float]) -> Found:
    """Return the least value that has each share of the total at or below it."""
    if inputs.has_saved:
        sketch = feeding.sketch(inputs, recipe, ["quantiles", "histogram"])
        if isinstance(sketch, sr.sketches.Histogram):
            bound = f"{100 * sketch.error:g}% in value"
        else:
            bound = f"{100 * sketch.eps:g}% in rank"
        return Found(
            _asked(sketch, shares).tolist(), sketch.total, f"by a sketch, to within {bound}"
        )
    memory = recipe.memory or MEMORY
    if inputs.can_reread:
        return _in_passes(inputs, shares, memory)
    sketches: list[Any] = []

    def spill(values: _Values, weights: _Weights) -> None:
        if not sketches:
            sketches.extend(
                [recipe.make("quantiles", ("f64",)), sr.sketches.Histogram(_VALUE_ERROR)]
            )
        for sketch in sketches:
            sketch.update(values.astype(np.float64), weights)

    held = _Held(memory, spill)
    total = inputs.read(Pass(("number",)), lambda stream: _poured(stream, held.add))
    if not sketches:
        return Found(held.at(_ranks(shares, total)), total, "exactly")
    # The true value is in this range, so a step into it never takes the rank further off.
    by_rank, by_value = (_asked(sketch, shares) for sketch in sketches)
    ends = np.sort([by_value / (1 + _VALUE_ERROR), by_value / (1 - _VALUE_ERROR)], axis=0)
    bound = f"{100 * sketches[0].eps:g}% in rank and about {200 * _VALUE_ERROR:g}% in value"
    return Found(np.clip(by_rank, *ends).tolist(), total, f"by sketches, to within {bound}")


def _asked(sketch: Any, shares: Sequence[float]) -> _Values:
    try:
        values: _Values = sketch.quantile(shares)
    except ValueError:
        raise ValueError(NEGATIVE) from None
    _ranks(shares, sketch.total)
    return values


def _ranks(shares: Sequence[float], total: int) -> list[int]:
    if total <= 0:
        raise ValueError(NEGATIVE if total else "there are no values")
    return [max(1, math.ceil(Fraction(f"{share:.15g}") * total)) for share in shares]


def _poured(stream: Iterator[Rows], add: Callable[[_Values, _Weights], None]) -> int:
    """Hand over all the values, and return their total weight."""
    from sparserec._cli.files.columns import arrays

    total, mass = 0, 0.0
    for batch, _, log in stream:
        (column,), weights = batch.keys, batch.weights
        mass += 0 if weights is None else np.abs(weights.astype(np.float64)).sum()
        if mass >= 2**62:
            raise OverflowError(f"{log.name}: the weights add up to more than 2**62")
        total += batch.rows if weights is None else int(weights.sum())
        add(arrays.numbers(column, np.dtype(str(column.type)).type), weights)
    return total


class _Held:
    """Weighted values, which all go to `spill` once the different ones fill the memory."""

    def __init__(self, memory: int, spill: Callable[[_Values, _Weights], None]) -> None:
        self._most, self._spill = memory / _BYTES_A_VALUE, spill
        self._parts: list[tuple[_Values, _Weights]] = []
        self._distinct, self._waiting, self.has_spilt = 0, 0, False

    def add(self, values: _Values, weights: _Weights) -> None:
        if self.has_spilt:
            self._spill(values, weights)
        elif len(values):
            self._parts.append((values, weights))
            self._waiting += len(values)
        if self._waiting > max(self._most - self._distinct, self._most / 2):
            values, weights = self._sorted()
            self._distinct, self._waiting = len(values), 0
            if len(values) > self._most:
                self.has_spilt, self._parts = True, []
                self._spill(values, weights)

    def at(self, ranks: Sequence[int]) -> list[Any]:
        """Return the values at these ranks, which count from 1."""
        if not self._parts:
            raise ValueError(_CHANGED)
        values, weights = self._sorted()
        return list(values[_places(weights, ranks)].tolist())

    def _sorted(self) -> tuple[_Values, NDArray[np.int64]]:
        kind = _common_type([values for values, _ in self._parts])
        parts = [(values, weights) for values, weights in self._parts if weights is not None]
        if plain := [values for values, weights in self._parts if weights is None]:
            joined = np.concatenate(plain, dtype=kind, casting="unsafe")
            del plain, self._parts[:]
            parts.append(np.unique(joined, return_counts=True))
        values, weights = parts[0]
        if self._parts or len(parts) > 1:
            values = np.concatenate([values for values, _ in parts], dtype=kind, casting="unsafe")
            order = values.argsort()
            values, weights = values[order], np.concatenate([w for _, w in parts])[order]
            starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
            values, weights = values[starts], np.add.reduceat(weights, starts)
        self._parts = [(values, weights)]
        return values, weights


def _common_type(parts: list[_Values]) -> np.dtype[Any]:
    whole = [part for part in parts if part.dtype.kind != "f"]
    kind = np.result_type(*{part.dtype for part in parts})
    if kind.kind == "f" and whole:
        if len(whole) == len(parts) and all(part.min() >= 0 for part in whole):
            return np.dtype(np.uint64)
        if any(part.max() > 2**53 or part.min() < -(2**53) for part in whole):
            terminal.note("large whole numbers were cut to 16 digits, since others are not whole")
    return kind


def _places(weights: NDArray[np.int64], ranks: Sequence[int]) -> NDArray[np.intp]:
    if (weights < 0).any():
        raise ValueError(NEGATIVE)
    places = np.searchsorted(np.cumsum(weights), ranks)
    if (places == len(weights)).any():
        raise ValueError(_CHANGED)
    return places


class _Range:
    """The values whose `_ordered` bits start with the `bits` bits of `start`."""

    def __init__(self, start: int, bits: int, memory: int) -> None:
        self.start, self.bits = start, bits
        self._more = min(max(_LEAST_BITS, (memory // 16).bit_length()), _MOST_BITS, 64 - bits)
        self._bins = np.zeros(1 << self._more, np.int64)
        # At most 2,048 integers round to one float.
        self.held = _Held(max(memory, _BYTES_A_VALUE * (1 if self._more else 4096)), self._count)

    def _count(self, values: _Values, weights: _Weights) -> None:
        bins = (_ordered(values) >> (64 - self.bits - self._more)) & (len(self._bins) - 1)
        np.add.at(self._bins, bins.astype(np.intp), 1 if weights is None else weights)

    def narrowed(self, rank: int) -> tuple[tuple[int, int], int]:
        """Return the start and bits of the part that has this rank, and the rank within that."""
        place = int(_places(self._bins, [rank])[0])
        start = (self.start << self._more | place, self.bits + self._more)
        return start, rank - int(self._bins[:place].sum())


def _ordered(values: _Values) -> NDArray[np.uint64]:
    """Return whole numbers that are in the order of the values."""
    bits = (values.astype(np.float64) + 0.0).view(np.int64)
    ordered: NDArray[np.uint64] = (bits ^ (bits >> 63 | -(2**63))).view(np.uint64)
    return ordered


def _in_passes(inputs: Inputs, shares: Sequence[float], memory: int) -> Found:
    everything = _Range(0, 0, memory)
    total = inputs.read(Pass(("number",)), lambda stream: _poured(stream, everything.held.add))
    ranks = _ranks(shares, total)
    if not everything.held.has_spilt:
        return Found(everything.held.at(ranks), total, "exactly")
    wanted, found, passes = {rank: everything.narrowed(rank) for rank in ranks}, {}, 1
    while wanted:
        starts = {start for start, _ in wanted.values()}
        ranges = {start: _Range(*start, memory // len(starts)) for start in starts}
        _sift(inputs, list(ranges.values()))
        for rank, (start, inner) in list(wanted.items()):
            if ranges[start].held.has_spilt:
                wanted[rank] = ranges[start].narrowed(inner)
            else:
                (found[rank],) = ranges[start].held.at([inner])
                del wanted[rank]
        passes += 1
    return Found([found[rank] for rank in ranks], total, f"exactly, in {passes} passes")


def _sift(inputs: Inputs, ranges: list[_Range]) -> None:
    def add(values: _Values, weights: _Weights) -> None:
        ordered = _ordered(values)
        for part in ranges:
            rows = np.flatnonzero(ordered >> (64 - part.bits) == part.start)
            part.held.add(values[rows], None if weights is None else weights[rows])

    inputs.read(Pass(("number",)), lambda stream: _poured(stream, add))
