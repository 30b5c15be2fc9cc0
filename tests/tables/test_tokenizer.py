"""The tokenizer against Python's `csv` module."""

import csv
import io

from hypothesis import given, settings
from hypothesis import strategies as st

from sparserec._core import tables
from sparserec._io import delimited
from sparserec._io.delimited import Dialect

PIECES = st.sampled_from([",", " ", '"', '""', "\n", "\r\n", "\r", "a", "é", "\\", "x" * 61])
TEXTS = st.lists(PIECES, max_size=40).map(lambda pieces: "".join(pieces) + "\n")


def by_python(text, dialect):
    """Return the rows and the line of an open quote, which shows by taking in a last row."""
    reader = csv.reader(
        io.StringIO(text + "END", newline=""),
        delimiter=dialect.separator,
        skipinitialspace=dialect.skips_spaces,
        quoting=csv.QUOTE_MINIMAL if dialect.has_quotes else csv.QUOTE_NONE,
    )
    rows = []
    line = 1
    for cells in reader:
        rows.append((line, cells))
        line = reader.line_num + 1
    *rows, (line, last) = rows
    return rows, None if last == ["END"] else line


@settings(max_examples=1500)
@given(TEXTS, st.booleans(), st.sampled_from([(",", False), (",", True), (" ", True)]))
def test_it_finds_the_cells_that_python_does(backend, text, has_quotes, spacing):
    dialect = Dialect(spacing[0], has_quotes, skips_spaces=spacing[1])

    def tidied(found):
        # Python also drops the spaces before a cell that is not in quotes. Our callers do that.
        rows, unclosed = found
        strip = (lambda cell: cell.lstrip(" ")) if dialect.skips_spaces else str
        return [(line, list(map(strip, cells))) for line, cells in rows], unclosed

    assert tidied(delimited.rows(text, dialect)) == tidied(by_python(text, dialect))


@settings(max_examples=300)
@given(
    st.lists(st.lists(st.lists(PIECES, max_size=4).map("".join), min_size=2, max_size=2)),
    st.booleans(),
)
def test_columns_are_the_cells_that_were_written(rows, has_backslashes):
    stream = io.StringIO(newline="")
    escapes = {"doublequote": False, "escapechar": "\\"} if has_backslashes else {}
    csv.writer(stream, quoting=csv.QUOTE_ALL, **escapes).writerows(rows)

    class Shape:
        wanted = (1, 0)
        least = 2
        most = 2
        takes_ragged = False
        takes_blank_lines = False
        takes_blank_cells = True

    dialect = Dialect(",", has_backslashes=has_backslashes, marks_quotes=True)
    ends, letters = tables.split_columns(stream.getvalue().encode(), dialect, Shape)["cells"]
    cells = [bytes(letters[a:b]).decode() for a, b in zip(ends, ends[1:], strict=False)]  # noqa: RUF007
    assert cells == [f'"{row[column]}' for column in (1, 0) for row in rows]
