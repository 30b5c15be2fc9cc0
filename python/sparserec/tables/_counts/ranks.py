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

from sparserec import sketches
from sparserec._io import passes
from sparserec._io.notes import Note, fault
from sparserec.tables._counts import feeding
from sparserec.tables._counts.heavy import MEMORY, negative
from sparserec.tables._counts.inputs import Inputs, Pass, Rows
from sparserec.tables._counts.recipes import Recipe

# A value, its count, and the copies that sorting makes.
_BYTES_A_VALUE = 64
# With this many bits, the values that start alike at first are within 2% of each other.
_MOST_BITS = 18
_LEAST_BITS = 8
_VALUE_ERROR = 0.005
_EXACTLY = Note("exact", "exactly")

_Values = NDArray[Any]
_Weights = NDArray[np.int64] | None
_Noter = Callable[[str], None]


class RankedValues(NamedTuple):
    """The value at each share, the sum of all weights, and how they were found."""

    values: list[Any]
    total: int
    method: Note


def quantiles(inputs: Inputs, recipe: Recipe, shares: Sequence[float]) -> RankedValues:
    """Return the least value that has each share of the total at or below it."""
    if inputs.has_saved:
        return _of_saved(inputs, recipe, shares)
    if inputs.can_reread:
        found = _in_passes(inputs, shares, recipe.memory or MEMORY)
    else:
        found = _in_one_pass(inputs, recipe, shares)
    if inputs.times and inputs.times.are_times:
        return found._replace(values=[inputs.times.value(int(value)) for value in found.values])
    return found


def _of_saved(inputs: Inputs, recipe: Recipe, shares: Sequence[float]) -> RankedValues:
    sketch = feeding.sketch(inputs, recipe, ["quantiles", "histogram"])
    if isinstance(sketch, sketches.Histogram):
        method = Note(
            "estimated", "by a sketch, to within {share:g}% in value", share=100 * sketch.error
        )
    else:
        method = Note(
            "estimated", "by a sketch, to within {share:g}% in rank", share=100 * sketch.eps
        )
    if doubt := inputs.origin.doubt():
        method = Note("doubtful", "in doubt: {doubt}", doubt=doubt)
    return RankedValues(_asked(sketch, shares).tolist(), sketch.total, method)


def _in_one_pass(inputs: Inputs, recipe: Recipe, shares: Sequence[float]) -> RankedValues:
    both: list[Any] = []

    def spill(values: _Values, weights: _Weights) -> None:
        if not both:
            both.extend([recipe.make("quantiles", ("f64",)), sketches.Histogram(_VALUE_ERROR)])
        for sketch in both:
            sketch.update(values.astype(np.float64), weights)

    held = _Held(recipe.memory or MEMORY, spill, inputs.reading.note)
    total = inputs.read(Pass(("number",)), lambda stream: _poured(stream, held.add))
    if not both:
        return RankedValues(held.at(_ranks(shares, total)), total, _EXACTLY)
    # The true value is in this range, so a step into it never takes the rank further off.
    by_rank, by_value = (_asked(sketch, shares) for sketch in both)
    ends = np.sort([by_value / (1 + _VALUE_ERROR), by_value / (1 - _VALUE_ERROR)], axis=0)
    remark = "by sketches, to within {rank:g}% in rank and about {value:g}% in value"
    method = Note("estimated", remark, rank=100 * both[0].eps, value=200 * _VALUE_ERROR)
    return RankedValues(np.clip(by_rank, *ends).tolist(), total, method)


def _asked(sketch: Any, shares: Sequence[float]) -> _Values:
    try:
        values: _Values = sketch.quantile(shares)
    except ValueError:
        raise negative() from None
    _ranks(shares, sketch.total)
    return values


def _ranks(shares: Sequence[float], total: int) -> list[int]:
    if total < 0:
        raise negative()
    if total == 0:
        raise fault(None, "no values", "there are no values")
    return [max(1, math.ceil(Fraction(f"{share:.15g}") * total)) for share in shares]


def _poured(stream: Iterator[Rows], add: Callable[[_Values, _Weights], None]) -> int:
    """Hand over all the values, and return their total weight."""
    from sparserec._io.arrow import arrays

    total = 0
    mass = 0.0
    for batch, _, log in stream:
        (column,) = batch.keys
        weights = batch.weights
        if weights is not None:
            mass += np.abs(weights.astype(np.float64)).sum()
        if mass >= 2**62:
            raise OverflowError(f"{log.name}: the weights add up to more than 2**62")
        total += batch.rows if weights is None else int(weights.sum())
        add(arrays.numbers(column, np.dtype(str(column.type)).type), weights)
    return total


class _Held:
    """Weighted values, which all go to `spill` once the different ones fill the memory."""

    def __init__(
        self, memory: int, spill: Callable[[_Values, _Weights], None], note: _Noter
    ) -> None:
        self._most = memory / _BYTES_A_VALUE
        self._spill = spill
        self._note = note
        self._parts: list[tuple[_Values, _Weights]] = []
        self._distinct = 0
        self._waiting = 0
        self.has_spilt = False

    def add(self, values: _Values, weights: _Weights) -> None:
        if self.has_spilt:
            self._spill(values, weights)
        elif len(values):
            self._parts.append((values, weights))
            self._waiting += len(values)
        if self._waiting > max(self._most - self._distinct, self._most / 2):
            values, weights = self._sorted()
            self._distinct = len(values)
            self._waiting = 0
            if len(values) > self._most:
                self.has_spilt = True
                self._parts = []
                self._spill(values, weights)

    def at(self, ranks: Sequence[int]) -> list[Any]:
        """Return the values at these ranks, which count from 1."""
        if not self._parts:
            raise passes.changed(None)
        values, weights = self._sorted()
        return list(values[_places(weights, ranks)].tolist())

    def _sorted(self) -> tuple[_Values, NDArray[np.int64]]:
        kind = _common_type([values for values, _ in self._parts], self._note)
        parts = [(values, weights) for values, weights in self._parts if weights is not None]
        if plain := [values for values, weights in self._parts if weights is None]:
            joined = np.concatenate(plain, dtype=kind, casting="unsafe")
            del plain, self._parts[:]
            parts.append(np.unique(joined, return_counts=True))
        values, weights = parts[0]
        if self._parts or len(parts) > 1:
            values = np.concatenate([values for values, _ in parts], dtype=kind, casting="unsafe")
            order = values.argsort()
            values = values[order]
            weights = np.concatenate([w for _, w in parts])[order]
            starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
            values = values[starts]
            weights = np.add.reduceat(weights, starts)
        self._parts = [(values, weights)]
        return values, weights


def _common_type(parts: list[_Values], note: _Noter) -> np.dtype[Any]:
    whole = [part for part in parts if part.dtype.kind != "f"]
    kind = np.result_type(*{part.dtype for part in parts})
    if kind.kind == "f" and whole:
        if len(whole) == len(parts) and all(part.min() >= 0 for part in whole):
            return np.dtype(np.uint64)
        if any(part.max() > 2**53 or part.min() < -(2**53) for part in whole):
            remark = "large whole numbers were cut to 16 digits, since others are not whole"
            note(Note("cut digits", remark))
    return kind


def _places(weights: NDArray[np.int64], ranks: Sequence[int]) -> NDArray[np.intp]:
    if (weights < 0).any():
        raise negative()
    places = np.searchsorted(np.cumsum(weights), ranks)
    if (places == len(weights)).any():
        raise passes.changed(None)
    return places


class _Range:
    """The values whose `_ordered` bits start with the `bits` bits of `start`."""

    def __init__(self, start: int, bits: int, memory: int, note: _Noter) -> None:
        self.start = start
        self.bits = bits
        self._more = min(max(_LEAST_BITS, (memory // 16).bit_length()), _MOST_BITS, 64 - bits)
        self._bins = np.zeros(1 << self._more, np.int64)
        # At most 2,048 integers round to one float.
        least = _BYTES_A_VALUE * (1 if self._more else 4096)
        self.held = _Held(max(memory, least), self._count, note)

    def _count(self, values: _Values, weights: _Weights) -> None:
        bits_left = 64 - self.bits - self._more
        bins = (_ordered(values) >> bits_left) & (len(self._bins) - 1)
        np.add.at(self._bins, bins.astype(np.intp), 1 if weights is None else weights)

    def narrowed(self, rank: int) -> tuple[tuple[int, int], int]:
        """Return the start and bits of the part that has this rank, and the rank within that."""
        place = int(_places(self._bins, [rank])[0])
        start = (self.start << self._more) | place
        bits = self.bits + self._more
        inner_rank = rank - int(self._bins[:place].sum())
        return (start, bits), inner_rank


def _ordered(values: _Values) -> NDArray[np.uint64]:
    """Return whole numbers that are in the order of the values."""
    # Adding zero turns -0.0 into 0.0.
    bits = (values.astype(np.float64) + 0.0).view(np.int64)
    # Every bit of a negative float is flipped, and only the sign of any other.
    sign_bit = -(2**63)
    ordered: NDArray[np.uint64] = (bits ^ ((bits >> 63) | sign_bit)).view(np.uint64)
    return ordered


def _in_passes(inputs: Inputs, shares: Sequence[float], memory: int) -> RankedValues:
    note = inputs.reading.note

    def first_pass(stream: Iterator[Rows]) -> tuple[_Range, int]:
        own = _Range(0, 0, memory, note)
        return own, _poured(stream, own.held.add)

    everything, total = inputs.read(Pass(("number",)), first_pass)
    ranks = _ranks(shares, total)
    if not everything.held.has_spilt:
        return RankedValues(everything.held.at(ranks), total, _EXACTLY)
    wanted = {rank: everything.narrowed(rank) for rank in ranks}
    found = {}
    count = 1
    while wanted:
        starts = {start for start, _ in wanted.values()}
        ranges = {start: _Range(*start, memory // len(starts), note) for start in starts}
        _sift(inputs, list(ranges.values()))
        for rank, (start, inner) in list(wanted.items()):
            if ranges[start].held.has_spilt:
                wanted[rank] = ranges[start].narrowed(inner)
            else:
                (found[rank],) = ranges[start].held.at([inner])
                del wanted[rank]
        count += 1
    method = Note("exact", "exactly, in {passes} passes", passes=count)
    return RankedValues([found[rank] for rank in ranks], total, method)


def _sift(inputs: Inputs, ranges: list[_Range]) -> None:
    def add(values: _Values, weights: _Weights) -> None:
        ordered = _ordered(values)
        for part in ranges:
            rows = np.flatnonzero((ordered >> (64 - part.bits)) == part.start)
            part.held.add(values[rows], None if weights is None else weights[rows])

    inputs.read(Pass(("number",)), lambda stream: _poured(stream, add))
