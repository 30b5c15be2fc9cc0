"""The designs of this package that the planner may choose from."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial

from sparserec.designs._design import Design
from sparserec.designs._request import Request
from sparserec.designs._sublinear._grouped import GroupedLists, LinkedChunks
from sparserec.designs._sublinear._layered import (
    Disjunct,
    ExplicitPrefix,
    ListDisjunct,
    RandomCode,
    TolerantPrefix,
)
from sparserec.designs._sublinear._noisy import NoisyPrefix

# A scan of this many items takes a few tenths of a second.
_LONGEST_SCAN = 2**24

# With right outcomes `Prefix` is smaller than any design here, unless delta is far below this.
_TINY_DELTA = 1e-9


def offers(request: Request) -> Iterator[Design]:
    """Yield designs that keep the promise of `request`, whatever their pool sizes and splits."""
    for build in _builders(request):
        design = None
        # A design that would pass one of its limits is not on offer.
        with contextlib.suppress(ValueError):
            design = build()
        if design is not None:
            yield design


def _builders(request: Request) -> Iterator[Callable[[], Design]]:
    n, k, kind = request.n, request.k, request.guarantee
    positives, negatives = request.false_positives, request.false_negatives

    def sized(cls: Callable[..., Design], **options: object) -> Callable[[], Design]:
        return partial(
            cls, n, k, false_negatives=negatives, delta=request.delta, seed=request.seed, **options
        )

    tolerant = partial(sized, false_positives=positives, noise=request.noise)
    if kind == "for-each":
        if not (positives or negatives or request.noise or request.delta < _TINY_DELTA):
            return
        if request.noise:
            yield tolerant(NoisyPrefix)
        yield tolerant(TolerantPrefix)
    if kind == "list":
        yield tolerant(ListDisjunct)
    if n <= _LONGEST_SCAN:
        yield tolerant(RandomCode, guarantee=kind)
    # A promise for all sets keeps the weaker ones too, and for small k it can be the cheapest.
    yield tolerant(Disjunct)
    if not request.noise:
        yield partial(ExplicitPrefix, n, k, false_positives=positives, false_negatives=negatives)
    if negatives and not positives and not request.noise:
        yield sized(GroupedLists)
        yield sized(LinkedChunks)
