"""What every reader is told, and the log of what it assumed."""

import collections
import dataclasses
from collections.abc import Callable
from typing import Literal, TypedDict

from sparserec import _arguments
from sparserec._io.notes import Note, fault, placed

Form = Literal["csv", "tsv", "jsonl", "parquet", "feather", "xlsx", "log", "fields", "lines"]
FORMS = ("csv", "tsv", "jsonl", "parquet", "feather", "xlsx", "log", "fields", "lines")

_SEPARATORS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "pipe": "|"}
_MARKS = {"point": ".", "comma": ","}

# The rows that a `Log` counts, and what it says of them.
_COUNTED = {
    "no key": "{name} has {rows:#row} with no key, counted under the empty key",
    "no value": "left out {rows:#row} of {name} with no value",
    "no bytes": 'read "-" as 0 bytes in {rows:#row} of {name}',
    "blank rows": "left out {rows:#row} of {name} with only empty cells",
}


class ReadingOptions(TypedDict, total=False):
    """The keywords that settle what a file leaves open."""

    input: Form | None
    sheet: str | None
    no_header: bool
    no_quotes: bool
    escape: Literal["quote", "backslash"] | None
    skip_bad_rows: bool
    encoding: str | None
    separator: str | None
    decimal: Literal["point", "comma"] | None


@dataclasses.dataclass(frozen=True)
class Reading:
    """The options that settle what a file leaves open. ``None`` means to find out.

    Attributes:
        note: Takes each remark on what was assumed or left out.
        encoding: The encoding of text that has no byte-order mark.
        separator: What separates the cells of a row.
        decimal: The decimal mark, "." or ",".
        input: One of `FORMS`.
        sheet: The sheet of a workbook.
        no_header: Whether the first row is data.
        no_quotes: Whether quotes are plain characters, and do not group a cell.
        escape: What stands before a quote inside a cell: "quote" or "backslash".
        skip_bad_rows: Whether a row that cannot be read is counted and left out.
    """

    note: Callable[[str], None]
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    input: str | None = None
    sheet: str | None = None
    no_header: bool = False
    no_quotes: bool = False
    escape: str | None = None
    skip_bad_rows: bool = False

    @classmethod
    def of(cls, note: Callable[[str], None], options: ReadingOptions) -> "Reading":
        """Check the options as a user gives them."""
        for name in options.keys() - ReadingOptions.__annotations__.keys():
            raise TypeError(f"there is no option {name!r}")
        given = cls(note, **options)
        try:
            b"a".decode(given.encoding or "ascii", "ignore")
        except (LookupError, ValueError):
            cause = "`encoding` {encoding} is not known. Try cp1252"
            raise fault(None, "option", cause, encoding=given.encoding) from None
        separator = given.separator and _SEPARATORS.get(given.separator.lower(), given.separator)
        if separator and (len(separator) > 1 or not separator.isascii() or separator in '"\r\n'):
            raise fault(None, "option", "`separator` must be one character, or tab or space")
        for name, choices in {"input": FORMS, "escape": ("quote", "backslash")}.items():
            if vars(given)[name] is not None:
                _arguments.choice(vars(given)[name], name, choices)
        mark = given.decimal and _MARKS[_arguments.choice(given.decimal, "decimal", _MARKS)]
        return dataclasses.replace(given, separator=separator, decimal=mark)

    def quiet(self) -> "Reading":
        """Return the same options, for a pass that has nothing new to say."""
        return dataclasses.replace(self, note=lambda _: None)


class Log:
    """What went wrong, or was assumed, in one pass over the files of one table.

    Attributes:
        name: What messages call the file that is being read.
    """

    def __init__(self, name: str, reading: Reading) -> None:
        self.name = name
        self.reading = reading
        self._said: set[str] = set()
        self._bad = 0
        self._first_bad = ""
        self._counts = collections.Counter[str]()

    def bad_rows(self, place: Callable[[], str], cause: Note, count: int = 1) -> None:
        """Refuse rows, or count them if the user allows. Finding a place is slow, so it waits."""
        if not self.reading.skip_bad_rows:
            advice = "{cause}. To leave such rows out, give `skip_bad_rows=True`"
            raise fault(place(), cause.kind, advice, cause=cause)
        if not self._bad:
            self._first_bad = placed(place(), cause)
        self._bad += count

    def count(self, kind: str, rows: int) -> None:
        """Count rows that were empty in one of the ways that `close` reports."""
        self._counts[kind] += rows

    def note(self, remark: Note) -> None:
        """Pass on the first remark of each kind."""
        if remark.kind not in self._said:
            self._said.add(remark.kind)
            self.reading.note(remark)

    def close(self, name: str) -> None:
        """Say how many rows of the table called `name` were empty or left out."""
        for kind, rows in self._counts.items():
            if rows > 0:
                self.note(Note(kind, _COUNTED[kind], name=name, rows=rows))
        if self._bad:
            text = "left out {rows:#bad row}, such as {first}"
            self.note(Note("bad rows", text, rows=self._bad, first=self._first_bad))
