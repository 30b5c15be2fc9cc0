"""Scanning both tables until the plans that they were read by are the right ones."""

from collections.abc import Sequence

from sparserec._io.arrow import forms
from sparserec._io.notes import fault
from sparserec.tables import _progress
from sparserec.tables._diff import cluster, matching, postgres, postgres_types, tasks
from sparserec.tables._diff.matching import Matching
from sparserec.tables._diff.naming import Naming
from sparserec.tables._diff.plan import Scan, ScanPlan
from sparserec.tables._diff.postgres import ServerSide
from sparserec.tables._diff.side import Side
from sparserec.tables._diff.terms import Terms

# Facts only grow, so plans settle. A side that goes on past this many has no table behind it.
_MOST_PLANS = 100


def finish(stage: str, sides: Sequence[Side], streams: list[tasks.Stream]) -> None:
    """Do the tasks of some sides, and report how far they are."""
    progress = _progress.current()
    progress.start(stage)

    def counted(stream: tasks.Stream) -> tasks.Stream:
        for task in stream:
            progress.rows = sum(side.rows_read for side in sides)
            yield task

    def stop() -> None:
        for side in sides:
            side.stop()

    tasks.finish(list(map(counted, streams)), stop)


def scanned(sides: Sequence[Side], terms: Terms, key: bytes) -> tuple[list[Scan], Matching, Naming]:
    """Scan samples, and then the tables. A server that cannot hash raises `MustReadError`."""
    expected = tuple(name for name in terms.by if not name.isdecimal())
    keys = tuple(dict.fromkeys(terms.keys))
    label = next(filter(None, terms.headers), "")
    plans: Sequence[ScanPlan] = [
        ScanPlan(keys, expected, is_verbatim=terms.verbatim, label=label)
    ] * 2
    naming = Naming(key)
    scans: dict[int, Scan] = {}
    is_sample = True
    stale = [0, 1]
    for _ in range(_MOST_PLANS):
        streams = [sides[side].scanning(plans[side], naming, is_sample=is_sample) for side in stale]
        finish("Opening" if is_sample else "Reading", sides, streams)
        scans |= {side: sides[side].scanned() for side in stale}
        both = [scans[0], scans[1]]
        found = matching.matched(both, plans, terms)
        stale = [side for side in (0, 1) if not found.plans[side].gives_names_of(plans[side])]
        opens_more = found.plans[0].opened != plans[0].opened
        is_final = not opens_more and all(scan.has_all_columns for scan in both)
        if found.refusal and is_final:
            raise found.refusal
        if not is_sample or not stale:
            fitting = _naming(sides, found, key)
            if is_sample or fitting != naming:
                stale = [0, 1]
            naming = fitting
            is_sample = False
        if not stale:
            return both, found, naming
        plans = [found.plans[side] if side in stale else plans[side] for side in (0, 1)]
    raise fault(None, "changed", "the columns of the tables kept changing while they were read")


def _naming(sides: Sequence[Side], found: Matching, key: bytes) -> Naming:
    """Return the fastest way to name rows that both sides have."""
    has_cluster = any(isinstance(side, cluster.ClusterSide) for side in sides)
    servers = [side.hashable() if isinstance(side, ServerSide) else None for side in sides]
    if servers == [None, None]:
        return Naming(key, lines=cluster.FIRST_LINES if has_cluster else 0)
    lacks = {forms.LACKS_EMPTY, forms.LACKS_NAN}
    is_surveyed = any(
        own.is_text or lacks.intersection(own.hints)
        for pair in found.pairs
        for own in pair.profiles
    )
    lines = cluster.FIRST_LINES if has_cluster else postgres.FIRST_LINES
    return Naming(key, postgres_types.fields_of(servers, found), lines, is_surveyed)
