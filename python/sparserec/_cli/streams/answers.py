"""Answers that list keys."""

import dataclasses
import json
from typing import Any

from sparserec._cli.console import terminal
from sparserec._cli.console.output import Answer
from sparserec._io.notes import counted
from sparserec._io.writing import Cell


def keyed(columns: list[str], rows: list[list[Any]], footer: str, *, total: int = 0) -> Answer:
    """Make an answer of rows that start with a key, and end with whether it was cut."""
    if cut := sum(bool(row[-1]) for row in rows):
        terminal.note(f"{counted(cut, 'key')} came back cut. A larger --max-key-bytes shows more")

    def text() -> list[str]:
        titles = [name.replace("_", " ") for name in columns[1:-1]]
        if total:
            titles.append("share")
        shown = [_shown(row, total) for row in rows]
        return [*terminal.table([*titles, "key"], shown), "", footer] if rows else [footer]

    def document() -> list[dict[str, Any]]:
        return [dict(zip(columns, row, strict=True)) for row in rows]

    # A key of several columns is a list in JSON, and that list in one cell of a sheet.
    cells = (
        [json.dumps(key, ensure_ascii=False) if isinstance(key, list) else key, *rest]
        for key, *rest in rows
    )
    return Answer(columns, cells, text, document)


def doubted(answer: Answer, doubt: str) -> Answer:
    """Return an answer whose JSON has the doubt in each object."""
    document = answer.document
    if document is None:
        return answer
    return dataclasses.replace(
        answer, document=lambda: [row | {"doubt": doubt} for row in document()]
    )


def _shown(row: list[Any], total: int) -> list[Cell]:
    """Return a row for a terminal. The key goes last, where its length does not matter."""
    key, *cells, is_cut = row
    if total:
        cells.append(f"{int(cells[0] or 0) / total:5.1%}")
    fields = key if isinstance(key, list) else [key]
    # A field that was cut off is None, and so is a null that must be told from empty text.
    name = ", ".join(_name(own) for own in fields if own is not None or not is_cut)
    return [*cells, f"{name}..." if is_cut else name]


def _name(field: object) -> str:
    if field is None:
        return "(null)"
    text = str(field)
    if text != text.strip():
        return json.dumps(text, ensure_ascii=False)
    return text or "(empty)"


def plain_key(key: Any) -> Any:
    """Return a key as JSON has it."""
    if isinstance(key, tuple):
        return list(map(plain_key, key))
    if isinstance(key, bytes):
        return key.decode("utf-8", "backslashreplace")
    return key if key is None or isinstance(key, int) else str(key)
