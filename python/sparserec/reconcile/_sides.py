"""The two ends of a reconciliation."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from sparserec import _arguments
from sparserec._core import reconcile as _native
from sparserec._results import Result
from sparserec._shown import shown
from sparserec.sketches import _inputs

_NOT_TEXT = re.compile("[\x01-\x08\x0e-\x1f\ufffd]")


@dataclasses.dataclass(frozen=True, eq=False)
class Difference(Result):
    """The elements that just one of two sets has, as sorted, read-only arrays of their own kind.

    Its length is the number of them, so it is false if the sets are equal.

    Attributes:
        only_here: Those of the receiver.
        only_there: Those of the sender.
    """

    only_here: NDArray[Any]
    only_there: NDArray[Any]

    def __len__(self) -> int:
        return len(self.only_here) + len(self.only_there)


def _set_of(elements: Any, keys: Any, nulls: str) -> tuple[_native.Elements, _inputs.Kinds]:
    """Return the elements as the extension holds them, and their kinds."""
    name = _inputs.kind_name(keys, _inputs.ANY_KINDS)
    kinds = keys if isinstance(keys, str) else tuple(keys)
    skips = _arguments.choice(nulls, "nulls", ("error", "skip")) == "skip"
    if isinstance(elements, Mapping) and isinstance(kinds, str):
        elements = elements.keys()
    if kinds == "bytes" and (matrix := _as_matrix(elements)) is not None:
        return _native.set_of([(matrix, 0)], name, skips), kinds
    pieces = ((column, first) for column, _, first in _inputs.pieces(elements, None, kinds))
    return _native.set_of(pieces, name, skips), kinds


def _as_matrix(array: Any) -> NDArray[np.uint8] | None:
    """Return an array of elements of one width as a row of bytes for each."""
    if type(array) is not np.ndarray or not array.size or array.dtype.names:
        return None
    if array.ndim == 2 and array.dtype == np.uint8:
        return np.ascontiguousarray(array)
    if array.ndim != 1 or array.dtype.kind not in "SV":
        return None
    # NumPy pads short text with zeros, but those that end a hash are part of it.
    if array.dtype.kind == "S" and not _NOT_TEXT.search(array.tobytes().decode(errors="replace")):
        return None
    return np.ascontiguousarray(array).view(np.uint8).reshape(len(array), -1)


class Sender:
    """Describes a set in ever more detail, until a `Receiver` has heard enough.

    It needs no reply but "stop", so its bytes serve any number of receivers. The same arguments
    give the same bytes. Strings of uneven lengths are padded or cut up, and so cost more. Once that
    has cost three quarters of the set's own bytes, the set itself follows.

    Args:
        elements: A list or any other iterable, a NumPy array, or a pandas, Polars or Arrow column;
            for several columns, a table. They are copied. **A repeated element counts once.**
        keys: Their kind, as for `sketches.HeavyHitters`, or "f64". With "bytes", elements of one
            width, such as hashes, cost least, and may be the rows of a ``uint8`` matrix. In an
            array such as ``S32``, zeros at the end are padding only if all of it is text. Strings
            and bytes are never cut.
        nulls: With "skip", elements that are null are left out. With "error", they are refused.
        seed: Chooses the hash functions. ``None`` draws one from the operating system, which
            guards against someone who chooses the elements.

    Example:
        >>> sender = sr.reconcile.Sender(range(100_000))
        >>> receiver = sr.reconcile.Receiver(range(2, 100_001))
        >>> while not receiver.receive(sender.send()):
        ...     pass
        >>> found = receiver.difference()
        >>> found.only_here.tolist(), found.only_there.tolist()
        ([100000], [0, 1])
    """

    def __init__(
        self,
        elements: _inputs.Keys,
        keys: _inputs.KeyKind | Literal["f64"] = "u64",
        *,
        nulls: Literal["error", "skip"] = "error",
        seed: int | None = 0,
    ) -> None:
        self._seed = _arguments.seed(seed)
        own, self._keys = _set_of(elements, keys, nulls)
        self._native = _native.Sender(own, self._seed)

    @property
    def sent(self) -> int:
        """The bytes that it has sent."""
        _, sent = self._native.sizes()
        return sent

    def send(self) -> bytes:
        """Return the next bytes of the stream: at least one, and at most about 64 KiB."""
        return self._native.send()

    def __repr__(self) -> str:
        count, sent = self._native.sizes()
        return shown(self, elements=count, keys=self._keys, seed=self._seed, sent=sent)


class Receiver:
    """Reads a `Sender`'s bytes until it knows exactly how their sets differ.

    It answers only when the difference accounts for a 128-bit digest of the sender's set.

    Args:
        elements: As for `Sender`. A repeated element counts once.
        keys: Their kind, which must be the sender's.
        max_bytes: The most bytes of the stream that it takes.
        memory: The most bytes that it holds beside its own elements.
        nulls: As for `Sender`.
        seed: The sender's seed. ``None`` takes whichever the sender has.
    """

    def __init__(
        self,
        elements: _inputs.Keys,
        keys: _inputs.KeyKind | Literal["f64"] = "u64",
        *,
        max_bytes: int | None = None,
        memory: int | None = None,
        nulls: Literal["error", "skip"] = "error",
        seed: int | None = 0,
    ) -> None:
        options = (
            _arguments.optional(seed, "seed"),
            _arguments.optional(max_bytes, "max_bytes", 1),
            _arguments.optional(memory, "memory", 1),
        )
        own, self._keys = _set_of(elements, keys, nulls)
        self._native = _native.Receiver(own, *options)

    @property
    def received(self) -> int:
        """The bytes of the stream that it has taken. After an error, go on from there."""
        _, received = self._native.sizes()
        return received

    def receive(self, data: bytes | bytearray | memoryview) -> bool:
        """Take the next bytes, cut in any way, and return whether it has enough.

        Once it has, more bytes are ignored.

        Raises:
            FormatError: The bytes are damaged, repeated, out of order or from another sender.
            ValueError: The sender has other `keys` or another `seed`.
            CapacityError: It would pass `max_bytes` or `memory`.
        """
        if not isinstance(data, bytes | bytearray | memoryview):
            raise TypeError(f"data must be bytes, not {type(data).__name__}")
        return self._native.receive(bytes(data))

    def difference(self) -> Difference:
        """Return the difference. Raises `ValueError` until `receive` has returned ``True``."""
        name = _inputs.kind_name(self._keys, _inputs.ANY_KINDS)
        return Difference(self._native.keys(name, -1), self._native.keys(name, 1))

    def __repr__(self) -> str:
        count, received = self._native.sizes()
        return shown(self, elements=count, keys=self._keys, received=received)
