"""The sheet of samples to test singly, and their results."""

import collections
import dataclasses
import functools
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from sparserec import _files, _wells
from sparserec._cli.files import results_sheet, writing
from sparserec._cli.files.writing import Cell
from sparserec._cli.lab.model import controls, headers, named
from sparserec._cli.lab.model.controls import Control
from sparserec._cli.lab.model.named import NamedDesign
from sparserec._cli.lab.results import result_files
from sparserec._cli.lab.results.result_options import ResultOptions
from sparserec._cli.lab.results.run import Run
from sparserec._io import sheets, source
from sparserec._io.notes import InputError, quoted
from sparserec._io.reading import Reading
from sparserec._io.sheets import Sheet
from sparserec._wells import Well
from sparserec.designs import Matrix


@dataclasses.dataclass(frozen=True)
class _Singles(NamedDesign):
    """Samples as pools of one. They go by their exact names, or by the wells of the sheet."""

    layout: dict[Well, int] = dataclasses.field(default_factory=dict)
    loose_names: dict[str, str] = dataclasses.field(default_factory=dict)

    @functools.cached_property
    def places(self) -> dict[Well, int]:
        return self.layout

    def find(self, name: str, plate: str = "") -> int | None:
        exact = self._exact
        return exact.get(name, exact.get(self.loose_names.get(named.key(name), "")))

    def at(self, well: str, plate: str = "") -> int | None:
        place = _wells.parse(well, self.plates[0] if len(self.plates) == 1 else plate)
        return self.layout.get(place) if place else None

    @functools.cached_property
    def _exact(self) -> dict[str, int]:
        return {name: pool for pool, name in enumerate(self.pools)}


def round_path(first: Path, number: int) -> Path:
    """Return the sheet of a later round: retests-2.csv for the second."""
    return first if number == 1 else first.with_stem(f"{first.stem}-{number}")


def write(path: Path, plan: NamedDesign, items: Iterable[int], *, force: bool) -> bool:
    """Write the sheet, unless another is there that the bench may have followed.

    Returns whether the file now lists these samples.
    """
    rows = _rows(plan, sorted(items))
    if path.exists() and not force:
        layout, _ = _layout(path, plan)
        return list(layout.values()) == plan.sample_names(sorted(items))
    with _files.replacing(path) as stream:
        stream.write(writing.SHEETS.get(path.suffix.lower()[1:], writing.csv_bytes)(rows))
    return True


def _rows(plan: NamedDesign, items: list[int]) -> list[Sequence[Cell]]:
    fill = "columns" if plan.wells and [w.label for w in plan.wells[1:2]] == ["B1"] else "rows"
    size, code = plan.plate_size or 96, plan.code or "-"
    wells, reserved = controls.lay_out(len(items), size, fill, reserve=bool(plan.controls))
    rows: list[Sequence[Cell]] = [results_sheet.RETEST_COLUMNS]
    for item, name, well in zip(items, plan.sample_names(items), wells, strict=True):
        origin = [plan.sources[item].plate, plan.sources[item].label] if plan.sources else ["", ""]
        rows.append([name, *origin, well.plate, well.label, code, None])
    return rows + [[kind, "", "", well.plate, well.label, code, None] for kind, well in reserved]


def _layout(path: Path, plan: NamedDesign) -> tuple[dict[Well, str], tuple[Control, ...]]:
    """Return the samples and the controls of a retest sheet, by well."""
    with source.opened(str(path)) as file:
        sheet = sheets.read(file, Reading(lambda _: None))[0]
    columns = [
        headers.column(sheet.rows[0], (), name) for name in ("sample", "plate", "well", "plan")
    ]
    fix = "Choose another --retest-sheet, or give --force"
    if None in columns:
        raise InputError(sheet.name, f"it is not a retest sheet. {fix}")
    layout, reserved, names, loose = {}, [], set(plan.names), _loose_names(plan)
    for row in sheet.rows[1:]:
        name, plate, label, code = (writing.unescaped(row.cell(at or 0)) for at in columns)
        well = _wells.parse(label, plate)
        if code != (plan.code or "-") or not well:
            raise InputError(sheet.place(row), f"this is no row of this plan's retests. {fix}")
        if name not in names and name in (controls.POSITIVE, controls.NEGATIVE):
            reserved.append(Control(name, well))
        elif (name := name if name in names else loose.get(named.key(name), name)) in names:
            layout[well] = name
        else:
            raise InputError(sheet.place(row), f"{quoted(name)} is no sample of the design. {fix}")
    return layout, tuple(reserved)


def _loose_names(plan: NamedDesign) -> dict[str, str]:
    """Return the samples that can still be told apart once a spreadsheet has made 007 into 7."""
    counts = collections.Counter(map(named.key, plan.names))
    return {named.key(name): name for name in plan.names if counts[named.key(name)] == 1}


def read(
    path: str,
    sheet: Path | None,
    plan: NamedDesign,
    due: Iterable[int],
    options: ResultOptions,
    reading: Reading,
) -> tuple[dict[int, bool], Run]:
    """Return the result of each sample that has one. Wells mean what `sheet` says of them."""
    found = result_files.opened(path, dataclasses.replace(options, results_sheet=None), reading)
    layout, reserved = _layout(sheet, plan) if sheet and sheet.exists() else ({}, ())
    cells = (cell for table in found for row in table.rows for cell in row.cells)
    if reserved and not any(_wells.parse(cell) or cell == "A" for cell in cells):
        reading.note(f"{found[0].file} names no wells, so the sheet's controls are not looked for")
        reserved = ()
    known = set(plan.names)
    loose = _loose_names(plan)
    mentioned = (name if name in known else loose.get(named.key(name)) for name in _names(found))
    names = list(dict.fromkeys([*layout.values(), *plan.sample_names(sorted(due))]))
    names += sorted({name for name in mentioned if name} - set(names))
    if not names:
        raise InputError(found[0].file, "no sample is due for a retest, and it names none")
    pools = {name: pool for pool, name in enumerate(names)}
    singles = _Singles(
        # Only the names are used.
        Matrix(np.ones((len(names), 1), dtype=bool)),
        None,
        names,
        is_ordered=False,
        code=plan.code,
        controls=reserved,
        layout={well: pools[name] for well, name in layout.items()},
        loose_names=loose,
    )
    own = _options(found, options)
    if own.internal_control != options.internal_control:
        reading.note(f"{found[0].file} has no internal control, so its results stand as they are")
    run = result_files.read([found], singles, own, reading)
    # Contamination can make a positive, but not a negative.
    return {
        plan.by_name.index(name): outcome
        for name, outcome in zip(names, run.outcomes, strict=True)
        if outcome is not None and not (outcome and run.is_contaminated)
    }, run


def _names(found: list[Sheet]) -> set[str]:
    """Return the cells under any header of samples: a lab may retest more than it is asked to."""
    names, columns = set(), list[int]()
    for row in (row for sheet in found for row in sheet.rows):
        names |= {writing.unescaped(row.cell(column)) for column in columns}
        columns = columns or headers.columns(row, headers.SAMPLE[:1])
    return names


def _options(found: list[Sheet], options: ResultOptions) -> ResultOptions:
    """Return the first stage's options, less those that are about its plate or its table alone."""
    cells = {headers.compact(cell) for sheet in found for row in sheet.rows for cell in row.cells}

    def kept(name: str | None) -> str | None:
        return name if name and headers.compact(name) in cells else None

    def present(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in names if kept(name) and not _wells.parse(name))

    # In a table with no reactions of its own, someone has already judged each well.
    control = options.internal_control or ""
    has_reactions = any(
        headers.has_role(cell, headers.TARGET) or headers.is_result_of(cell, control)
        for cell in cells
    )
    return dataclasses.replace(
        options,
        result_column=kept(options.result_column),
        result_pool_column=None,
        where=tuple(condition for condition in options.where if kept(condition[0])),
        first_pool=None,
        internal_control=options.internal_control if has_reactions else None,
        positive_control=present(options.positive_control),
        negative_control=present(options.negative_control),
    )
