"""The designs that keep a promise within caps on pools and splits."""

import contextlib
import dataclasses
import functools
import itertools
from collections.abc import Iterator

from sparserec._core import classical as _native
from sparserec.designs._classical._problem import QUICK_WORK, Limits, Problem, limits
from sparserec.designs._design import Design, wrap
from sparserec.designs._prefix import Prefix
from sparserec.designs._request import Request
from sparserec.designs._sublinear._layered import RandomCode
from sparserec.designs._sublinear._offers import offers

MOST_TESTS = 2**32 - 1

# The items that decoding may try when the promise is for all sets of so few, or when no sublinear
# design fits: some tenths of a second.
_LONG_WORK = 2**24

# Smaller blocks do not have smaller pools in exact proportion, so their count is corrected.
_BLOCK_ATTEMPTS = 4


class Search:
    """The search for one request. What does not depend on the caps is worked out once."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self._problem = Problem(
            request.n,
            request.k,
            request.false_positives,
            request.false_negatives,
            request.noise,
            request.delta,
        )
        self._pool_of = functools.cache(lambda native: _native.load(native)[0])
        self._splits_of = functools.cache(_native.splits)

    @property
    def caps(self) -> Limits:
        """The caps of the request."""
        return limits(self.request.max_pool_size, self.request.max_splits)

    @functools.cached_property
    def _sublinear(self) -> list[Design]:
        """The designs for any n, fewest tests first. They take no account of caps."""
        asked = self.request
        found: list[Design] = []
        is_noiseless = not (asked.noise or asked.false_positives or asked.false_negatives)
        if asked.guarantee == "for-each" and is_noiseless:
            with contextlib.suppress(ValueError):
                found.append(Prefix(asked.n, asked.k, delta=asked.delta, seed=asked.seed))
        found.extend(offers(asked))
        if asked.guarantee == "for-each" and asked.n > QUICK_WORK:
            found = [design for design in found if not isinstance(design, RandomCode)] or found
        return sorted(found, key=lambda design: design.tests)

    def _excess(self, design: Design, caps: Limits) -> int:
        """Return how many times too large the pools of `design` are, rounded up."""
        return 1 if caps.pool >= design.n else -(-self._pool_of(design._native) // caps.pool)

    def _with_splits(self, caps: Limits) -> Iterator[Design]:
        # Every item is in a test for each wrong outcome, and one more.
        if caps.splits > self.request.false_positives + self.request.false_negatives:
            yield from (d for d in self._sublinear if self._splits_of(d._native) <= caps.splits)

    def _hashed(self, caps: Limits) -> Iterator[Design]:
        for design in self._with_splits(caps):
            # The fullest pool is no smaller than the mean, which is known without counting.
            is_hopeless = design.n * self._splits_of(design._native) > caps.pool * design.tests
            if not is_hopeless and self._excess(design, caps) == 1:
                yield design

    def _shuffled(self, caps: Limits) -> Iterator[Design]:
        promise, seed = self.request.guarantee, self.request.seed
        if promise != "for-all":
            with contextlib.suppress(ValueError):
                yield wrap(
                    _native.constant_column(self._problem, caps, promise == "list", False, seed)
                )

    def seems_to_fit(self, caps: Limits) -> bool:
        """Say quickly whether `designs` has any. It is a guess only where that takes blocks."""
        if _native.explicit(self._problem, caps._replace(work=_LONG_WORK), True):
            return True
        if any(self._shuffled(caps)) or any(self._hashed(caps)):
            return True
        block = next(self._with_splits(caps), None)
        if block is None or block.n <= _LONG_WORK:
            return False
        return self._excess(block, caps) * block.tests <= MOST_TESTS

    def designs(self, caps: Limits, *, only_better: bool) -> list[Design]:
        """Return the designs within `caps`, best first. With `only_better` most may be left out."""
        hashed = [*itertools.islice(self._hashed(caps), 1 if only_better else None)]
        if only_better and hashed:
            caps = caps._replace(tests=hashed[0].tests)
        asked = self.request
        is_patient = not hashed or (asked.guarantee != "for-each" and asked.n <= _LONG_WORK)
        caps = caps._replace(work=_LONG_WORK if is_patient else QUICK_WORK)
        # Of designs with equal tests the first wins, so those with stronger promises come first.
        found = [*map(wrap, _native.explicit(self._problem, caps, only_better))]
        if asked.n <= caps.work or not hashed:
            found.extend(self._shuffled(caps))
        if not hashed and asked.n > _LONG_WORK:
            found.extend(self._in_blocks(caps, min((d.tests for d in found), default=MOST_TESTS)))
        return sorted(found + hashed, key=lambda design: design.tests)

    def _in_blocks(self, caps: Limits, most_tests: int) -> Iterator[Design]:
        """Yield a sublinear design repeated on blocks of items, if that brings its pools down."""
        asked, count, search = self.request, 1, self
        promise = "for-all" if asked.guarantee == "list" else asked.guarantee
        for _ in range(_BLOCK_ATTEMPTS + 1):
            block = next(search._with_splits(caps), None)
            if block is None or count * block.tests > most_tests:
                return
            excess = search._excess(block, caps)
            if excess == 1:
                yield wrap(_native.repeat(asked.n, block._native))
                return
            count = count * excess if count == 1 or excess > 2 else count + count // 4 + 1
            size, delta = -(-asked.n // count), asked.delta / count
            if size < asked.k or delta == 0:
                return
            search = Search(dataclasses.replace(asked, n=size, guarantee=promise, delta=delta))
