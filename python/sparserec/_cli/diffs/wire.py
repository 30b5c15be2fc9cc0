"""What `diff --via` and `serve` say to each other.

The server starts with `GREETING`. After that the client asks and the server answers, in messages: a
letter for the kind, the length of the payload (u32, little-endian), and the payload.
"""

import json
import struct
import zlib
from typing import IO, Any, NamedTuple

GREETING = b"sparserec serve, protocol 1\n"

# JSON packed with zlib; raw bytes; a sign of life; and the JSON of why the server gives up.
JSON, BYTES, ALIVE, FAULT = b"j", b"b", b".", b"!"

# The most bytes of a payload, packed or not.
LONGEST = 1 << 28

_HEAD = struct.Struct("<cI")


class NonsenseError(ValueError):
    """The bytes are not of this protocol."""


class OrNull(NamedTuple):
    """The shape of what is null, or else has `shape`."""

    shape: Any


def packed(kind: bytes, content: Any = b"") -> bytes:
    """Return one message."""
    if kind in (JSON, FAULT):
        content = zlib.compress(json.dumps(content, separators=(",", ":")).encode())
    return _HEAD.pack(kind, len(content)) + bytes(content)


def read(stream: IO[bytes]) -> tuple[bytes, Any, int]:
    """Return the next message's kind, content and size. Raises `EOFError` at the end."""
    kind, length = _HEAD.unpack(_exactly(stream, _HEAD.size))
    if kind not in (JSON, BYTES, ALIVE, FAULT) or length > LONGEST:
        raise NonsenseError("a message of no known kind")
    content: Any = _exactly(stream, length)
    if kind in (JSON, FAULT):
        unpacker = zlib.decompressobj()
        try:
            content = json.loads(unpacker.decompress(content, LONGEST))
        except (zlib.error, ValueError, RecursionError):
            raise NonsenseError("a damaged message") from None
        if not unpacker.eof:
            raise NonsenseError("a damaged message")
    return kind, content, _HEAD.size + length


def checked(content: Any, shape: Any) -> Any:
    """Return `content` if it has a shape.

    That is a type; a list of one shape, for any number of those; a tuple of shapes, for a list of
    one of each; or `OrNull`.
    """
    if isinstance(shape, OrNull):
        return None if content is None else checked(content, shape.shape)
    if isinstance(shape, type):
        if type(content) is shape:
            return content
    elif isinstance(content, list):
        shapes = shape * len(content) if isinstance(shape, list) else shape
        if len(shapes) == len(content):
            return list(map(checked, content, shapes))
    raise NonsenseError("a message that does not fit its place")


def _exactly(stream: IO[bytes], count: int) -> bytes:
    if len(data := stream.read(count)) < count:
        raise EOFError
    return data
