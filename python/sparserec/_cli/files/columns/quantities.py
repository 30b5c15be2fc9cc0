"""A column as numbers."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sparserec._cli.files import numbers, text
from sparserec._cli.files.columns import arrays, keys
from sparserec._cli.files.columns.request import Log
from sparserec._cli.files.reading import quoted

# The values of each block that are searched for a sign of the decimal mark.
_VALUES_SAMPLED = 64


@dataclasses.dataclass
class Quantities:
    """Reads one column of a file.

    Attributes:
        what: What messages call a value.
        dtype: ``int64``, ``uint64`` or ``float64``.
        scale: What whole numbers are multiplied by and then rounded. Without it they must be whole.
        is_exact: Whether to give integers in place of floats where all are, and the ``float32``
            0.1 as 0.1.
    """

    what: str
    dtype: type[np.number[Any]]
    notation: numbers.Notation
    log: Log
    scale: int | None = None
    is_exact: bool = False

    def read(
        self, array: pa.Array, place: Callable[[int], str], good: NDArray[np.bool_]
    ) -> NDArray[Any]:
        """Return the numbers. A row that has none is refused, or is cleared in `good`."""
        is_numeric = pa.types.is_integer(array.type) or pa.types.is_floating(array.type)
        if pa.types.is_duration(array.type):
            self.log.note("unit", f"the durations of {self.log.name} are in {array.type.unit}")
            array, is_numeric = array.view(pa.int64()), True
        if self.is_exact and array.type == pa.float32():
            array = array.cast(pa.string()).cast(pa.float64())
        if not is_numeric:
            array = keys.as_bytes(array, self.log)
        if (exact := self._all_whole(array, is_numeric)) is not None:
            return exact
        floats = self._floats(array) if is_numeric else self._plain(array)
        if self.dtype is np.float64:
            is_done = np.isfinite(floats)
            if self.is_exact and not is_numeric and (np.abs(floats) > 2**53).any():
                self.log.note("digits", f"{self.log.name} has numbers that were cut to 16 digits")
        else:
            with np.errstate(all="ignore"):
                scaled = floats * (self.scale or 1)
                floats = np.rint(scaled)
                # A float may fall on either side of a half, so the text decides those.
                is_near = np.abs(floats - scaled) <= (0.49 if self.scale else 0)
            lowest = max(np.iinfo(self._integer).min, -(2**46))
            is_done = is_near & (floats >= lowest) & (floats < 2**46)
        values = np.where(is_done, floats, 0).astype(self.dtype)
        if (rest := np.flatnonzero(~is_done & good)).size:
            self._one_by_one(keys.as_bytes(array.take(rest), self.log), rest, place, values, good)
        return values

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
            array = pc.ascii_trim_whitespace(array) if self.is_exact else array
        for dtype in (np.int64, np.uint64) if self.is_exact else (self.dtype,):
            with contextlib.suppress(pa.ArrowInvalid):
                return arrays.numbers(array.cast(pa.from_numpy_dtype(dtype)), dtype)
        return None

    def _floats(self, array: pa.Array) -> NDArray[np.float64]:
        floats = array.cast(pa.float64(), safe=False)
        return arrays.numbers(
            floats.fill_null(math.nan) if floats.null_count else floats, np.float64
        )

    def _plain(self, array: pa.Array) -> NDArray[np.float64]:
        """Return the numbers that have no thousands marks, and NaN for the rest."""
        self.notation.learn(map(text.undecoded, array[:_VALUES_SAMPLED].to_pylist()))
        mark = self.notation.mark
        array = pc.ascii_trim_whitespace(array.view(pa.string())).view(pa.binary())
        is_plain = pc.match_substring_regex(array, rf"^-?\d+([{mark}]\d+)?([eE][+-]?\d+)?$")
        plain = array.filter(is_plain).view(pa.string())
        floats = np.full(len(array), math.nan)
        floats[arrays.flags(is_plain)] = self._floats(
            pc.replace_substring(plain, ",", ".") if mark == "," else plain
        )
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
                self.log.bad_rows(functools.partial(place, row), f"the {self.what} {value}")
                good[row] = False
            else:
                values[row] = value

    def _parse(self, cell: str) -> int | float | str:
        """Return the number, or what is wrong with it."""
        if not (found := self.notation.values(cell)):
            return f"{quoted(cell)} is not a number" if cell else "is empty"
        value: Decimal = found[0] * self.scale if self.scale else found[0]
        if self.dtype is np.float64:
            return float(value) if math.isfinite(value) else f"{quoted(cell)} is too large"
        if not self.scale and value != int(value):
            fix = ". --weight-scale 100 counts in hundredths" * (self.what == "weight")
            return f"{quoted(cell)} is not a whole number{fix}"
        limits = np.iinfo(self._integer)
        is_inside = limits.min <= round(value) <= limits.max
        return round(value) if is_inside else f"{quoted(cell)} is out of range"
