"""Set reconciliation by BCH syndromes (Gilbert and Strauss, Lemma 5)."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from sparserec import _arguments
from sparserec._core import sketches as _native
from sparserec.sketches._sketch import Sketch


class SetSketch(Sketch, stored=True):
    """A set of integers that can be read back whenever it has at most `capacity` elements.

    `update` toggles: an element that goes in twice is gone. With weights, an odd one toggles and
    an even one does nothing. So ``a + b`` and ``a - b`` are both the sketch of the elements that
    are in just one of two sets, however large those are. Nothing in it is random.

    Args:
        capacity: From 1 to 2**20. The stored form takes `bits` bits for each.
        bits: The width of an element, from 2 to 64. A wider one raises `ValueError`.

    Example:
        >>> ours, theirs = sr.sketches.SetSketch(4), sr.sketches.SetSketch(4)
        >>> ours.update(range(1000))
        >>> theirs.update(range(2, 1001))
        >>> (ours - theirs).decode().tolist()
        [0, 1, 1000]
    """

    __slots__ = ()

    def __init__(self, capacity: int, bits: int = 64) -> None:
        _native.start_set(self, *_sizes(capacity, bits))

    @property
    def capacity(self) -> int:
        """The most elements that it can give back."""
        return int(self._arguments()["capacity"])

    @property
    def bits(self) -> int:
        """The width of an element."""
        return int(self._arguments()["bits"])

    @property
    def checked(self) -> bool:
        """Whether `decode` can test its answer: false once minisketch's bytes have gone into it."""
        return _native.is_checked(self)

    def decode(self) -> NDArray[np.uint64]:
        """Return the elements, as a sorted read-only array.

        Raises:
            CapacityError: There are more than `capacity`. Unless the sketch is `checked`, such a
                set may give a wrong answer instead.
        """
        return _native.decode_set(self)

    def to_minisketch(self) -> bytes:
        """Return the bytes that minisketch writes for the same set. They carry no check value.

        Raises:
            ValueError: The set holds 0, which that format would lose.
        """
        return _native.to_minisketch(self)

    @classmethod
    def from_minisketch(
        cls, data: bytes | bytearray | memoryview, *, bits: int, capacity: int
    ) -> Self:
        """Open the bytes that minisketch wrote for that width and capacity.

        The sketch is not `checked`, and neither is any sum that it goes into. So it does not equal
        a checked sketch of the same set.

        Raises:
            FormatError: The length of `data` does not suit `bits` and `capacity`.
        """
        if not isinstance(data, bytes | bytearray | memoryview):
            raise TypeError(f"data must be bytes, not {type(data).__name__}")
        sketch = cls._blank()
        _native.start_minisketch(sketch, bytes(data), *_sizes(capacity, bits))
        return sketch


def _sizes(capacity: int, bits: int) -> tuple[int, int]:
    return _arguments.integer(capacity, "capacity", 1), _arguments.integer(bits, "bits", 2, 64)
