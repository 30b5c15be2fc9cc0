"""The rows of an .xlsx workbook, as the text that its cells show."""

import contextlib
import datetime
import re
import warnings
from collections.abc import Iterator
from typing import Any

from sparserec import _extras
from sparserec._cli.files.delimited import Row
from sparserec._cli.files.reading import InputError, listed, quoted
from sparserec._cli.files.source import Source
from sparserec._cli.files.text import fold


@contextlib.contextmanager
def worksheets(source: Source, wanted: str | None) -> Iterator[dict[str, Iterator[Row]]]:
    """Give the rows of each visible sheet by its title, or those of the `wanted` one alone."""
    openpyxl = _extras.need("openpyxl", "xlsx")
    with source.seekable() as file, warnings.catch_warnings():
        # They are about styles and extensions, which are not read.
        warnings.filterwarnings("ignore", module="openpyxl")
        with _parsing(source):
            values, formulas = (
                openpyxl.load_workbook(file, read_only=True, data_only=cached)
                for cached in (True, False)
            )
        titles = [sheet.title for sheet in values.worksheets]
        if wanted is None:
            chosen = [title for title in titles if values[title].sheet_state == "visible"]
        elif not (chosen := [title for title in titles if fold(title) == fold(wanted)]):
            cause = f"it has no sheet {quoted(wanted)}, only {listed(map(quoted, titles))}"
            raise InputError(source.name, cause)
        yield {title: _rows(source, values[title], formulas[title]) for title in chosen}


@contextlib.contextmanager
def _parsing(source: Source) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise.
        raise InputError(
            source.name, f"it is not an .xlsx workbook, or damaged ({error})"
        ) from None


def _rows(source: Source, values: Any, formulas: Any) -> Iterator[Row]:
    # The size that a sheet declares may be too small, and rows past it would be lost.
    values.reset_dimensions()
    formulas.reset_dimensions()
    with _parsing(source):
        for line, (cells, typed) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
            yield Row(line, list(map(_shown, cells, typed)))


def _shown(cell: Any, typed: Any) -> str:
    value = cell.value
    if value is None:
        # A formula that was never calculated is not an empty cell.
        return str(typed.value) if typed.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, int) or (isinstance(value, float) and value.is_integer()):
        padded = re.fullmatch("0+", cell.number_format or "")
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    if isinstance(value, float) and re.fullmatch(r"-?\d+\.\d{3}", repr(value)):
        # With a fourth decimal, nothing can take its point for a thousands mark.
        return f"{value}0"
    return str(value)
