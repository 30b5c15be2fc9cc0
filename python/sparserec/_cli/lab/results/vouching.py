"""Which outcomes the controls vouch for."""

from sparserec._cli.lab.model import controls, named
from sparserec._cli.lab.model.named import NamedDesign
from sparserec._cli.lab.results import calls
from sparserec._cli.lab.results.result_options import LATE, Read, ResultOptions
from sparserec._io.notes import InputError, listed, quoted


def internal(
    where: str,
    reads: list[Read],
    outcomes: list[bool | None],
    design: NamedDesign,
    options: ResultOptions,
) -> list[str]:
    """Take away each negative outcome that no internal control vouches for."""
    own = [read for read in reads if read.entry.control == controls.INTERNAL]
    if not own:
        if options.internal_control:
            cause = f"no target or column is {quoted(options.internal_control)}"
            raise InputError(where, f"{cause}, given as --internal-control")
        return []
    seen = {
        (entry.pool, bool(outcome) or calls.word(entry.cell) in ("pass", "ok", "valid"))
        for entry, outcome, _ in own
    }
    passed = {pool for pool, _ in seen if (pool, False) not in seen}
    failed = [
        pool for pool, outcome in enumerate(outcomes) if outcome is False and pool not in passed
    ]
    for pool in failed:
        outcomes[pool] = None
    names = listed(map(design.pool_label, failed), most=20)
    return [f"Not counted, since the internal control failed: {names}."] * bool(failed)


def failures(kind: str, checks: list[Read], design: NamedDesign) -> dict[str, str]:
    """Return a warning for each plate whose controls of one kind do not vouch for it."""
    expected, plates = kind == controls.POSITIVE, {named.key(p): p for p in design.plates}
    effect = "no pool that rests on it counts" if expected else "each positive needs a retest"
    reads, failed = [read for read in checks if read.entry.control == kind], {}
    is_reserved = any(control.kind == kind for control in design.controls)
    for plate in [*plates.values(), *[""] * (len(design.places) < len(design.pools))]:
        # A plate with no control of its own rests on all the others.
        own = [r for r in reads if not plate or plates.get(r.entry.plate, plate) == plate]
        own = own if own or is_reserved else reads
        wrong = [r for r in own if r.outcome is (not expected) or r.doubt == LATE]
        wrong += [r for r in own if not expected and r.doubt and "disagrees" in r.doubt]
        if not wrong and (any(r.outcome is expected for r in own) or not (own or is_reserved)):
            continue
        shown = listed(f"{r.entry.name} reads {quoted(r.entry.cell)}" for r in wrong or own)
        failed[plate] = (
            f"The {kind} failed ({shown or 'it has no result'}), so {effect}. "
            "--ignore-controls overrules that."
        )
    return failed
