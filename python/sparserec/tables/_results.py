"""The answers of this module's functions."""

import dataclasses
import html
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sparserec._io.notes import Note
from sparserec._results import Result
from sparserec._shown import shown

if TYPE_CHECKING:
    import pyarrow as pa

# A repr shows this many keys or rows, and a notebook this many columns.
_MOST_SHOWN = 10
_MOST_COLUMNS = 30


@dataclasses.dataclass(frozen=True, repr=False)
class Diff:
    """How the second table differs from the first. It is true if they differ.

    The four tables have the columns that were compared, under their names in the first table, and
    are in the order of their keys. Typed columns keep their types. Text gets the type that it was
    compared as, unless one of these cells does not fit that.

    Attributes:
        same: Whether no row and no column differs, under the rules that `notes` names.
        columns: For each column that was compared, how many rows changed in it.
        added: The rows that only the second has, as an Arrow table.
        removed: Those that only the first has. Without `by`, a changed row is in both.
        before: The rows that changed, as the first has them.
        after: The same rows in the same order, as the second has them.
        rows: The number of rows in each table.
        notes: Each column that only one has (of kind ``"only"``) or that changed its kind of value
            (``"type"``), each rule that made two cells equal (``"rule"``), keys that repeat
            (``"repeats"``), why a server's rows were all read (``"read"``), and what the
            readers assumed.
    """

    same: bool
    columns: dict[str, int]
    added: "pa.Table"
    removed: "pa.Table"
    before: "pa.Table"
    after: "pa.Table"
    rows: tuple[int, int]
    notes: list[Note]

    def __bool__(self) -> bool:
        return not self.same

    def __repr__(self) -> str:
        return shown(
            self,
            same=self.same,
            changed=len(self.before),
            added=len(self.added),
            removed=len(self.removed),
            columns={name: count for name, count in self.columns.items() if count},
            notes=list(map(str, self.notes)),
        )

    def _repr_html_(self) -> str:
        verdict = "No differences" if self.same else "The tables differ"
        counts = (
            f"{len(self.before):,} changed, {len(self.added):,} added, "
            f"{len(self.removed):,} removed"
        )
        summary = f"{verdict}: {counts}, from {self.rows[0]:,} rows to {self.rows[1]:,}."
        # Where there are too many columns to show, those that changed are among them.
        changed_first = sorted(self.columns, key=lambda name: self.columns[name] == 0)
        kept = changed_first[: _MOST_COLUMNS - 1]
        names = [name for place, name in enumerate(self.columns) if name in kept or place == 0]

        def first_rows(table: "pa.Table") -> Iterator[tuple[str, ...]]:
            columns = (map(_text_of, table[name][:_MOST_SHOWN]) for name in names)
            return zip(*columns, strict=True)

        rows: list[Sequence[str]] = []
        for old, new in zip(first_rows(self.before), first_rows(self.after), strict=True):
            cells = [a if a == b else f"{a} → {b}" for a, b in zip(old, new, strict=True)]
            rows.append(["changed", *cells])
        rows += [["removed", *row] for row in first_rows(self.removed)]
        rows += [["added", *row] for row in first_rows(self.added)]
        left_out = len(self.before) + len(self.removed) + len(self.added) - len(rows)
        return _page(summary, ["", *names], rows, left_out, self.notes)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Counts(Result):
    """Keys and their counts, the largest in magnitude first. The arrays are read-only.

    Iterating gives ``(key, estimate)`` pairs.

    Attributes:
        keys: The keys. One of several columns is a tuple.
        estimates: The count of each, or the best guess at it.
        lower: A bound on each count from below.
        upper: A bound on each count from above.
        truncated: Whether a key was longer than ``max_key_bytes``, so that only its start is here.
        total: The sum of all the weights, or its change.
        method: How the counts were found. Its kind is ``"exact"``, ``"estimated"``,
            ``"rounded"`` if `weight_scale` changed some weights, or ``"doubtful"`` if parts may
            differ in how keys were spelled or weights scaled. Then the bounds may fail too.
        notes: What the readers assumed. One of kind ``"incomplete"`` says that a key which is not
            listed may belong here.
    """

    keys: NDArray[Any]
    estimates: NDArray[np.int64]
    lower: NDArray[np.int64]
    upper: NDArray[np.int64]
    truncated: NDArray[np.bool_]
    total: int
    method: Note
    notes: list[Note]

    @property
    def exact(self) -> bool:
        """Whether the counts are exact."""
        return self.method.kind == "exact"

    def __len__(self) -> int:
        return len(self.keys)

    def __iter__(self) -> Iterator[tuple[Any, int]]:
        return zip(self.keys.tolist(), self.estimates.tolist(), strict=True)

    def to_dict(self) -> dict[Any, int]:
        """Return each key's estimate, in order. Raises `ValueError` if two cut keys look alike."""
        estimates = dict(iter(self))
        if len(estimates) < len(self):
            raise ValueError("some keys are alike once cut: raise max_key_bytes, or use the arrays")
        return estimates

    def __repr__(self) -> str:
        first = list(self)[:_MOST_SHOWN]
        notes = list(map(str, self.notes))
        return shown(
            self, keys=len(self), first=first, total=self.total, exact=self.exact, notes=notes
        )

    def _repr_html_(self) -> str:
        columns = (own[:_MOST_SHOWN] for own in (self.keys, self.estimates, self.lower, self.upper))
        rows = list(zip(*columns, strict=True))
        header = ["key", "estimate", "lower", "upper"]
        summary = f"Total {self.total:,}. {self.method}."
        return _page(summary, header, rows, len(self) - len(rows), self.notes)


@dataclasses.dataclass(frozen=True, repr=False)
class Quantiles:
    """Quantiles of a column.

    Attributes:
        q: The shares that were asked for.
        values: The value at each: a number, a date or a timestamp.
        total: The number of values, or their weight.
        method: How they were found. Its kind is ``"exact"``, ``"estimated"``, ``"rounded"`` if
            the values or the weights had more digits than were kept, or ``"doubtful"`` if saved
            sketches may differ in their `weight_scale`.
        notes: What the readers assumed or left out.
    """

    q: list[float]
    values: list[Any]
    total: int
    method: Note
    notes: list[Note]

    @property
    def exact(self) -> bool:
        """Whether the values are exact."""
        return self.method.kind == "exact"

    def to_dict(self) -> dict[float, Any]:
        """Return the value at each share."""
        return dict(zip(self.q, self.values, strict=True))

    def __repr__(self) -> str:
        notes = list(map(str, self.notes))
        return shown(self, values=self.to_dict(), total=self.total, exact=self.exact, notes=notes)

    def _repr_html_(self) -> str:
        summary = f"Of {self.total:,} values, {self.method}."
        return _page(summary, ["quantile", "value"], list(self.to_dict().items()), 0, self.notes)


def _text_of(cell: "pa.Scalar") -> str:
    try:
        return str(cell)
    except (OverflowError, ValueError):
        # Arrow has years that Python lacks.
        return f"{getattr(cell, 'value', '')} as {cell.type}"


def _page(
    summary: str,
    header: list[str],
    rows: Sequence[Sequence[object]],
    left_out: int,
    notes: list[Note],
) -> str:
    """Return HTML for a notebook."""

    def tagged(tag: str, texts: Iterable[object]) -> str:
        # A notebook takes text between dollars for a formula, unless it is code.
        return "".join(f"<{tag}><code>{html.escape(str(text))}</code></{tag}>" for text in texts)

    parts = [f"<p><b>{html.escape(summary)}</b></p>"]
    if rows:
        body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in rows)
        parts.append(
            f"<table><thead><tr>{tagged('th', header)}</tr></thead><tbody>{body}</tbody></table>"
        )
    if left_out:
        parts.append(f"<p>And {left_out:,} more.</p>")
    if notes:
        parts.append(f"<ul>{tagged('li', notes)}</ul>")
    return "".join(parts)
