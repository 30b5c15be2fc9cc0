"""What the core is told, so that it can call the samples of a plan."""

import dataclasses
import functools
from collections.abc import Iterator

from sparserec import _wells
from sparserec._core import lab as _native
from sparserec._io.notes import fault
from sparserec.designs import Design, Matrix
from sparserec.lab._model.named import NamedDesign

_MOVES = {"a row up": (-1, 0), "a row down": (1, 0), "left": (0, -1), "right": (0, 1)}

# For each pool, the one under whose name its result stands.
_Slip = list[int | None]


@dataclasses.dataclass(frozen=True)
class Caller:
    """Calls the runs of a plan.

    Attributes:
        errors: How many pools may read wrong, either way. The default is the design's own.
        most: A limit on the positives that the user vouches for.
    """

    plan: NamedDesign
    errors: int | None = None
    most: int | None = None

    def __post_init__(self) -> None:
        if self.errors is not None and self.plan.design.n > _native.MOST_SAMPLES:
            cause = "`errors` takes a design of at most {most:,} samples"
            raise fault(None, "too large", cause, most=_native.MOST_SAMPLES)

    def reach(self, codes: bytes, *, is_contaminated: bool = False) -> _native.Called:
        """Call the samples. In a contaminated run, as in two stages, none is positive yet."""
        return _native.Called(self._design._native, codes, self._rules(is_contaminated))

    def forecast(
        self, positives: float, accuracy: tuple[float, float]
    ) -> tuple[float, float, float, float]:
        """Simulate runs with so many positives, or with that share of them."""
        return _native.forecast(self._design._native, self._rules(False), positives, accuracy)

    @functools.cached_property
    def slips(self) -> dict[str, _Slip]:
        """Mistakes with the wells that are allowed for, when no answer fits."""
        pools = list(range(len(self.plan.pools)))
        if self.plan.design.n > _native.MOST_SAMPLES:
            return {}
        return {
            name: shown
            for name, shown in _slips(self.plan)
            # With many pools unknown, anything would fit.
            if 4 * shown.count(None) <= max(len(shown), 4) and shown != pools
        }

    def _rules(self, is_contaminated: bool) -> tuple[int | None, int | None, bool, list[_Slip]]:
        most = self.most and min(self.most, self.plan.design.n)
        must_confirm = self.plan.stages == 2 or is_contaminated
        return self.errors, most, must_confirm, [*self.slips.values()]

    @functools.cached_property
    def _design(self) -> Design:
        """The design. If its own decoder is used, it must hold the limit on the positives."""
        design = self.plan.design
        promise = design.guarantee
        is_even = promise.sensitivity == promise.specificity == 1
        is_even = is_even and promise.false_positives == promise.false_negatives
        is_searched = design.n <= _native.MOST_SAMPLES and (is_even or self.errors is not None)
        if is_searched or self.most in (None, design.k):
            return design
        return Matrix.from_pools(self.plan.members, design.n, k=min(self.most or 1, design.n))


def _slips(plan: NamedDesign) -> Iterator[tuple[str, _Slip]]:
    pools = range(len(plan.pools))
    for shift in (1, -1, 2, -2):
        direction = "on" if shift > 0 else "back"
        name = f"moved {abs(shift)} {direction}"
        yield name, [pool + shift if pool + shift in pools else None for pool in pools]
    yield "in reverse order", list(reversed(pools))
    if not plan.wells:
        return
    for name, (down, across) in _MOVES.items():
        moved = (w._replace(row=w.row + down, column=w.column + across) for w in plan.wells)
        yield f"moved {name}", list(map(plan.places.get, moved))
    if size := plan.plate_size or _wells.smallest_plate(plan.wells):
        for fill in ("rows", "columns"):
            wells = _wells.in_order(len(pools), size, fill)
            yield f"laid out by {fill}", list(map(plan.places.get, wells))
