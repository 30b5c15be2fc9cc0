"""Point queries, norms and inner products."""

from collections.abc import Callable
from typing import ClassVar, Self, overload

from sparserec import _arguments
from sparserec._core import sketches as _native
from sparserec.sketches import _inputs
from sparserec.sketches._inputs import Counts, Key, Keys
from sparserec.sketches._sketch import SizedByEps, Sketch


class _Moments(SizedByEps):
    __slots__ = ()

    _start: ClassVar[Callable[..., None]]

    def __init__(
        self,
        eps: float,
        keys: _inputs.KeyKind = "u64",
        *,
        delta: float = 1e-3,
        max_key_bytes: int = 64,
        seed: int | None = 0,
    ) -> None:
        type(self)._start(
            self,
            _arguments.probability(eps, "eps"),
            _arguments.probability(delta, "delta"),
            _inputs.key_arguments(keys, max_key_bytes, seed),
        )

    def norm(self) -> float:
        """Return the root of the sum of the squared counts, to within a factor of 1 ± eps."""
        return _native.norm(self)

    def inner(self, other: Self) -> float:
        """Return the sum over keys of this count times the other's, such as the size of a join.

        It is within eps times the product of the two norms. `other` must have the same arguments.
        """
        if not isinstance(other, Sketch):
            raise TypeError(f"other must be a sketch, not {type(other).__name__}")
        self._check_type(other)
        return _native.inner(self, other)


class CountSketch(_Moments, stored=True):
    """Estimates any key's count, of either sign, to within eps times the l2 norm of the counts.

    Each answer keeps its promise except with probability `delta`, which is proved. Memory grows as
    1/eps squared, and the time of an update does not.

    Args:
        eps: Above 0 and below 1.
        keys: The kind of key, as for `HeavyHitters`.
        delta: From 1e-12 to below 1.
        max_key_bytes: Taken for likeness with the other sketches. No key comes back from this one.
        seed: Chooses the hash functions. ``None`` draws one from the operating system.

    Example:
        >>> counts = sr.sketches.CountSketch(0.1, keys="str")
        >>> counts.update({"up": 40, "down": -15})
        >>> counts.estimate("down"), counts.estimate(["up", "other"]).tolist()
        (-15, [40, 0])
    """

    __slots__ = ()

    _start = _native.start_count_sketch

    @overload
    def estimate(self, keys: Key) -> int: ...
    @overload
    def estimate(self, keys: Keys) -> Counts: ...
    def estimate(self, keys: Key | Keys) -> int | Counts:
        """Return the count of one key, or an array of them for many."""
        return self._shaped(_native.estimate(self, self._queried(keys)), keys)


class AmsNorm(_Moments, stored=True):
    """Estimates the l2 norm of the counts, and inner products, after Alon, Matias and Szegedy.

    ``(a - b).norm()`` is the distance between two streams. Each answer keeps its promise except
    with probability `delta`, which is proved. The arguments are those of `CountSketch`.

    Example:
        >>> counts = sr.sketches.AmsNorm(0.1)
        >>> counts.update({1: 3, 2: -4})
        >>> counts.norm()
        5.0
    """

    __slots__ = ()

    _start = _native.start_ams_norm
