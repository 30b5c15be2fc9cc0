"""A column as numbers."""

import contextlib
import dataclasses
import functools
import math
import sys
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec._io import numbers, text
from sparserec._io.arrow import arrays, kernels, spelling
from sparserec._io.notes import Note
from sparserec._io.reading import Log
from sparserec.tables._counts.keys import Cells
from sparserec.tables._counts.recipes import Rounding

# The values of each block that are searched for a sign of the decimal mark.
_VALUES_SAMPLED = 64

# A scaled weight this near to a whole number, as a share of its size, was one but for its float.
_FLOAT_ERROR = 1e-12

# A whole number is taken from its float only below this size. A larger one is read from its text.
_LARGEST_FROM_FLOAT = 2**46


@dataclasses.dataclass
class Quantities:
    """Reads one column of a file.

    Attributes:
        what: What messages call a value.
        dtype: ``int64``, ``uint64`` or ``float64``.
        scale: What whole numbers are multiplied by and then rounded. Without it they must be whole.
        rounding: Learns what that rounding lost.
        is_exact: Whether to give integers in place of floats where all are, and the ``float32``
            0.1 as 0.1.
    """

    what: str
    dtype: type[np.number[Any]]
    notation: numbers.Notation
    log: Log
    scale: int | None = None
    rounding: Rounding = dataclasses.field(default_factory=Rounding)
    is_exact: bool = False

    def read(
        self, cells: Cells, place: Callable[[int], str], good: NDArray[np.bool_]
    ) -> NDArray[Any]:
        """Return the numbers. A row that has none is refused, or is cleared in `good`."""
        array = cells.array
        is_numeric = pa.types.is_integer(array.type) or pa.types.is_floating(array.type)
        if pa.types.is_duration(array.type):
            remark = "the durations of {name} are in {unit}"
            self.log.note(Note("unit", remark, name=self.log.name, unit=array.type.unit))
            array = array.view(pa.int64())
            is_numeric = True
        if self.is_exact and array.type == pa.float32():
            array = array.cast(pa.string()).cast(pa.float64())
        if not is_numeric:
            array = cells.as_bytes()
        if (exact := self._all_whole(array, is_numeric)) is not None:
            return exact
        floats = self._floats(array) if is_numeric else self._plain(array)
        if self.dtype is np.float64:
            is_done = np.isfinite(floats)
            if self.is_exact and not is_numeric:
                self._note_cut_digits(array, floats)
        else:
            floats, is_done = self._rounded(floats, good)
        values = np.where(is_done, floats, 0).astype(self.dtype)
        if (rest := np.flatnonzero(~is_done & good)).size:
            odd = Cells(array, cells.kind).take(rest).as_bytes()
            self._one_by_one(odd, rest, place, values, good)
        return values

    def _rounded(
        self, floats: NDArray[np.float64], good: NDArray[np.bool_]
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """Return the nearest whole numbers at the scale, and which of them are surely right."""
        with np.errstate(all="ignore"):
            scaled = floats * (self.scale or 1)
            whole = np.rint(scaled)
            # A float may fall on either side of a half, so the text decides those.
            is_near = np.abs(whole - scaled) <= (0.49 if self.scale else 0)
        lowest = max(np.iinfo(self._integer).min, -_LARGEST_FROM_FLOAT)
        is_sure = is_near & (whole >= lowest) & (whole < _LARGEST_FROM_FLOAT)
        if self.scale:
            self._count_rounding(scaled[is_sure & good], whole[is_sure & good])
        return whole, is_sure

    def _count_rounding(self, scaled: NDArray[np.float64], whole: NDArray[np.float64]) -> None:
        moves = np.abs(whole - scaled)
        sizes = np.abs(scaled)
        self.rounding.rows += int(np.count_nonzero(moves > _FLOAT_ERROR * sizes))
        self.rounding.moved += float(moves.sum())
        self.rounding.size += float(sizes.sum())

    def _note_cut_digits(self, array: pa.Array, floats: NDArray[np.float64]) -> None:
        """Point out a number whose float is spelled with other digits."""
        is_long = (np.diff(arrays.offsets(array)) > sys.float_info.dig) & np.isfinite(floats)
        if not is_long.any():
            return
        texts = array.filter(arrays.of_flags(is_long))
        written = spelling.respelled(texts, spelling.NUMBER, has_commas=True)
        if not written.equals(spelling.spelled(arrays.of_numbers(floats[is_long]))):
            self.log.note(
                Note(
                    "cut digits",
                    "{name} has numbers that were cut to 16 digits",
                    name=self.log.name,
                )
            )

    @property
    def _integer(self) -> type[np.int64] | type[np.uint64]:
        return np.uint64 if self.dtype is np.uint64 else np.int64

    def _all_whole(self, array: pa.Array, is_numeric: bool) -> NDArray[Any] | None:
        if self.scale or array.null_count:
            return None
        if self.dtype is np.float64 and (not self.is_exact or pa.types.is_floating(array.type)):
            return None
        if not is_numeric:
            # Arrow would take "0x1f" too, and is slow to refuse "1.5".
            data = arrays.data(array)
            if data.max(initial=0) > ord("9") or (data == ord(".")).any():
                return None
            array = array.view(pa.string())
            array = kernels.ascii_trim_whitespace(array) if self.is_exact else array
        for dtype in (np.int64, np.uint64) if self.is_exact else (self.dtype,):
            with contextlib.suppress(pa.ArrowInvalid):
                return arrays.numbers(array.cast(pa.from_numpy_dtype(dtype)), dtype)
        return None

    def _floats(self, array: pa.Array) -> NDArray[np.float64]:
        floats = array.cast(pa.float64(), safe=False)
        if floats.null_count:
            floats = floats.fill_null(math.nan)
        return arrays.numbers(floats, np.float64)

    def _plain(self, array: pa.Array) -> NDArray[np.float64]:
        """Return the numbers that have no thousands marks, and NaN for the rest."""
        self.notation.learn(map(text.undecoded, array[:_VALUES_SAMPLED].to_pylist()))
        mark = self.notation.mark
        array = kernels.ascii_trim_whitespace(array.view(pa.string())).view(pa.binary())
        is_plain = kernels.match_substring_regex(array, rf"^-?\d+([{mark}]\d+)?([eE][+-]?\d+)?$")
        plain = array.filter(is_plain).view(pa.string())
        if mark == ",":
            plain = kernels.replace_substring(plain, ",", ".")
        floats = np.full(len(array), math.nan)
        floats[arrays.flags(is_plain)] = self._floats(plain)
        return floats

    def _one_by_one(
        self,
        array: pa.Array,
        rows: NDArray[np.intp],
        place: Callable[[int], str],
        values: NDArray[Any],
        good: NDArray[np.bool_],
    ) -> None:
        cells = [text.tidy(text.as_western(text.undecoded(cell))) for cell in array.to_pylist()]
        self.notation.learn(set(cells))
        parse = functools.cache(self._parse)
        for row, cell in zip(rows.tolist(), cells, strict=True):
            found = self.notation.values(cell) if "," in cell or "." in cell else []
            if len(found) > 1:
                raise numbers.either(place(row), cell, found)
            value = parse(cell)
            if isinstance(value, str):
                cause = Note("bad value", "the {what} " + value, what=self.what, value=cell)
                self.log.bad_rows(functools.partial(place, row), cause)
                good[row] = False
                continue
            values[row] = float(value) if self.dtype is np.float64 else round(value)
            if self.scale:
                self._count_rounding(np.array([float(value)]), np.array([float(round(value))]))

    def _parse(self, cell: str) -> Decimal | str:
        """Return the number at its scale, or the template of what is wrong with it."""
        if not (found := self.notation.values(cell)):
            return "{value:quoted} is not a number" if cell else "is empty"
        value: Decimal = found[0] * self.scale if self.scale else found[0]
        if self.dtype is np.float64:
            return value if math.isfinite(value) else "{value:quoted} is too large"
        if not self.scale and value != int(value):
            if self.what == "weight":
                return (
                    "{value:quoted} is not a whole number. `weight_scale=100` counts in hundredths"
                )
            return "{value:quoted} is not a whole number"
        limits = np.iinfo(self._integer)
        is_inside = limits.min <= round(value) <= limits.max
        return value if is_inside else "{value:quoted} is out of range"
