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
from numpy.typing import NDArray

from sparserec._cli.files.columns import arrays
from sparserec._core import spelling as _native

UUID = "-".join(f"[0-9a-f]{{{count}}}" for count in (8, 4, 4, 4, 12))

_SCALES = {"s": 0, "ms": 3, "us": 6, "ns": 9}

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
    return arrays.emptied(texts, texts.is_null()) if texts.null_count else texts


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


def usual(texts: pa.Array, kind: str) -> tuple[pa.Array, pa.Array]:
    """Spell the texts that are a "number" or a "timestamp" in a usual form, and mark the others."""
    column, is_odd = _native.respelled(*arrays.buffers(texts), kind == "timestamp")
    return arrays.strings(*column), arrays.of_numbers(is_odd.view(np.uint8)).cast(pa.bool_())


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
    return arrays.emptied(texts, array.is_null())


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


def _nulls(array: pa.Array) -> NDArray[np.bool_] | None:
    return arrays.flags(array.is_null()) if array.null_count else None


def _integers(array: pa.Array) -> pa.Array:
    if array.type == pa.uint64():
        return _cast(array)
    units = arrays.numbers(array.cast(pa.int64()), np.int64)
    return arrays.strings(*_native.decimals(units, _nulls(array), 0))


def _decimals(array: pa.Array) -> pa.Array:
    if array.type.bit_width != 128 or not 0 <= array.type.scale <= array.type.precision <= 18:
        return numbers(_cast(array))
    words = np.frombuffer(array.buffers()[1] or b"", np.int64, 2 * len(array), 16 * array.offset)
    return arrays.strings(*_native.decimals(words[::2].copy(), _nulls(array), array.type.scale))


def _floats(array: pa.Array) -> pa.Array:
    values = arrays.numbers(array, np.float64 if array.type.bit_width == 64 else np.float32)
    return arrays.strings(*_native.floats(values, _nulls(array)))


def _timestamps(array: pa.Array) -> pa.Array:
    ticks, scale = arrays.numbers(array, np.int64), _SCALES[array.type.unit]
    return arrays.strings(*_native.timestamps(ticks, _nulls(array), scale, bool(array.type.tz)))


def _durations(array: pa.Array) -> pa.Array:
    tick = 10 ** (9 - _SCALES[array.type.unit])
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
    (pa.types.is_integer, "number", _integers),
    (pa.types.is_floating, "number", _floats),
    (pa.types.is_decimal, "number", _decimals),
    (pa.types.is_date, "timestamp", _cast),
    (pa.types.is_timestamp, "timestamp", _timestamps),
    (pa.types.is_time, "time", lambda array: _trimmed(_cast(array))),
    (pa.types.is_duration, "time", _durations),
]
