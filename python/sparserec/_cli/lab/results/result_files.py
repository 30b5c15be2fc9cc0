"""The outcome of each pool, from any form of results."""

import dataclasses
import itertools
import re
from collections.abc import Iterator

from sparserec._cli.lab.designs import plan_file
from sparserec._cli.lab.model.named import NamedDesign
from sparserec._cli.lab.results import instruments, result_grids, result_lists, result_tables, run
from sparserec._cli.lab.results.result_options import Found, ResultOptions
from sparserec._cli.lab.results.run import Run
from sparserec._io import sheets, source
from sparserec._io.delimited import Row
from sparserec._io.notes import InputError, WrongFormError, listed, quoted
from sparserec._io.reading import Reading
from sparserec._io.sheets import Sheet

# More than any replicates and targets need, and fewer than a run has cycles.
_MOST_ROWS_A_WELL = 30


def opened(path: str, options: ResultOptions, reading: Reading) -> list[Sheet]:
    """Return the sheets of a file that may hold results."""
    with source.opened(path) as file:
        if file.is_stored or plan_file.starts(file.head):
            raise ValueError(f"{file.name} holds no results. DESIGN comes first, then RESULTS")
        if file.is_workbook:
            skip = instruments.OTHER_PARTS
            found = sheets.read(file, reading, sheet=options.results_sheet, skip=skip)
        else:
            content = sheets.content(file, reading)
            # An export's details may take more lines than its table does.
            is_tabbed = len(re.findall(r"^(?:[^\t\n]*\t){3}.*\S", content, re.MULTILINE)) > 1
            found = [sheets.parse(file.name, content, reading.separator or "\t" * is_tabbed)]
            if not found[0].rows:
                raise InputError(file.name, "it is empty")
    return list(map(instruments.results_section, found))


def read(
    files: list[list[Sheet]], design: NamedDesign, options: ResultOptions, reading: Reading
) -> Run:
    """Return the run that the files hold. As many files as plates are those plates, in order."""
    plates = design.plates if len(files) == len(design.plates) > 1 else [""] * len(files)
    parts = []
    for found, plate in zip(files, plates, strict=True):
        part = _one_file(found, design, dataclasses.replace(options, plate=plate), reading)
        parts.append(part._replace(what=part.what + f", as plate {plate}" * bool(plate)))
    whole = run.settle(parts, design, options, reading)
    for note in whole.notes:
        reading.note(note)
    return whole


def _one_file(
    found: list[Sheet], design: NamedDesign, options: ResultOptions, reading: Reading
) -> Found:
    """Return a file's results. Where several sheets or grids may be them, they must agree."""
    # A control that was named may be in another of the files.
    alone = dataclasses.replace(options, positive_control=(), negative_control=())
    ways, refusals, unread = [], [], []
    for group in _groups(found, design, options):
        try:
            parts = _parse(group, design, options)
            ways += [(part, run.settle([part], design, alone, reading).outcomes) for part in parts]
        except WrongFormError as refusal:
            refusals.append(refusal)
            unread.append(quoted(group[0].title))
    if not ways:
        raise refusals[0]
    (first, outcomes), *others = ways
    if any(other != outcomes for _, other in others):
        titles = dict.fromkeys(quoted(part.sheet.title) for part, _ in ways)
        if len(titles) > 1:
            cause = f"the sheets {listed(titles)} differ. Choose with --results-sheet"
        else:
            cause = f"{listed(part.what for part, _ in ways)} differ. Choose with --grid"
            cause += "".join(f". {note}" for note in first.notes)
        raise InputError(found[0].file, cause)
    left_out = [f"{found[0].file}: left out sheet {listed(unread)}"] * bool(unread)
    return first._replace(notes=first.notes + left_out)


def _groups(found: list[Sheet], design: NamedDesign, options: ResultOptions) -> list[list[Sheet]]:
    """Return the sheets that are read together: several only if each holds a plate's grid."""
    if len(design.plates) > 1 and not options.plate:
        with_grids = [sheet for sheet in found if result_grids.grids_on(sheet)]
        if len(with_grids) > 1:
            return [with_grids]
    return [[sheet] for sheet in found]


def _parse(group: list[Sheet], design: NamedDesign, options: ResultOptions) -> list[Found]:
    sheet, refusals = group[0], []
    if len(sheet.rows) > _MOST_ROWS_A_WELL * max(len(design.pools), 384):
        cause = f"its {len(sheet.rows):,} rows look like raw readings. Export the analysed results"
        raise WrongFormError(sheet.name, cause)
    is_titled = result_lists.is_of_positives(sheet)
    if is_titled and (positives := result_lists.parse_positives(sheet, design, options)):
        return [positives]
    is_table = options.result_column or options.result_pool_column or options.where
    grids = [] if is_table else [(s, grid) for s in group for grid in result_grids.grids_on(s)]
    if grids and grids[0][1].top.line:
        return result_grids.parse(grids, design, options)
    for table in _as_tables(sheet, design):
        try:
            return [result_tables.parse(table, design, options)]
        except WrongFormError as refusal:
            refusals.append(refusal)
    if grids:
        return result_grids.parse(grids, design, options)
    try:
        if not is_table or (sheet.width == 1 and not options.where):
            return [result_lists.parse_list(sheet, design, options)]
    except WrongFormError as refusal:
        if positives := result_lists.parse_positives(sheet, design, options):
            return [positives]
        last = sheet.rows[-1].cells
        is_line = len(sheet.rows) == 1 and all(map(options.calls.is_result, last))
        is_list = is_line or (len(last) == 1 and not sheet.rows[len(sheet.rows) // 2].cell(1))
        refusals.insert(0 if is_list else len(refusals), refusal)
    raise refusals[0] if refusals else WrongFormError(sheet.name, "it is not a table of pools")


def _as_tables(sheet: Sheet, design: NamedDesign) -> Iterator[Sheet]:
    """Yield the ways in which a sheet may have a column of pools and one of results."""
    if _is_decimal_commas(sheet, design):
        return
    *_, names, results = Row(0, []), *sheet.rows
    if len(set(map(design.find, names.cells)) - {None}) > max(2, len(names.cells) - 3):
        # The pools run along one line, and their results along the next.
        pairs = itertools.zip_longest(names.cells, results.cells, fillvalue="")
        yield dataclasses.replace(sheet, rows=[Row(results.line, list(pair)) for pair in pairs])
    elif sheet.width > 1 and (len(sheet.rows) > 1 or not results.cells[-1][-1].isdigit()):
        yield sheet
    if len(sheet.rows) > 1 and 2 * sum(len(row.cells) == 1 for row in sheet.rows) > len(sheet.rows):
        rows = [Row(row.line, _name_and_result(",".join(row.cells), design)) for row in sheet.rows]
        if 2 * sum(len(row.cells) == 2 for row in rows) > len(rows):
            yield dataclasses.replace(sheet, rows=rows)


def _is_decimal_commas(sheet: Sheet, design: NamedDesign) -> bool:
    """Whether lines such as ``23,5`` are one number each, and not a pool and its result."""
    rows = [row for row in sheet.rows if row.cells[0].isdecimal()]
    pools = [design.find(row.cells[0]) for row in rows]
    is_each_pool = len(set(pools) - {None}) > 0.8 * len(design.pools)
    return (
        sheet.separator == ","
        and sheet.width == 2
        and not is_each_pool
        and all(row.cell(1).isdecimal() or not row.cell(1) for row in rows)
        and len(rows) > 0
        and not any(len(row.cells) == 2 and not row.cells[0].isdecimal() for row in sheet.rows)
        and any(row.cell(1) not in ("", "0", "1") for row in rows)
    )


def _name_and_result(line: str, design: NamedDesign) -> list[str]:
    """Split a typed line such as ``Pool 3: not detected``."""
    for gap in reversed(list(re.finditer(r"\s*[:=]\s*|\s+", line))):
        if design.find(line[: gap.start()]) is not None:
            return [line[: gap.start()], line[gap.end() :]]
    return [line]
