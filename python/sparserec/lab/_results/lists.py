"""Results with no table: a list in order, the names of the positive pools, or a mapping."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from sparserec._io import text
from sparserec._io.delimited import Row
from sparserec._io.notes import InputError, fault, quoted, wrong_form
from sparserec._io.sheets import Sheet
from sparserec.lab._designs.long_form import split_pools
from sparserec.lab._model import controls, headers, named
from sparserec.lab._model.named import NamedDesign
from sparserec.lab._results import columns
from sparserec.lab._results.entries import Entry, ResultOptions, SheetResults
from sparserec.lab._results.table import MEASURED

_POSITIVES = re.compile("pos(itive)?(pool|well|sample|test|tube)s?|positives")

_IN_MEMORY = Sheet("the results", [], 0, None)


def is_of_positives(sheet: Sheet) -> bool:
    """Whether a sheet says that it lists the positive pools."""
    title = sheet.rows[0].filled()[0].partition(":")[0]
    return bool(_POSITIVES.fullmatch(headers.compact(title)))


def parse_positives(
    sheet: Sheet, design: NamedDesign, options: ResultOptions
) -> SheetResults | None:
    """Read a list of the positive pools. With no title that says so, it must hold nothing else."""
    is_titled = is_of_positives(sheet)
    cells = [(row, cell) for row in sheet.rows for cell in row.filled()]
    first_row, first_cell = cells[0]
    if is_titled or headers.compact(first_cell) == "positive":
        _, _, after_title = first_cell.partition(":")
        cells[0] = first_row, after_title.strip()
    listed = []
    for row, cell in cells:
        names = [cell] if design.find(cell) is not None else split_pools(cell)
        for name in names:
            listed.append(_entry(sheet.place(row), name, "positive", design, options))
    pools = {entry.pool for entry in listed} - {None}
    strange = [entry for entry in listed if entry.pool is None and not entry.control]
    has_each_once = len(pools) == sum(not entry.control for entry in listed)
    if not is_titled and (
        strange
        or options.rule.has_threshold
        # It may be the title of a list of the negative ones.
        or any(entry.control == controls.NEGATIVE for entry in listed)
        or (sheet.width > 1 and len(sheet.rows) > 1)
        or {entry.name for entry in listed} <= {"0", "1"}
        or not has_each_once
        or not 0 < len(pools) < len(design.pools)
    ):
        return None
    if not listed:
        raise fault(sheet.name, "empty", 'it lists no pool. If none is positive, write "none"')
    if strange and [entry.name.lower() for entry in listed] != ["none"]:
        raise _no_pool(strange[0], design)
    entries = [entry for entry in listed if entry not in strange]
    entries += _unlisted(sheet.name, entries, design, options)
    what = "as a list of the positive pools, so all others are negative"
    return SheetResults(sheet, entries, what, [])


def _unlisted(
    place: str, listed: list[Entry], design: NamedDesign, options: ResultOptions
) -> list[Entry]:
    """Return a negative result for each pool, and each kind of control, that is not `listed`."""
    pools = {entry.pool for entry in listed}
    entries = [
        Entry(place, name, pool, "negative")
        for pool, name in enumerate(design.pools)
        if pool not in pools
    ]
    kinds = {entry.control for entry in listed}
    expected = {(kind, named.key(kind)) for kind, _ in design.controls}
    expected |= {(kind, key) for key, kind in options.controls.items()}
    for kind, key in sorted(expected):
        if kind not in kinds:
            entries.append(Entry(place, key, None, "negative", kind, labels=frozenset([key])))
    return entries


def parse_mapping(
    results: Mapping[Any, Any], design: NamedDesign, options: ResultOptions
) -> SheetResults:
    """Read each pool's reading, its list of replicates, or its mapping from targets to those."""
    wanted = [
        values for column, values in options.where if headers.has_role(column, headers.TARGET)
    ]

    def is_wanted(target: str) -> bool:
        return all(text.fold(target) in map(text.fold, values) for values in wanted)

    entries = []
    for name, given in results.items():
        entry = _entry(f"the result of {name!r}", str(name), "", design, options)
        if entry.pool is None and not entry.control:
            raise _no_pool(entry._replace(place=_IN_MEMORY.name), design)
        by_target = given.items() if hasattr(given, "items") else [("", given)]
        for target, readings in by_target:
            own = entry._replace(target=str(target))
            if controls.is_internal(own.target, options.internal_control):
                own = own._replace(control=controls.inside(entry.control))
            elif own.target and not is_wanted(own.target):
                continue
            entries += [own._replace(cell=cell) for cell in _cells(readings)]
    return SheetResults(_IN_MEMORY, entries, "by name", [])


def _cells(given: Any) -> list[str]:
    """Return a reading or its replicates as a file would have them."""
    if isinstance(given, Iterable) and not isinstance(given, str | bytes):
        return [cell for each in given for cell in _cells(each)]
    if isinstance(given, bool | np.bool_):
        return ["positive" if given else "negative"]
    if not isinstance(given, str) and str(given) in ("None", "nan", "NaN", "<NA>"):
        return [""]
    if not isinstance(given, str | Real | Decimal):
        raise TypeError(f"a reading must be a number, a word or a bool, not {type(given).__name__}")
    return [text.tidy(str(given))]


def _entry(place: str, name: str, cell: str, design: NamedDesign, options: ResultOptions) -> Entry:
    """Return the result of what has this name: a pool, a control or neither."""
    entry = Entry(place, name, design.find(name), cell, labels=frozenset([named.key(name)]))
    if entry.pool is not None:
        return entry
    if reserved := design.control_at(name):
        return entry._replace(control=reserved.kind, plate=named.key(reserved.well.plate))
    given = options.controls.get(named.key(name))
    return entry._replace(control=given or controls.kind_of(name) or controls.kind_in(name))


def _no_pool(entry: Entry, design: NamedDesign) -> InputError:
    cause = "{name:quoted} is no " + design.noun + " of the design"
    return fault(entry.place, "no pool", cause, name=entry.name)


def parse_list(sheet: Sheet, design: NamedDesign, options: ResultOptions) -> SheetResults:
    """Read a column or a line of results, one for each pool."""
    inside = [index for index, row in enumerate(sheet.rows) if _holds_results(row, options)]
    if not inside:
        raise wrong_form(sheet.name, "empty", "it holds no results")
    above = sheet.rows[: inside[0]]
    body = sheet.rows[inside[0] : inside[-1] + 1]
    below = sheet.rows[inside[-1] + 1 :]
    count = len(design.pools)
    if len(body) == 1:
        cells = [Row(body[0].line, [cell]) for cell in _along(body[0], count)]
    else:
        first = above[-1].line + 1 if above else 1
        end = below[0].line if below else sheet.lines + 1
        cells = _with_blanks(_down(sheet, body, options), count, range(first, end))
    if len(cells) != count:
        raise _wrong_count(sheet, design, len(cells), above[-1:] + below)
    if not design.is_ordered:
        cause = "the results name no pools, and the design's pools have no one order. Name them"
        raise fault(sheet.name, "no pools", cause)
    if above and not options.result_column:
        _check_title(sheet, above[-1], body[0], options)
    entries = [
        Entry(sheet.place(row), design.pools[pool], pool, row.cell(0))
        for pool, row in enumerate(cells)
    ]
    notes = sheet.skipped(above) + sheet.skipped(below)
    return SheetResults(sheet, entries, "as a list in the order of the pools", notes)


def _down(sheet: Sheet, body: list[Row], options: ResultOptions) -> list[Row]:
    """Return the rows of a column of results, and refuse a table of several columns."""
    body = [Row(row.line, [",".join(row.cells)]) if _was_split(row, sheet) else row for row in body]
    wide = [row for row in body if len(row.cells) > 1]
    for row in wide:
        if options.rule.is_result(row.cells[1]):
            cause = "the row has several results and no pool"
            raise wrong_form(sheet.place(row), "no pools", cause)
    if 2 * len(wide) > len(body):
        raise wrong_form(sheet.name, "no pools", "it has several columns, and none names the pools")
    return body


def _wrong_count(sheet: Sheet, design: NamedDesign, results: int, unread: list[Row]) -> InputError:
    """Return the error for too many results or too few. It names the first `unread` row."""
    cause = "it has {results:#result}, but the design has {pools:#pool} of {samples:#sample}"
    fields: dict[str, object] = {
        "results": results,
        "pools": len(design.pools),
        "samples": design.design.n,
    }
    if results == design.design.n:
        cause += ". If those are the wrong way round, give `layout`"
    if unread:
        cause += ". Line {line}, {row}, is not read as a result"
        fields |= {"line": unread[0].line, "row": unread[0].shown()}
    return wrong_form(sheet.name, "count", cause, **fields)


def _check_title(sheet: Sheet, row: Row, first_result: Row, options: ResultOptions) -> None:
    """Refuse a list if the last row above it says that it may be of something else."""
    title = " ".join(row.filled())
    is_known = any(headers.has_role(part, *MEASURED) for part in (title, *title.split()))
    if row.line + 1 == first_result.line and not is_known:
        cause = "{column:quoted} is not known as a header of results. "
        cause += "If it is one, give it to `result_column`"
        raise fault(sheet.place(row), "which column", cause, column=title)
    columns.check_kind(sheet.place(row), quoted(title), title, options)


def _holds_results(row: Row, options: ResultOptions) -> bool:
    parts = row.cells if len(row.cells) > 1 else [*row.cells, *row.cells[0].split()]
    if options.rule.is_result(parts[0]):
        return True
    # The first part may be a label, if two thirds of the others are results.
    others = len(parts) - 1
    return others >= 2 and 3 * sum(map(options.rule.is_result, parts)) >= 2 * others


def _along(row: Row, count: int) -> list[str]:
    """Return the results on one line."""
    if len(row.cells) > 1 or count == 1:
        return row.cells
    return list(row.cells[0]) if re.fullmatch("[01]+|[+-]+", row.cells[0]) else row.cells[0].split()


def _was_split(row: Row, sheet: Sheet) -> bool:
    """Whether the row is one number whose decimal comma was taken for a separator."""
    return sheet.separator == "," and bool(re.fullmatch(r"\d+,\d+", ",".join(row.cells)))


def _with_blanks(body: list[Row], count: int, lines: range) -> list[Row]:
    """Count empty lines as results only if that gives each pool exactly one."""
    by_line = {row.line: row for row in body}
    for span in range(body[0].line, body[-1].line + 1), lines:
        if len(body) < count and len(span) == count:
            return [by_line.get(line, Row(line, [])) for line in span]
    return body
