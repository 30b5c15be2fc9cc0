"""What the outcomes would be if the results were of other wells than they seem."""

from collections.abc import Iterator

from sparserec import _wells
from sparserec._cli.lab.model.named import NamedDesign

_MOVES = {"a row up": (-1, 0), "a row down": (1, 0), "left": (0, -1), "right": (0, 1)}


def readings(
    plan: NamedDesign, outcomes: list[bool | None]
) -> Iterator[tuple[str, list[bool | None]]]:
    """Yield each slip, with the outcomes after it is undone."""
    for slip, shown in _slips(plan):
        # With many pools unknown, anything would fit.
        if 4 * shown.count(None) <= max(len(shown), 4) and shown != list(range(len(shown))):
            yield slip, [None if pool is None else outcomes[pool] for pool in shown]


def _slips(plan: NamedDesign) -> Iterator[tuple[str, list[int | None]]]:
    """Yield each slip, with the pool under whose name each pool's result then stands."""
    pools = range(len(plan.pools))
    for shift in (1, -1, 2, -2):
        slip = f"moved {abs(shift)} {'on' if shift > 0 else 'back'}"
        yield slip, [pool + shift if pool + shift in pools else None for pool in pools]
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
