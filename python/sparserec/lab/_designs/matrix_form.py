"""A design as a matrix of 0s and 1s, either way round, with or without names."""

import collections
import functools
import re

import numpy as np
from numpy.typing import NDArray

from sparserec import _wells
from sparserec._io import numbers, text
from sparserec._io.delimited import Row
from sparserec._io.notes import fault, noted, quoted, wrong_form
from sparserec._io.sheets import Sheet
from sparserec.lab._designs.design_options import DesignOptions, Parsed, name_in
from sparserec.lab._model import headers, named

_WORDS = {"true": 1, "x": 1, "yes": 1, "false": 0, "no": 0}

# The rows that show which columns hold the matrix, and the share of their cells that must be bits.
_ROWS_SAMPLED = 200
_MOSTLY = 0.75


@functools.lru_cache(1 << 12)
def bit(cell: str) -> int | None:
    """Return the 0 or 1 that a cell holds."""
    value = _WORDS.get(text.fold(cell), numbers.whole(cell))
    return value if value in (0, 1) else None


def parse(sheet: Sheet, options: DesignOptions) -> Parsed:
    """Read a matrix, or raise `WrongFormError` if the sheet is mostly something else."""
    columns = _bit_columns(sheet)
    start = next((i for i, row in enumerate(sheet.rows) if _is_data(row, columns)), None)
    if start is None or len(columns) < 2 or 2 * len(columns) < len(sheet.rows[-1].filled()):
        raise wrong_form(sheet.name, "no design", "it is not a matrix of 0s and 1s")
    body = sheet.rows[start:]
    above = sheet.rows[:start]
    header = None
    if above and 2 * len(above[-1].filled()) > len(columns):
        header = above.pop()
    side, ignored = _side(sheet, body, columns)
    if header and side == 0 and len(header.cells) == len(columns) == columns[-1] and header.cell(0):
        # R leaves out the corner.
        header = Row(header.line, ["", *header.cells])

    cells = _cells(sheet, body, columns, may_be_blank=header is not None and side is not None)
    across = _names(sheet, [(header, column) for column in columns]) if header else None
    down = None if side is None else _names(sheet, [(row, side) for row in body])
    corner = header.cell(side) if header and side is not None else ""
    notes = sheet.skipped(above)
    remark = "left out column {column}, which is text"
    notes += [noted(sheet.name, "left out", remark, column=column + 1) for column in ignored]
    if not _rows_are_pools(sheet, cells, corner, down or [], across or [], options):
        cells = cells.T
        down, across = across, down
    if down and len(set(map(named.key, down))) < len(down):
        twice = collections.Counter(map(named.key, down)).most_common(1)[0][0]
        raise fault(sheet.name, "repeat", "two pools are both called {name:quoted}", name=twice)
    return named.from_matrix(cells, across, down), notes


def _filled(rows: list[Row], column: int) -> list[str]:
    return list(filter(None, (row.cell(column) for row in rows)))


def _count_bits(cells: list[str]) -> int:
    return sum(bit(cell) is not None for cell in cells)


def _bit_columns(sheet: Sheet) -> list[int]:
    """Return the span of columns that are mostly bits. A stray cell inside it is an error later."""
    rows = sheet.rows[len(sheet.rows) // 3 :][-_ROWS_SAMPLED:]
    mostly = []
    for column in range(sheet.width):
        filled = _filled(rows, column)
        all_but_one = max(2, len(filled) - 1)
        if filled and _count_bits(filled) >= min(_MOSTLY * len(filled), all_but_one):
            mostly.append(column)
    if not mostly or len(mostly) < _MOSTLY * (mostly[-1] - mostly[0]):
        return []
    return list(range(mostly[0], mostly[-1] + 1))


def _is_data(row: Row, columns: list[int]) -> bool:
    cells = list(filter(None, map(row.cell, columns)))
    values = [numbers.whole(cell) for cell in cells[:4]]
    numbers_the_columns = values in ([0, 1, 2, 3], [0, 1, 2], [1, 2])
    return bool(cells) and 2 * _count_bits(cells) >= len(cells) and not numbers_the_columns


def _side(sheet: Sheet, body: list[Row], columns: list[int]) -> tuple[int | None, list[int]]:
    """Return the column that names the rows, and the other columns beside the matrix."""
    beside = [
        column
        for column in range(sheet.width)
        if not columns[0] <= column <= columns[-1] and any(row.cell(column) for row in body)
    ]
    for column in beside:
        cells = _filled(body, column)
        if len(set(cells)) < len(body) and 2 * _count_bits(cells) >= len(cells):
            # More of the matrix than its names: rows that are too long, or stray cells.
            _cells(sheet, body, sorted([*columns, column]), may_be_blank=False)
    # Words make better names than an index does.
    on_the_left = [c for c in beside if c < columns[0]]
    distinct = [c for c in beside if len(set(_filled(body, c))) == len(body)]
    worded = [c for c in distinct if c in on_the_left and numbers.whole(body[0].cell(c)) is None]
    side = next(iter(worded + distinct + on_the_left), None)
    return side, [column for column in beside if column != side]


def _cells(
    sheet: Sheet, body: list[Row], columns: list[int], *, may_be_blank: bool
) -> NDArray[np.bool_]:
    table = [[row.cell(column) for column in columns] for row in body]
    values = {cell: bit(cell) for cell in set().union(*table)}
    if may_be_blank and 0 not in values.values():
        values[""] = 0
    if None in values.values():
        row, column = next((r, c) for r in body for c in columns if values[r.cell(c)] is None)
        found = quoted(row.cell(column)) if row.cell(column) else "empty"
        cause = "column {column} is {found}, but a design's matrix holds only 0 and 1"
        raise fault(sheet.place(row), "bad cell", cause, column=column + 1, found=found)
    return np.array([[values[cell] for cell in row] for row in table], dtype=bool)


def _names(sheet: Sheet, cells: list[tuple[Row, int]]) -> list[str]:
    names: dict[str, None] = {}
    for row, column in cells:
        name = name_in(sheet, row, row.cell(column))
        if not name or name in names:
            cause = "repeats the name {name:quoted}" if name else "has no name"
            raise fault(
                sheet.place(row),
                "bad cell",
                "column {column} " + cause,
                column=column + 1,
                name=name,
            )
        names[name] = None
    return list(names)


def _rows_are_pools(
    sheet: Sheet,
    cells: NDArray[np.bool_],
    corner: str,
    down: list[str],
    across: list[str],
    options: DesignOptions,
) -> bool:
    if options.layout:
        return options.layout == "pools-by-samples"
    if leaning := _leaning(down) - _leaning(across) + _header_leaning(corner):
        return leaning > 0
    rows, columns = cells.shape
    if rows != columns:
        # Pooling is there to need fewer tests than samples.
        return bool(rows < columns)
    rows_have_results = _have_results(down, options)
    if rows_have_results != _have_results(across, options):
        return rows_have_results
    cause = (
        "the matrix is square ({rows} by {rows}), so its rows may be pools or samples. "
        'Settle it with `layout="pools-by-samples"` or `layout="samples-by-pools"`'
    )
    raise fault(sheet.name, "which layout", cause, rows=rows)


def _leaning(names: list[str]) -> int:
    """Return 1 if the names say that they are pools, and -1 if they say that they are samples."""
    stems = {re.sub(r"\d+$", "", headers.compact(name)) for name in names}
    if len(stems) != 1:
        return 0
    (stem,) = stems
    return _header_leaning(stem)


def _header_leaning(header: str) -> int:
    """Return 1 for a header of pools, -1 for one of samples, and 0 if it is neither or both."""
    is_of_pools = headers.has_role(header, headers.POOL)
    is_of_samples = headers.has_role(header, headers.SAMPLE[:1])
    if is_of_pools == is_of_samples:
        return 0
    return 1 if is_of_pools else -1


def _have_results(names: list[str], options: DesignOptions) -> bool:
    spelled = [name for name in names if _wells.parse(name) or numbers.whole(name) is None]
    return 2 * sum(map(options.has_result, spelled)) > len(names)
