"""A design as a table with a column of samples and a column of pools.

A cell may list several pools, or several samples under a header such as "samples".
"""

import dataclasses
import itertools
import re
from typing import NamedTuple

from sparserec import _wells
from sparserec._io import text
from sparserec._io.delimited import Row
from sparserec._io.headers import first_row
from sparserec._io.notes import Note, fault, noted, wrong_form
from sparserec._io.sheets import Sheet
from sparserec._wells import Well
from sparserec.lab._designs.design_options import DesignOptions, Parsed, name_in
from sparserec.lab._designs.matrix_form import bit
from sparserec.lab._model import headers, named


class _Link(NamedTuple):
    """A sample in a pool."""

    row: Row
    sample: str
    pool: str


def split_pools(cell: str) -> list[str]:
    """Return the pools that a cell lists."""
    parts = [part for part in re.split(r"[\s;,|]+", cell.strip("[](){}")) if part]
    if all(named.number(part) is not None or _wells.parse(part) for part in parts):
        return parts
    return _split(cell)


def _split(cell: str) -> list[str]:
    return [part.strip() for part in re.split("[;,|]", cell) if part.strip()]


def parse(sheet: Sheet, options: DesignOptions) -> Parsed:
    """Read a table that has a header, or raise `WrongFormError`."""
    start, sample, pool = _find_header(sheet, options)
    header = sheet.rows[start]
    body = [row for row in sheet.rows[start + 1 :] if row.cells != header.cells]
    notes = sheet.skipped(sheet.rows[:start])
    remarks = [row for row in body if not row.cell(sample) and not row.cell(pool)]
    body = [row for row in body if row.cell(sample) or row.cell(pool)]
    if not body:
        raise wrong_form(sheet.name, "empty", "it has a header and no samples")
    links = _links(sheet, header, body, sample, pool)
    links, places = _placed(links, header, pool)
    links = _members_only(sheet, header, links, notes)
    members: dict[str, list[str]] = {}
    for link in links:
        members.setdefault(link.sample, []).append(link.pool)
    design = named.from_members(sheet.name, dict(members))
    if places:
        design = dataclasses.replace(design, wells=[places[named.key(p)] for p in design.pools])
    return design, notes + sheet.skipped(remarks) + _near_twins(sheet, links)


def _near_twins(sheet: Sheet, links: list[_Link]) -> list[Note]:
    """Return a note if one sample may have been typed in two ways."""
    spellings: dict[str, str] = {}
    for row, sample, _ in links:
        if (other := spellings.setdefault(text.fold(sample), sample)) != sample:
            remark = "{names:names} are two samples"
            return [noted(sheet.place(row), "near twins", remark, names=[sample, other])]
    return []


def parse_pairs(sheet: Sheet) -> Parsed:
    """Read rows of a sample and a pool that have no header."""
    header = Row(0, ["sample", "pool"])
    return parse(dataclasses.replace(sheet, rows=[header, *sheet.rows]), DesignOptions())


def _find_header(sheet: Sheet, options: DesignOptions) -> tuple[int, int, int]:
    def columns_of(row: Row) -> tuple[int, int] | None:
        sample = headers.column(row, headers.SAMPLE, options.sample_column)
        pool = headers.column(
            row, headers.POOL[:1] + headers.WELL + headers.POOL, options.pool_column
        )
        return None if sample is None or pool is None or sample == pool else (sample, pool)

    index = first_row(sheet.rows, lambda row: columns_of(row) is not None)
    if index is not None and (found := columns_of(sheet.rows[index])):
        return index, *found
    wanted = [name for name in (options.sample_column, options.pool_column) if name]
    cause = "no header has a column for "
    cause += "{columns:names}" if wanted else "samples and pools"
    raise wrong_form(sheet.name, "no column", cause, columns=wanted)


def _links(sheet: Sheet, header: Row, body: list[Row], sample: int, pool: int) -> list[_Link]:
    many_samples = headers.compact(header.cells[sample]).endswith("s")

    def cells(row: Row, column: int) -> list[str]:
        # A list in the last column runs on past the header.
        is_last = column == len(header.cells) - 1
        return row.cells[column:] if is_last else [row.cells[column]]

    links = []
    for row in body:
        if not (row.cell(sample) and row.cell(pool)):
            lacking = "pool" if row.cell(sample) else "sample"
            cause = "the row {row} has no {lacking}"
            raise fault(sheet.place(row), "bad row", cause, row=row.shown(), lacking=lacking)
        if many_samples:
            samples = [name for cell in cells(row, sample) for name in _split(cell)]
        else:
            samples = [row.cells[sample]]
        pools = [part for cell in cells(row, pool) for part in split_pools(cell)]
        for name, part in itertools.product(samples, pools):
            links.append(_Link(row, name_in(sheet, row, name), name_in(sheet, row, part)))
    return links


def _members_only(sheet: Sheet, header: Row, links: list[_Link], notes: list[Note]) -> list[_Link]:
    """A table of every sample with every pool is a matrix, and another column holds its bits."""
    samples = {link.sample for link in links}
    pools = {named.key(link.pool) for link in links}
    if len(links) != len(samples) * len(pools) or min(len(samples), len(pools)) == 1:
        return links
    for column, name in enumerate(header.cells):
        if {bit(link.row.cell(column)) for link in links} == {0, 1}:
            kept = [link for link in links if bit(link.row.cell(column))]
            remark = "left out {rows:#row} whose {column:quoted} is 0"
            notes.append(
                noted(sheet.name, "left out", remark, rows=len(links) - len(kept), column=name)
            )
            if lost := samples - {link.sample for link in kept}:
                raise fault(sheet.name, "no design", "{name:quoted} is in no pool", name=min(lost))
            return kept
    raise fault(sheet.name, "no design", "every sample is in every pool, so none can be told apart")


def _placed(links: list[_Link], header: Row, pool: int) -> tuple[list[_Link], dict[str, Well]]:
    """Tell apart the pools of different plates, and find each pool's well."""
    plate = headers.column(header, headers.PLATE)
    well = headers.column(header, headers.WELL)

    def plate_of(link: _Link) -> str:
        return "" if plate is None else named.key(link.row.cell(plate))

    if well is not None and well != pool:
        # These are the pools' wells, and not the samples', if they pair off with the pools.
        pairs = {
            (named.key(link.pool), _wells.parse(link.row.cell(well), plate_of(link)))
            for link in links
        }
        places = {name: place for name, place in pairs if place}
        if len(set(places.values())) == len(pairs):
            return links, places
    plates = {plate_of(link) for link in links}
    samples = {link.sample for link in links}
    samples_on_plates = {(link.sample, plate_of(link)) for link in links}
    sample_spans_plates = len(samples_on_plates) > len(samples)
    if len(plates) > 1 and (well == pool or sample_spans_plates):
        links = [link._replace(pool=f"{plate_of(link)}:{link.pool}") for link in links]
    elif well == pool:
        found = {named.key(link.pool): _wells.parse(link.pool, plate_of(link)) for link in links}
        if all(found.values()):
            return links, {name: place for name, place in found.items() if place}
    return links, {}
