"""Rows of delimited text, and what separates their cells."""

import collections
import functools
import re
import sys
from typing import NamedTuple

from sparserec._core import tables as _native
from sparserec._io import numbers, text
from sparserec._io.notes import quoted

# In order of preference: a comma is often inside a cell, and a tab hardly ever.
SEPARATORS = ("\t", ";", ",", "|")

# A title or an export's details may take this many rows above the header.
MOST_ROWS_ABOVE = 100

# Enough text to see past any title.
SAMPLE_CHARACTERS = 1 << 16
_ROWS_SAMPLED = 500

_DECLARATION = re.compile(r'"?sep=(.)"?[ \t,;]*(?=\r?\n)', re.IGNORECASE)

OPEN_QUOTE = 'a quote (") opens in this row and never closes'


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


class Dialect(NamedTuple):
    """How cells are written. The tokenizer's `Dialect` says what each field is."""

    separator: str
    has_quotes: bool = True
    has_backslashes: bool = False
    skips_spaces: bool = True
    marks_quotes: bool = False


def rows(content: str, dialect: Dialect, most: int = sys.maxsize) -> tuple[list[Row], int | None]:
    """Return the rows of whole lines, and the line of a last one whose quote never closes."""
    found, unclosed = _native.split_rows(content.encode("utf-8", "surrogateescape"), dialect, most)
    # The tokenizer counts lines from 0.
    numbered = [Row(line + 1, cells) for line, cells in found]
    if unclosed is None:
        return numbered, None
    return numbered, unclosed + 1


def _sampled_lines(content: str) -> str:
    """Return the text up to the end of the line in which the sample ends."""
    line_end = content.find("\n", SAMPLE_CHARACTERS)
    return content if line_end < 0 else content[: line_end + 1]


@functools.lru_cache(len(SEPARATORS) * 2)
def sample(content: str, dialect: Dialect) -> list[Row]:
    """Return the first rows that are not empty, with their cells trimmed.

    Each pass over a file asks for the same, so they are kept: do not change them.
    """
    first_rows, _ = rows(_sampled_lines(content), dialect, MOST_ROWS_ABOVE + 2 * _ROWS_SAMPLED)
    found: list[Row] = []
    for line, written in first_rows:
        cells = list(map(text.tidy, written))
        if any(cells):
            found.append(Row(line, cells))
        if len(found) == _ROWS_SAMPLED:
            break
    return found


def declared_separator(content: str) -> tuple[str | None, str]:
    """Return the separator that a first line such as ``sep=;`` names, and the text without it."""
    match = _DECLARATION.match(content)
    return (match[1], content[match.end() :]) if match else (None, content)


def find_separator(content: str) -> str:
    """Return the separator that splits the most rows, and splits them most evenly."""
    content = _sampled_lines(content)
    scores = {}
    for separator in SEPARATORS:
        found = sample(content, Dialect(separator)) if separator in content else []
        split = [row.cells for row in found if len(row.cells) > 1]
        splits_most = 2 * len(split) > len(found)
        if splits_most and (separator == "\t" or _has_only_decimal_commas(split)):
            return separator
        widths = collections.Counter(map(len, split))
        # A character that splits only a few rows is a part of some cells of a single column.
        if 4 * len(split) > len(found):
            scores[separator] = (len(split), max(widths.values()))
    return max(scores, key=lambda separator: scores[separator], default=",")


def _has_only_decimal_commas(split: list[list[str]]) -> bool:
    return all(numbers.readings(cell) for cells in split for cell in cells if "," in cell)
