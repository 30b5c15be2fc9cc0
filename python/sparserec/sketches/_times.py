"""Dates, timestamps and durations, to and from the nanoseconds that the extension counts."""

import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

TIMES = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)

_SECOND = 10**9
_NANOSECONDS = {
    "W": 604_800 * _SECOND,
    "D": 86_400 * _SECOND,
    "h": 3600 * _SECOND,
    "m": 60 * _SECOND,
    "s": _SECOND,
    "ms": 10**6,
    "us": 1000,
    "ns": 1,
    "generic": 1,
}
_EPOCH = datetime.datetime(1970, 1, 1)


def ticks(times: NDArray[Any]) -> tuple[NDArray[np.int64], tuple[bool, int]]:
    """Return NumPy times as integers, with whether they are durations and their unit in ns."""
    is_duration = times.dtype.kind == "m"
    if not is_duration and np.datetime_data(times.dtype)[0] in ("Y", "M"):
        times = times.astype("datetime64[D]")
    unit, count = np.datetime_data(times.dtype)
    if unit not in _NANOSECONDS:
        raise TypeError(f"{times.dtype} is no fixed number of nanoseconds: cast it to another unit")
    native = np.require(times, times.dtype.newbyteorder("="), ["C", "A", "E"])
    return native.view(np.int64), (is_duration, count * _NANOSECONDS[unit])


def nanoseconds(time: Any) -> tuple[bool, int]:
    """Return whether one time is a duration, and its nanoseconds: since 1970 in UTC, if not."""
    if hasattr(time, "to_numpy"):  # Those of pandas are finer than their base classes.
        time = time.to_numpy()
    if isinstance(time, np.generic):
        counts, (is_duration, unit) = ticks(np.array([time]))
        return is_duration, int(counts[0]) * unit
    if isinstance(time, datetime.datetime):
        span = time.replace(tzinfo=None) - _EPOCH - (time.utcoffset() or datetime.timedelta())
    elif isinstance(time, datetime.date):
        span = time - _EPOCH.date()
    else:
        span = time
    is_duration = span is time
    return is_duration, 1000 * (span // datetime.timedelta(microseconds=1))


def instants(microseconds: NDArray[np.int64], rest: NDArray[np.int64]) -> NDArray[Any]:
    """Return keys of kind "datetime", given their microseconds and the nanoseconds after those.

    They are ``datetime64[us]``. If some are finer they are objects, since ``tolist`` would turn
    ``datetime64[ns]`` into plain integers, and it cannot hold far dates.
    """
    times: NDArray[Any] = microseconds.view("datetime64[us]")
    if rest.any():
        times = times.astype(object)
        for row in np.flatnonzero(rest).tolist():
            times[row] = np.datetime64(1000 * int(microseconds[row]) + int(rest[row]), "ns")
        times.flags.writeable = False
    return times


def durations(counts: NDArray[np.float64]) -> NDArray[np.timedelta64]:
    """Return nanoseconds as ``timedelta64``, in the finest unit that holds them all."""
    longest = np.abs(counts).max(initial=0)
    units = (unit for unit in ("ns", "us", "ms", "s", "D") if longest < 2**63 * _NANOSECONDS[unit])
    if (unit := next(units, None)) is None:
        raise ValueError(f"a duration of {longest / _SECOND:g} seconds is too long for NumPy")
    return np.rint(counts / _NANOSECONDS[unit]).astype(np.int64).view(f"timedelta64[{unit}]")
