"""When two cells are equal: how each pair of columns is read, from all that both have shown.

1. Typed against typed: by value. A column that changed its kind is reported once.
2. Text against typed: the text is parsed as that type.
3. Text against text: as written, unless one kind fits every cell on both sides.
4. `verdict` names each rule that made a difference.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

from sparserec._io.arrow import forms, spelling
from sparserec._io.arrow.spelling import (
    BIT,
    BOOLEAN,
    BYTES,
    INSTANT,
    JSON,
    NUMBER,
    SPAN,
    TEXT,
    UUID,
)
from sparserec.tables._diff.profiles import (
    BACKSLASH_N,
    BARE_EMPTY,
    BARE_TEXT,
    COMMA,
    NULL_WORDS,
    QUOTED_EMPTY,
    Profile,
    TypeShape,
)

# What JSON has only strings for.
_STRINGED = INSTANT | SPAN | UUID | BYTES
# What a column of text on both sides may turn out to be, and what one of JSON strings may.
_OF_TEXT = NUMBER | BOOLEAN | INSTANT | SPAN
_OF_STRINGS = INSTANT | SPAN
# For each of those, the kinds of text that fit it.
_FITS = {NUMBER: NUMBER | BIT, BOOLEAN: BOOLEAN | BIT, INSTANT: INSTANT, SPAN: SPAN}

# The notations of bytes, by their places in the core's `cells/bytes.rs`.
_USUAL, _ESCAPED, _PYTHON, _POSTGRES, _MARKED, _HEX, _BASE64 = range(7)


class CellReading(NamedTuple):
    """What text and numbers stand for. The core's `cells/reading.rs` says what each field is."""

    kinds: int = 0
    string_kinds: int = 0
    float_bits: int = 0
    notation: int = _USUAL
    assumes_utc: bool = False
    counts_booleans: bool = False
    keeps_zeros: bool = False
    is_map: bool = False
    keeps_json_null: bool = False
    item: "CellReading | None" = None
    fields: tuple[tuple[str, "CellReading"], ...] = ()


class ColumnRule(NamedTuple):
    """How one column of one table is read. The core's `tables/rule.rs` says what each field is."""

    reading: CellReading = CellReading()
    is_key: bool = False
    tolerance: str = ""
    surveyed: int = 0
    bare_nulls: int = 0
    quoted_nulls: int = 0
    has_strings: bool = False
    has_bare_strings: bool = False
    groups_by_points: bool = False
    merges_empty: bool = False
    merges_nan: bool = False
    is_verbatim: bool = False
    trims: bool = False
    ignores_case: bool = False
    shows_writing: bool = False


class Asked(NamedTuple):
    """What the user asked of one column.

    Attributes:
        tolerance: Its own, which makes it a column of numbers or times.
        any_tolerance: That of any column of numbers.
    """

    is_key: bool = False
    tolerance: str = ""
    any_tolerance: str = ""
    trims: bool = False
    ignores_case: bool = False
    assumes_utc: bool = False
    verbatim: bool = False
    typed: bool = False
    shows_writing: bool = False


class Change(NamedTuple):
    """The kinds that a column, or the part of it at `path`, has on each side."""

    path: str
    before: int
    after: int

    @property
    def has_text(self) -> bool:
        """Whether one side has nothing but text."""
        return TEXT in (self.before, self.after)


class Settled(NamedTuple):
    """How a pair of columns is compared.

    Attributes:
        changes: Where its kind changed.
        is_comparable: Whether a value of one side can equal any of the other.
        is_guessed: Whether its text stands for values though no type says so.
        lacks_zone: Whether times with and without a zone are equal since one side cannot tell.
    """

    rules: tuple[ColumnRule, ColumnRule]
    changes: tuple[Change, ...]
    is_comparable: bool
    is_guessed: bool
    lacks_zone: bool


class Habits(NamedTuple):
    """How one table's text writes nulls and empty text, over all its columns."""

    has_bare_empties: bool = False
    has_quoted_empties: bool = False
    has_null_words: bool = False
    has_backslash_nulls: bool = False
    has_many_columns: bool = False

    @classmethod
    def of(cls, pairs: Sequence[tuple[Profile, Profile]]) -> "Habits":
        """Return those of the first side of some pairs of columns."""
        return cls(
            has_bare_empties=any(own.facts.flags & BARE_EMPTY for own, _ in pairs),
            has_quoted_empties=any(own.facts.flags & QUOTED_EMPTY for own, _ in pairs),
            has_null_words=any(own.facts.bare_words for own, _ in pairs),
            has_backslash_nulls=any(
                own.facts.bare_words & _nulls_among_strings(own, other) & BACKSLASH_N
                for own, other in pairs
            ),
            has_many_columns=len(pairs) > 1,
        )

    def tells_empty_from_null(self, own: Profile) -> bool:
        """Whether a column's null and its empty text are known to be written differently."""
        if forms.LACKS_EMPTY in own.hints:
            return False
        if not own.is_text or self.has_backslash_nulls:
            return True
        has_other_nulls = self.has_bare_empties or self.has_null_words
        if _quotes_strings(own):
            # A program that quotes every cell writes its nulls in quotes too.
            return has_other_nulls or not self.has_quoted_empties
        # A lone empty cell is quoted so that its line is not blank. Any other is quoted on purpose.
        quotes_sparingly = self.has_many_columns and forms.QUOTED_HEADER not in own.hints
        return self.has_quoted_empties and (has_other_nulls or quotes_sparingly)


def _quotes_strings(own: Profile) -> bool:
    return forms.QUOTED_HEADER in own.hints and not own.facts.flags & BARE_TEXT


def _nulls_among_strings(own: Profile, other: Profile) -> int:
    """Return the words that are a null in a column of strings, where they stand outside quotes."""
    if not _quotes_strings(own):
        return BACKSLASH_N & ~(other.facts.string_words | other.facts.bare_words)
    # R quotes the string "NA". The same table saved with no quotes must still equal it.
    unquoted = 0 if _quotes_strings(other) else other.facts.bare_words
    return NULL_WORDS & ~(unquoted & ~own.facts.string_words)


def _declared(own: Profile) -> int:
    """Return the kinds that a column's types, or its JSON, say that it has."""
    return own.shape.kinds | own.facts.json_kinds


@functools.lru_cache(1024)
def settled(
    first: Profile, second: Profile, habits: tuple[Habits, Habits], asked: Asked
) -> Settled:
    """Return how a pair of columns is compared."""
    declared = _declared(first) | _declared(second)
    surveyed = 0
    if not (first.shape.kinds | second.shape.kinds):
        surveyed = _OF_STRINGS if first.is_json or second.is_json else _OF_TEXT
    is_guessed = bool(surveyed) and not (declared & ~TEXT)
    changes: list[Change] = []
    if is_guessed:
        reading = _of_text(first, second, surveyed, asked)
        has_strings = not reading.kinds or asked.typed
    else:
        reading = _of_types(first, second, asked, changes)
        has_strings = _has_strings(declared, reading)
    # Only a change of the whole column, between two types, can keep its cells from being compared.
    are_typed = first.shape.kinds and second.shape.kinds
    is_comparable = not are_typed or all(_are_comparable(own) for own in changes if not own.path)
    reading, lacks_zone = _with_zones(reading, first, second, asked, changes)

    tolerance = asked.tolerance
    if not tolerance and reading.kinds & NUMBER and not asked.is_key:
        tolerance = asked.any_tolerance
    shows_writing = (
        asked.shows_writing and is_guessed and _write_numbers_alike(first, second, reading)
    )
    shared = ColumnRule(
        reading,
        is_key=asked.is_key,
        tolerance=tolerance if tolerance and float(tolerance) else "",
        surveyed=0 if asked.verbatim else surveyed,
        has_strings=has_strings,
        is_verbatim=asked.verbatim,
        trims=asked.trims,
        ignores_case=asked.ignores_case,
        shows_writing=shows_writing,
    )
    rules = _for_both_sides(shared, first, second, habits, asked)
    return Settled(rules, tuple(changes), is_comparable, is_guessed, lacks_zone)


def _has_strings(declared: int, reading: CellReading) -> bool:
    """Whether the cells of two columns that declare these kinds are read as strings."""
    if not declared & (TEXT | BYTES):
        return False
    other_kinds = reading.kinds & ~BYTES
    return not other_kinds or bool(reading.string_kinds & NUMBER)


def _for_both_sides(
    shared: ColumnRule, first: Profile, second: Profile, habits: tuple[Habits, Habits], asked: Asked
) -> tuple[ColumnRule, ColumnRule]:
    """Return each side's rule, which allows for the ways in which the two write their nulls."""
    if asked.verbatim:
        return shared, shared
    ours, theirs = habits
    tell_empty = ours.tells_empty_from_null(first) and theirs.tells_empty_from_null(second)
    shared = shared._replace(
        merges_empty=not tell_empty,
        merges_nan=forms.LACKS_NAN in (*first.hints, *second.hints),
    )
    return (
        _for_side(shared, first, second, ours, asked),
        _for_side(shared, second, first, theirs, asked),
    )


def _for_side(
    rule: ColumnRule, own: Profile, other: Profile, habits: Habits, asked: Asked
) -> ColumnRule:
    """Return a rule with one side's own ways to write nulls and thousands."""
    if not own.is_text:
        return rule
    reads_numbers = bool(rule.reading.kinds & NUMBER)
    rule = rule._replace(groups_by_points=reads_numbers and _has_decimal_commas(own))
    if not rule.has_strings or (asked.typed and not _declared(other) & TEXT):
        return rule._replace(bare_nulls=NULL_WORDS, quoted_nulls=NULL_WORDS)
    return rule._replace(
        bare_nulls=_nulls_among_strings(own, other),
        has_bare_strings=habits.has_backslash_nulls and not habits.has_quoted_empties,
    )


def _has_decimal_commas(own: Profile) -> bool:
    return bool(own.facts.flags & COMMA) or forms.STATED_COMMA in own.hints


def _of_text(first: Profile, second: Profile, surveyed: int, asked: Asked) -> CellReading:
    """Return the reading of two columns that no type describes."""
    seen = first.facts.kinds | second.facts.kinds
    if asked.typed:
        kinds = _OF_TEXT | UUID
    else:
        fitting = [kind for kind, fit in _FITS.items() if (kind & surveyed) and not (seen & ~fit)]
        kinds = fitting[0] if seen and fitting and not asked.verbatim else 0
    if asked.tolerance and not kinds & (INSTANT | SPAN):
        kinds |= NUMBER
    return CellReading(kinds, string_kinds=kinds if first.is_json or second.is_json else 0)


def _of_types(first: Profile, second: Profile, asked: Asked, changes: list[Change]) -> CellReading:
    """Return the reading of two columns of which one or both say what their values are."""
    pair = (first, second)
    has_json = first.is_json or second.is_json
    reading = _of_shapes(first.shape, second.shape, "", has_json, asked, changes)
    declared = _declared(first) | _declared(second)
    kinds = declared & ~TEXT
    string_kinds = reading.string_kinds
    if any(side.facts.json_kinds & NUMBER for side in pair):
        string_kinds &= ~NUMBER
    if not declared & JSON and not all(side.shape.kinds for side in pair):
        change = Change("", _declared(first), _declared(second))
        is_written = has_json and change.has_text and (string_kinds & kinds)
        if _is_change(change) and not is_written:
            changes.append(change)
            reading = _across(reading._replace(string_kinds=string_kinds), change)
            string_kinds = reading.string_kinds
    # Text does not say which of its cells were strings, so strings are read as it is.
    if declared & TEXT and any(side.is_text for side in pair):
        string_kinds = kinds
    if asked.typed and not kinds:
        kinds = _OF_TEXT | UUID
        string_kinds = kinds
    notation = _notation(first, second) if kinds & BYTES else _USUAL
    return reading._replace(kinds=kinds, string_kinds=string_kinds, notation=notation)


def _of_shapes(
    first: TypeShape,
    second: TypeShape,
    path: str,
    has_json: bool,
    asked: Asked,
    changes: list[Change],
) -> CellReading:
    """Return the reading of two typed parts, either of which may be missing."""

    def of_part(own: TypeShape | None, other: TypeShape | None, step: str) -> CellReading:
        return _of_shapes(
            own or TypeShape(), other or TypeShape(), path + step, has_json, asked, changes
        )

    both = first.joined(second)
    item = of_part(first.item, second.item, "[]") if both.item else None
    ours = dict(first.fields)
    theirs = dict(second.fields)
    fields = tuple(
        (name, of_part(ours.get(name), theirs.get(name), f".{name}")) for name, _ in both.fields
    )
    string_kinds = _kinds_as_strings(both, has_json)
    # A null of another type, or of JSON Lines, may have been either of JSON's and its column's.
    tells_nulls_apart = asked.verbatim or not both.kinds & ~(JSON | TEXT)
    reading = CellReading(
        both.kinds & ~TEXT,
        string_kinds,
        both.float_bits,
        assumes_utc=asked.assumes_utc and bool(path),
        is_map=both.is_map,
        keeps_json_null=bool(both.kinds & JSON) and tells_nulls_apart and not has_json,
        item=item,
        fields=fields,
    )
    change = Change(path, first.kinds, second.kinds)
    if string_kinds or not _is_change(change):
        return reading
    if both.kinds == INSTANT and (not path or asked.assumes_utc):
        return reading
    changes.append(change)
    return _across(reading, change)


def _kinds_as_strings(both: TypeShape, has_json: bool) -> int:
    """Return those of two sides' kinds that one of them may hold as strings."""
    if both.kinds & TEXT:
        # Programs that lack these two types hold their values as strings.
        return both.kinds & (UUID | JSON)
    if not has_json:
        return 0
    stringed = (_STRINGED | NUMBER) if both.is_decimal else _STRINGED
    return both.kinds & stringed


def _is_change(change: Change) -> bool:
    """Whether two sides have no kind in common. A UUID is 16 bytes to many programs."""
    _, before, after = change
    if not before or not after or (before & after):
        return False
    both = before | after
    return both != (UUID | BYTES) and not (both & JSON)


def _are_comparable(change: Change) -> bool:
    both = change.before | change.after
    return change.has_text or both in (NUMBER | BOOLEAN, INSTANT)


def _across(reading: CellReading, change: Change) -> CellReading:
    """Return a reading under which the values that kept their meaning in a change are equal."""
    both = change.before | change.after
    if change.has_text:
        return reading._replace(string_kinds=both & ~TEXT, keeps_zeros=True)
    return reading._replace(counts_booleans=both == NUMBER | BOOLEAN, assumes_utc=both == INSTANT)


def _with_zones(
    reading: CellReading, first: Profile, second: Profile, asked: Asked, changes: list[Change]
) -> tuple[CellReading, bool]:
    """Settle a column whose times have a zone on one side only, and say if a side cannot tell."""
    if not reading.kinds & INSTANT:
        return reading, False
    before, after = ((side.shape.kinds | side.facts.kinds) & INSTANT for side in (first, second))
    if (before | after) != INSTANT:
        return reading, False
    if asked.assumes_utc:
        return reading._replace(assumes_utc=True), False
    if before & after:
        return reading, False
    lacks_zone = not asked.verbatim and forms.LACKS_ZONE in (*first.hints, *second.hints)
    has_whole_change = any(not change.path for change in changes)
    if not lacks_zone and not has_whole_change:
        changes.append(Change("", before, after))
    return reading._replace(assumes_utc=True), lacks_zone


def _notation(first: Profile, second: Profile) -> int:
    """Return the notation of bytes that all of a column's text is in."""
    is_first_typed = first.shape.kinds & BYTES
    typed = first if is_first_typed else second
    written = second if is_first_typed else first

    def fits(notation: int) -> bool:
        return not (written.facts.other_notations & (1 << notation))

    if not written.facts.kinds & BYTES:
        return _USUAL
    for notation in (_PYTHON, _POSTGRES, _MARKED):
        if fits(notation):
            return notation
    # The others have no mark, and "cafe" fits them all. The length of the longest value decides.
    longest = typed.facts.longest
    lengths = {_ESCAPED: longest, _HEX: 2 * longest, _BASE64: 4 * math.ceil(longest / 3)}
    fitting = [notation for notation in lengths if notation == _ESCAPED or fits(notation)]
    return min(fitting, key=lambda notation: abs(written.facts.longest - lengths[notation]))


def _write_numbers_alike(first: Profile, second: Profile, reading: CellReading) -> bool:
    # The text 1.234 is then another number on each side, which only the values show.
    if _has_decimal_commas(first) != _has_decimal_commas(second):
        return False
    both = first.facts.joined(second.facts)
    return reading.kinds == NUMBER and bool(spelling.styles_left(both.misfits, both.places))
