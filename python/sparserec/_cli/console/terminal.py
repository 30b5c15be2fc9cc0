"""Text for people: tables, notes and progress."""

import contextlib
import sys
import textwrap
import threading
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence

from sparserec._io.notes import Note
from sparserec._io.writing import Cell

# Seconds between reports of progress. A log keeps every line, so it gets few.
TERMINAL_PAUSE = 0.5
LOG_PAUSE = 5.0

# A longer cell pushes its own row out of line, and not the whole column.
_WIDEST_COLUMN = 80

_CLEAR_LINE = "\r\x1b[K"
_stderr_lock = threading.Lock()
_showing_progress = threading.Event()


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(ascii(letter)[1:-1] if _is_control(letter) else letter for letter in text)


def _is_control(letter: str) -> bool:
    sets_direction = "\u202a" <= letter <= "\u202e"
    return sets_direction or unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp")


def note(remark: str) -> None:
    """Tell the user what was assumed or left out, on standard error."""
    aside(f"Note: {worded(remark)}.")


def notes(remarks: Iterable[str]) -> None:
    """Tell the user each of the library's notes."""
    for remark in remarks:
        note(remark)


def worded(remark: str) -> str:
    """Return a remark with the command's flags in place of the library's keywords."""
    return remark.worded(flag) if isinstance(remark, Note) else remark


def flag(keyword: str) -> str:
    """Return ``--escape quote`` for ``escape="quote"``, and the command for ``changes()``."""
    if keyword.endswith("()"):
        return f"`sparserec {keyword[:-2]}`"
    name, _, value = keyword.partition("=")
    option = "--" + name.replace("_", "-")
    return option if value in ("", "True") else option + " " + value.strip('"')


def aside(line: str) -> None:
    """Write a line on standard error."""
    _report(f"{printable(line)}\n")


def status(line: str) -> None:
    """Show a line on a terminal, until the next thing is written there. An empty one clears it."""
    if sys.stderr.isatty():
        _report(printable(line)[-79:])


@contextlib.contextmanager
def progress(describe: Callable[[], str]) -> Iterator[None]:
    """While the block takes long, show what `describe` says and the time so far."""
    start = time.monotonic()
    done = threading.Event()
    is_terminal = sys.stderr.isatty()

    def tick() -> None:
        while not done.wait(TERMINAL_PAUSE if is_terminal else LOG_PAUSE):
            line = f"{printable(describe())} ({time.monotonic() - start:.0f} s)"
            _report(line[-79:] if is_terminal else f"{line}\n")

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield
    finally:
        done.set()
        ticker.join()
        _report("")


def _report(text: str) -> None:
    """Write over any line of progress. Text with no line end is itself written over next."""
    with _stderr_lock, contextlib.suppress(OSError):
        clearing = _CLEAR_LINE if _showing_progress.is_set() else ""
        sys.stderr.write(clearing + text)
        sys.stderr.flush()
        if text and not text.endswith("\n"):
            _showing_progress.set()
        else:
            _showing_progress.clear()


def wrapped(paragraph: str) -> list[str]:
    """Return the lines of a paragraph, in which no name is broken."""
    return textwrap.wrap(paragraph, 100, break_on_hyphens=False, break_long_words=False)


def pairs(names: Iterable[str], values: Iterable[str]) -> list[str]:
    """Return a line for each name, with the values aligned."""
    return table(["", ""], list(zip(names, values, strict=True)))[1:]


def table(columns: Sequence[str], rows: Sequence[Sequence[Cell]]) -> list[str]:
    """Return the lines of a table, with text to the left and numbers to the right."""
    texts = [list(columns), *([_shown(cell) for cell in row] for row in rows)]
    widths = [min(max(map(_width, column)), _WIDEST_COLUMN) for column in zip(*texts, strict=True)]
    is_text = [any(isinstance(row[c], str) for row in rows) for c in range(len(columns))]

    def padded(text: str, width: int, to_left: bool) -> str:
        padding = " " * (width - _width(text))
        return text + padding if to_left else padding + text

    return ["  ".join(map(padded, row, widths, is_text)).rstrip() for row in texts]


def _shown(cell: Cell) -> str:
    if isinstance(cell, str):
        return printable(cell)
    if cell is None:
        return ""
    # A float gets the fewest digits that tell it from every other.
    return f"{cell:,}".removesuffix(".0")


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    marks = sum(unicodedata.category(c) in ("Mn", "Me", "Cf") for c in text)
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) - marks + wide
