"""The targets of a multiplex run, each of which is called by itself."""

from sparserec._io import text
from sparserec._io.notes import Note, fault
from sparserec.lab._model import controls
from sparserec.lab._results.entries import Read, ResultOptions

# A target that is positive in this share of the pools may be an internal control.
_NEARLY_ALL = 0.8


def split(where: str, reads: list[Read], options: ResultOptions) -> dict[str, list[Read]]:
    """Return the reads of each target. Internal controls, and rows with no target, are of all."""
    spellings: dict[str, str] = {}
    for read in reads:
        if read.is_pool and read.entry.target:
            spellings.setdefault(text.fold(read.entry.target), read.entry.target)
    if len(spellings) <= 1:
        return {next(iter(spellings.values()), ""): reads}
    if options.targets == ("",) or options.on_conflict:
        return {"": reads + _lacking(reads, spellings)}

    def is_of(read: Read, folded: str) -> bool:
        own = text.fold(read.entry.target)
        return own == folded or own not in spellings

    found = {name: [r for r in reads if is_of(r, folded)] for folded, name in spellings.items()}
    _check_references(where, found, options)
    return {name: _with_own_controls(own, reads) for name, own in found.items()}


def _lacking(reads: list[Read], spellings: dict[str, str]) -> list[Read]:
    """Return a read with no outcome for each target that a pool has no row for."""
    entries = {read.entry.pool: read.entry for read in reads if read.is_pool}
    present = {(read.entry.pool, text.fold(read.entry.target)) for read in reads if read.is_pool}
    return [
        Read(entry, None, Note("lacking", "there is no row of {target:quoted}", target=name))
        for pool, entry in entries.items()
        for folded, name in spellings.items()
        if (pool, folded) not in present
    ]


def _check_references(where: str, found: dict[str, list[Read]], options: ResultOptions) -> None:
    """Ask about a target that looks like an internal control, unless the user has named it."""
    chosen = {text.fold(value) for _, values in options.where for value in values}
    chosen |= set(map(text.fold, options.targets))
    shares = {}
    for name, reads in found.items():
        outcomes = [read.outcome for read in reads if read.is_pool]
        shares[name] = outcomes.count(True) / len(outcomes)
    for name, share in shares.items():
        # A retest is of suspects, so it may well be positive throughout.
        is_open = not (options.internal_control or options.targets)
        is_everywhere = is_open and share >= _NEARLY_ALL and share > min(shares.values())
        is_named = text.fold(name) in chosen or len(options.result_column) > 1
        if not is_named and (controls.is_reference(name) or is_everywhere):
            cause = (
                "{target:quoted} may be an internal control. If it is, give it to "
                "`internal_control`. Otherwise name each target to call, with `where` for rows "
                "or `result_column` for columns"
            )
            raise fault(where, "which target", cause, target=name)


def _with_own_controls(own: list[Read], every: list[Read]) -> list[Read]:
    """Leave out the positive controls of other targets, if this one has its own."""

    def passed(reads: list[Read]) -> set[tuple[str, str]]:
        checks = (r for r in reads if r.entry.control == controls.POSITIVE and r.outcome)
        return {(read.entry.plate, read.entry.name) for read in checks}

    plates = {plate for plate, _ in passed(own)}
    foreign = {(plate, name) for plate, name in passed(every) - passed(own) if plate in plates}
    return [read for read in own if (read.entry.plate, read.entry.name) not in foreign]
