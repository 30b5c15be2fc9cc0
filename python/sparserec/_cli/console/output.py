"""A command's answer, as a table, CSV or JSON, on standard output or in a file."""

import dataclasses
import io
import json
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from sparserec import _files
from sparserec._cli.console import terminal
from sparserec._io import results_sheet, writing
from sparserec._io.writing import Cell

FORMATS = ("table", "csv", "json")


@dataclasses.dataclass(frozen=True)
class Answer:
    """What a command found.

    Attributes:
        columns: The header of the CSV.
        rows: Its rows.
        text: Makes the lines for a terminal.
        document: Makes the JSON. Without it, it is the rows as a list of objects.
        remark: What the lines say and the rows do not. The other formats get it as a note.
    """

    columns: Sequence[str]
    rows: Iterable[Sequence[Cell]]
    text: Callable[[], Iterable[str]]
    document: Callable[[], Any] | None = None
    remark: str = ""

    @classmethod
    def of_fields(cls, fields: dict[str, Any], text: Callable[[], Iterable[str]]) -> "Answer":
        """Return an answer that is one record. In CSV, semicolons join a list of names."""
        row = [";".join(value) if isinstance(value, list) else value for value in fields.values()]
        return cls(list(fields), [row], text, lambda: fields)


@dataclasses.dataclass(frozen=True)
class Output:
    """Where and how an answer is written. With no format, a file's extension chooses."""

    format: str | None = None
    out: str | None = None
    force: bool = False

    def check(self, *inputs: str) -> None:
        """Refuse, before any work, to write over one of the command's own inputs."""
        if self.out and self.out != "-":
            results_sheet.protect(self.out, inputs, force=self.force)

    def write(self, answer: Answer) -> None:
        """Write the answer."""
        path = None if self.out in (None, "-") else self.out
        suffix = Path(path or "").suffix.lower().removeprefix(".")
        form = self.format or (suffix if suffix in (*FORMATS, "xlsx") else "table")
        if answer.remark and form != "table":
            terminal.note(answer.remark)
        if path is None:
            if form != "table" and isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(encoding="utf-8")
            sys.stdout.write(_rendered(answer, form))
            return
        if sheet := writing.SHEETS.get(form):
            data = sheet([answer.columns, *answer.rows])
        else:
            data = _rendered(answer, form).encode()
        with _files.replacing(path) as stream:
            stream.write(data)


def _rendered(answer: Answer, form: str) -> str:
    if form == "csv":
        return writing.csv_text([answer.columns, *answer.rows])
    if form == "json":
        records = (dict(zip(answer.columns, row, strict=True)) for row in answer.rows)
        document = answer.document() if answer.document else list(records)
        return json.dumps(document, indent=2, ensure_ascii=False) + "\n"
    return "".join(f"{terminal.printable(line)}\n" for line in answer.text())
