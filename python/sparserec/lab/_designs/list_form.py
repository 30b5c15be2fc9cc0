"""A design as a line of pools for each sample, or a line of samples for each pool."""

import collections
import dataclasses
import re

from sparserec import _wells
from sparserec._io.delimited import Row
from sparserec._io.headers import first_row
from sparserec._io.notes import fault, wrong_form
from sparserec._io.sheets import Sheet
from sparserec.lab._designs import long_form
from sparserec.lab._designs.design_options import DesignOptions, Parsed, name_in
from sparserec.lab._model import headers, named


def spread(sheet: Sheet) -> Sheet:
    """Give each entry of a line such as ``S1: 1 5 6`` or ``010011`` a cell of its own."""
    single = [row.cells[0] for row in sheet.rows if len(row.cells) == 1]
    is_narrow = 2 * len(single) > len(sheet.rows)
    is_packed = is_narrow and all(re.fullmatch("[01]{4,}", cell) for cell in single[1:])

    def cells(row: Row) -> list[str]:
        first, *rest = row.cells
        if is_packed and first.isdigit():
            return [*first, *rest]
        name, colon, tail = first.partition(": ")
        if colon:
            entries = tail.split() if is_narrow else [tail.strip()]
            return [name.strip(), *entries, *rest]
        return [*first.split(), *rest] if is_narrow else row.cells

    return dataclasses.replace(sheet, rows=[Row(row.line, cells(row)) for row in sheet.rows])


def parse(sheet: Sheet, options: DesignOptions) -> Parsed:
    """Read the lines, or raise `WrongFormError` if they do not look like a design."""
    rows = [Row(row.line, _entries(row)) for row in sheet.rows]
    rows = [row for row in rows if row.cells]
    start, layout = _start(rows)
    above = rows[:start]
    rows = rows[start:]
    layout = options.layout or layout
    firsts = [row.cells[0] for row in rows]
    if not rows or {cell for row in rows for cell in row.cells} <= {"0", "1"}:
        raise wrong_form(
            sheet.name, "no design", "it holds no design. DESIGN comes first, then RESULTS"
        )
    is_pairs = all(len(row.cells) == 2 for row in rows) and len(set(firsts)) < len(rows)
    if layout == "long" or (is_pairs and not layout and _are_samples(sheet, rows)):
        design, notes = long_form.parse_pairs(dataclasses.replace(sheet, rows=rows))
        return design, sheet.skipped(above) + notes

    lists = _lists(sheet, rows, is_named=_is_named(rows, layout))
    if layout == "samples-per-pool":
        members = collections.defaultdict(list)
        for pool, samples in lists.items():
            for sample in samples:
                members[sample].append(pool)
        lists = {sample: members[sample] for sample in sorted(members, key=named.natural)}
    design = named.from_members(sheet.name, dict(lists))
    if not layout and design.design.tests >= len(rows):
        cause = (
            "its {lines:#line} do not look like a design. Say what they are with `layout`, "
            "or name a table's columns with `sample_column` and `pool_column`"
        )
        raise wrong_form(sheet.name, "no design", cause, lines=len(rows))
    return design, sheet.skipped(above)


def _entries(row: Row) -> list[str]:
    first, *rest = row.filled()
    entries = [part for cell in rest for part in long_form.split_pools(cell)]
    parts = long_form.split_pools(first)
    return parts + entries if all(_shape(part) != "text" for part in parts) else [first, *entries]


def _shape(cell: str) -> str:
    if named.number(cell) is not None:
        return "number"
    if _wells.parse(cell):
        return "well"
    return "text"


def _start(rows: list[Row]) -> tuple[int, str | None]:
    """Return how many rows are a title or a header, and the layout that a header tells."""
    if (index := first_row(rows, _heads_pools_per_sample)) is not None:
        return index + 1, "pools-per-sample"
    seen = collections.Counter(named.key(cell) for row in rows for cell in row.cells)
    usual = _usual_shape(rows)

    def is_title(row: Row) -> bool:
        is_new = all(seen[named.key(cell)] == 1 for cell in row.cells[1:] or row.cells)
        return is_new and (usual == "text" or _shape(row.cells[-1]) != usual)

    start = next((index for index, row in enumerate(rows) if not is_title(row)), 0)
    return start, None


def _heads_pools_per_sample(row: Row) -> bool:
    first, *rest = row.cells
    return bool(rest) and headers.has_role(first, headers.SAMPLE[:1]) and _is_about_pools(rest[0])


def _is_about_pools(header: str) -> bool:
    return headers.has_role(header.rstrip("0123456789"), headers.POOL, headers.WELL)


def _usual_shape(rows: list[Row]) -> str:
    shapes = collections.Counter(_shape(row.cells[-1]) for row in rows)
    return max(shapes, key=shapes.__getitem__, default="text")


def _are_samples(sheet: Sheet, rows: list[Row]) -> bool:
    """Whether the first of two columns is samples, and not the first of each sample's two pools."""
    firsts = {named.key(row.cells[0]) for row in rows}
    seconds = {named.key(row.cells[1]) for row in rows}
    look_different = set(map(_shape, firsts)) != set(map(_shape, seconds))
    if look_different and len(firsts) > len(seconds):
        return True
    cause = (
        "each line may be a sample and its pool, or the two pools of one sample. "
        'Settle it with `layout="long"` or `layout="pools-per-sample"`'
    )
    raise fault(sheet.name, "which layout", cause)


def _is_named(rows: list[Row], layout: str | None) -> bool:
    """Whether each line starts with its own name."""
    firsts = [row.cells[0] for row in rows]
    if layout == "samples-per-pool":
        # Here the first entries of unnamed lines may all differ too.
        stems = {re.sub(r"\d+$", "", cell) for row in rows for cell in row.cells[1:]}
        return bool(stems) and all(re.sub(r"\d+$", "", cell) not in stems for cell in firsts)
    # There are more samples than pools, so first pools would repeat a lot.
    pools = {named.key(cell) for row in rows for cell in row.cells[1:]}
    return bool(pools) and (len(set(firsts)) == len(rows) or _is_mostly_new(firsts, pools))


def _is_mostly_new(firsts: list[str], pools: set[str]) -> bool:
    new = {named.key(cell) for cell in firsts} - pools
    return len(new) > max(len(firsts) // 2, len(pools) // 2)


def _lists(sheet: Sheet, rows: list[Row], *, is_named: bool) -> dict[str, list[str]]:
    usual = _usual_shape(rows)
    lists: dict[str, list[str]] = {}
    for index, row in enumerate(rows, 1):
        entries = [name_in(sheet, row, cell) for cell in row.cells]
        name = entries.pop(0) if is_named else str(index)
        if name in lists:
            raise fault(sheet.place(row), "repeat", "{name:quoted} has a line already", name=name)
        if not entries:
            raise fault(sheet.place(row), "bad row", "nothing follows {name:quoted}", name=name)
        if usual != "text" and (odd := [entry for entry in entries if _shape(entry) != usual]):
            cause = "{cell:quoted} is not a {usual}, as the other entries are"
            raise fault(sheet.place(row), "bad cell", cause, cell=odd[0], usual=usual)
        lists[name] = entries
    return lists
