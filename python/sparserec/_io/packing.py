"""Unpacking gzip, bzip2, xz, zstd and lz4, with every stream of a file that has several."""

import bz2
import gzip
import io
import lzma
from collections.abc import Callable
from typing import IO, Any

from sparserec import _extras

_ZSTD = b"\x28\xb5\x2f\xfd"
# Arrow refuses a frame of zstd that looks further back than 2 to this power.
_WIDEST_WINDOW = 27
# In a frame's flags, this bit says that it has one segment, and so no size of a window.
_SINGLE_SEGMENT = 0x20
# The bytes of a dictionary's number, for each value of the lowest two flags.
_DICTIONARY_BYTES = (0, 1, 2, 4)


class _Streams(io.RawIOBase):
    """The streams of a file, one after another.

    Python's own readers take a later stream that starts badly for rubbish, and end in silence.
    """

    def __init__(self, raw: IO[bytes], start: Callable[[], Any], padding: bytes = b"") -> None:
        self._raw = raw
        self._start = start
        self._padding = padding
        self._stream = start()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = b""
        while not data:
            packed = b""
            if self._stream.eof:
                if not (packed := self._next_start()):
                    return 0
                self._stream = self._start()
            elif self._stream.needs_input and not (packed := self._raw.read(1 << 16)):
                raise EOFError("it ends in the middle of a stream")
            data = self._stream.decompress(packed, len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _next_start(self) -> bytes:
        rest: bytes = self._stream.unused_data.lstrip(self._padding)
        while not rest and (more := self._raw.read(1 << 16)):
            rest = more.lstrip(self._padding)
        return rest


def _by_arrow(codec: str) -> Callable[[IO[bytes]], Any]:
    return lambda raw: _extras.need("pyarrow", "arrow").CompressedInputStream(raw, codec)


def _bzip2(raw: IO[bytes]) -> Any:
    return io.BufferedReader(_Streams(raw, bz2.BZ2Decompressor))


def _xz(raw: IO[bytes]) -> Any:
    return io.BufferedReader(_Streams(raw, lzma.LZMADecompressor, b"\0"))


# A stream of bzip2 goes on with a block, or with its end if it is empty.
_BZIP2 = tuple(b"BZh%d%s" % (n, s) for n in range(1, 10) for s in (b"1AY&SY", b"\x17rE8P\x90"))

_PACKINGS: dict[tuple[bytes, ...], Callable[[IO[bytes]], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    _BZIP2: _bzip2,
    (b"\xfd7zXZ\x00",): _xz,
    # The second is the frame with which pzstd starts.
    (_ZSTD, b"\x50\x2a\x4d\x18"): _by_arrow("zstd"),
    (b"\x04\x22\x4d\x18",): _by_arrow("lz4"),
}


def unpacker(head: bytes) -> Callable[[IO[bytes]], Any] | None:
    """Return what unpacks a file that starts with these bytes, if it is packed."""
    return next((unpack for magic, unpack in _PACKINGS.items() if head.startswith(magic)), None)


def wide_window(head: bytes) -> int | None:
    """Return the N of ``zstd --long=N``, if a file is packed so and Arrow cannot read it."""
    if not head.startswith(_ZSTD) or len(head) < 6:
        return None
    flags = head[4]
    if flags & _SINGLE_SEGMENT:
        # The window is the whole content, whose size follows the dictionary's number.
        start = 5 + _DICTIONARY_BYTES[flags & 3]
        size_bytes = 1 << (flags >> 6)
        size = int.from_bytes(head[start : start + size_bytes], "little")
        bits = (size - 1).bit_length()
    else:
        exponent = head[5] >> 3
        bits = 10 + exponent
    return bits if bits > _WIDEST_WINDOW else None
