r"""The one spelling of each typed value, whatever its width, unit, scale or zone.

========================  =============================================================
Null, NaN                 The empty text
Integer, float, decimal   ``-1.5``, ``100``: the fewest digits, and no exponent
Boolean                   ``true``, ``false``
Date, timestamp           ``2024-01-01 10:00:00.12``, and the date alone at midnight
Timestamp with a zone     ``2024-01-01 10:00:00Z``, in UTC
Time, duration            ``10:00:00.12``, ``-36:00:00``
UUID                      Lower case, with hyphens
Bytes                     Their text if they are legible UTF-8, and else ``a\x00\xFF``
========================  =============================================================

`exports` reads such values back from the ways in which other programs write them.
"""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparserec._cli.files.columns import arrays

UUID = "-".join(f"[0-9a-f]{{{count}}}" for count in (8, 4, 4, 4, 12))

_TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}

# UTF-8 with no control character or backslash. A pattern reads a binary array byte by byte.
_LEGIBLE = (
    r"^(?:[ -\[\]-~]|\xC2[\xA0-\xBF]|(?:[\xC3-\xDF]|\xE0[\xA0-\xBF]|\xED[\x80-\x9F]"
    r"|(?:[\xE1-\xEC\xEE\xEF]|\xF0[\x90-\xBF]|[\xF1-\xF3][\x80-\xBF]|\xF4[\x80-\x8F])[\x80-\xBF])"
    r"[\x80-\xBF])*$"
)
_ESCAPED = np.array(
    [bytes([b]) if 32 <= b < 127 and b not in b"\\'\"" else b"\\x%02X" % b for b in range(256)]
)
_HEX = np.array([b"%02x" % byte for byte in range(256)])


def plain(array: pa.Array) -> pa.Array:
    """Return the values in the simplest type that holds them."""
    if pa.types.is_dictionary(array.type):
        return plain(array.dictionary).take(array.indices)
    name, extension = str(array.type), getattr(array.type, "extension_name", None)
    if extension == "arrow.json":
        return plain(array.storage)
    if extension == "arrow.bool8":
        return array.storage.cast(pa.bool_())
    # pyarrow 17 reads the views that Polars writes, but cannot cast them.
    if name in ("string_view", "binary_view") and pa.__version__.startswith("17."):
        return pa.array(array.to_pylist(), name.removesuffix("_view"))
    if name in ("null", "large_string", "string_view"):
        return array.cast(pa.string())
    if name in ("large_binary", "binary_view") or name.startswith("fixed_size_binary"):
        return array.cast(pa.binary())
    return array.cast(pa.float32()) if name == "halffloat" else array


def kind_of(array: pa.Array) -> str | None:
    """Return the kind of a `plain` array's values, or ``None`` if they have no spelling."""
    if getattr(array.type, "extension_name", None) == "arrow.uuid":
        return "uuid"
    return next((kind for is_kind, kind, _ in _TYPES if is_kind(array.type)), None)


def spelled(array: pa.Array) -> pa.Array:
    """Return the text of each value of a `plain` array that has a kind."""
    if kind_of(array) == "uuid":
        texts = uuids(array.storage)
    else:
        texts = next(spell for is_kind, _, spell in _TYPES if is_kind(array.type))(array)
    return texts.fill_null("") if texts.null_count else texts


def number(text: str) -> str:
    """Spell one number that is written as a program writes it."""
    value = Decimal(text)
    if not value.is_finite():
        return "" if value.is_nan() else str(value)
    digits = f"{value:f}" if value else "0"
    return digits.rstrip("0").rstrip(".") if "." in digits else digits


def numbers(texts: pa.Array) -> pa.Array:
    """Spell numbers that are written as a program writes them."""
    data = arrays.data(texts)
    if data.max(initial=0) > ord("9") or (data == ord("-")).any():
        texts = arrays.changed(texts, pc.match_substring_regex(texts, r"[a-zA-Z]|^-0\.?0*$"), _odd)
    return _trimmed(texts)


def clock(nanoseconds: int) -> str:
    """Spell one duration."""
    seconds, fraction = divmod(abs(nanoseconds), 10**9)
    text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{fraction:09}"
    return "-" * (nanoseconds < 0) + text.rstrip("0").rstrip(".")


def uuids(array: pa.Array) -> pa.Array:
    """Spell an array of 16 bytes each."""
    raw = np.frombuffer(array.buffers()[1] or b"", np.uint8, 16 * len(array), 16 * array.offset)
    digits = _HEX[raw].view(np.uint8).reshape(-1, 32)
    texts = arrays.strings(
        np.arange(len(array) + 1) * 36, np.insert(digits, [8, 12, 16, 20], 45, 1)
    )
    return pc.if_else(array.is_valid(), texts, "") if array.null_count else texts


def _odd(texts: pa.Array) -> pa.Array:
    return arrays.each(texts, number)


def _cast(array: pa.Array) -> pa.Array:
    return array.cast(pa.string())


def _trimmed(texts: pa.Array) -> pa.Array:
    """Take the zeros off the end of each fraction."""
    return arrays.changed(
        texts,
        pc.match_substring(texts, "."),
        lambda fractions: pc.ascii_rtrim(pc.ascii_rtrim(fractions, "0"), "."),
    )


def _floats(array: pa.Array) -> pa.Array:
    # Arrow gives a large whole number an exponent, which would send it down the slow path.
    values = pc.abs(array)
    is_whole = pc.and_(
        pc.equal(values, pc.floor(values)),
        pc.less(values, 2.0 ** (53 if array.type.bit_width == 64 else 24)),
    )
    whole = _cast(array.cast(pa.int64(), safe=False))
    return pc.if_else(is_whole, whole, numbers(_cast(pc.if_else(is_whole, None, array))))


def _timestamps(array: pa.Array) -> pa.Array:
    texts = _trimmed(_cast(array.view(pa.timestamp(array.type.unit))))
    if array.type.tz:
        return pc.binary_join_element_wise(texts, "Z", "")
    # pandas writes a column of midnights as dates, and in JSON its dates as midnights.
    is_midnight = pc.ends_with(texts, " 00:00:00")
    return arrays.changed(texts, is_midnight, lambda days: pc.utf8_slice_codeunits(days, 0, -9))


def _durations(array: pa.Array) -> pa.Array:
    tick = 10**9 // _TICKS[array.type.unit]
    return arrays.each(array.view(pa.int64()), lambda ticks: clock(ticks * tick))


def _escaped(array: pa.Array) -> pa.Array:
    letters = _ESCAPED[arrays.data(array)].view(np.uint8).reshape(-1, 4)
    ends = np.append(0, np.cumsum(np.where(letters[:, 1], 4, 1)))
    starts = arrays.offsets(array)
    return arrays.strings(ends[starts - starts[0]], letters[letters != 0]).view(pa.binary())


def _bytes(array: pa.Array) -> pa.Array:
    is_odd = pc.invert(pc.match_substring_regex(array, _LEGIBLE))
    return arrays.changed(array, is_odd, _escaped).view(pa.string())


_TYPES: list[tuple[Callable[[Any], bool], str, Callable[[pa.Array], pa.Array]]] = [
    (pa.types.is_string, "text", _cast),
    (pa.types.is_binary, "bytes", _bytes),
    (pa.types.is_boolean, "boolean", _cast),
    (pa.types.is_integer, "number", _cast),
    (pa.types.is_floating, "number", _floats),
    (pa.types.is_decimal, "number", lambda array: numbers(_cast(array))),
    (pa.types.is_date, "timestamp", _cast),
    (pa.types.is_timestamp, "timestamp", _timestamps),
    (pa.types.is_time, "time", lambda array: _trimmed(_cast(array))),
    (pa.types.is_duration, "time", _durations),
]
