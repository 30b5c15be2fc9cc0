"""Results as a table with a row for each pool, matched by name or by well."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from sparserec._io import text
from sparserec._io.delimited import Row
from sparserec._io.headers import Score, best_row, first_row
from sparserec._io.notes import Note, fault, listed, noted, quoted
from sparserec._io.sheets import Sheet
from sparserec.lab._model import controls, headers, named
from sparserec.lab._model.named import NamedDesign
from sparserec.lab._results import columns, table, well_kinds
from sparserec.lab._results.entries import Entry, ResultOptions, SheetResults
from sparserec.lab._results.overruling import ColumnKind, Remark
from sparserec.lab._results.table import MEASURED, NAMING, ResultsTable

_NO_HEADER = Row(0, [])

# Some instruments mean "no amplification" by a blank, which the end of a cut file is not.
_CUT = "(cut short)"

# The kind of control that each row is, if it is one.
_ControlKinds = list[str | None]


class _Columns(NamedTuple):
    """What the columns of a table are for.

    Attributes:
        naming: The column that names the pools.
        internal: That of the internal control, if it has its own.
        results: Those of results, each with its target.
        bearing: The others that have something to say, each with its kind.
    """

    naming: int
    internal: int | None
    results: dict[int, str]
    bearing: dict[int, ColumnKind]


def parse(sheet: Sheet, design: NamedDesign, options: ResultOptions) -> SheetResults:
    """Read the table, or raise `WrongFormError` if no column names the design's pools."""
    whole, notes = _table(sheet, design, options)
    rows, kinds = _chosen_rows(whole, well_kinds.of(whole, design, options), options, notes)
    naming, pools, moved = table.pools(rows, kinds, design, options)
    tested = zip(rows.body, pools, kinds, strict=True)
    own = [row for row, pool, kind in tested if pool is not None and not kind]
    internal = columns.internal_control(rows, options)
    results = columns.results(rows, {naming, internal}, own, options)
    bearing = columns.bearing(rows, {naming, internal}, list(results), own, options)
    used = _Columns(naming, internal, results, bearing)
    _check_plan(rows, design)
    _check_merged(rows, pools, kinds, list(results))

    plates = rows.plates(design, options)
    kinds = well_kinds.of_the_rest(rows, kinds, pools, plates, design)
    entries = list(_entries(whole, rows, used, pools, kinds, plates, options))
    if unused := [rows.title(column) for column, kind in bearing.items() if kind == "other"]:
        remark = "not read as results: {columns:names}"
        notes.append(noted(sheet.name, "left out", remark, columns=unused))
    notes += moved + _other_plate(rows, plates, design)
    return SheetResults(sheet, entries, _described(rows, used), notes)


def _entries(
    whole: ResultsTable,
    rows: ResultsTable,
    used: _Columns,
    pools: list[int | None],
    kinds: _ControlKinds,
    plates: list[str],
    options: ResultOptions,
) -> Iterator[Entry]:
    """Yield the results and the internal control of each of `rows`, a part of the `whole` table."""
    naming, internal, results, bearing = used
    every = {*results.values(), options.internal_control or ""} - {""}
    beside = {
        result: [at for at in bearing if columns.bears_on(rows.title(at), name, every)]
        for result, name in results.items()
    }
    target = rows.targets()
    for row, pool, kind, plate in zip(rows.body, pools, kinds, plates, strict=True):
        name = row.cell(naming) or " ".join(row.filled())
        labels = frozenset(map(named.key, row.filled() if kind else []))
        entry = Entry(rows.sheet.place(row), name, pool, "", kind, plate, labels=labels)
        of_row = "" if target is None else row.cell(target)
        for result, of_column in results.items():
            cell = _CUT if _is_cut(row, whole, result) else row.cell(result)
            remarks = tuple(
                Remark(bearing[at], rows.title(at), row.cell(at)) for at in beside[result]
            )
            own_target = f"{of_row} {of_column}".strip()
            yield entry._replace(cell=cell, remarks=remarks, target=own_target)
        if internal is not None and kind not in controls.INSIDE and (kind or pool is not None):
            yield entry._replace(cell=row.cell(internal), control=controls.inside(kind))


def _described(rows: ResultsTable, used: _Columns) -> str:
    def titles(some: list[int]) -> str:
        return listed(quoted(rows.title(column)) for column in some)

    naming = used.naming
    results = list(used.results)
    checks = [column for column, kind in used.bearing.items() if kind != "other"]
    what = f"columns {titles(results)}" if len(results) > 1 else f"column {titles(results)}"
    what += f" by {titles([naming])}" if rows.header.cell(naming) else f" by column {naming + 1}"
    return f"{what}, checked against {titles(checks)}" if checks else what


def _check_merged(
    rows: ResultsTable, pools: list[int | None], kinds: _ControlKinds, results: list[int]
) -> None:
    """Refuse a result among the pools' that has no name, as merged cells leave."""
    sorting = (*MEASURED, *table.SORTING, *table.PLACING, *table.FLAGS)
    naming = [c for c in range(rows.width) if c not in results and not rows.has(c, *sorting)]
    naming = [column for column in naming if rows.has(column, *NAMING)] or naming
    inside = [at for at, pool in enumerate(pools) if pool is not None]
    for at in range(min(inside, default=0), max(inside, default=0)):
        row = rows.body[at]
        if not kinds[at] and not any(map(row.cell, naming)) and any(map(row.cell, results)):
            cause = "the row has a result and no name. If cells were merged, fill in each row's"
            raise fault(rows.sheet.place(row), "bad row", cause)


def _table(
    sheet: Sheet, design: NamedDesign, options: ResultOptions
) -> tuple[ResultsTable, list[Note]]:
    start = _header_row(sheet, design, options)
    header = _NO_HEADER if start is None else sheet.rows[start]
    below = sheet.rows if start is None else sheet.rows[start + 1 :]
    body = [row for row in below if row.cells != header.cells]
    if header.cells:
        _check_rows(sheet, header, body, design)
    header, body = headers.without(options.ignore_column, header, body)
    header, body = headers.with_wells(header, body)
    return ResultsTable(sheet, header, body), sheet.skipped(sheet.rows[: start or 0])


def _check_rows(sheet: Sheet, header: Row, body: list[Row], design: NamedDesign) -> None:
    """Refuse a row that runs past the header, and the header of a second table."""
    for row in body:
        if row.cell(len(header.cells)).isdecimal() and _names_pool(row, design):
            cause = "the row has more cells than the header. Put a decimal comma in quotes"
            raise fault(sheet.place(row), "bad row", cause)
    for row, under in itertools.pairwise(sheet.rows):
        is_other = row.cells != header.cells and not _names_pool(row, design) and _roles(row) == 2
        if is_other and _names_pool(under, design) and not _has_control(row):
            cause = "this and another header start two tables. Give the second table its own file"
            raise fault(sheet.place(row), "two tables", cause)


def _names_pool(row: Row, design: NamedDesign) -> bool:
    return any(
        design.find(cell) is not None or design.at(cell) is not None for cell in row.filled()
    )


def _has_control(row: Row) -> bool:
    """Whether a row is that of a control. "Pos" may be a header."""
    return any(
        controls.kind_of(c) and not headers.has_role(c, *NAMING, *MEASURED) for c in row.cells
    )


def _roles(row: Row) -> int:
    """Return how many a row has, of a header that names pools and one of results."""
    groups = (*NAMING, headers.ROW), MEASURED
    return sum(any(headers.has_role(cell, *group) for cell in row.filled()) for group in groups)


def _header_row(sheet: Sheet, design: NamedDesign, options: ResultOptions) -> int | None:
    names = *options.result_column, options.result_pool_column, *(name for name, _ in options.where)
    wanted = {text.fold(name) for name in names if name and not name.isdecimal()}
    first_pool = first_row(sheet.rows, lambda row: _names_pool(row, design))

    def score(index: int) -> Score | None:
        row = sheet.rows[index]
        cells = row.filled()
        if len(cells) <= 1 or _names_pool(row, design):
            return None
        asked = len(wanted & set(map(text.fold, cells)))
        roles = _roles(row)
        is_text = not any(map(options.rule.is_result, cells))
        # Words straight above the pools are a header, even if none of them is known.
        is_last = index + 1 == first_pool and not _has_control(row)
        if asked or roles == 2 or (is_text and (roles or is_last)):
            return asked, roles, len(cells), index
        return None

    return best_row(sheet.rows, score)


def _chosen_rows(
    rows: ResultsTable, kinds: _ControlKinds, options: ResultOptions, notes: list[Note]
) -> tuple[ResultsTable, _ControlKinds]:
    """Apply `where`. It can choose the controls of one target or plate, but not hide them."""
    for wanted, values in options.where:
        column = rows.named_column(wanted)
        folded = [text.fold(row.cell(column)) for row in rows.body]
        for value in values:
            if text.fold(value) not in folded:
                cause = "no row has {value:quoted} under {column:quoted}"
                raise fault(rows.sheet.name, "no rows", cause, value=value, column=wanted)
        fits = [cell in map(text.fold, values) for cell in folded]
        is_label = rows.has(column, *NAMING, headers.TASK)
        is_plate = rows.has(column, headers.PLATE)
        kept = []
        left = []
        for row, kind, is_wanted in zip(rows.body, kinds, fits, strict=True):
            if is_wanted or (kind and is_label) or (kind in controls.INSIDE and not is_plate):
                kept.append((row, kind))
            elif not kind and row.cell(column):
                left.append(row.cell(column))
        if left:
            remark = "left out {rows:#row} whose {column:quoted} is {values:names}"
            if rows.has(column, headers.TARGET) and not options.internal_control:
                remark += ". If one of those is a control, give it to `internal_control`"
            fields = {"column": rows.title(column), "values": list(dict.fromkeys(left))}
            notes.append(noted(rows.sheet.name, "left out", remark, rows=len(left), **fields))
        rows = rows._replace(body=[row for row, _ in kept])
        kinds = [kind for _, kind in kept]
    return rows, kinds


def _is_cut(row: Row, rows: ResultsTable, result: int) -> bool:
    """Whether the last row, and no other, ends before a result that has columns after it."""
    if row is not rows.body[-1] or len(row.cells) > result or len(rows.body) == 1:
        return False
    is_common = any(len(other.cells) <= result for other in rows.body[:-1])
    return not is_common and len(rows.header.cells) > result + 1


def _check_plan(rows: ResultsTable, design: NamedDesign) -> None:
    column = headers.column(rows.header, headers.PLAN)
    if not design.code or column is None:
        return
    for row in rows.body:
        code = text.fold(row.cell(column))
        if re.fullmatch("p[0-9a-f]{8}", code) and code != design.code:
            cause = "this sheet is for plan {theirs}, but the design is plan {ours}"
            raise fault(rows.sheet.place(row), "other plan", cause, theirs=code, ours=design.code)


def _other_plate(rows: ResultsTable, plates: list[str], design: NamedDesign) -> list[Note]:
    """Return a note if the plates of the file are taken for the design's one."""
    theirs = sorted(set(plates) - {""})
    if len(design.plates) != 1 or not theirs or named.key(design.plates[0]) in ("", *theirs):
        return []
    remark = "plate {theirs:names} is read as the design's plate {ours}"
    return [noted(rows.sheet.name, "plates", remark, theirs=theirs, ours=design.plates[0])]
