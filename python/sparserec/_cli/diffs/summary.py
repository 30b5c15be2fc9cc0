"""The last lines of a comparison: its counts, and all that its verdict rests on."""

import collections

from sparserec._cli.console import terminal
from sparserec._io.notes import counted, listed, quoted
from sparserec.tables._diff import verdict
from sparserec.tables._diff.comparing import Comparison

# What the readers left out or changed, which a verdict of no differences must own up to.
_OF_READERS = {
    "padding": "spaces round cells left out",
    "title": "rows above a header left out",
    "bad rows": "bad rows left out",
    "blank rows": "blank rows left out",
}


def say_notes(found: Comparison) -> None:
    """Give the notes that the last lines do not hold in full."""
    said = (*verdict.DIFFERENCES, "ignored")
    terminal.notes(note for note in found.notes if note.kind not in said)


def of_keys(found: Comparison) -> list[str]:
    """Return the sentences that follow the number of keys that differ."""
    return _differences(found) + _caveats(found)


def _differences(found: Comparison) -> list[str]:
    return [_sentence(terminal.worded(n)) for n in found.notes if n.kind in verdict.DIFFERENCES]


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def _caveats(found: Comparison) -> list[str]:
    """Return the sentences that say what was left out, and by which rules cells were equal."""
    rules = []
    for note in found.notes:
        if note.kind == "rule":
            columns = listed(map(quoted, note.fields["columns"]))
            rules.append(f"{verdict.RULES[note.fields['rule']]} ({columns})")
        elif note.kind in _OF_READERS:
            rules.append(_OF_READERS[note.kind])
    said = [_sentence(note) for note in found.notes if note.kind == "ignored"]
    if rules:
        distinct = "; ".join(dict.fromkeys(rules))
        said.append(f"Rules used: {distinct}.")
    return said


def of_rows(found: Comparison, counts: collections.Counter[str], *, has_keys: bool) -> list[str]:
    """Return the last lines, given how many rows were added, removed and changed."""
    lines = _differences(found)
    rows = counted(found.counts[0], "row")
    columns = counted(len(found.columns), "column")
    if found.is_same:
        return [" ".join([f"No differences: {rows}, in {columns}.", *_caveats(found)])]
    lines += _caveats(found)
    if not counts:
        return [
            *lines,
            "The tables differ in their columns. "
            f"Compared: {rows}, in {columns}, with no row changed.",
        ]
    if counts["changed"]:
        changed = zip(found.columns, found.differs.sum(axis=0).tolist(), strict=True)
        each = ", ".join(f"{name} ({count:,})" for name, count in changed if count)
        lines.append(f"Changes by column: {each}.")
    words = ["changed", "added", "removed"] if has_keys else ["added", "removed"]
    said = listed(f"{counts[word]:,} {word}" for word in words)
    return [*lines, f"{said}, from {rows} to {found.counts[1]:,}, in {columns}."]
