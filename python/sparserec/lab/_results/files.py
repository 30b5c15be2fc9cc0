"""The outcome of each pool, from any form of results."""

import dataclasses
import itertools
import re
from collections.abc import Iterator, Mapping
from typing import Any

from sparserec._io import sheets, source
from sparserec._io.delimited import Row
from sparserec._io.notes import WrongFormError, fault, noted, wrong_form
from sparserec._io.reading import Reading
from sparserec._io.sheets import Sheet
from sparserec.lab._designs import plan_file
from sparserec.lab._model import named
from sparserec.lab._model.named import NamedDesign
from sparserec.lab._results import instruments, lists, plates, reads, rows, run, targets
from sparserec.lab._results.entries import ResultOptions, SheetResults
from sparserec.lab._results.run import Run

# More than any replicates and targets need, and fewer than a run has cycles.
_MOST_ROWS_A_WELL = 30


Opened = list[Sheet] | Mapping[Any, Any]


def opened(path: str, options: ResultOptions, reading: Reading) -> list[Sheet]:
    """Return the sheets of a file that may hold results."""
    with source.recorded(path, reading.note) as file:
        if file.is_stored or plan_file.starts(file.head):
            cause = "{file} holds no results. DESIGN comes first, then RESULTS"
            raise fault(None, "no results", cause, file=file.name)
        if file.is_workbook:
            skip = instruments.OTHER_PARTS
            found = sheets.read(file, reading, sheet=options.results_sheet, skip=skip)
        else:
            content = sheets.content(file, reading)
            # An export's details may take more lines than its table does.
            is_tabbed = len(re.findall(r"^(?:[^\t\n]*\t){3}.*\S", content, re.MULTILINE)) > 1
            guess = "\t" if is_tabbed else ""
            found = [sheets.parse(file.name, content, reading.separator or guess)]
            if not found[0].rows:
                raise fault(file.name, "empty", "it is empty")
    return list(map(instruments.results_section, found))


def cells_in(found: Opened) -> Iterator[str]:
    """Yield every cell of a file, or every name in a mapping."""
    if isinstance(found, Mapping):
        targets = (
            name for own in found.values() if hasattr(own, "items") for name, _ in own.items()
        )
        return map(str, itertools.chain(found, targets))
    return itertools.chain.from_iterable(row.cells for sheet in found for row in sheet.rows)


def read(
    files: list[Opened], design: NamedDesign, options: ResultOptions, reading: Reading
) -> dict[str, Run]:
    """Return the run of each target. As many files as plates are those plates, in order."""
    is_one_a_plate = len(files) > 1 and len(files) == len(design.plates)
    own_plates = design.plates if is_one_a_plate else [""] * len(files)
    parts = []
    for found, plate in zip(files, own_plates, strict=True):
        part = _one_file(found, design, dataclasses.replace(options, plate=plate), reading)
        parts.append(part._replace(what=f"{part.what}, as plate {plate}") if plate else part)
    for name in (*options.positive_control, *options.negative_control, *options.other_control):
        if not any(named.key(name) in entry.labels for part in parts for entry in part.entries):
            cause = "no name or well is {name:quoted}, given as a control"
            raise fault(parts[0].sheet.name, "no control", cause, name=name)
    return _runs(parts, design, options, reading)


def _runs(
    parts: list[SheetResults], design: NamedDesign, options: ResultOptions, reading: Reading
) -> dict[str, Run]:
    every = reads.of(parts, design, options, reading)
    by_target = targets.split(parts[0].sheet.name, every, options)
    return {name: run.settle(parts, own, design, options) for name, own in by_target.items()}


def _one_file(
    found: Opened, design: NamedDesign, options: ResultOptions, reading: Reading
) -> SheetResults:
    """Return a file's results. Where several sheets or grids may be them, they must agree."""
    if isinstance(found, Mapping):
        return lists.parse_mapping(found, design, options)
    ways = []
    refusals = []
    unread = []
    for group in _groups(found, design, options):
        try:
            for part in _parse(group, design, options):
                runs = _runs([part], design, options, reading.quiet())
                ways.append((part, [own.codes for own in runs.values()]))
        except WrongFormError as refusal:
            refusals.append(refusal)
            unread.append(group[0].title)
    if not ways:
        raise refusals[0]
    (first, outcomes), *others = ways
    if any(other != outcomes for _, other in others):
        titles = list(dict.fromkeys(part.sheet.title for part, _ in ways))
        if len(titles) > 1:
            cause = "the sheets {titles:names} differ. Choose with `results_sheet`"
            raise fault(found[0].file, "which sheet", cause, titles=titles)
        cause = "{grids:and} differ. Choose with `grid`"
        if first.notes:
            cause += ". {others:and}"
        grids = [part.what for part, _ in ways]
        raise fault(found[0].file, "which grid", cause, grids=grids, others=first.notes)
    if unread:
        first.notes.append(
            noted(found[0].file, "left out", "left out sheet {titles:names}", titles=unread)
        )
    return first


def _groups(found: list[Sheet], design: NamedDesign, options: ResultOptions) -> list[list[Sheet]]:
    """Return the sheets that are read together: several only if each holds a plate's grid."""
    if len(design.plates) > 1 and not options.plate:
        with_grids = [sheet for sheet in found if plates.grids_on(sheet)]
        if len(with_grids) > 1:
            return [with_grids]
    return [[sheet] for sheet in found]


def _parse(group: list[Sheet], design: NamedDesign, options: ResultOptions) -> list[SheetResults]:
    sheet = group[0]
    refusals = []
    if len(sheet.rows) > _MOST_ROWS_A_WELL * max(len(design.pools), 384):
        cause = "its {rows:,} rows look like raw readings. Export the analysed results"
        raise wrong_form(sheet.name, "too large", cause, rows=len(sheet.rows))
    is_titled = lists.is_of_positives(sheet)
    if is_titled and (positives := lists.parse_positives(sheet, design, options)):
        return [positives]
    is_table = options.result_column or options.result_pool_column or options.where
    grids = []
    if not is_table:
        grids = [plates.SheetGrid(own, grid) for own in group for grid in plates.grids_on(own)]
    # A grid under column numbers comes before a table. One that has only a plate's shape does not.
    if grids and grids[0].grid.top.line:
        return plates.parse(grids, design, options)
    for table in _as_tables(sheet, design):
        try:
            return [rows.parse(table, design, options)]
        except WrongFormError as refusal:
            refusals.append(refusal)
    if grids:
        return plates.parse(grids, design, options)
    try:
        if not is_table or (sheet.width == 1 and not options.where):
            return [lists.parse_list(sheet, design, options)]
    except WrongFormError as refusal:
        if positives := lists.parse_positives(sheet, design, options):
            return [positives]
        if _looks_like_list(sheet, options):
            raise
        refusals.append(refusal)
    if refusals:
        raise refusals[0]
    raise wrong_form(sheet.name, "no pools", "it is not a table of pools")


def _looks_like_list(sheet: Sheet, options: ResultOptions) -> bool:
    """Whether a sheet is one line of results or one column, so that a list's error says most."""
    last = sheet.rows[-1].cells
    middle = sheet.rows[len(sheet.rows) // 2]
    is_line = len(sheet.rows) == 1 and all(map(options.rule.is_result, last))
    is_column = len(last) == 1 and not middle.cell(1)
    return is_line or is_column


def _as_tables(sheet: Sheet, design: NamedDesign) -> Iterator[Sheet]:
    """Yield the ways in which a sheet may have a column of pools and one of results."""
    if _is_decimal_commas(sheet, design):
        return
    names = sheet.rows[-2] if len(sheet.rows) > 1 else Row(0, [])
    results = sheet.rows[-1]
    across = len(set(map(design.find, names.cells)) - {None})
    down = sum(design.find(row.cells[0]) is not None for row in sheet.rows)
    if across > max(2, len(names.cells) - 3) and down <= 2:
        # The pools run along one line, and their results along the next.
        pairs = itertools.zip_longest(names.cells, results.cells, fillvalue="")
        yield dataclasses.replace(sheet, rows=[Row(results.line, list(pair)) for pair in pairs])
    elif sheet.width > 1 and (len(sheet.rows) > 1 or not results.cells[-1][-1].isdigit()):
        yield sheet
    if len(sheet.rows) > 1 and _is_usual_width(sheet.rows, 1):
        typed = [Row(row.line, _name_and_result(",".join(row.cells), design)) for row in sheet.rows]
        if _is_usual_width(typed, 2):
            yield dataclasses.replace(sheet, rows=typed)


def _is_usual_width(lines: list[Row], width: int) -> bool:
    """Whether most of the lines have so many cells."""
    return 2 * sum(len(row.cells) == width for row in lines) > len(lines)


def _is_decimal_commas(sheet: Sheet, design: NamedDesign) -> bool:
    """Whether lines such as ``23,5`` are one number each, and not a pool and its result."""
    lines = [row for row in sheet.rows if row.cells[0].isdecimal()]
    pools = [design.find(row.cells[0]) for row in lines]
    is_each_pool = len(set(pools) - {None}) > 0.8 * len(design.pools)
    return (
        sheet.separator == ","
        and sheet.width == 2
        and not is_each_pool
        and all(row.cell(1).isdecimal() or not row.cell(1) for row in lines)
        and len(lines) > 0
        and not any(len(row.cells) == 2 and not row.cells[0].isdecimal() for row in sheet.rows)
        and any(row.cell(1) not in ("", "0", "1") for row in lines)
    )


def _name_and_result(line: str, design: NamedDesign) -> list[str]:
    """Split a typed line such as ``Pool 3: not detected``."""
    for gap in reversed(list(re.finditer(r"\s*[:=]\s*|\s+", line))):
        if design.find(line[: gap.start()]) is not None:
            return [line[: gap.start()], line[gap.end() :]]
    return [line]
