"""Which outcomes the controls vouch for."""

from collections.abc import Iterator

from sparserec._io.notes import Note, fault, quoted
from sparserec.lab._model import controls, named
from sparserec.lab._model.named import NamedDesign
from sparserec.lab._results import cells
from sparserec.lab._results.entries import Read, ResultOptions


def unvouched(
    where: str, reads: list[Read], negative: list[int], options: ResultOptions
) -> list[int]:
    """Return those of the `negative` pools that no internal control vouches for."""
    own = [read for read in reads if read.entry.control == controls.INTERNAL]
    if not own and options.internal_control:
        cause = "no target or column is {name:quoted}, given as `internal_control`"
        raise fault(where, "no control", cause, name=options.internal_control)
    passed = {read.entry.pool for read in own if _shows(read)}
    passed -= {read.entry.pool for read in own if not _shows(read)}
    return [pool for pool in negative if own and pool not in passed]


def _shows(read: Read) -> bool:
    return bool(read.outcome) or cells.word(read.entry.cell) in ("pass", "ok", "valid")


def failures(
    kind: str, reads: list[Read], design: NamedDesign, options: ResultOptions
) -> dict[str, Note]:
    """Return a warning for each plate whose controls of one kind do not vouch for it."""
    expected = kind == controls.POSITIVE
    plates = {named.key(plate): plate for plate in design.plates}
    if len(design.places) < len(design.pools):
        plates[""] = ""
    checks = [read for read in reads if read.entry.control == kind]
    is_reserved = any(control.kind == kind for control in design.controls)

    def is_for(plate: str, read: Read) -> bool:
        """Whether a control is on this plate. Where either is not known, it may be."""
        its_plate = plates.get(read.entry.plate)
        return not plate or not its_plate or its_plate == plate

    failed = {}
    for plate in plates.values():
        own = [read for read in checks if is_for(plate, read)]
        if not own and not is_reserved:
            # A plate with no control of its own rests on all the others.
            own = checks
        wrong = [read for read in own if read.outcome is (not expected) or read.is_weak]
        is_shown = any(read.outcome is expected for read in own)
        is_needed = bool(own) or is_reserved
        if wrong or (is_needed and not is_shown):
            failed[plate] = _failure(kind, wrong or own, options, has_passed_too=is_shown)
    return failed


def _failure(kind: str, wrong: list[Read], options: ResultOptions, *, has_passed_too: bool) -> Note:
    warning = "The {control} failed ({wells:and})"
    if options.ignore_controls:
        warning += ", but `ignore_controls=True` overrules that"
    else:
        is_positive = kind == controls.POSITIVE
        effect = (
            "no pool that rests on it counts" if is_positive else "each positive needs a retest"
        )
        warning += ", so " + effect
        warning += ". `ignore_controls=True` overrules that"
        if has_passed_too:
            warning += ", and `other_control` sets one control aside"
        elif not is_positive and any(read.outcome is None and not read.doubt for read in wrong):
            warning += ". If that is its word for negative, give it to `negative_word`"
    wells = list(map(_shown, wrong)) or ["it has no result"]
    return Note("control failed", warning, control=kind, wells=wells)


def blanks(reads: list[Read], options: ResultOptions) -> Iterator[Note]:
    """Yield a warning of what shows in wells that should hold nothing."""
    shown = [read for read in reads if read.outcome or options.rule.is_late(read.entry.cell)]
    if wells := [_shown(r) for r in shown if r.entry.control == controls.STRAY_INTERNAL]:
        warning = (
            "The internal control shows in a well with no sample: {wells:and}. Unless it was "
            "added there, the plate is contaminated, and a failed well may pass for negative"
        )
        yield Note("contaminated blank", warning, wells=wells)
    if wells := [_shown(read) for read in shown if read.entry.control == controls.BLANK]:
        yield Note("contaminated blank", "A blank has a signal: {wells:and}", wells=wells)


def _shown(read: Read) -> str:
    return f"{read.entry.name} reads {quoted(read.entry.cell)}"
