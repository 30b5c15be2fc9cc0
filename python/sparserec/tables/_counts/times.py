"""A column of dates or timestamps as whole numbers, so that it has quantiles."""

import dataclasses
import datetime
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec._io import text
from sparserec._io.arrow import arrays, kernels, spelling
from sparserec._io.arrow.spelling import INSTANT, TEXT, ZONED
from sparserec._io.notes import Note, fault
from sparserec._io.reading import Log
from sparserec.tables._counts.keys import Cells

_SPELLED = r"^\d{4}-\d\d-\d\d(?: \d\d:\d\d:\d\d(?:\.\d{1,9})?Z?)?$"
_MICROSECONDS_A_DAY = 86_400 * 10**6
_VALUES_SAMPLED = 64


@dataclasses.dataclass
class Times:
    """What all the inputs of one call have shown of their values.

    Attributes:
        are_times: Whether they are times, once the first has been seen.
        is_stale: Whether times that were given in microseconds must be given again in nanoseconds.
    """

    are_times: bool | None = None
    is_stale: bool = False
    _unit: str = "us"
    _is_zoned: bool | None = None
    _are_dates: bool = True
    _has_given: bool = False

    def start_again(self) -> None:
        """Keep what was learnt for another pass over all the inputs."""
        self.is_stale = False
        self._has_given = False

    def takes(self, cells: Cells) -> bool:
        """Whether the values are times, which the first of them decides."""
        if self.are_times is None and len(cells.array):
            first = _spelled(cells.take(np.arange(1)))
            self.are_times = bool(kernels.match_substring_regex(first, _SPELLED).true_count)
        return bool(self.are_times)

    def read(
        self, cells: Cells, place: Callable[[int], str], log: Log, good: NDArray[np.bool_]
    ) -> NDArray[np.int64]:
        """Return the units since 1970. A row that has no time is refused, or cleared in `good`."""
        if cells.kind & INSTANT:
            self._saw_zone(cells.kind == ZONED, log)
            return self._counted(cells.array, log)
        texts = _spelled(cells)
        is_time = arrays.flags(kernels.match_substring_regex(texts, _SPELLED))
        if (bad := np.flatnonzero(~is_time & good)).size:
            value = text.undecoded(cells.as_bytes()[bad[0]].as_py())
            cause = Note("bad value", "the value {value:quoted} is not a time", value=value)
            log.bad_rows(functools.partial(place, int(bad[0])), cause, len(bad))
            good &= is_time
        times = texts.filter(arrays.of_flags(is_time))
        zoned = kernels.ends_with(times, "Z")
        if zoned.true_count:
            self._saw_zone(True, log)
        if zoned.false_count:
            self._saw_zone(False, log)
        values = np.zeros(len(texts), np.int64)
        values[is_time] = self._counted(kernels.ascii_rtrim(times, "Z"), log)
        return values

    def _saw_zone(self, is_zoned: bool, log: Log) -> None:
        if self._is_zoned not in (None, is_zoned):
            log.note(
                Note("zones", "only some of the times have a zone: the others are taken as UTC")
            )
        self._is_zoned = self._is_zoned or is_zoned

    def _counted(self, array: pa.Array, log: Log) -> NDArray[np.int64]:
        zone = getattr(array.type, "tz", None)
        try:
            values = arrays.numbers(array.cast(pa.timestamp(self._unit, zone)), np.int64)
        except pa.ArrowInvalid as error:
            if self._unit == "ns":
                cause = "its times do not fit 64 bits ({error})"
                raise fault(log.name, "bad value", cause, error=str(error)) from None
            self._unit = "ns"
            self.is_stale = self._has_given
            return self._counted(array, log)
        self._has_given = True
        if pa.types.is_timestamp(array.type) or (values % _MICROSECONDS_A_DAY).any():
            self._are_dates = False
        return values

    def value(self, count: int) -> Any:
        """Return the time that one of the numbers stands for. Only NumPy's have nanoseconds."""
        exact = np.datetime64(count, "ns" if self._unit == "ns" else "us")
        time = exact.item()
        if not isinstance(time, datetime.datetime):
            return exact
        if self._is_zoned:
            return time.replace(tzinfo=datetime.UTC)
        return time.date() if self._are_dates else time


def are_mostly_times(cells: Cells) -> bool:
    """Whether most of the first values are times."""
    count = min(len(cells.array), _VALUES_SAMPLED)
    first = _spelled(cells.take(np.arange(count)))
    return bool(2 * kernels.match_substring_regex(first, _SPELLED).true_count > count)


def _spelled(cells: Cells) -> pa.Array:
    """Return each time in its one spelling, and anything else in a form that is none."""
    if cells.kind != TEXT:
        return cells.as_bytes().view(pa.string())
    return spelling.respelled(cells.array, INSTANT, has_commas=False)
