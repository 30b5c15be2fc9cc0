"""The answer of compressed sensing."""

import dataclasses
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from sparserec import _arrays
from sparserec._results import SparseSignal

# A dense signal of this length takes 2 GiB.
_LONGEST_DENSE = 2**28

NO_INDICES = np.empty(0, np.uint64)
NO_INDICES.flags.writeable = False


def check_dense(n: int, advice: str) -> None:
    """Refuse a signal that is too long to write out."""
    if n > _LONGEST_DENSE:
        raise ValueError(f"n = {n} is past the limit of 2**28 for dense signals: {advice}")


@dataclasses.dataclass(frozen=True, eq=False)
class RecoveredSignal(SparseSignal):
    """A `SparseSignal` that says how well it explains the measurements.

    It equals any other, and any plain `SparseSignal`, that has the same entries.

    Attributes:
        indices: Where it is not zero, sorted.
        values: Its values there.
        n: Its length.
        residual: The l2 norm of what it leaves of y, over that of y. Near 1 means that nothing was
            found: the signal is not sparse, or y is from another matrix or seed.
        held_out: The same on rows that a fit did not see, if `recover` needed that. It says
            how well new rows would be predicted, and not whether the entries are right.
        outliers: The rows that a scheme set aside as wild readings. The residual leaves them out.
        status: From `recover`, whether y settles x, given that x is sparse. "determined" if no
            sparse vector that is a tenth of its length away fits as well. "approximate" if the
            large entries are settled, but not the small ones or not closely. "undetermined" if
            very different vectors fit as well, as when no row sees some entry, or if none fits.
            That is measured, not proved. ``None`` from a scheme, which has its own promise.
        doubtful: From `recover`, the entries that were seen to be able to trade places, and those
            that no row measures. It need not have all of the first kind.
        intercept: The constant in y, if `recover` was asked for one. `residual` and `held_out` are
            then over the norm of y less its mean.
    """

    n: int
    residual: float
    held_out: float | None
    outliers: NDArray[np.uint64]
    status: Literal["determined", "approximate", "undetermined"] | None = None
    doubtful: NDArray[np.uint64] = dataclasses.field(default_factory=lambda: NO_INDICES)
    intercept: float | complex = 0.0

    @classmethod
    def _of(cls, fields: tuple[Any, ...], n: int, is_complex: bool) -> Self:
        indices, values, *rest = fields
        return cls(indices, _arrays.joined(values, is_complex), n, *rest)

    def __setstate__(self, fields: dict[str, Any]) -> None:
        # Older pickles lack it, and a field with a factory leaves no default on the class.
        super().__setstate__({"doubtful": NO_INDICES} | fields)

    def to_dense(self) -> NDArray[Any]:
        """Return all n entries. After `recover` with a basis, the signal is ``basis @`` these."""
        check_dense(self.n, "use indices and values")
        dense = np.zeros(self.n, self.values.dtype)
        dense[self.indices] = self.values
        return dense

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SparseSignal) or type(other) not in (SparseSignal, type(self)):
            return NotImplemented
        return SparseSignal(self.indices, self.values) == SparseSignal(other.indices, other.values)
