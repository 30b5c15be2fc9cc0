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
            thousands of times slower. "levels" has a polynomial for each level. That is proved
            too, in 30% fewer tests than "polynomial" and a small part of its time.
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
        hashing: Literal["mixer", "polynomial", "levels"] = "mixer",
        tests: int | None = None,
    ) -> None:
        builders = {
            "mixer": _native.prefix,
            "polynomial": _native.polynomial_prefix,
            "levels": _native.levels_prefix,
        }
        build = builders[_arguments.choice(hashing, "hashing", tuple(builders))]
        asked = request(n, k, delta=delta, seed=seed, tests=tests)
        if tests is None:
            self._native = build(asked)
        elif hashing == "mixer":
            self._native = _native.filled_prefix(asked)
        else:
            raise ValueError('tests needs hashing="mixer": a proof fixes the size of the others')

    def trace(self, outcomes: ArrayLike) -> list[tuple[int, int]]:
        """Return the walk on `outcomes` as pairs: a prefix length, and how many prefixes are alive.

        The first pair is the roots. The filter's stages come last, and all have the full length.
        """
        return _native.prefix_trace(self._native, _arrays.flags(outcomes, "outcomes", 1))


class SoftPrefix(Design[int], stored=True):
    """Recovers any one set of at most k items among up to 2**64, in few tests and at any noise.

    `WidePrefix` is smaller and quicker, except among few items and outside its range.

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


class WidePrefix(Design[int], stored=True):
    """Recovers any one set of at most k items among up to 2**64, near the counting bound.

    Its prefix tree has levels of 8 to 12 bits and a last one of up to 22, and it decodes by
    sum-product on the prefixes that pass their tests. Its delta is measured, not proved.

    Without noise, the status is "exact" only if so few items survive that all can be listed, as
    with well under k defectives. Otherwise the search has dropped unlikely items. Then "likely"
    means that ``items`` explains every outcome and no other set of the search's is as good,
    ``possible`` is what the search kept, and ``certain`` is empty. With noise the answer reads as
    that of `NoisyPrefix`.

    A search passes at most 10**6 (k + 100) messages between a prefix and a test, a few nanoseconds
    each, and a quarter more if it has failed and looks for the cause. It holds at most
    32 kB (k + 1,500) of prefixes. If it finds only some of the defectives the status is
    "inconsistent", and if none it ends in `sparserec.CapacityError`.

    Args:
        n: The number of items.
        k: The most defectives, up to 2**17.
        noise: The chance that each outcome is flipped, up to 0.2.
        delta: The chance, over the seed and the noise, that ``items`` is wrong. At least 1e-12.
        optimize: "balanced" has the tests for one pass down the tree. "tests" has about a tenth
            fewer, and takes about 50 times as long. Under noise the two are close.
        seed: Chooses the pools. ``None`` draws one from the operating system.

    Example:
        >>> design = sr.designs.WidePrefix(2**64, 100, delta=0.01, optimize="tests")
        >>> round(design.tests / sr.bounds.counting(2**64, 100), 2)
        1.16
        >>> found = design.decode(design.measure(range(100)))
        >>> found.items.tolist() == list(range(100)), found.status
        (True, 'likely')
    """

    __slots__ = ()

    def __init__(
        self,
        n: int,
        k: int,
        *,
        noise: float = 0.0,
        delta: float = 1e-3,
        optimize: Literal["balanced", "tests"] = "balanced",
        seed: int | None = 0,
    ) -> None:
        aim = _arguments.choice(optimize, "optimize", ("balanced", "tests"))
        self._native = _native.wide_prefix(request(n, k, noise=noise, delta=delta, seed=seed), aim)
