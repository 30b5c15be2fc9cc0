"""The for-each designs with sublinear decoding: the quickest, and the smallest."""

from typing import Literal

from numpy.typing import ArrayLike

from sparserec import _arguments, _arrays
from sparserec._core import designs as _native
from sparserec.designs._design import Design
from sparserec.designs._request import request


class Prefix(Design[int], stored=True):
    """Recovers any one set of at most k items among up to 2**64, in time that grows with k log n.

    It hashes the prefixes of each item into small tables of tests, and decodes by walking the
    prefix tree under the Catalan work budget (Cheraghchi and Nakos, Theorems 3.1 and 3.10). The
    matrix is never stored. Far too many defectives end in `sparserec.CapacityError`.

    Args:
        n: The number of items.
        k: The most defectives, up to 2**25.
        delta: The chance, over the seed, that ``items`` is wrong.
        seed: Chooses the pools. ``None`` draws one from the operating system.
        hashing: "mixer" is fast, and its delta is measured. "polynomial" is the paper's single hash
            of high independence. Its delta is proved, but it takes about twice the tests and is
            thousands of times slower.
        tests: Use as many whole tables as fit in this many tests, for experiments with the mixer.
            `guarantee` says what they can promise. With too few for the walk to die out, decoding
            ends in `sparserec.CapacityError`.

    Example:
        >>> design = sr.designs.Prefix(2**64, 2)
        >>> found = design.decode(design.measure([5, 2**63]))
        >>> found.items.tolist(), found.status
        ([5, 9223372036854775808], 'exact')
    """

    __slots__ = ()

    def __init__(
        self,
        n: int,
        k: int,
        *,
        delta: float = 1e-3,
        seed: int | None = 0,
        hashing: Literal["mixer", "polynomial"] = "mixer",
        tests: int | None = None,
    ) -> None:
        is_mixed = _arguments.choice(hashing, "hashing", ("mixer", "polynomial")) == "mixer"
        asked = request(n, k, delta=delta, seed=seed, tests=tests)
        if tests is None:
            self._native = _native.prefix(asked) if is_mixed else _native.polynomial_prefix(asked)
        elif is_mixed:
            self._native = _native.filled_prefix(asked)
        else:
            raise ValueError('tests needs hashing="mixer": the proof fixes the size of the other')

    def trace(self, outcomes: ArrayLike) -> list[tuple[int, int]]:
        """Return the walk on `outcomes` as pairs: a prefix length, and how many prefixes are alive.

        The first pair is the roots. The filter's stages come last, and all have the full length.
        """
        return _native.prefix_trace(self._native, _arrays.flags(outcomes, "outcomes", 1))


class SoftPrefix(Design[int], stored=True):
    """Recovers any one set of at most k items among up to 2**64, in the fewest tests.

    It decodes by sum-product on the pruned prefix tree, which takes milliseconds where `Prefix`
    takes microseconds. With few items there is no tree, and that is belief propagation over them
    all. Its delta is measured, not proved. Work and memory are bounded in proportion to k, and
    outcomes that would take more end in `sparserec.CapacityError`. It makes at most two passes. The
    wider keeps 100 k + 32,768 prefixes at a level, and 20 times that in all. Each is followed by
    at most eight passes of a beam of 512 k + 4,096 prefixes, which looks for lost items.

    Without noise, the status is "exact" only if so few items survive that all can be listed. That
    is so with well under k defectives. Otherwise the walk has dropped unlikely items. Then
    "likely" means that ``items`` explains every outcome and no other set of the walk's is as good,
    ``possible`` is what the walk kept, and ``certain`` is empty. A walk that fails gives
    "inconsistent". With noise the answer reads as that of `NoisyPrefix`.

    Args:
        n: The number of items.
        k: The most defectives, up to 2**25.
        noise: The chance that each outcome is flipped, below 0.5.
        delta: The chance, over the seed and the noise, that ``items`` is wrong.
        seed: Chooses the pools. ``None`` draws one from the operating system.

    Example:
        >>> design = sr.designs.SoftPrefix(2**64, 100)
        >>> design.tests < 1.44 * sr.bounds.counting(2**64, 100)
        True
        >>> design.decode(design.measure(range(100))).items.tolist() == list(range(100))
        True
    """

    __slots__ = ()

    def __init__(
        self, n: int, k: int, *, noise: float = 0.0, delta: float = 1e-3, seed: int | None = 0
    ) -> None:
        self._native = _native.soft_prefix(request(n, k, noise=noise, delta=delta, seed=seed))
