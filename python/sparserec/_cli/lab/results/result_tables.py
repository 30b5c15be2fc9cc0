"""Results as a table with a row for each pool, matched by name or by well."""

import re
from typing import NamedTuple

from sparserec import _wells
from sparserec._cli.files import numbers, text, writing
from sparserec._cli.files.delimited import MOST_ROWS_ABOVE, Row
from sparserec._cli.files.reading import InputError, WrongFormError, counted, listed, quoted
from sparserec._cli.files.sheets import Sheet
from sparserec._cli.lab.model import headers, named
from sparserec._cli.lab.model.named import NamedDesign
from sparserec._cli.lab.results.result_options import Entry, Found, ResultOptions

_NO_HEADER = Row(0, [])
_NAMING = (headers.POOL, headers.WELL, headers.SAMPLE)
_MEASURED = (headers.CALL, headers.CT, headers.SIGNAL, headers.VALUE)


class _Table(NamedTuple):
    sheet: Sheet
    header: Row
    body: list[Row]

    def title(self, column: int) -> str:
        return quoted(self.header.cell(column)) if self.header.cell(column) else str(column + 1)

    def named_column(self, wanted: str) -> int:
        """Return the column with this header, or else with this number."""
        column = headers.column(self.header, (), wanted)
        if column is None and wanted.isdecimal() and 1 <= int(wanted) <= self.sheet.width:
            return int(wanted) - 1
        if column is None:
            there = f", only {listed(map(quoted, self.header.filled()))}" * bool(self.header.cells)
            raise WrongFormError(self.sheet.name, f"it has no column {quoted(wanted)}{there}")
        return column


def parse(sheet: Sheet, design: NamedDesign, options: ResultOptions) -> Found:
    """Read the table, or raise `WrongFormError` if no column names the design's pools."""
    start = _header_row(sheet, design, options)
    header = _NO_HEADER if start is None else sheet.rows[start]
    body = sheet.rows if start is None else sheet.rows[start + 1 :]
    notes = sheet.skipped(sheet.rows[: start or 0])
    table = _Table(sheet, header, [row for row in body if row.cells != header.cells])
    for wanted, value in options.where:
        column = table.named_column(wanted)
        kept = [row for row in table.body if text.fold(row.cell(column)) == text.fold(value)]
        if not kept:
            raise InputError(sheet.name, f"no row has {quoted(value)} under {quoted(wanted)}")
        table = table._replace(body=kept)

    naming, pools = _pools(table, design, options)
    result = _result_column(table, naming, pools, options)
    _check_plan(table, design)
    entries = []
    for row, pool in zip(table.body, pools, strict=True):
        if pool is not None and header.cells and row.cell(len(header.cells)).isdecimal():
            cause = "the row has more cells than the header. Put a decimal comma in quotes"
            raise InputError(sheet.place(row), cause)
        name = row.cell(naming) or " ".join(row.filled())
        entries.append(Entry(sheet.place(row), name, pool, row.cell(result)))
    return entries, notes + _moved(table, naming, pools, design)


def _header_row(sheet: Sheet, design: NamedDesign, options: ResultOptions) -> int | None:
    wanted = {
        text.fold(name) for name in (options.result_column, options.result_pool_column) if name
    }
    wanted |= {text.fold(name) for name, _ in options.where}
    scores = {}
    for index, row in enumerate(sheet.rows[:MOST_ROWS_ABOVE]):
        cells = row.filled()
        if len(cells) < 2 or any(design.find(cell) is not None for cell in cells):
            continue
        roles = [any(headers.has_role(c, *group) for c in cells) for group in (_NAMING, _MEASURED)]
        asked = len({name for name in wanted & set(map(text.fold, cells)) if not name.isdecimal()})
        if asked or (any(roles) and not any(map(options.calls.is_result, cells))) or all(roles):
            scores[index] = (asked, sum(roles), len(cells), index)
    return max(scores, key=scores.__getitem__, default=None)


def _pools(
    table: _Table, design: NamedDesign, options: ResultOptions
) -> tuple[int, list[int | None]]:
    """Return the column that names the pools, and the pool of each row."""
    if options.result_pool_column:
        columns = [table.named_column(options.result_pool_column)]
    else:
        is_measured = [
            headers.has_role(name, *_MEASURED, headers.PLATE) for name in table.header.cells
        ]
        columns = [c for c in range(table.sheet.width) if not any(is_measured[c : c + 1])]
    found = {column: _matches(table, column, design, options) for column in columns}
    enough = max(1, min(len(design.pools), len(table.body)) / 2)
    ranks = {}
    for column, pools in found.items():
        count = len(set(pools) - {None})
        says_pool = headers.has_role(table.header.cell(column), headers.POOL)
        # Bare numbers may be an index, or the number of a well.
        is_spelled = any(
            pool is not None and numbers.whole(row.cell(column)) is None
            for row, pool in zip(table.body, pools, strict=True)
        )
        if count >= enough or (count and (says_pool or is_spelled or options.result_pool_column)):
            ranks[column] = (count >= enough, says_pool, is_spelled, count)
    if not ranks:
        raise _no_pools(table, design)
    best, *tied = [column for column in ranks if ranks[column] == max(ranks.values())]
    if tied := [column for column in tied if found[column] != found[best]]:
        cause = f"columns {listed(map(table.title, [best, *tied]))} both name pools, and differ"
        raise InputError(table.sheet.name, f"{cause}. Choose with --result-pool-column")
    if options.first_pool is None:
        _check_numbering(table, best, design)
    return best, found[best]


def _matches(
    table: _Table, column: int, design: NamedDesign, options: ResultOptions
) -> list[int | None]:
    plate = headers.column(table.header, headers.PLATE)
    first = named.number(design.pools[0])
    shift = 0 if first is None or options.first_pool is None else first - options.first_pool
    plates = {"" if plate is None else named.key(row.cell(plate)) for row in table.body} - {""}
    own = named.key(design.plates[0]) if len(design.plates) == 1 else None

    def match(row: Row) -> int | None:
        name = writing.unescaped(row.cell(column))
        on = "" if plate is None else row.cell(plate)
        if _wells.parse(name) and len(plates) > 1 and own in plates and named.key(on) != own:
            return None
        if shift and (number := named.number(name)) is not None:
            name = str(number + shift)
        return design.find(name, on)

    return list(map(match, table.body))


def _no_pools(table: _Table, design: NamedDesign) -> InputError:
    if table.header.cells and not table.body:
        return WrongFormError(table.sheet.name, "it has a header and no results")
    if len(design.plates) > 1 and any(map(_wells.parse, table.body[-1].cells)):
        cause = f"the pools lie on {len(design.plates)} plates, {listed(design.plates)}"
        return InputError(table.sheet.name, f"{cause}, so a column must give each well's plate")
    pools = listed(map(design.pool_label, range(len(design.pools))), most=3)
    return WrongFormError(
        table.sheet.name, f"no column names the design's pools, which are {pools}"
    )


def _check_numbering(table: _Table, column: int, design: NamedDesign) -> None:
    """Pools that count from 0 in one file and from 1 in the other would all be misplaced."""
    ours = set(map(named.number, design.pools))
    theirs = {named.number(row.cell(column)) for row in table.body} - {None}
    if None in ours or not theirs:
        return
    last = len(design.pools)
    early = 0 in theirs - ours and last in ours - theirs
    if early or (0 in ours - theirs and last in theirs - ours):
        raise InputError(
            table.sheet.name,
            f"its pools count from {int(not early)}, and the design's from {int(early)}. "
            f"If they are the same pools, give --first-pool {int(not early)}",
        )


def _result_column(
    table: _Table, naming: int, pools: list[int | None], options: ResultOptions
) -> int:
    if options.result_column:
        return table.named_column(options.result_column)
    calls = options.calls
    rows = [row for row, pool in zip(table.body, pools, strict=True) if pool is not None]
    first = headers.CT if calls.ct_below is not None else headers.SIGNAL
    roles = (first, headers.VALUE, headers.CALL) if calls.has_threshold else _MEASURED

    def holds_results(column: int) -> bool:
        cells = [cell for row in rows if (cell := row.cell(column))]
        return 2 * sum(map(calls.is_result, cells)) >= len(cells) > 0

    headed = [found for role in roles if (found := headers.columns(table.header, role))]
    others = [
        column
        for column in range(table.sheet.width)
        if column != naming
        and not headers.has_role(table.header.cell(column), *_NAMING, headers.PLATE, headers.PLAN)
    ]
    # A column of results that is still empty is not swapped for one with an unknown header.
    choices = [list(filter(holds_results, found)) for found in headed] + headed
    choices += [list(filter(holds_results, others)), others]
    chosen = next(filter(None, choices), [])
    if not chosen:
        raise WrongFormError(table.sheet.name, "it names the pools but has no column of results")
    if len(chosen) > 1:
        titles = listed(map(table.title, chosen), word="or")
        raise InputError(
            table.sheet.name, f"the results may be column {titles}. Choose with --result-column"
        )
    return chosen[0]


def _check_plan(table: _Table, design: NamedDesign) -> None:
    column = headers.column(table.header, headers.PLAN)
    for row in table.body if design.code and column is not None else []:
        code = text.fold(row.cell(column or 0))
        if re.fullmatch("p[0-9a-f]{8}", code) and code != design.code:
            cause = f"this sheet is for plan {code}, but the design is plan {design.code}"
            raise InputError(table.sheet.place(row), cause)


def _moved(table: _Table, naming: int, pools: list[int | None], design: NamedDesign) -> list[str]:
    """Return a note if pools are not in the wells that the design gives them."""
    column = headers.column(table.header, headers.WELL)
    if column is None or column == naming or not design.wells:
        return []
    moved = [
        row
        for row, pool in zip(table.body, pools, strict=True)
        if pool is not None
        and (well := _wells.parse(row.cell(column)))
        and well.label != design.wells[pool].label
    ]
    note = f"the well is not the design's in {counted(len(moved), 'row')}. Pools go by their names"
    return [f"{table.sheet.place(row)}: {note}" for row in moved[:1]]
