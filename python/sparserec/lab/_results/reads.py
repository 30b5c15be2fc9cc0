"""From the results that files hold to an outcome for each well, or a reason why it has none."""

import collections
from collections.abc import Iterator

from sparserec._io import text
from sparserec._io.notes import Note, fault, noted, quoted, wrong_form
from sparserec._io.numbers import Notation
from sparserec._io.reading import Reading
from sparserec.lab._model import controls
from sparserec.lab._model.named import NamedDesign
from sparserec.lab._results import background, cells, instruments, overruling
from sparserec.lab._results.cells import CallingRule
from sparserec.lab._results.entries import Entry, Read, ResultOptions, SheetResults

_LATE = Note("margin", "it amplified just past the cut-off (see `margin`)")
_EQUIVOCAL = Note("equivocal", "its result says so")


def of(
    parts: list[SheetResults], design: NamedDesign, options: ResultOptions, reading: Reading
) -> list[Read]:
    """Call every entry, and note what is not used."""
    for part in parts:
        _check_controls(part, options)
    reads = [read for part in parts for read in _called(part, options, reading)]
    where = parts[0].sheet.name
    pooled = [read for read in reads if read.is_pool]
    invalid = [r.entry for r in pooled if r.outcome is None and r.entry.cell and not r.doubt]
    if all(read.outcome is None and not read.doubt for read in pooled):
        if not invalid:
            raise wrong_form(where, "empty", "no result is filled in")
        words = list(dict.fromkeys(entry.cell for entry in invalid))[:4]
        cause = "none of its results is understood: {words:names}. " + _hint(invalid, options)
        raise wrong_form(where, "not understood", cause, words=words)
    notes = [note for part in parts for note in part.notes]
    notes += [*_invalid_notes(invalid, options), *_stranger_notes(reads)]
    if absent := set(range(len(design.pools))) - {read.entry.pool or 0 for read in pooled}:
        remark = "{file} has no entry for {count:#" + design.noun + "}: {pools:and}"
        pools = design.pool_labels(absent)
        notes.append(Note("absent", remark, file=where, count=len(pools), pools=pools))
    if options.rule.above is not None and {read.entry.cell for read in pooled} == {"0", "1"}:
        remark = "{file} holds only 0 and 1, which need no `above`"
        notes.append(Note("cut-off", remark, file=where))
    for note in notes:
        reading.note(note)
    return reads


def _check_controls(part: SheetResults, options: ResultOptions) -> None:
    unclear = [entry for entry in part.entries if entry.control == controls.UNCLEAR]
    if unclear and not options.ignore_controls:
        cause = (
            "it is not known what the control {names:names} should read. Give each to "
            "`positive_control` or `negative_control`, or to `other_control` if either will do"
        )
        names = list(dict.fromkeys(entry.name for entry in unclear))
        raise fault(unclear[0].place, "which control", cause, names=names)


def _called(part: SheetResults, options: ResultOptions, reading: Reading) -> Iterator[Read]:
    """Call a file. Each target on each plate has its own background."""
    rule = options.rule.with_no_amplification(instruments.of(part.sheet).no_amplification)
    rule = rule.among([entry.cell for entry in part.entries if _is_used(entry)])
    notation = Notation(reading.decimal, part.sheet.separator)
    notation.learn(cells.number_in(entry.cell) for entry in part.entries if _is_used(entry))
    groups = collections.defaultdict(list)
    for entry in part.entries:
        groups[text.fold(entry.target), entry.plate].append(entry)
    for (target, _), entries in groups.items():
        own = rule
        if rule.is_relative and any(_is_used(e) and rule.value(e.cell, notation) for e in entries):
            others = [entry for entry in part.entries if text.fold(entry.target) in (target, "")]
            values = background.of_controls(entries, rule, notation)
            values = values or background.of_controls(others, rule, notation)
            own = background.absolute(rule, values, part.sheet.name)
            remark = "the negative controls put the cut-off at {above:g}"
            reading.note(noted(entries[0].place, "cut-off", remark, above=own.above))
        reads = [_read(entry, own, notation) for entry in entries]
        if own.above is None:
            yield from reads
        else:
            yield from background.with_margin(reads, own, notation)


def _is_used(entry: Entry) -> bool:
    return entry.pool is not None or entry.control in controls.JUDGED


def _read(entry: Entry, rule: CallingRule, notation: Notation) -> Read:
    if not _is_used(entry):
        return Read(entry, rule.any_call(entry.cell))
    plain = rule.outcome(entry.place, entry.cell, notation)
    outcome, doubt = overruling.apply(entry.cell, plain, entry.remarks, rule)
    if outcome is None and not doubt:
        if rule.is_late(entry.cell):
            doubt = _LATE
        elif cells.word(entry.cell) in cells.EQUIVOCAL:
            doubt = _EQUIVOCAL
    return Read(entry, outcome, doubt, rule.strength(rule.value(entry.cell, notation)))


def _hint(invalid: list[Entry], options: ResultOptions) -> str:
    if options.rule.ct_below is None and any("undet" in e.cell.lower() for e in invalid):
        return "If these are Ct values, give `ct_below`"
    return "If a word is a result, give it to `positive_word` or `negative_word`"


def _invalid_notes(invalid: list[Entry], options: ResultOptions) -> Iterator[Note]:
    by_text = collections.defaultdict(list)
    for entry in invalid:
        by_text[entry.cell].append(entry)
    for cell, same in by_text.items():
        remark = "{cell:quoted} is neither positive nor negative, so it is no result for "
        remark += "{names:and}. " + _hint(same, options)
        names = [entry.name for entry in same]
        yield noted(same[0].place, "not understood", remark, cell=cell, names=names)


def _stranger_notes(reads: list[Read]) -> Iterator[Note]:
    if strangers := [entry for entry, *_ in reads if entry.pool is None and not entry.control]:
        shown = [f"{quoted(entry.name)} ({entry.cell or 'blank'})" for entry in strangers]
        remark = "left out {count:#result} for no pool of the design: {results:and}"
        yield noted(strangers[0].place, "left out", remark, count=len(shown), results=shown)
