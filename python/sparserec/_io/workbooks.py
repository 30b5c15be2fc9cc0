"""The rows of an .xlsx workbook, as the text that its cells show or as JSON."""

import contextlib
import datetime
import json
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from sparserec import _extras
from sparserec._io.delimited import Row
from sparserec._io.notes import fault
from sparserec._io.source import Source
from sparserec._io.text import fold


@contextlib.contextmanager
def worksheets(
    source: Source, wanted: str | None, write: Callable[[Any], str]
) -> Iterator[dict[str, Iterator[Row]]]:
    """Give the rows of each visible sheet by its title, or those of the `wanted` one alone.

    `write` makes text of each value: it is `shown` or `as_json`.
    """
    openpyxl = _extras.need("openpyxl", "xlsx")
    with source.seekable() as file, warnings.catch_warnings():
        # They are about styles and extensions, which are not read.
        warnings.filterwarnings("ignore", module="openpyxl")
        with _parsing(source):
            values = openpyxl.load_workbook(file, read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(file, read_only=True, data_only=False)
        titles = [sheet.title for sheet in values.worksheets]
        if wanted is None:
            chosen = [title for title in titles if values[title].sheet_state == "visible"]
        else:
            chosen = [title for title in titles if fold(title) == fold(wanted)]
            if not chosen:
                cause = "it has no sheet {sheet:quoted}, only {sheets:names}"
                raise fault(source.name, "no sheet", cause, sheet=wanted, sheets=titles)
        yield {title: _rows(source, values[title], formulas[title], write) for title in chosen}


@contextlib.contextmanager
def _parsing(source: Source) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise.
        cause = "it is not an .xlsx workbook, or damaged ({error})"
        raise fault(source.name, "damaged", cause, error=str(error)) from None


def _rows(source: Source, values: Any, formulas: Any, write: Callable[[Any], str]) -> Iterator[Row]:
    # The size that a sheet declares may be too small, and rows past it would be lost.
    values.reset_dimensions()
    formulas.reset_dimensions()
    with _parsing(source):
        for line, (cells, typed) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
            yield Row(line, list(map(write, map(_value, cells, typed))))


def _value(cell: Any, typed: Any) -> str | int | float | None:
    """Return what a cell holds. Times are text, and so is a number that is shown as ``007``."""
    value = cell.value
    if value is None:
        # A formula that was never calculated is not an empty cell.
        return str(typed.value) if typed.data_type == "f" and cell.data_type == "n" else None
    if isinstance(value, bool):
        return value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, int) or (isinstance(value, float) and value.is_integer()):
        digits = str(int(value))
        padded = re.fullmatch("0+", cell.number_format or "")
        if padded and len(padded[0]) > len(digits):
            return digits.zfill(len(padded[0]))
        return int(value)
    return value if isinstance(value, float) else str(value)


def shown(value: str | int | float | None) -> str:
    """Return a value as a table of text would have it."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) and re.fullmatch(r"-?\d+\.\d{3}", repr(value)):
        # With a fourth decimal, nothing can take its point for a thousands mark.
        return f"{value}0"
    return str(value)


def as_json(value: str | int | float | None) -> str:
    """Return a value as JSON, which keeps a number apart from text."""
    return json.dumps(value, ensure_ascii=False)
