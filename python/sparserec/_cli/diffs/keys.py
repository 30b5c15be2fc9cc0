"""The answer of a comparison of keys."""

import collections
import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sparserec._cli.console.output import Answer
from sparserec._cli.streams import answers
from sparserec.tables import _queries
from sparserec.tables._counts.exact import KeyChange

if TYPE_CHECKING:
    from sparserec.tables._diff.comparing import Comparison


def of_comparison(found: "Comparison", most_bytes: int | None) -> list[KeyChange]:
    """Return the keys in order. A null is the empty key, unless empty text is among them too."""
    listed: list[tuple[tuple[str, ...], tuple[int, ...], int]] = []
    for sign, rows in zip((-1, 1), found.rows, strict=True):
        all_texts = zip(*(cells.texts.to_pylist() for cells in rows.cells), strict=True)
        all_kinds = zip(*(cells.kinds.tolist() for cells in rows.cells), strict=True)
        listed += zip(all_texts, all_kinds, (sign * rows.copies).tolist(), strict=True)
    counts = collections.Counter(texts for texts, _, _ in listed)
    changes = []
    for texts, kinds, difference in sorted(listed):
        key: tuple[str | None, ...] = texts
        if counts[texts] > 1:
            key = tuple(text if kind else None for text, kind in zip(texts, kinds, strict=True))
        short = _queries.cut(key, most_bytes)
        shown = short if len(short) > 1 else short[0]
        changes.append(KeyChange(shown, difference, truncated=short != key))
    return changes


def answer(changes: list[KeyChange], paths: Sequence[str], caveats: Sequence[str] = ()) -> Answer:
    """Return the keys that differ, each with the file that has more of it."""
    rows = []
    for key, difference, is_cut in changes:
        more_in = None
        if difference is not None:
            more_in = paths[1] if difference > 0 else paths[0]
        rows.append([answers.plain_key(key), difference, more_in, is_cut])
    footer = "1 key differs." if len(rows) == 1 else f"{len(rows):,} keys differ."
    footer = " ".join([footer, *caveats])
    found = answers.keyed(["key", "difference", "more_in", "truncated"], rows, footer)
    return dataclasses.replace(found, remark=footer.removesuffix(".")) if caveats else found
