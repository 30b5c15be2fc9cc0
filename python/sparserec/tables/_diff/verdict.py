"""The notes of a comparison: how its columns differ, and each rule that made two cells equal.

Some rules act before a row is hashed and leave no count, as a tolerance does. Those are named
wherever they apply.
"""

import collections
from collections.abc import Iterator, Sequence

from sparserec._io.arrow import forms, spelling
from sparserec._io.notes import Note
from sparserec.tables._diff.matching import Matching, Pair
from sparserec.tables._diff.plan import Scan, Use
from sparserec.tables._diff.profiles import NAN, TypeShape
from sparserec.tables._diff.rules import CellReading
from sparserec.tables._diff.terms import Terms

# The kinds of note that count as a difference.
DIFFERENCES = ("only", "type")

_KINDS = {
    spelling.NUMBER: "numbers",
    spelling.BOOLEAN: "booleans",
    spelling.NAIVE: "times with no zone",
    spelling.ZONED: "times with a zone",
    spelling.SPAN: "durations",
    spelling.UUID: "UUIDs",
    spelling.BYTES: "bytes",
    spelling.LIST: "lists",
    spelling.OBJECT: "objects",
    spelling.TEXT: "text",
}

# Each rule's name, and what it does.
RULES = {
    "numbers": "text read as numbers",
    "booleans": "text read as booleans",
    "times": "text read as times",
    "typed": "text read as what it looks like",
    "parsed": "text read as the other side's type",
    "null words": "words read as null",
    "empty": "empty text not told from null",
    "absent": "missing fields read as null",
    "nan": "NaN not told from null",
    "zone": "times of no stated zone taken as UTC",
    "names": "names paired but for case and spaces",
    "tolerance": "a tolerance",
    "ignore_case": "letter case ignored",
    "trim": "text trimmed",
    "assume_utc": "times with no zone taken as UTC",
}

# The core's leniencies, in order.
_LENIENCIES = ("parsed", "null words", "empty", "absent")
_GUESSES = {
    spelling.NUMBER: "numbers",
    spelling.BOOLEAN: "booleans",
    spelling.INSTANT: "times",
    spelling.SPAN: "times",
}


def notes(found: Matching, scans: Sequence[Scan], terms: Terms, example: str | None) -> list[Note]:
    """Return the notes, from scans of the shared rows. `example` is a key that repeats."""
    said = [
        text if isinstance(text, Note) else Note(kind, "{text}", text=text)
        for scan in scans
        for kind, text in scan.notes
    ]
    return [
        *said,
        *_of_headers(terms.headers),
        *_of_columns(found, scans),
        *_of_rules(found, scans, terms),
        *_of_repeats(scans, example),
    ]


def _of_headers(headers: Sequence[str]) -> Iterator[Note]:
    if all(headers) and len(set(headers)) > 1:
        remark = (
            "the headers {columns:all} differ. If they are data, give `no_header=True`. "
            "To accept that, give `key=1`"
        )
        yield Note("only", remark, columns=list(headers))


def _of_columns(found: Matching, scans: Sequence[Scan]) -> Iterator[Note]:
    for side, (scan, own) in enumerate(zip(scans, found.own, strict=True)):
        if own:
            noun = "columns" if len(own) > 1 else "column"
            remark = "only {table} has the " + noun + " {columns:all}"
            yield Note("only", remark, table=scan.name, side=side, columns=own)
    for side, scan in enumerate(scans):
        paired = {pair.names[side] for pair in (*found.pairs, *found.unlike)}
        if any(forms.INDEX in own.hints and name not in paired for name, own in scan.columns):
            remark = "left out the index of {table}. To compare it, give it a name of its own"
            yield Note("index", remark, table=scan.name, side=side)
    for pair in (*found.pairs, *found.unlike):
        for path, before, after in pair.settled.changes:
            remark = "the column {column:quoted} changed from {before} to {after}"
            if (before | after) == spelling.INSTANT:
                remark += ". Its times were compared as UTC. To accept that, give `assume_utc=True`"
            elif not path and pair in found.unlike:
                remark += ", so its cells were not compared"
            column = pair.names[0] + path
            yield Note("type", remark, column=column, before=_worded(before), after=_worded(after))
    if found.ignored:
        yield Note("ignored", "left out {columns:names}", columns=found.ignored)


def _worded(kinds: int) -> str:
    if kinds == spelling.LIST | spelling.OBJECT:
        return "maps"
    return " and ".join(name for kind, name in _KINDS.items() if kinds & kind)


def _of_rules(found: Matching, scans: Sequence[Scan], terms: Terms) -> Iterator[Note]:
    columns: dict[str, dict[str, None]] = {rule: {} for rule in RULES}
    uses = collections.defaultdict[str, list[Use]](list)
    ours, theirs = ({use.subject: use for use in scan.uses if use.cells} for scan in scans)
    for subject in sorted(ours.keys() | theirs.keys()):
        both = [side[subject] for side in (ours, theirs) if subject in side]
        # Where both sides write the same cells alike, the rule changed nothing.
        if len(both) == 2 and both[0].trace == both[1].trace:
            continue
        column, leniency = subject
        pair = found.pairs[column]
        rule = _LENIENCIES[leniency]
        if rule == "parsed" and pair.settled.is_guessed:
            rule = _GUESSES.get(pair.settled.rules[0].reading.kinds, "typed")
        columns[rule][pair.names[0]] = None
        uses[rule] += both
    columns["absent"] |= dict.fromkeys(found.unwritten)
    for pair in found.pairs:
        for rule in _always_named(pair, terms):
            columns[rule][pair.names[0]] = None
    for rule, names in columns.items():
        if names:
            yield _of_rule(rule, list(names), uses[rule])


def _of_rule(rule: str, columns: list[str], uses: list[Use]) -> Note:
    remark = RULES[rule] + ", in {columns:names}"
    cells = sum(use.cells for use in uses)
    example = uses[0].example if uses else ""
    if cells:
        remark += ": {cells:#cell}"
        if rule not in ("empty", "absent"):
            remark += ", such as {example:quoted}"
        if rule != "absent":
            remark += ". To compare them as they are written, give `verbatim=True`"
    return Note("rule", remark, rule=rule, columns=columns, cells=cells, example=example)


def _always_named(pair: Pair, terms: Terms) -> Iterator[str]:
    """Yield the rules of a column whose cells are not counted."""
    rule = pair.settled.rules[0]
    has_nan = any(
        own.facts.flags & NAN and forms.LACKS_NAN not in own.hints for own in pair.profiles
    )
    is_renamed = any(pair.names[0] in names or pair.names[1] in names for names in terms.rename)
    applies = {
        "absent": _may_lack_fields(pair),
        "nan": rule.merges_nan and has_nan,
        "zone": pair.settled.lacks_zone,
        "names": pair.names[0] != pair.names[1] and not is_renamed,
        "tolerance": bool(rule.tolerance),
        "ignore_case": rule.ignores_case,
        "trim": rule.trims,
        "assume_utc": terms.assume_utc and _assumes_utc(rule.reading),
    }
    return (name for name, does in applies.items() if does)


def _may_lack_fields(pair: Pair) -> bool:
    """Whether a struct's null field may have been equal to one that the other side lacks."""
    first, second = (set(_field_paths(own.shape)) for own in pair.profiles)
    has_values = all(own.shape.kinds or own.facts.json_kinds for own in pair.profiles)
    return has_values and first != second


def _field_paths(shape: TypeShape) -> Iterator[tuple[str, ...]]:
    for name, own in shape.fields:
        yield (name,)
        yield from ((name, *path) for path in _field_paths(own))
    if shape.item:
        # The fields of a map's entries are ours.
        inner = [own for _, own in shape.item.fields] if shape.is_map else [shape.item]
        for own in inner:
            yield from _field_paths(own)


def _assumes_utc(reading: CellReading) -> bool:
    if reading.assumes_utc and (reading.kinds & spelling.INSTANT):
        return True
    parts = [own for _, own in reading.fields]
    if reading.item:
        parts.append(reading.item)
    return any(map(_assumes_utc, parts))


def _of_repeats(scans: Sequence[Scan], example: str | None) -> Iterator[Note]:
    if example is not None and not any(scan.repeats[0] for scan in scans):
        # A cluster does not count its keys, which would take a shuffle.
        remark = "keys repeat among the rows that differ, such as {example:quoted}"
        yield Note("repeats", remark, example=example)
    for side, scan in enumerate(scans):
        keys, rows = scan.repeats
        if keys:
            remark = "keys repeat in {table}: {rows:#row} share {keys:#key}"
            if example is not None:
                remark += ". Among the rows that differ, one is {example:quoted}"
            yield Note(
                "repeats", remark, table=scan.name, side=side, keys=keys, rows=rows, example=example
            )
