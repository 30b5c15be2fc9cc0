"""The frozen results of decoding."""

import dataclasses
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray


class Result:
    """A frozen dataclass of arrays that compares by value and keeps them read-only in a copy."""

    # Fields that older pickles lack.
    _UNCOMPARED: ClassVar[set[str]] = set()

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        names = vars(self).keys() - self._UNCOMPARED
        return all(_same(vars(self)[name], vars(other)[name]) for name in names)

    __hash__ = None  # type: ignore[assignment]

    def __setstate__(self, fields: dict[str, Any]) -> None:
        for value in fields.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        vars(self).update(fields)


def _same(ours: Any, theirs: Any) -> bool:
    return ours == theirs if isinstance(ours, list | dict) else np.array_equal(ours, theirs)


@dataclasses.dataclass(frozen=True, eq=False)
class Recovery(Result):
    """The answer of a group-testing decoder.

    ``certain`` ⊆ ``items`` ⊆ ``possible`` are sorted, read-only ``uint64`` arrays.

    Attributes:
        certain: Items in every set that fits. With status "inconsistent", items that one wrong
            outcome could not explain away.
        items: The best answer.
        possible: Items that are not ruled out.
        unexplained: The tests that `items` contradicts.
        status: "exact" if no other set of at most k items fits. "likely" if `items` fits best, but
            the rest of `possible` is not ruled out. "ambiguous" if another set fits as well, or
            the decoder could not show that none does. "inconsistent" if no fit was found within k
            items and the declared errors; `items` is then the closest.
    """

    certain: NDArray[np.uint64]
    items: NDArray[np.uint64]
    possible: NDArray[np.uint64]
    unexplained: NDArray[np.uint64]
    status: Literal["exact", "likely", "ambiguous", "inconsistent"]

    @classmethod
    def _of(cls, fields: tuple[Any, ...]) -> Self:
        """Skip the frozen ``__init__``, which takes as long as decoding a small matrix."""
        found = object.__new__(cls)
        own = found.__dict__
        own["certain"], own["items"], own["possible"], own["unexplained"], own["status"] = fields
        return found


@dataclasses.dataclass(frozen=True, eq=False)
class SparseSignal(Result):
    """The few entries of a long vector that are not zero.

    Attributes:
        indices: Their positions or keys, sorted.
        values: Their values, in the same order.
    """

    indices: NDArray[Any]
    values: NDArray[Any]

    def __len__(self) -> int:
        return len(self.indices)
