"""What fields and hashes share: they never change, and they compare by value."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sparserec._stored import Wrapper

_Scalar = TypeVar("_Scalar", bound=np.generic)


class Value(Wrapper):
    """An immutable object of the extension."""

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        return bool(self._native == other._native) if isinstance(other, Value) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.to_bytes())


def shaped(results: NDArray[_Scalar], like: NDArray[Any]) -> NDArray[_Scalar]:
    """Return flat `results` in the shape of `like`, or as a NumPy scalar if that has none."""
    return results.reshape(like.shape)[()]
