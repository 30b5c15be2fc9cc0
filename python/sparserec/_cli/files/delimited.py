"""Rows of delimited text, and what separates their cells."""

import collections
import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from sparserec._cli.files import numbers, text
from sparserec._cli.files.reading import quoted

# In order of preference: a comma is often inside a cell, and a tab hardly ever.
SEPARATORS = ("\t", ";", ",", "|")

# A title or an export's details may take this many rows above the header.
MOST_ROWS_ABOVE = 100

# Enough text to see past any title.
SAMPLE_CHARACTERS = 1 << 16
_ROWS_SAMPLED = 500

_DECLARATION = re.compile(r'"?sep=(.)"?[ \t,;]*(?=\r?\n)', re.IGNORECASE)
_END = "\uffff"


class Row(NamedTuple):
    """The cells of a row, and the line on which it starts."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """Return a cell, which is empty past the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""

    def filled(self) -> list[str]:
        """Return the cells that are not empty."""
        return [cell for cell in self.cells if cell]

    def shown(self) -> str:
        """Show the row in a message."""
        return quoted(" ".join(self.filled()))


class OpenQuoteError(Exception):
    """The text ends inside the quotes of a row that starts on `line`."""

    CAUSE = 'a quote (") opens in this row and never closes'

    def __init__(self, line: int) -> None:
        self.line = line


def rows(
    content: str,
    separator: str,
    first_line: int = 1,
    *,
    has_quotes: bool = True,
    keeps_spaces: bool = False,
) -> Iterator[Row]:
    """Yield every row of whole lines. Spaces before a cell go, unless it `keeps_spaces`."""
    csv.field_size_limit(max(csv.field_size_limit(), 8 * text.LONGEST_ROW))
    # The reader closes an open quote without a word. A last row of our own shows that it did.
    lines = io.StringIO(content + _END, newline="")
    reader = csv.reader(
        lines,
        delimiter=separator,
        skipinitialspace=not keeps_spaces,
        quoting=csv.QUOTE_MINIMAL if has_quotes else csv.QUOTE_NONE,
    )
    line = first_line
    for cells in reader:
        if cells and cells[-1].endswith(_END):
            if cells == [_END]:
                return
            raise OpenQuoteError(line)
        yield Row(line, cells)
        line = first_line + reader.line_num


def sample(content: str, separator: str, *, has_quotes: bool = True) -> list[Row]:
    """Return the first rows that are not empty, with their cells trimmed."""
    end = content.find("\n", SAMPLE_CHARACTERS) + 1 or len(content)
    found: list[Row] = []
    try:
        for line, cells in rows(content[:end], separator, has_quotes=has_quotes):
            if any(cells := list(map(text.tidy, cells))):
                found.append(Row(line, cells))
            if len(found) == _ROWS_SAMPLED:
                break
    except OpenQuoteError:
        pass
    return found


def declared_separator(content: str) -> tuple[str | None, str]:
    """Return the separator that a first line such as ``sep=;`` names, and the text without it."""
    match = _DECLARATION.match(content)
    return (match[1], content[match.end() :]) if match else (None, content)


def find_separator(content: str) -> str:
    """Return the separator that splits the most rows, and splits them most evenly."""
    scores = {}
    for separator in SEPARATORS:
        found = sample(content, separator) if separator in content else []
        split = [row.cells for row in found if len(row.cells) > 1]
        if 2 * len(split) > len(found) and (separator == "\t" or _has_only_decimal_commas(split)):
            return separator
        widths = collections.Counter(map(len, split))
        # In just a few rows, it is a part of some cells of a single column.
        if 4 * len(split) > len(found):
            scores[separator] = (len(split), max(widths.values()))
    return max(scores, key=lambda separator: scores[separator], default=",")


def _has_only_decimal_commas(split: list[list[str]]) -> bool:
    return all(numbers.readings(cell) for cells in split for cell in cells if "," in cell)
