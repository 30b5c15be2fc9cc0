"""Keys and weights that are unusual Python objects. The extension reads the plain ones itself."""

import decimal
import ipaddress
import math
import numbers
import sys
import uuid
from typing import Any

import numpy as np

from sparserec import _arguments
from sparserec.sketches import _times

_ADDRESSES: dict[str, Any] = {"ipv4": ipaddress.IPv4Address, "ipv6": ipaddress.IPv6Address}


def simplified(value: Any, role: str) -> int | float | str | bytes | tuple[bool, int]:
    """Return an object as a plain one, a null as NaN, and a time as `_times.nanoseconds` does.

    `role` is a kind of key, or "weight".
    """
    what = "weight" if role == "weight" else "key"
    if _is_null(value):
        return math.nan
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return simplified(value[()], role)
    if hasattr(value, "as_py"):
        return simplified(value.as_py(), role)
    if isinstance(value, float | str | bytes):
        return value
    if isinstance(value, bytearray | memoryview):
        return bytes(value)
    if isinstance(value, uuid.UUID) and role == "uuid":
        return value.bytes
    if role in _ADDRESSES and isinstance(value, _ADDRESSES[role]):
        return bytes(value.packed)
    if isinstance(value, _times.TIMES) and role != "weight":
        return _times.nanoseconds(value)
    if isinstance(value, decimal.Decimal):
        return _from_decimal(value)
    if isinstance(value, np.floating):
        if role != "f64" and value.is_integer():
            return _arguments.integer(value, f"the {what}", -(2**64), 2**64)
        return float(value)
    if isinstance(value, bool | np.bool_):
        if role == "weight":
            return int(value)
    elif isinstance(value, numbers.Integral) and not isinstance(value, np.timedelta64):
        return int(value)
    wanted = "a weight" if role == "weight" else f"a key of kind {role!r}"
    raise TypeError(f"an object of type {type(value).__name__} cannot be {wanted}")


def _is_null(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    if pandas is not None and (value is pandas.NA or value is pandas.NaT):
        return True
    if isinstance(value, np.datetime64 | np.timedelta64):
        return bool(np.isnat(value))
    return value is None or (isinstance(value, np.ndarray) and np.ma.is_masked(value))


def _from_decimal(value: decimal.Decimal) -> int | float:
    rounded = float(value)
    if math.isfinite(rounded) and value == value.to_integral_value():
        return int(value)
    # Rounding must not make it pass for a whole number.
    return math.nextafter(rounded, math.inf) if rounded.is_integer() else rounded
