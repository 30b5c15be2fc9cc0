"""Which rows of a table are controls, and of what kind."""

from sparserec._io import numbers, text
from sparserec._io.delimited import Row
from sparserec.lab._model import controls, headers, named
from sparserec.lab._model.named import NamedDesign
from sparserec.lab._results.entries import ResultOptions
from sparserec.lab._results.table import FLAGS, MEASURED, NAMING, PLACING, ResultsTable

# Where a row's labels differ, the later kind stands: "Control" says less than "Pos Ctrl".
_VAGUE = [None, controls.UNCLEAR, controls.OTHER, controls.BLANK]


def of(table: ResultsTable, design: NamedDesign, options: ResultOptions) -> list[str | None]:
    """Return the kind of control that each row is, by the user's word or by its labels."""
    kinds: list[str | None] = [None] * len(table.body)
    given: dict[int, str] = {}
    internal = set()
    known = options.controls
    internal_name = text.fold(options.internal_control or "")
    for column in range(table.width):
        if table.has(column, *MEASURED, *PLACING, *FLAGS):
            continue
        is_label = table.has(column, *NAMING, headers.TASK)
        is_target = table.has(column, headers.TARGET)
        spelled = _spelled(table, column, design, options)
        for index, cell in enumerate(row.cell(column) for row in table.body):
            kind = spelled.get(cell)
            if kind == controls.INTERNAL or (cell and text.fold(cell) == internal_name):
                internal.add(index)
            elif named.key(cell) in known and (is_label or numbers.whole(cell) is None):
                given[index] = known[named.key(cell)]
            elif kind and not is_target and _rank(kind) > _rank(kinds[index]):
                kinds[index] = kind
    kinds = [given.get(index, kind) for index, kind in enumerate(kinds)]
    return [controls.inside(kind) if at in internal else kind for at, kind in enumerate(kinds)]


def _rank(kind: str | None) -> int:
    return _VAGUE.index(kind) if kind in _VAGUE else len(_VAGUE)


def _spelled(
    table: ResultsTable, column: int, design: NamedDesign, options: ResultOptions
) -> dict[str, str | None]:
    """Return the kind of control that each cell of a column names."""
    cells = [row.cell(column) for row in table.body]
    tasks = headers.columns(table.header, headers.TASK)
    labels = {cell for cell in set(cells) if design.find(cell) is None}
    if column in tasks:
        return {label: controls.kind_of_task(label) for label in labels}
    is_name = table.has(column, *NAMING) or not table.header.cell(column)
    # Where controls are given their tasks, "Negative 1" is only what a sample is called.
    typed = {controls.kind_of(row.cell(task)) for task in tasks for row in table.body}
    has_tasks = bool(typed - {None, controls.UNCLEAR})
    if has_tasks or not table.has(column, *NAMING):
        labels -= {name for name in labels if options.rule.is_result(name.rstrip("0123456789 "))}
    spelled = {label: controls.kind_of(label, is_name=is_name) for label in labels}
    # Under any other header, "PC" in most rows is someone's initials.
    is_rare = 2 * sum(bool(spelled.get(cell)) for cell in cells) < len(cells)
    return spelled if is_rare or table.has(column, *NAMING, headers.TARGET) else {}


def of_the_rest(
    table: ResultsTable,
    kinds: list[str | None],
    pools: list[int | None],
    plates: list[str],
    design: NamedDesign,
) -> list[str | None]:
    """Return the kinds, with those of the rows of no pool: reserved wells, and looser names."""
    wells = [column for column in range(table.width) if table.is_wells(column)]
    wells = [column for column in wells if not table.has(column, headers.SOURCE)]
    names = [column for column in range(table.width) if table.has(column, *NAMING)] or [0]

    def control_in(row: Row, plate: str) -> str | None:
        for column in wells:
            if reserved := design.control_at(row.cell(column), plate):
                return reserved.kind
        for column in names:
            if kind := controls.kind_in(row.cell(column)):
                return kind
        return None

    settled = []
    for row, kind, pool, plate in zip(table.body, kinds, pools, plates, strict=True):
        if pool is None:
            own = control_in(row, plate)
            if kind == controls.INTERNAL:
                kind = controls.inside(own or controls.OTHER)
            elif own and kind in (None, controls.UNCLEAR):
                kind = own
        settled.append(kind)
    return settled
