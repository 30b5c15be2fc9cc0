"""A table of results: its header, and what each row is for."""

from typing import NamedTuple

from sparserec import _wells
from sparserec._cli.files import writing
from sparserec._cli.lab.model import controls, headers, named
from sparserec._cli.lab.model.named import NamedDesign
from sparserec._cli.lab.results.result_options import ResultOptions
from sparserec._io import numbers, text
from sparserec._io.delimited import Row
from sparserec._io.notes import InputError, WrongFormError, counted, listed, quoted
from sparserec._io.sheets import Sheet

NAMING = (headers.POOL, headers.WELL, headers.SAMPLE)
MEASURED = (headers.CALL, headers.CT, headers.SIGNAL, headers.VALUE)
PLACING = (headers.PLATE, headers.PLAN, headers.SOURCE, headers.ROW, headers.COLUMN)
FLAGS = (headers.OMIT, headers.INCLUDE, headers.STATUS)


class Table(NamedTuple):
    """The rows under a header, which has no cells if the table has none."""

    sheet: Sheet
    header: Row
    body: list[Row]

    @property
    def width(self) -> int:
        """The most cells in a row."""
        return max(len(row.cells) for row in (self.header, *self.body))

    def title(self, column: int) -> str:
        """Name a column in a message."""
        return quoted(self.header.cell(column)) if self.header.cell(column) else str(column + 1)

    def has(self, column: int, *roles: headers.Role) -> bool:
        """Whether a column's header is a name for any of `roles`."""
        return headers.has_role(self.header.cell(column), *roles)

    def named_column(self, wanted: str) -> int:
        """Return the column with this header, or else with this number."""
        column = headers.column(self.header, (), wanted)
        if column is None and wanted.isdecimal() and 1 <= int(wanted) <= self.width:
            return int(wanted) - 1
        if column is None:
            there = f", only {listed(map(quoted, self.header.filled()))}" * bool(self.header.cells)
            raise WrongFormError(self.sheet.name, f"it has no column {quoted(wanted)}{there}")
        return column

    def plates(self, design: NamedDesign, options: ResultOptions) -> list[str]:
        """Return the key of each row's plate, which is empty if nothing says."""
        column = headers.column(self.header, headers.PLATE)
        given = ["" if column is None else named.key(row.cell(column)) for row in self.body]
        own = set(map(named.key, design.plates))
        return [plate if plate in own else named.key(options.plate) or plate for plate in given]

    def is_wells(self, column: int) -> bool:
        """Whether a column holds wells, and not names that look like them."""
        count = sum(bool(_wells.parse(row.cell(column))) for row in self.body)
        return 2 * count > len(self.body) and not self.has(column, headers.SAMPLE, headers.PLATE)


class _Naming(NamedTuple):
    """A column that may name the pools, and the pool of each row by it."""

    column: int
    pools: list[int | None]
    covered: int
    is_spelled: bool


def pools(
    table: Table, kinds: list[str | None], design: NamedDesign, options: ResultOptions
) -> tuple[int, list[int | None], list[str]]:
    """Return the column that names the pools, the pool of each row, and notes.

    `kinds` has the kind of control that each row is. Raises `WrongFormError` if no column does.
    """
    if options.result_pool_column:
        best = _naming(
            table, table.named_column(options.result_pool_column), kinds, design, options
        )
        if not best.covered:
            raise _no_pools(table, design)
        notes: list[str] = []
    else:
        best, notes = _choose(table, kinds, design, options)
        _check_controls(table, best.column, kinds, design, options)
    if options.first_pool is None:
        _check_numbering(table, best.column, design)
    return best.column, best.pools, notes


def _choose(
    table: Table, kinds: list[str | None], design: NamedDesign, options: ResultOptions
) -> tuple[_Naming, list[str]]:
    apart = (*MEASURED, *PLACING, *FLAGS, headers.TASK, headers.TARGET)
    columns = [column for column in range(table.width) if not table.has(column, *apart)]
    found = [_naming(table, column, kinds, design, options) for column in columns]
    total = len(design.pools)
    enough = max(1, min(total, len(table.body)) / 2)

    def says_pool(naming: _Naming) -> bool:
        return table.has(naming.column, headers.POOL[:1])

    def is_index(naming: _Naming) -> bool:
        """Whether it has bare numbers that may only count the rows or the wells."""
        header = table.header.cell(naming.column)
        counts = not headers.compact(header) or table.has(
            naming.column, headers.WELL, headers.INDEX
        )
        return counts and not naming.is_spelled

    def is_claim(naming: _Naming) -> bool:
        """Whether it names the pools too well for that to be chance."""
        if naming.is_spelled or table.has(naming.column, headers.POOL):
            return naming.covered > 0
        is_named = table.has(naming.column, headers.SAMPLE)
        return not is_index(naming) and naming.covered >= (enough if is_named else 0.9 * total)

    def rank(naming: _Naming) -> tuple[bool, bool, int, int]:
        rows = len(naming.pools) - naming.pools.count(None)
        return naming.covered >= enough, says_pool(naming), naming.covered, rows

    claims = list(filter(is_claim, found)) or [
        naming
        for naming in found
        if naming.covered >= enough
        and (_counts_wells(design) or not table.has(naming.column, headers.WELL))
    ]
    if not claims:
        for column in filter(table.is_wells, columns):
            _check_controls(table, column, kinds, design, options)
        raise _no_pools(table, design)
    best, notes = max(claims, key=rank), []
    for other in claims:
        rows = zip(table.body, best.pools, other.pools, strict=True)
        if not (differing := [row for row, *both in rows if None not in both and len({*both}) > 1]):
            continue
        # Pools may lie in other wells than the plan's, if their names leave no doubt of it.
        is_named = says_pool(best) or best.covered == total > other.covered
        if not (is_named and table.is_wells(other.column) and not table.is_wells(best.column)):
            titles = listed(table.title(naming.column) for naming in (best, other))
            cause = f"columns {titles} both name pools, and differ"
            raise InputError(
                table.sheet.place(differing[0]), f"{cause}. Choose with --result-pool-column"
            )
        notes.append(
            f"{table.sheet.place(differing[0])}: the well is not the design's in "
            f"{counted(len(differing), 'row')}. Pools go by {table.title(best.column)}"
        )
    return best, notes


def _counts_wells(design: NamedDesign) -> bool:
    """Whether well 1, 2, 3, as instruments count along the rows, can be pool 1, 2, 3."""
    labels = [well.label for well in design.places]
    along = _wells.in_order(len(labels), design.plate_size or 96, "rows")
    return design.is_ordered and labels == [well.label for well in along]


def _naming(
    table: Table, column: int, kinds: list[str | None], design: NamedDesign, options: ResultOptions
) -> _Naming:
    found = _matches(table, column, design, options)
    own = [
        pool if kind in (None, controls.INTERNAL) else None
        for pool, kind in zip(found, kinds, strict=True)
    ]
    # Bare numbers may be an index, or the number of a well.
    is_spelled = any(
        pool is not None and numbers.whole(row.cell(column)) is None
        for row, pool in zip(table.body, own, strict=True)
    )
    return _Naming(column, own, len(set(own) - {None}), is_spelled)


def _matches(
    table: Table, column: int, design: NamedDesign, options: ResultOptions
) -> list[int | None]:
    first = named.number(design.pools[0])
    shift = 0 if first is None or options.first_pool is None else first - options.first_pool
    plates = table.plates(design, options)
    own = named.key(design.plates[0]) if len(design.plates) == 1 else None
    has_others = own in plates and len(set(plates) - {""}) > 1
    find = design.at if table.is_wells(column) else design.find

    def match(row: Row, plate: str) -> int | None:
        name = writing.unescaped(row.cell(column))
        if has_others and plate != own and _wells.parse(name):
            return None
        if shift and (number := named.number(name)) is not None:
            name = str(number + shift)
        return find(name, plate)

    return list(map(match, table.body, plates))


def _check_controls(
    table: Table, column: int, kinds: list[str | None], design: NamedDesign, options: ResultOptions
) -> None:
    """A control in a pool's place may have pushed every later pool along."""
    found = _matches(table, column, design, options)
    for row, kind, pool in zip(table.body, kinds, found, strict=True):
        if pool is not None and kind not in (None, controls.INTERNAL):
            raise InputError(
                table.sheet.place(row),
                f"{row.shown()} is a control, but the design has pool {design.pool_label(pool)} "
                "there. If the pools were moved, add a column of their names. If only that one is "
                f"missing, give --result-pool-column {table.title(column)}. If it is no control, "
                "give the column that says so to --ignore-column",
            )


def _no_pools(table: Table, design: NamedDesign) -> InputError:
    if not table.body:
        return WrongFormError(table.sheet.name, "it has a header and no results")
    if len(design.plates) > 1 and any(map(_wells.parse, table.body[-1].cells)):
        cause = f"the pools lie on {len(design.plates)} plates, {listed(design.plates)}"
        fix = "a column must give each well's plate, or each plate have its own file, in order"
        return InputError(table.sheet.name, f"{cause}, so {fix}")
    names = listed(map(design.pool_label, range(len(design.pools))), most=3)
    return WrongFormError(
        table.sheet.name, f"no column names the design's pools, which are {names}"
    )


def _check_numbering(table: Table, column: int, design: NamedDesign) -> None:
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


def control_kinds(table: Table, design: NamedDesign, options: ResultOptions) -> list[str | None]:
    """Return the kind of control that each row is, by the user's word or by its labels."""
    kinds: list[str | None] = [None] * len(table.body)
    is_internal = [False] * len(table.body)
    given, internal = options.controls, text.fold(options.internal_control or "")
    tasks = headers.columns(table.header, headers.TASK)
    # Where controls are given their tasks, "Negative 1" is only what a sample is called.
    has_tasks = any(controls.kind_of(row.cell(column)) for column in tasks for row in table.body)
    for column in range(table.width):
        if table.has(column, *MEASURED, *PLACING, *FLAGS):
            continue
        cells = [row.cell(column) for row in table.body]
        is_label = table.has(column, *NAMING, headers.TASK)
        may_be_bare = is_label and (column in tasks or not has_tasks)
        spelled = {
            cell: controls.kind_of(cell)
            for cell in set(cells)
            if design.find(cell) is None
            and (may_be_bare or not options.calls.is_result(cell.rstrip("0123456789 ")))
        }
        is_target = table.has(column, headers.TARGET)
        # Under any other header, "PC" in most rows is someone's initials.
        is_rare = 2 * sum(bool(spelled.get(cell)) for cell in cells) < len(cells)
        for index, cell in enumerate(cells):
            kind = spelled.get(cell) if is_label or is_target or is_rare else None
            if kind == controls.INTERNAL or (internal and text.fold(cell) == internal):
                is_internal[index] = True
            elif named.key(cell) in given and (is_label or numbers.whole(cell) is None):
                kinds[index] = given[named.key(cell)]
            elif kind and not is_target and kinds[index] in (None, controls.OTHER):
                # "Control" says less than "Pos Ctrl" in another column.
                kinds[index] = kind
    # Nothing is expected of the internal control in another control's well.
    return [
        kind if not inside else controls.OTHER if kind else controls.INTERNAL
        for kind, inside in zip(kinds, is_internal, strict=True)
    ]
