"""What runs on a worker. Sketches travel in their stored form, which has a checksum."""

from collections.abc import Iterable, Sequence
from typing import Any

from sparserec._stored import from_bytes


def sketched(empty: bytes, batches: Iterable[Sequence[Any]]) -> bytes | None:
    """Return the sketch of batches of keys and perhaps weights, or nothing if they have no rows."""
    total = None
    for columns in batches:
        if len(columns[0]):
            total = from_bytes(empty) if total is None else total
            total.update(*columns)
    return None if total is None else total.to_bytes()


def merged(parts: Iterable[bytes | None]) -> bytes | None:
    """Return the sum of sketches, holding two at a time."""
    total = None
    for part in map(from_bytes, filter(None, parts)):
        if total is None:
            total = part
        else:
            total += part
    return None if total is None else total.to_bytes()
