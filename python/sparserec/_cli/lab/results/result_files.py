"""The outcome of each pool, from any form of results."""

import dataclasses
import itertools
import re
from collections.abc import Iterator

from sparserec._cli.files import numbers
from sparserec._cli.files.delimited import Row
from sparserec._cli.files.reading import (
    InputError,
    Reading,
    WrongFormError,
    counted,
    listed,
    quoted,
)
from sparserec._cli.files.sheets import Sheet
from sparserec._cli.lab.model.named import NamedDesign
from sparserec._cli.lab.results import result_layouts, result_tables
from sparserec._cli.lab.results.result_options import Entry, Found, ResultOptions


def outcomes(
    sheets: list[Sheet], design: NamedDesign, options: ResultOptions, reading: Reading
) -> list[bool | None]:
    """Return each pool's outcome. One that has no valid result is ``None``."""
    called, refusals = {}, []
    for group in _groups(sheets, design):
        try:
            entries, notes = _parse(group, design, options)
            called[group[0].title] = _call(group[0], entries, notes, design, options, reading)
        except WrongFormError as refusal:
            refusals.append(refusal)
    if not called:
        raise refusals[0]
    (first, notes), *others = called.values()
    if any(other != first for other, _ in others):
        titles = listed(map(quoted, called))
        raise InputError(sheets[0].file, f"the sheets {titles} differ. Choose with --results-sheet")
    for note in notes:
        reading.note(note)
    return first


def _groups(sheets: list[Sheet], design: NamedDesign) -> list[list[Sheet]]:
    """Return the sheets that are read together: several only if each holds a plate's grid."""
    with_grids = [sheet for sheet in sheets if result_layouts.grids_on(sheet)]
    if len(design.plates) > 1 and len(with_grids) > 1:
        return [with_grids]
    return [[sheet] for sheet in sheets]


def _parse(group: list[Sheet], design: NamedDesign, options: ResultOptions) -> Found:
    grids = [(sheet, grid) for sheet in group for grid in result_layouts.grids_on(sheet)]
    sheet, refusals = group[0], []
    is_table = options.result_column or options.result_pool_column or options.where
    if grids and grids[0][1].top.line and not is_table:
        return result_layouts.parse_grids(grids, design, options)
    for table in _as_tables(sheet, design):
        try:
            return result_tables.parse(table, design, options)
        except WrongFormError as refusal:
            refusals.append(refusal)
    if grids and not is_table:
        return result_layouts.parse_grids(grids, design, options)
    try:
        if not is_table:
            return result_layouts.parse_list(sheet, design, options)
    except WrongFormError as refusal:
        last = sheet.rows[-1].cells
        is_line = len(sheet.rows) == 1 and all(map(options.calls.is_result, last))
        is_list = is_line or len(last) == 1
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


def _call(
    sheet: Sheet,
    entries: list[Entry],
    notes: list[str],
    design: NamedDesign,
    options: ResultOptions,
    reading: Reading,
) -> tuple[list[bool | None], list[str]]:
    own = [(entry.pool, entry) for entry in entries if entry.pool is not None]
    notation = numbers.Notation(reading.decimal, sheet.separator)
    called = options.calls.outcomes([(entry.place, entry.cell) for _, entry in own], notation)
    known: dict[int, dict[bool, Entry]] = {}
    for (pool, entry), outcome in zip(own, called, strict=True):
        if outcome is not None:
            known.setdefault(pool, {}).setdefault(outcome, entry)
    invalid = [
        entry for (pool, entry), o in zip(own, called, strict=True) if o is None and entry.cell
    ]
    if not known:
        raise WrongFormError(sheet.name, _nothing_known(invalid, options))
    settled = [_settle(known.get(pool, {}), options) for pool in range(len(design.pools))]
    notes = notes + _invalid_notes(invalid, options) + _stranger_notes(entries)
    if absent := sorted(set(range(len(design.pools))) - {pool for pool, _ in own}):
        pools = listed(map(design.pool_label, absent))
        notes.append(f"{sheet.name} has no entry for {counted(len(absent), 'pool')}: {pools}")
    if options.calls.above is not None and {entry.cell for _, entry in own} == {"0", "1"}:
        notes.append(f"{sheet.name} holds only 0 and 1, which need no --above")
    return settled, notes


def _settle(results: dict[bool, Entry], options: ResultOptions) -> bool | None:
    if len(results) < 2:
        return next(iter(results), None)
    if options.on_conflict:
        return {"positive": True, "negative": False}.get(options.on_conflict)
    first, second = results.values()
    raise InputError(
        second.place,
        f"pool {second.name} is {quoted(second.cell)} here, but {quoted(first.cell)} at "
        f"{first.place.rpartition(', ')[2]}. Settle it with --on-conflict positive, negative or "
        "unknown, or choose the rows with --where COLUMN=VALUE",
    )


def _word_hint(invalid: list[Entry], options: ResultOptions) -> str:
    if options.calls.ct_below is None and any("undet" in e.cell.lower() for e in invalid):
        return "If these are Ct values, give --ct-below"
    return "If a word is a result, give it to --positive-word or --negative-word"


def _nothing_known(invalid: list[Entry], options: ResultOptions) -> str:
    if not invalid:
        return "no result is filled in"
    words = listed(dict.fromkeys(quoted(entry.cell) for entry in invalid), most=4)
    return f"none of its results is understood: {words}. {_word_hint(invalid, options)}"


def _invalid_notes(invalid: list[Entry], options: ResultOptions) -> list[str]:
    by_text: dict[str, list[Entry]] = {}
    for entry in invalid:
        by_text.setdefault(entry.cell, []).append(entry)
    return [
        f"{same[0].place}: {quoted(cell)} is neither positive nor negative, so it is no result "
        f"for {listed(entry.name for entry in same)}. {_word_hint(same, options)}"
        for cell, same in by_text.items()
    ]


def _stranger_notes(entries: list[Entry]) -> list[str]:
    """Return a note on what belongs to no pool. A grid's unused wells may be blank or 0."""
    strangers = [
        entry
        for entry in entries
        if entry.pool is None and not (", well " in entry.place and entry.cell in ("", "0"))
    ]
    shown = listed(f"{quoted(e.name)} ({e.cell or 'blank'})" for e in strangers)
    count = counted(len(strangers), "result")
    return [
        f"{e.place}: left out {count} for no pool of the design: {shown}" for e in strangers[:1]
    ]
