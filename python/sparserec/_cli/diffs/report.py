"""The answer of a comparison of rows."""

import collections
import dataclasses
import json
import re
import unicodedata
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from sparserec._cli.console.output import Answer
from sparserec._cli.files.reading import counted, listed, quoted

if TYPE_CHECKING:
    from sparserec._cli.diffs.comparing import Found

Row = list[str]

# Among rows with one key, each is paired with the most alike of this many.
_MOST_TRIED = 32

_NUMBER = re.compile(r"-?\d{1,40}(\.\d{1,40})?", re.ASCII)
_PLAIN = re.compile(r'[^\s,="]+( [^\s,="]+)*')


@dataclasses.dataclass(frozen=True, slots=True)
class _Change:
    before: Row | None
    after: Row | None

    @property
    def word(self) -> str:
        return "added" if self.before is None else "removed" if self.after is None else "changed"

    def places(self) -> list[int]:
        """Return the columns that changed."""
        pairs = zip(self.before or [], self.after or [], strict=False)
        return [place for place, (old, new) in enumerate(pairs) if old != new]


def answer(found: "Found") -> Answer:
    """Return the changes, in the order of their keys."""
    changes, columns = list(_changes(found)), found.columns
    footer = _footer(found, collections.Counter(change.word for change in changes))

    def changed(change: _Change) -> list[str]:
        return [columns[place] for place in change.places()]

    def record(change: _Change) -> dict[str, Any]:
        before, after = (
            row and dict(zip(columns, row, strict=True)) for row in (change.before, change.after)
        )
        return {"change": change.word, "before": before, "after": after, "columns": changed(change)}

    cells = (
        [change.word, side, ";".join(changed(change)), *row]
        for change in changes
        for side, row in (("before", change.before), ("after", change.after))
        if row is not None
    )
    return Answer(
        ["change", "side", "changed columns", *columns],
        cells,
        lambda: [*(_line(change, found) for change in changes), *[""] * bool(changes), *footer],
        lambda: list(map(record, changes)),
        remark=" ".join(footer).removesuffix("."),
    )


def _changes(found: "Found") -> Iterator[_Change]:
    groups: dict[tuple[str, ...], tuple[list[Row], list[Row]]] = {}
    for side, rows in enumerate(found.own_rows):
        for row in rows:
            key = tuple(row[place] for place in found.by) if found.by else tuple(row)
            groups.setdefault(key, ([], []))[side].append(row)
    # Without --by, rows go in the order of their first cells.
    for key in sorted(groups, key=lambda key: (*map(_rank, key[: len(found.by) or 1]), key)):
        removed, added = (collections.deque(sorted(rows)) for rows in groups[key])
        yield from _paired(removed, added)


def _rank(cell: str) -> tuple[bool, Decimal | str]:
    return (False, Decimal(cell)) if _NUMBER.fullmatch(cell) else (True, cell)


def _paired(removed: collections.deque[Row], added: collections.deque[Row]) -> Iterator[_Change]:
    while removed and added:
        # The side with fewer rows chooses, so that the rows left over are the least alike.
        few, many = (removed, added) if len(removed) <= len(added) else (added, removed)
        row = few.popleft()
        tried = range(min(len(many), _MOST_TRIED))
        best = min(tried, key=lambda place: len(_Change(row, many[place]).places()))
        yield _Change(row, many[best]) if few is removed else _Change(many[best], row)
        del many[best]
    yield from (_Change(row, None) for row in removed)
    yield from (_Change(None, row) for row in added)


def _shown(cell: str) -> str:
    # An accent that stands apart from its letter would look like no change.
    if not unicodedata.is_normalized("NFC", cell):
        return json.dumps(cell)
    return cell if _PLAIN.fullmatch(cell) else json.dumps(cell, ensure_ascii=False)


def _line(change: _Change, found: "Found") -> str:
    def cells(row: Row, places: Sequence[int]) -> str:
        return ", ".join(f"{found.columns[place]}={_shown(row[place])}" for place in places)

    if (old := change.before) is not None and (new := change.after) is not None:
        rest = ", ".join(
            f"{found.columns[place]}: {_shown(old[place])} -> {_shown(new[place])}"
            for place in change.places()
        )
    else:
        others = [place for place in range(len(found.columns)) if place not in found.by]
        rest = cells(change.before or change.after or [], others)
    key = cells(change.before or change.after or [], found.by)
    return "  ".join(filter(None, [change.word.ljust(7), key, rest]))


def _footer(found: "Found", counts: collections.Counter[str]) -> list[str]:
    lines = [
        f"Only {name} has the column{'s' * (len(own) > 1)} {listed(map(quoted, own), most=None)}."
        for name, own in zip(found.names, found.own_columns, strict=True)
        if own
    ]
    rows, columns = counted(found.counts[0], "row"), counted(len(found.columns), "column")
    if not counts:
        start = "The rows are the same" if lines else "No differences"
        return [*lines, f"{start}: {rows}, in {columns}{' that both have' * bool(lines)}."]
    words = ["changed"] * bool(found.by) + ["added", "removed"]
    said = listed(f"{counts[word]:,} {word}" for word in words)
    return [*lines, f"{said}, from {rows} to {found.counts[1]:,}, in {columns}."]
