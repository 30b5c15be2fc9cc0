"""What fields and hashes share: they never change, and they compare by value."""

from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from sparserec._stored import Stored

_Scalar = TypeVar("_Scalar", bound=np.generic)


class Value(Stored):
    """An immutable object of the extension."""

    __slots__ = ("_native",)
    _native_class: ClassVar[Any]
    _native: Any

    @classmethod
    def _of(cls, native: Any) -> Self:
        value = object.__new__(cls)
        value._native = native
        return value

    @classmethod
    def _from_bytes(cls, data: bytes) -> Self:
        return cls._of(cls._native_class.from_bytes(data))

    def to_bytes(self) -> bytes:
        """Return the stored form, which `sparserec.from_bytes` opens in every later release."""
        return bytes(self._native.to_bytes())

    def __eq__(self, other: object) -> bool:
        return bool(self._native == other._native) if isinstance(other, Value) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.to_bytes())


def shaped(results: NDArray[_Scalar], like: NDArray[Any]) -> NDArray[_Scalar]:
    """Return flat `results` in the shape of `like`, or as a NumPy scalar if that has none."""
    return results.reshape(like.shape)[()]
