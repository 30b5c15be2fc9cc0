"""The answer of a comparison of rows."""

import collections
import json
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from sparserec._cli.console.output import Answer
from sparserec._cli.diffs import cells, summary
from sparserec._cli.diffs.cells import Cell, Quoted, ReportColumn
from sparserec.tables._diff.comparing import Comparison

_PLAIN = re.compile(r'(?!NULL\Z)[^\s,="]+( [^\s,="]+)*')


class _Change(NamedTuple):
    """A row that was added, removed or changed.

    Attributes:
        changed: The columns in which it did, by their places.
        telling: Those in which a null, or a string, must not pass for anything else.
    """

    before: list[Cell] | None
    after: list[Cell] | None
    changed: list[int]
    telling: Iterable[int]

    @property
    def word(self) -> str:
        if self.before is None:
            return "added"
        return "removed" if self.after is None else "changed"


def answer(found: Comparison) -> Answer:
    """Return the changes, in the order of their keys."""
    columns = cells.columns_of(found)
    changes = list(_changes(found, columns))
    used = {place for change in changes for place in change.changed}
    shown = [place for place, column in enumerate(columns) if place in used or not column.is_hidden]
    keys = [place for place in shown if found.matching.pairs[columns[place].place].asked.is_key]
    counts = collections.Counter(change.word for change in changes)
    footer = summary.of_rows(found, counts, has_keys=bool(keys))

    def text() -> list[str]:
        lines = [_line(change, columns, shown, keys) for change in changes]
        return [*lines, "", *footer] if lines else footer

    return Answer(
        ["change", "side", "changed columns", *_names(columns, shown)],
        _sheet_rows(changes, columns, shown),
        text,
        lambda: [_record(change, columns, shown) for change in changes],
        remark=" ".join(footer).removesuffix("."),
    )


def _names(columns: list[ReportColumn], places: Iterable[int]) -> list[str]:
    return [columns[place].name for place in places]


def _sheet_rows(
    changes: list[_Change], columns: list[ReportColumn], shown: list[int]
) -> Iterator[list[str]]:
    """Yield a row of CSV for each side that a change has."""
    for change in changes:
        changed = ";".join(_names(columns, change.changed))
        for side, row in (("before", change.before), ("after", change.after)):
            if row is not None:
                yield [change.word, side, changed, *(row[place] or "" for place in shown)]


def _record(change: _Change, columns: list[ReportColumn], shown: list[int]) -> dict[str, Any]:
    """Return a change as JSON has it."""

    def as_object(row: list[Cell] | None) -> dict[str, Cell] | None:
        if row is None:
            return None
        texts = {columns[place].name: row[place] or "" for place in shown}
        return texts | {columns[at].name: row[at] for at in change.telling if at in shown}

    return {
        "change": change.word,
        "before": as_object(change.before),
        "after": as_object(change.after),
        "columns": _names(columns, change.changed),
    }


def _rows_of(columns: list[ReportColumn], side: int) -> list[list[Cell]]:
    return list(map(list, zip(*(own.sides[side] for own in columns), strict=True)))


def _changes(found: Comparison, columns: list[ReportColumn]) -> Iterator[_Change]:
    rows = [_rows_of(columns, side) for side in (0, 1)]
    texts = [{_texts(row) for row in own} for own in rows]
    parts = collections.defaultdict[int, list[int]](list)
    for place, column in enumerate(columns):
        parts[column.place].append(place)
    differs = iter(found.differs)
    for first, second in found.places.tolist():
        before = rows[0][first] if first >= 0 else None
        after = rows[1][second] if second >= 0 else None
        if before is None or after is None:
            other_side = 0 if before is None else 1
            looks_alike = _texts(before or after or []) in texts[other_side]
            telling = range(len(columns)) if looks_alike else ()
            yield _Change(before, after, [], telling)
            continue
        changed = []
        for column in next(differs).nonzero()[0].tolist():
            *fields, whole = parts[column]
            changed_fields = [at for at in fields if _are_unlike(before[at], after[at])]
            changed += changed_fields or [whole]
        yield _Change(before, after, changed, changed)


def _texts(row: list[Cell]) -> tuple[str, ...]:
    return tuple(cell or "" for cell in row)


def _are_unlike(old: Cell, new: Cell) -> bool:
    return old != new or type(old) is not type(new)


def _shown(cell: Cell, *, quotes_strings: bool = False) -> str:
    if cell is None:
        return "NULL"
    # An accent that stands apart from its letter would look like no change.
    if not unicodedata.is_normalized("NFC", cell):
        return json.dumps(cell)
    if isinstance(cell, Quoted):
        is_bare = bool(_PLAIN.fullmatch(cell)) and not quotes_strings
    else:
        is_bare = bool(_PLAIN.fullmatch(cell)) or cell.startswith(("[", "{"))
    return cell if is_bare else json.dumps(cell, ensure_ascii=False)


def _line(change: _Change, columns: list[ReportColumn], shown: list[int], keys: list[int]) -> str:
    row = change.before or change.after or []

    def named(places: Iterable[int], *, quotes_strings: bool = False) -> str:
        texts = (
            f"{columns[at].name}={_shown(row[at], quotes_strings=quotes_strings)}" for at in places
        )
        return ", ".join(texts)

    def arrow(place: int, old: Cell, new: Cell) -> str:
        ends = (_shown(cell, quotes_strings=old == new) for cell in (old, new))
        return f"{columns[place].name}: {' -> '.join(ends)}"

    if change.before is not None and change.after is not None:
        rest = ", ".join(arrow(at, change.before[at], change.after[at]) for at in change.changed)
        key = named(keys)
    else:
        others = [place for place in shown if place not in keys and not columns[place].is_hidden]
        rest = named(others, quotes_strings=bool(change.telling))
        key = named(keys, quotes_strings=bool(change.telling))
    return "  ".join(filter(None, [change.word.ljust(7), key, rest]))
