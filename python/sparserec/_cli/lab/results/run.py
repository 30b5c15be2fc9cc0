"""From the results that a file holds to the outcome of each pool, under the run's controls."""

import collections
import dataclasses
from collections.abc import Iterator

from sparserec._cli.lab.model import controls, named
from sparserec._cli.lab.model.named import NamedDesign
from sparserec._cli.lab.results import calls, instruments, overruling, vouching
from sparserec._cli.lab.results.result_options import LATE, Entry, Found, Read, ResultOptions
from sparserec._io import numbers
from sparserec._io.notes import InputError, WrongFormError, counted, listed, quoted
from sparserec._io.reading import Reading


@dataclasses.dataclass(frozen=True)
class Run:
    """What a run showed.

    Attributes:
        outcomes: That of each pool. ``None`` is unknown.
        cells: The text of each pool's result.
        controls: The positive and negative controls.
        summary: What was read, and by which rule.
        warnings: What went wrong at the bench or in the instrument, as sentences.
        notes: What was assumed or left out.
        is_void: Whether a positive control failed, so that some pools have no outcome.
        is_contaminated: Whether a negative control failed.
        has_strangers: Whether a well that is no pool and no control is positive.
    """

    outcomes: list[bool | None]
    cells: list[str]
    controls: list[Read]
    summary: str
    warnings: list[str]
    notes: list[str]
    is_void: bool
    is_contaminated: bool
    has_strangers: bool


def settle(
    parts: list[Found], design: NamedDesign, options: ResultOptions, reading: Reading
) -> Run:
    """Return the run that one file or several hold."""
    reads = [read for part in parts for read in _called(part, options, reading)]
    own: dict[int, list[Read]] = collections.defaultdict(list)
    for read in reads:
        if read.entry.pool is not None and not read.entry.control:
            own[read.entry.pool].append(read)
    where, pooled = parts[0].sheet.name, [read for group in own.values() for read in group]
    invalid = [r.entry for r in pooled if r.outcome is None and r.entry.cell and not r.doubt]
    if all(read.outcome is None and not read.doubt for read in pooled):
        raise WrongFormError(where, _nothing_known(invalid, options))
    pools = range(len(design.pools))
    outcomes = [_agreed(own.get(pool, []), options) for pool in pools]
    warnings = [*_doubts(pooled, design), *_oddities(parts, reads, options)]
    warnings += vouching.internal(where, reads, outcomes, design, options)
    checks = [r for r in reads if r.entry.control in (controls.POSITIVE, controls.NEGATIVE)]
    for name in (*options.positive_control, *options.negative_control):
        if not any(named.key(name) in read.entry.labels for read in reads):
            raise InputError(where, f"no name or well is {quoted(name)}, given as a control")
    void, contaminated = (
        {} if options.ignore_controls else vouching.failures(kind, checks, design)
        for kind in (controls.POSITIVE, controls.NEGATIVE)
    )
    warnings += dict.fromkeys([*void.values(), *contaminated.values()])
    plates = {pool: well.plate for well, pool in design.places.items()}
    outcomes = [None if plates.get(p, "") in void else outcomes[p] for p in pools]

    notes = [note for part in parts for note in part.notes]
    notes += _invalid_notes(invalid, options) + _stranger_notes(reads)
    if absent := [pool for pool in pools if pool not in own]:
        names = listed(map(design.pool_label, absent))
        notes.append(f"{where} has no entry for {counted(len(absent), 'pool')}: {names}")
    if options.calls.above is not None and {read.entry.cell for read in pooled} == {"0", "1"}:
        notes.append(f"{where} holds only 0 and 1, which need no --above")
    cells = [" ".join(read.entry.cell for read in own.get(pool, [])) for pool in pools]
    summary = _summary(parts, outcomes, checks, options)
    faults = bool(void), bool(contaminated), bool(_strangers(reads))
    return Run(outcomes, cells, checks, summary, warnings, notes, *faults)


def _strangers(reads: list[Read]) -> list[str]:
    return [e.name for e, outcome, _ in reads if outcome and e.pool is None and not e.control]


def _called(part: Found, options: ResultOptions, reading: Reading) -> Iterator[Read]:
    known = instruments.of(part.sheet)
    rule = options.calls.with_no_amplification(known.no_amplification)
    notation = numbers.Notation(reading.decimal, part.sheet.separator)
    judged = (controls.POSITIVE, controls.NEGATIVE)
    used = [e for e in part.entries if e.pool is not None or e.control in judged]
    called = rule.outcomes([(entry.place, entry.cell) for entry in used], notation)
    for entry, outcome in zip(used, called, strict=True):
        final, doubt = overruling.apply(entry.cell, outcome, entry.remarks, rule)
        if final is None and not doubt and rule.is_late(entry.cell):
            doubt = LATE
        yield Read(entry, final, doubt)
    for entry in part.entries:
        if entry.pool is None and entry.control not in judged:
            yield Read(entry, rule.any_call(entry.cell))


def _agreed(reads: list[Read], options: ResultOptions) -> bool | None:
    """Return a pool's outcome. It is negative only if every one of its results is."""
    results = {read.outcome: read.entry for read in reversed(reads) if read.outcome is not None}
    is_doubted = any(r.outcome is None and (r.entry.cell or r.doubt) for r in reads)
    if len(results) < 2:
        is_held = is_doubted and False in results and options.on_conflict != "negative"
        return None if is_held else next(iter(results), None)
    if options.on_conflict:
        return {"positive": True, "negative": False}.get(options.on_conflict)
    first, second = (read.entry for read in reads if read.entry in results.values())
    raise InputError(
        second.place,
        f"pool {second.name} is {quoted(second.cell)} here, but {quoted(first.cell)} at "
        f"{first.place.rpartition(', ')[2]}. If one is of the internal control, give its target to "
        "--internal-control. Otherwise choose the rows with --where COLUMN=VALUE, or settle it "
        "with --on-conflict positive, negative or unknown",
    )


def _doubts(pooled: list[Read], design: NamedDesign) -> Iterator[str]:
    by_cause: dict[str, list[str]] = collections.defaultdict(list)
    for entry, _, doubt in pooled:
        if doubt and entry.pool is not None:
            by_cause[doubt].append(f"{design.pool_label(entry.pool)} at {quoted(entry.cell)}")
    for cause, names in by_cause.items():
        yield f"Not counted, since {cause}: {listed(names)}."
    if by_cause.keys() - {LATE}:
        yield "If such a column has no bearing on the results, give it to --ignore-column."


def _oddities(parts: list[Found], reads: list[Read], options: ResultOptions) -> Iterator[str]:
    """Yield the signs that the cut-off, the wells or the export are not what they should be."""
    rule = options.calls
    if outside := _strangers(reads):
        yield f"Positive, but no pool of the design and no known control: {listed(outside)}."
    negative = [e for e, outcome, _ in reads if outcome is False and not e.control]
    if far := [e for e in negative if e.pool is not None and rule.is_amplified(e.cell)]:
        shown = listed(f"{entry.name} at {entry.cell}" for entry in far)
        yield f"Read as negative, though they amplified past the cut-off: {shown}."
    if rule.above is not None and negative and not any(read.outcome for read in reads):
        values = (v for entry in negative for v in numbers.readings(entry.cell).values())
        if highest := max(values, default=0):
            yield f"Nothing is above {rule.above:g}: the highest is {highest}. Check the cut-off."
    if negative and not any(entry.cell for part in parts for entry in part.entries):
        yield "The export has no Ct value at all. Check that the run was analysed."


def _summary(
    parts: list[Found], outcomes: list[bool | None], checks: list[Read], options: ResultOptions
) -> str:
    def source(part: Found) -> str:
        known = instruments.of(part.sheet)
        gaps = known.no_amplification if options.calls.ct_below is not None else ()
        meant = f", where {listed((gap or 'a blank' for gap in gaps), word='or')} is negative"
        return f"{part.sheet.name}{f' ({known.name}{meant * bool(gaps)})' * bool(known.name)}"

    counts = (f"{outcomes.count(outcome):,} {name}" for outcome, name in calls.NAMES.items())
    ignored = ", which are ignored" * options.ignore_controls
    return (
        f"Read {'; '.join(f'{source(part)}, {part.what}' for part in parts)}. "
        f"{options.calls.rule()}: {listed(counts)}, "
        f"beside {counted(len(checks), 'run control')}{ignored}."
    )


def _word_hint(invalid: list[Entry], options: ResultOptions) -> str:
    if options.calls.ct_below is None and any("undet" in e.cell.lower() for e in invalid):
        return "If these are Ct values, give --ct-below"
    return "If a word is a result, give it to --positive-word or --negative-word"


def _nothing_known(invalid: list[Entry], options: ResultOptions) -> str:
    if not invalid:
        return "no result is filled in"
    words = listed(dict.fromkeys(quoted(entry.cell) for entry in invalid), most=4)
    return f"none of its results is understood: {words}. {_word_hint(invalid, options)}"


def _invalid_notes(invalid: list[Entry], options: ResultOptions) -> list[str]:
    by_text: dict[str, list[Entry]] = {}
    for entry in invalid:
        by_text.setdefault(entry.cell, []).append(entry)
    return [
        f"{same[0].place}: {quoted(cell)} is neither positive nor negative, so it is no result "
        f"for {listed(entry.name for entry in same)}. {_word_hint(same, options)}"
        for cell, same in by_text.items()
    ]


def _stranger_notes(reads: list[Read]) -> list[str]:
    """Return a note on what belongs to no pool. A grid's unused wells may be blank or 0."""
    strangers = [
        entry
        for entry, *_ in reads
        if entry.pool is None
        and not entry.control
        and not (", well " in entry.place and entry.cell in ("", "0"))
    ]
    shown = listed(f"{quoted(e.name)} ({e.cell or 'blank'})" for e in strangers)
    count = counted(len(strangers), "result")
    return [
        f"{e.place}: left out {count} for no pool of the design: {shown}" for e in strangers[:1]
    ]
