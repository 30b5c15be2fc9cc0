"""A table of results: its header, and what each row is for."""

from typing import NamedTuple

from sparserec import _wells
from sparserec._io import numbers, writing
from sparserec._io.delimited import Row
from sparserec._io.notes import InputError, Note, fault, listed, noted, wrong_form
from sparserec._io.sheets import Sheet
from sparserec.lab._model import controls, headers, named
from sparserec.lab._model.named import NamedDesign
from sparserec.lab._results.entries import ResultOptions

NAMING = (headers.POOL, headers.WELL, headers.SAMPLE)
MEASURED = (headers.CALL, headers.CT, headers.SIGNAL, headers.VALUE)
PLACING = (headers.PLATE, headers.PLAN, headers.SOURCE, headers.ROW, headers.COLUMN)
FLAGS = (headers.OMIT, headers.INCLUDE, headers.STATUS)
SORTING = (headers.TASK, headers.TARGET, headers.REPLICATE)


class ResultsTable(NamedTuple):
    """The rows under a header, which has no cells if the table has none."""

    sheet: Sheet
    header: Row
    body: list[Row]

    @property
    def width(self) -> int:
        """The most cells in a row."""
        return max(len(row.cells) for row in (self.header, *self.body))

    def title(self, column: int) -> str | int:
        """Return a column's header, or with none its number."""
        return self.header.cell(column) or column + 1

    def has(self, column: int, *roles: headers.Role) -> bool:
        """Whether a column's header is a name for any of `roles`."""
        return headers.has_role(self.header.cell(column), *roles)

    def named_column(self, wanted: str) -> int:
        """Return the column with this header, or else with this number."""
        column = headers.column(self.header, (), wanted)
        if column is None and wanted.isdecimal() and 1 <= int(wanted) <= self.width:
            return int(wanted) - 1
        if column is None:
            cause = "it has no column {column:quoted}"
            if self.header.cells:
                cause += ", only {columns:names}"
            raise wrong_form(
                self.sheet.name, "no column", cause, column=wanted, columns=self.header.filled()
            )
        return column

    def targets(self) -> int | None:
        """Return the column that says what each row was tested for."""
        for role in headers.TARGET:
            for column in headers.columns(self.header, (role,)):
                if any(row.cell(column) for row in self.body):
                    return column
        return None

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
    """A column that may name the pools.

    Attributes:
        pools: The pool of each row, by this column.
        covered: How many different pools it names.
        is_spelled: Whether it names any by more than a bare number.
    """

    column: int
    pools: list[int | None]
    covered: int
    is_spelled: bool


def pools(
    table: ResultsTable, kinds: list[str | None], design: NamedDesign, options: ResultOptions
) -> tuple[int, list[int | None], list[Note]]:
    """Return the column that names the pools, the pool of each row, and notes.

    `kinds` has the kind of control that each row is. Raises `WrongFormError` if no column does.
    """
    if options.result_pool_column:
        best = _naming(
            table, table.named_column(options.result_pool_column), kinds, design, options
        )
        if not best.covered:
            raise _no_pools(table, design)
        notes: list[Note] = []
    else:
        best, notes = _choose(table, kinds, design, options)
        _check_controls(table, best.column, kinds, design, options)
    if options.first_pool is None:
        _check_numbering(table, best.column, design)
    return best.column, best.pools, notes


def _choose(
    table: ResultsTable, kinds: list[str | None], design: NamedDesign, options: ResultOptions
) -> tuple[_Naming, list[Note]]:
    apart = (*MEASURED, *PLACING, *FLAGS, *SORTING)
    results = set(map(table.named_column, options.result_column))
    columns = [c for c in range(table.width) if c not in results and not table.has(c, *apart)]
    found = [_naming(table, column, kinds, design, options) for column in columns]
    enough = max(1, min(len(design.pools), len(table.body)) / 2)
    claims = _claims(table, found, design, enough)
    if not claims:
        for column in filter(table.is_wells, columns):
            _check_controls(table, column, kinds, design, options)
        raise _no_pools(table, design)

    def rank(naming: _Naming) -> tuple[bool, bool, int, int]:
        rows = len(naming.pools) - naming.pools.count(None)
        return naming.covered >= enough, _says_pool(table, naming), naming.covered, rows

    best = max(claims, key=rank)
    return best, _moved(table, best, claims, design)


def _says_pool(table: ResultsTable, naming: _Naming) -> bool:
    return table.has(naming.column, headers.POOL[:1])


def _claims(
    table: ResultsTable, found: list[_Naming], design: NamedDesign, enough: float
) -> list[_Naming]:
    """Return the columns that clearly name pools, or else those that name `enough` of them."""

    def is_index(naming: _Naming) -> bool:
        """Whether it has bare numbers that may only count the rows or the wells."""
        header = table.header.cell(naming.column)
        says_index = table.has(naming.column, headers.WELL, headers.INDEX)
        return (says_index or not headers.compact(header)) and not naming.is_spelled

    def is_claim(naming: _Naming) -> bool:
        """Whether it names the pools too well for that to be chance."""
        if naming.is_spelled or table.has(naming.column, headers.POOL):
            return naming.covered > 0
        is_named = table.has(naming.column, headers.SAMPLE)
        needed = enough if is_named else 0.9 * len(design.pools)
        return not is_index(naming) and naming.covered >= needed

    return list(filter(is_claim, found)) or [
        naming
        for naming in found
        if naming.covered >= enough
        and (_counts_wells(design) or not table.has(naming.column, headers.WELL))
    ]


def _moved(
    table: ResultsTable, best: _Naming, claims: list[_Naming], design: NamedDesign
) -> list[Note]:
    """Return a note on each column of wells that differs from `best`, and refuse other ones."""
    total = len(design.pools)
    notes = []
    for other in claims:
        rows = zip(table.body, best.pools, other.pools, strict=True)
        differing = [
            row for row, ours, theirs in rows if None not in (ours, theirs) and ours != theirs
        ]
        if not differing:
            continue
        # Pools may lie in other wells than the plan's, if their names leave no doubt of it.
        only_best_has_all = best.covered == total and other.covered < total
        is_named = _says_pool(table, best) or only_best_has_all
        if not (is_named and table.is_wells(other.column) and not table.is_wells(best.column)):
            titles = [table.title(naming.column) for naming in (best, other)]
            cause = "columns {titles:names} both name pools, and differ. "
            cause += "Choose with `result_pool_column`"
            raise fault(table.sheet.place(differing[0]), "which column", cause, titles=titles)
        remark = "the well is not the design's in {rows:#row}. Pools go by {column:quoted}"
        place = table.sheet.place(differing[0])
        notes.append(
            noted(place, "moved", remark, rows=len(differing), column=table.title(best.column))
        )
    return notes


def _counts_wells(design: NamedDesign) -> bool:
    """Whether well 1, 2, 3, as instruments count along the rows, can be pool 1, 2, 3."""
    labels = [well.label for well in design.places]
    along = _wells.in_order(len(labels), design.plate_size or 96, "rows")
    return design.is_ordered and labels == [well.label for well in along]


def _naming(
    table: ResultsTable,
    column: int,
    kinds: list[str | None],
    design: NamedDesign,
    options: ResultOptions,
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
    table: ResultsTable, column: int, design: NamedDesign, options: ResultOptions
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
    table: ResultsTable,
    column: int,
    kinds: list[str | None],
    design: NamedDesign,
    options: ResultOptions,
) -> None:
    """A control in a pool's place may have pushed every later pool along."""
    found = _matches(table, column, design, options)
    for row, kind, pool in zip(table.body, kinds, found, strict=True):
        if pool is not None and kind not in (None, controls.INTERNAL):
            cause = (
                "{row} is a control, but the design has pool {pool} there. If the pools were "
                "moved, add a column of their names. If only that one is missing, give "
                "`result_pool_column` {column:quoted}. If it is no control, give the column that "
                "says so to `ignore_column`"
            )
            fields = {"pool": design.pool_label(pool), "column": table.title(column)}
            raise fault(table.sheet.place(row), "control in pool", cause, row=row.shown(), **fields)


def _no_pools(table: ResultsTable, design: NamedDesign) -> InputError:
    if not table.body:
        return wrong_form(table.sheet.name, "empty", "it has a header and no results")
    if len(design.plates) > 1 and any(map(_wells.parse, table.body[-1].cells)):
        cause = (
            "the pools lie on {count} plates, {plates:and}, so a column must give each well's "
            "plate, or each plate have its own file, in order"
        )
        return fault(
            table.sheet.name, "which plate", cause, count=len(design.plates), plates=design.plates
        )
    names = listed(design.pool_labels(range(len(design.pools))), most=3)
    cause = f"no column names the design's {design.noun}s, which are {{pools}}"
    return wrong_form(table.sheet.name, "no pools", cause, pools=names)


def _check_numbering(table: ResultsTable, column: int, design: NamedDesign) -> None:
    """Pools that count from 0 in one file and from 1 in the other would all be misplaced."""
    ours = set(map(named.number, design.pools))
    theirs = {named.number(row.cell(column)) for row in table.body} - {None}
    if None in ours or not theirs:
        return
    last = len(design.pools)
    is_early = 0 in theirs - ours and last in ours - theirs
    is_late = 0 in ours - theirs and last in theirs - ours
    if is_early or is_late:
        cause = (
            "its pools count from {theirs}, and the design's from {ours}. "
            "If they are the same pools, give `first_pool={theirs}`"
        )
        starts = {"theirs": 0, "ours": 1} if is_early else {"theirs": 1, "ours": 0}
        raise fault(table.sheet.name, "numbering", cause, **starts)
