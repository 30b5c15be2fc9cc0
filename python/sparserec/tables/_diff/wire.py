"""What the two ends of a link say to each other.

The server starts with `GREETING`. After that the client asks and the server answers, in messages: a
letter for the kind, the length of the payload (u32, little-endian), and the payload.
"""

import functools
import json
import re
import struct
import types
import typing
import zlib
from collections.abc import Callable
from typing import IO, Any

PROTOCOL = 2

# A client of protocol 1 shows the first 60 characters of a greeting that it does not know.
GREETING = b"sparserec serve, protocol %d: upgrade the side that runs diff\n" % PROTOCOL

# JSON; raw bytes; an Arrow stream of rows; a sign of life; and the JSON of why the server gives up.
JSON = b"j"
BYTES = b"b"
ROWS = b"r"
ALIVE = b"."
FAULT = b"!"

_KINDS = (JSON, BYTES, ROWS, ALIVE, FAULT)
_PACKED = (JSON, ROWS, FAULT)

# The most bytes of a payload, packed or not.
LONGEST = 1 << 28

_HEAD = struct.Struct("<cI")


class NonsenseError(ValueError):
    """The bytes are not of this protocol."""


def protocol_of(greeting: bytes) -> int | None:
    """Return the protocol of the server that sent this line, if it is one."""
    match = re.match(rb"sparserec serve, protocol (\d+)", greeting)
    return int(match[1]) if match else None


def packed(kind: bytes, content: Any = b"") -> bytes:
    """Return one message."""
    if kind in (JSON, FAULT):
        content = json.dumps(content, separators=(",", ":")).encode()
    if kind in _PACKED:
        content = zlib.compress(content)
    return _HEAD.pack(kind, len(content)) + bytes(content)


def read(stream: IO[bytes], tick: Callable[[], None] = lambda: None) -> tuple[bytes, Any, int]:
    """Return the next message's kind, content and size. Raises `EOFError` at the end.

    `tick` is called whenever some bytes of it have come.
    """
    kind, length = _HEAD.unpack(_exactly(stream, _HEAD.size, tick))
    if kind not in _KINDS or length > LONGEST:
        raise NonsenseError("a message of no known kind")
    content: Any = _exactly(stream, length, tick)
    if kind in _PACKED:
        unpacker = zlib.decompressobj()
        try:
            content = unpacker.decompress(content, LONGEST)
            content = content if kind == ROWS else json.loads(content)
        except (zlib.error, ValueError, RecursionError):
            raise NonsenseError("a damaged message") from None
        if not unpacker.eof:
            raise NonsenseError("a damaged message")
    return kind, content, _HEAD.size + length


def _exactly(stream: Any, count: int, tick: Callable[[], None]) -> bytes:
    data = bytearray()
    while len(data) < count:
        if not (part := stream.read1(count - len(data))):
            raise EOFError
        data += part
        tick()
    return bytes(data)


@functools.cache
def _field_types(kind: Any) -> list[Any]:
    return list(typing.get_type_hints(kind).values())


def decoded(content: Any, kind: Any) -> Any:
    """Return JSON as a value of a type: a plain one, a tuple, a named tuple, or an optional one."""
    parts = typing.get_args(kind)
    if typing.get_origin(kind) in (types.UnionType, typing.Union):
        return None if content is None else decoded(content, parts[0])
    if kind in (bool, int, str):
        if type(content) is kind and (kind is not int or 0 <= content < 2**64):
            return content
    elif isinstance(content, list):
        # A tuple has one type for any length, or a type for each place, or else named fields.
        if ... in parts:
            kinds = [parts[0]] * len(content)
        elif parts:
            kinds = list(parts)
        else:
            kinds = _field_types(kind)
        if len(kinds) == len(content):
            values = list(map(decoded, content, kinds))
            return tuple(values) if parts else kind(*values)
    raise NonsenseError("a message that does not fit its place")
