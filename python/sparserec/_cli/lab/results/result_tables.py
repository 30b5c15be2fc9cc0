"""Results as a table with a row for each pool, matched by name or by well."""

import itertools
import re

from sparserec._cli.lab.model import controls, headers, named
from sparserec._cli.lab.model.named import NamedDesign
from sparserec._cli.lab.results import result_columns, table
from sparserec._cli.lab.results.overruling import Remark
from sparserec._cli.lab.results.result_options import Entry, Found, ResultOptions
from sparserec._cli.lab.results.table import MEASURED, NAMING, Table
from sparserec._io import text
from sparserec._io.delimited import Row
from sparserec._io.headers import Score, best_row, first_row
from sparserec._io.notes import InputError, counted, listed, quoted
from sparserec._io.sheets import Sheet

_NO_HEADER = Row(0, [])

# Some instruments mean "no amplification" by a blank, which the end of a cut file is not.
_CUT = "(cut short)"

_Kinds = list[str | None]


def parse(sheet: Sheet, design: NamedDesign, options: ResultOptions) -> Found:
    """Read the table, or raise `WrongFormError` if no column names the design's pools."""
    whole, notes = _table(sheet, design, options)
    rows, kinds = _chosen_rows(whole, table.control_kinds(whole, design, options), options, notes)
    naming, pools, moved = table.pools(rows, kinds, design, options)
    tested = zip(rows.body, pools, kinds, strict=True)
    own = [(row, pool) for row, pool, kind in tested if pool is not None and not kind]
    internal = result_columns.internal_control(rows, options)
    result = result_columns.result(rows, {naming, internal}, [row for row, _ in own], options)
    bearing = result_columns.bearing(rows, {naming, internal}, result, [r for r, _ in own], options)
    lacking = _lacking(rows, own)
    _check_plan(rows, design)
    wells = [column for column in range(rows.width) if rows.is_wells(column)]
    wells = [column for column in wells if not rows.has(column, headers.SOURCE)]
    entries = []
    plates = rows.plates(design, options)
    for row, pool, kind, plate in zip(rows.body, pools, kinds, plates, strict=True):
        if pool is None and kind in (None, controls.INTERNAL):
            reserved = [c for w in wells if (c := design.control_at(row.cell(w), plate))]
            kind = controls.OTHER if kind else reserved[0].kind if reserved else None
        remarks = tuple(Remark(k, rows.title(at), row.cell(at)) for at, k in bearing.items())
        remarks += lacking.get(pool, ()) if not kind else ()
        name = row.cell(naming) or " ".join(row.filled())
        labels = frozenset(map(named.key, row.filled() if kind else []))
        cell = _CUT if _is_cut(row, whole, result) else row.cell(result)
        entries.append(Entry(sheet.place(row), name, pool, cell, kind, plate, remarks, labels))
        if internal is not None and pool is not None:
            entries.append(
                Entry(sheet.place(row), name, pool, row.cell(internal), controls.INTERNAL)
            )
    if unused := [rows.title(column) for column, kind in bearing.items() if kind == "other"]:
        notes.append(f"{sheet.name}: not read as results: {listed(unused, most=4)}")
    what = f"column {rows.title(result)} by {rows.title(naming)}"
    if used := [rows.title(column) for column, kind in bearing.items() if kind != "other"]:
        what += f", checked against {listed(used)}"
    return Found(sheet, entries, what, notes + moved + _other_plate(rows, plates, design))


def _lacking(rows: Table, own: list[tuple[Row, int]]) -> dict[int | None, tuple[Remark, ...]]:
    """Return a remark for each pool that has no result for a target that others have."""
    column = headers.column(rows.header, headers.TARGET)
    targets: dict[int | None, set[str]] = {}
    for row, pool in own if column is not None else []:
        targets.setdefault(pool, set()).add(row.cell(column or 0))
    every = set[str]().union(*targets.values()) - {""}
    return {
        pool: tuple(
            Remark("lacking", rows.title(column or 0), name) for name in sorted(every - has)
        )
        for pool, has in targets.items()
    }


def _table(sheet: Sheet, design: NamedDesign, options: ResultOptions) -> tuple[Table, list[str]]:
    start = _header_row(sheet, design, options)
    header = _NO_HEADER if start is None else sheet.rows[start]
    below = sheet.rows if start is None else sheet.rows[start + 1 :]
    body = [row for row in below if row.cells != header.cells]
    for row in body if header.cells else []:
        if row.cell(len(header.cells)).isdecimal() and _names_pool(row, design):
            cause = "the row has more cells than the header. Put a decimal comma in quotes"
            raise InputError(sheet.place(row), cause)
    for row, under in itertools.pairwise(sheet.rows if header.cells else []):
        is_other = row.cells != header.cells and not _names_pool(row, design) and _roles(row) == 2
        if is_other and _names_pool(under, design) and not _has_control(row):
            cause = "this and another header start two tables. Give the second table its own file"
            raise InputError(sheet.place(row), cause)
    header, body = headers.with_wells(*headers.without(options.ignore_column, header, body))
    return Table(sheet, header, body), sheet.skipped(sheet.rows[: start or 0])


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
    names = options.result_column, options.result_pool_column, *(name for name, _ in options.where)
    wanted = {text.fold(name) for name in names if name and not name.isdecimal()}
    first_pool = first_row(sheet.rows, lambda row: _names_pool(row, design))

    def score(index: int) -> Score | None:
        row = sheet.rows[index]
        cells = row.filled()
        if len(cells) <= 1 or _names_pool(row, design):
            return None
        asked = len(wanted & set(map(text.fold, cells)))
        roles = _roles(row)
        is_text = not any(map(options.calls.is_result, cells))
        # Words straight above the pools are a header, even if none of them is known.
        is_last = index + 1 == first_pool and not _has_control(row)
        if asked or roles == 2 or (is_text and (roles or is_last)):
            return asked, roles, len(cells), index
        return None

    return best_row(sheet.rows, score)


def _chosen_rows(
    rows: Table, kinds: _Kinds, options: ResultOptions, notes: list[str]
) -> tuple[Table, _Kinds]:
    """Apply --where. It can choose the controls of one target or plate, but not hide them."""
    for wanted, value in options.where:
        column = rows.named_column(wanted)
        fits = [text.fold(row.cell(column)) == text.fold(value) for row in rows.body]
        if not any(fits):
            raise InputError(rows.sheet.name, f"no row has {quoted(value)} under {quoted(wanted)}")
        is_label, is_plate = (
            rows.has(column, *NAMING, headers.TASK),
            rows.has(column, headers.PLATE),
        )
        kept, left = [], []
        for row, kind, is_wanted in zip(rows.body, kinds, fits, strict=True):
            if is_wanted or (kind and is_label) or (kind == controls.INTERNAL and not is_plate):
                kept.append((row, kind))
            elif not kind and row.cell(column):
                left.append(row.cell(column))
        if left:
            values = listed(map(quoted, dict.fromkeys(left)))
            note = f"left out {counted(len(left), 'row')} whose {rows.title(column)} is {values}"
            if rows.has(column, headers.TARGET) and not options.internal_control:
                note += ". If one of the other targets is a control, give it to --internal-control"
            notes.append(f"{rows.sheet.name}: {note}")
        rows, kinds = rows._replace(body=[row for row, _ in kept]), [kind for _, kind in kept]
    return rows, kinds


def _is_cut(row: Row, rows: Table, result: int) -> bool:
    is_short = row is rows.body[-1] and len(row.cells) <= result and len(rows.body) > 1
    is_common = any(len(other.cells) <= result for other in rows.body[:-1]) if is_short else True
    return not is_common and len(rows.header.cells) > result + 1


def _check_plan(rows: Table, design: NamedDesign) -> None:
    column = headers.column(rows.header, headers.PLAN)
    for row in rows.body if design.code and column is not None else []:
        code = text.fold(row.cell(column or 0))
        if re.fullmatch("p[0-9a-f]{8}", code) and code != design.code:
            cause = f"this sheet is for plan {code}, but the design is plan {design.code}"
            raise InputError(rows.sheet.place(row), cause)


def _other_plate(rows: Table, plates: list[str], design: NamedDesign) -> list[str]:
    """Return a note if the plates of the file are taken for the design's one."""
    theirs = sorted(set(plates) - {""})
    if len(design.plates) != 1 or not theirs or named.key(design.plates[0]) in ("", *theirs):
        return []
    shown = listed(map(quoted, theirs))
    return [f"{rows.sheet.name}: plate {shown} is read as the design's plate {design.plates[0]}"]
