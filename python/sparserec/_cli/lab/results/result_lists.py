"""Results as a list: one for each pool in order, or the names of the positive pools."""

import re

from sparserec._cli.lab.designs.long_form import split_pools
from sparserec._cli.lab.model import controls, headers, named
from sparserec._cli.lab.model.named import NamedDesign
from sparserec._cli.lab.results import result_columns
from sparserec._cli.lab.results.result_options import Entry, Found, ResultOptions
from sparserec._cli.lab.results.table import MEASURED
from sparserec._io.delimited import Row
from sparserec._io.notes import InputError, WrongFormError, counted, quoted
from sparserec._io.sheets import Sheet

_POSITIVES = re.compile("pos(itive)?(pool|well|sample|test|tube)s?|positives")


def is_of_positives(sheet: Sheet) -> bool:
    """Whether a sheet says that it lists the positive pools."""
    title = sheet.rows[0].filled()[0].partition(":")[0]
    return bool(_POSITIVES.fullmatch(headers.compact(title)))


def parse_positives(sheet: Sheet, design: NamedDesign, options: ResultOptions) -> Found | None:
    """Read a list of the positive pools. With no title that says so, it must hold nothing else."""
    is_titled = is_of_positives(sheet)
    cells = [(row, cell) for row in sheet.rows for cell in row.filled()]
    if is_titled or headers.compact(cells[0][1]) == "positive":
        cells[0] = cells[0][0], cells[0][1].partition(":")[2].strip()
    listed = []
    for row, cell in cells:
        for name in [cell] if design.find(cell) is not None else split_pools(cell):
            pool, labels = design.find(name), frozenset([named.key(name)])
            reserved = design.control_at(name)
            kind = options.controls.get(named.key(name)) or controls.kind_of(name)
            kind = None if pool is not None else reserved.kind if reserved else kind
            listed.append(Entry(sheet.place(row), name, pool, "positive", kind, labels=labels))
    pools = {entry.pool for entry in listed} - {None}
    strange = [entry for entry in listed if entry.pool is None and not entry.control]
    if not is_titled and (
        strange
        or options.calls.has_threshold
        # It may be the title of a list of the negative ones.
        or any(entry.control == controls.NEGATIVE for entry in listed)
        or (sheet.width > 1 and len(sheet.rows) > 1)
        or {entry.name for entry in listed} <= {"0", "1"}
        or not 0 < len(pools) == sum(not entry.control for entry in listed) < len(design.pools)
    ):
        return None
    if not listed:
        raise InputError(sheet.name, 'it lists no pool. If none is positive, write "none"')
    if strange and [entry.name.lower() for entry in listed] != ["none"]:
        raise InputError(strange[0].place, f"{quoted(strange[0].name)} is no pool of the design")
    entries = [entry for entry in listed if entry not in strange]
    entries += [
        Entry(sheet.name, name, pool, "negative")
        for pool, name in enumerate(design.pools)
        if pool not in pools
    ]
    named_controls = {(entry.control, key) for entry in entries for key in entry.labels}
    expected = {(kind, named.key(kind)) for kind, _ in design.controls}
    for kind, key in sorted(expected | {(kind, key) for key, kind in options.controls.items()}):
        if kind not in {control for control, _ in named_controls}:
            entries.append(Entry(sheet.name, key, None, "negative", kind, labels=frozenset([key])))
    return Found(sheet, entries, "as a list of the positive pools, so all others are negative", [])


def parse_list(sheet: Sheet, design: NamedDesign, options: ResultOptions) -> Found:
    """Read a column or a line of results, one for each pool."""
    is_result = options.calls.is_result
    inside = [index for index, row in enumerate(sheet.rows) if _holds_results(row, options)]
    if not inside:
        raise WrongFormError(sheet.name, "it holds no results")
    above, body = sheet.rows[: inside[0]], sheet.rows[inside[0] : inside[-1] + 1]
    below = sheet.rows[inside[-1] + 1 :]
    count = len(design.pools)
    if len(body) == 1:
        cells = [Row(body[0].line, [cell]) for cell in _along(body[0], count)]
    else:
        body = [
            Row(row.line, [",".join(row.cells)]) if _was_split(row, sheet) else row for row in body
        ]
        if wide := [row for row in body if len(row.cells) > 1 and is_result(row.cells[1])]:
            raise WrongFormError(sheet.place(wide[0]), "the row has several results and no pool")
        if 2 * sum(len(row.cells) > 1 for row in body) > len(body):
            raise WrongFormError(sheet.name, "it has several columns, and none names the pools")
        first = above[-1].line + 1 if above else 1
        cells = _with_blanks(body, count, range(first, below[0].line if below else sheet.lines + 1))
    if len(cells) != count:
        cause = (
            f"it has {counted(len(cells), 'result')}, but the design has {counted(count, 'pool')} "
            f"of {counted(design.design.n, 'sample')}"
        )
        hint = ". If those are the wrong way round, give --layout" * (len(cells) == design.design.n)
        for row in (above[-1:] + below)[:1]:
            hint += f". Line {row.line}, {row.shown()}, is not read as a result"
        raise WrongFormError(sheet.name, cause + hint)
    if not design.is_ordered:
        cause = "the results name no pools, and the design's pools have no one order. Name them"
        raise InputError(sheet.name, cause)
    for row in above[-1:] if not options.result_column else []:
        title = " ".join(row.filled())
        is_known = any(headers.has_role(part, *MEASURED) for part in (title, *title.split()))
        if row.line + 1 == body[0].line and not is_known:
            cause = f"{quoted(title)} is not known as a header of results"
            raise InputError(sheet.place(row), f"{cause}. If it is one, give it to --result-column")
        result_columns.check_kind(sheet.place(row), quoted(title), title, options)
    entries = [
        Entry(sheet.place(row), design.pools[pool], pool, row.cell(0))
        for pool, row in enumerate(cells)
    ]
    notes = sheet.skipped(above) + sheet.skipped(below)
    return Found(sheet, entries, "as a list in the order of the pools", notes)


def _holds_results(row: Row, options: ResultOptions) -> bool:
    parts = row.cells if len(row.cells) > 1 else [*row.cells, *row.cells[0].split()]
    if options.calls.is_result(parts[0]):
        return True
    return len(parts) > 2 and 3 * sum(map(options.calls.is_result, parts)) >= 2 * len(parts) - 2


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
        if len(body) < count == len(span):
            return [by_line.get(line, Row(line, [])) for line in span]
    return body
