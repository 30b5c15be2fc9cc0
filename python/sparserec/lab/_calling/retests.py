"""The sheet of samples to test singly, and their results."""

import collections
import dataclasses
import functools
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sparserec import _files, _wells
from sparserec._io import results_sheet, sheets, source, text, writing
from sparserec._io.notes import InputError, Note, fault
from sparserec._io.reading import Reading
from sparserec._io.writing import Cell
from sparserec._wells import Well
from sparserec.designs import Matrix
from sparserec.lab._model import controls, headers, named
from sparserec.lab._model.controls import Control
from sparserec.lab._model.named import NamedDesign
from sparserec.lab._results import files
from sparserec.lab._results.entries import ResultOptions
from sparserec.lab._results.files import Opened
from sparserec.lab._results.run import NEGATIVE, POSITIVE, Run


@dataclasses.dataclass(frozen=True)
class _Singles(NamedDesign):
    """Samples as pools of one. They go by their exact names, or by the wells of the sheet."""

    layout: dict[Well, int] = dataclasses.field(default_factory=dict)
    loose_names: dict[str, str] = dataclasses.field(default_factory=dict)
    noun = "sample"

    @functools.cached_property
    def places(self) -> dict[Well, int]:
        return self.layout

    def find(self, name: str, plate: str = "") -> int | None:
        if name not in self._exact:
            name = self.loose_names.get(named.key(name), "")
        return self._exact.get(name)

    def at(self, well: str, plate: str = "") -> int | None:
        place = _wells.parse(well, self.plates[0] if len(self.plates) == 1 else plate)
        return self.layout.get(place) if place else None

    @functools.cached_property
    def _exact(self) -> dict[str, int]:
        return {name: pool for pool, name in enumerate(self.pools)}


def round_path(first: Path, number: int) -> Path:
    """Return the sheet of a later round: retests-2.csv for the second."""
    return first if number == 1 else first.with_stem(f"{first.stem}-{number}")


def write(path: Path, plan: NamedDesign, due: dict[int, list[str]], *, force: bool) -> bool:
    """Write the sheet, unless another is there that the bench may have followed.

    `due` has the samples in order, each with its targets if the run has several. Returns whether
    the file now lists these samples.
    """
    if path.exists() and not force:
        layout, _ = _layout(path, plan)
        return sorted(layout.values()) == sorted(plan.sample_names(due))
    sheet = writing.SHEETS.get(path.suffix.lower()[1:], writing.csv_bytes)
    with _files.replacing(path) as stream:
        stream.write(sheet(_rows(plan, due)))
    return True


def _rows(plan: NamedDesign, due: dict[int, list[str]]) -> list[Sequence[Cell]]:
    pool_wells = plan.wells or []
    is_by_columns = len(pool_wells) > 1 and pool_wells[1].label == "B1"
    fill = "columns" if is_by_columns else "rows"
    size = plan.plate_size or 96
    wells, reserved = controls.lay_out(len(due), size, fill, reserve=bool(plan.controls))
    every = list(dict.fromkeys(target for targets in due.values() for target in targets))
    header = list(results_sheet.RETEST_COLUMNS)
    if every:
        header.insert(-1, results_sheet.TARGET)
    rows: list[Sequence[Cell]] = [header]

    def add(name: str, origin: Well | None, well: Well, targets: list[str]) -> None:
        source = [origin.plate, origin.label] if origin else ["", ""]
        cells = [name, *source, well.plate, well.label, plan.code or "-"]
        if targets:
            rows.extend([*cells, target, None] for target in targets)
        else:
            rows.append([*cells, None])

    for item, name, well in zip(due, plan.sample_names(due), wells, strict=True):
        add(name, plan.sources[item] if plan.sources else None, well, due[item])
    for kind, well in reserved:
        add(kind, None, well, every)
    return rows


def _layout(path: Path, plan: NamedDesign) -> tuple[dict[Well, str], tuple[Control, ...]]:
    """Return the samples and the controls of a retest sheet, by well."""
    with source.opened(str(path)) as file:
        sheet = sheets.read(file, Reading(lambda _: None))[0]
    columns = [
        headers.column(sheet.rows[0], (), name) for name in ("sample", "plate", "well", "plan")
    ]
    fix = ". Choose another `retest_sheet`, or give `force=True`"
    if None in columns:
        raise fault(sheet.name, "other sheet", "it is not a retest sheet" + fix)
    layout = {}
    reserved = []
    names = set(plan.names)
    loose = _loose_names(plan)
    for row in sheet.rows[1:]:
        name, plate, label, code = (writing.unescaped(row.cell(at or 0)) for at in columns)
        well = _wells.parse(label, plate)
        if code != (plan.code or "-") or not well:
            cause = "this is no row of this plan's retests" + fix
            raise fault(sheet.place(row), "other sheet", cause)
        if name not in names and name in (controls.POSITIVE, controls.NEGATIVE):
            reserved.append(Control(name, well))
        elif name in names:
            layout[well] = name
        elif named.key(name) in loose:
            layout[well] = loose[named.key(name)]
        else:
            cause = "{name:quoted} is no sample of the design" + fix
            raise fault(sheet.place(row), "other sheet", cause, name=name)
    return layout, tuple(dict.fromkeys(reserved))


def _loose_names(plan: NamedDesign) -> dict[str, str]:
    """Return the samples that can still be told apart once a spreadsheet has made 007 into 7."""
    counts = collections.Counter(map(named.key, plan.names))
    return {named.key(name): name for name in plan.names if counts[named.key(name)] == 1}


class Round(NamedTuple):
    """The single tests of one target: their run, and the result of each sample that has one."""

    run: Run
    results: dict[int, bool]


def read(
    given: str | Mapping[Any, Any],
    sheet: Path | None,
    plan: NamedDesign,
    due: Iterable[int],
    options: ResultOptions,
    reading: Reading,
) -> dict[str, Round]:
    """Return a round of single tests, by target. Wells mean what `sheet` says of them."""
    if isinstance(given, Mapping):
        found: Opened = given
        where = "the retests"
        sheet = None
    else:
        any_sheet = dataclasses.replace(options, results_sheet=None)
        found = files.opened(given, any_sheet, reading)
        where = found[0].file

    layout: dict[Well, str] = {}
    reserved: tuple[Control, ...] = ()
    if sheet and sheet.exists():
        layout, reserved = _layout(sheet, plan)
    if reserved and not any(_wells.parse(cell) or cell == "A" for cell in files.cells_in(found)):
        remark = "{file} names no wells, so the sheet's controls are not looked for"
        reading.note(Note("no control", remark, file=where))
        reserved = ()
    singles = _singles(found, where, plan, due, layout, reserved)
    own = _options(found, options)
    if own.internal_control != options.internal_control:
        remark = "{file} has no internal control, so its results stand as they are"
        reading.note(Note("no control", remark, file=where))
    try:
        runs = files.read([found], singles, own, reading)
    except InputError as error:
        if error.kind != "no pools" or layout:
            raise
        cause = "{cause}. If it goes by wells, give the `retest_sheet` that says what they hold"
        raise fault(None, error.kind, cause, cause=error.args[0]) from None
    return {target: _round(run, singles, plan) for target, run in runs.items()}


def _singles(
    found: Opened,
    where: str,
    plan: NamedDesign,
    due: Iterable[int],
    layout: dict[Well, str],
    reserved: tuple[Control, ...],
) -> _Singles:
    """Return a pool for each sample that is on the sheet, is due, or is named in the results."""
    known = set(plan.names)
    loose = _loose_names(plan)
    mentioned = (name if name in known else loose.get(named.key(name)) for name in _names(found))
    names = list(dict.fromkeys([*layout.values(), *plan.sample_names(sorted(due))]))
    names += sorted({name for name in mentioned if name} - set(names))
    if not names:
        raise fault(where, "no retests", "no sample is due for a retest, and it names none")
    pools = {name: pool for pool, name in enumerate(names)}
    return _Singles(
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


def _round(run: Run, singles: _Singles, plan: NamedDesign) -> Round:
    # Contamination can make a positive, but not a negative.
    sound = run.pools(NEGATIVE) if run.is_contaminated else run.pools(NEGATIVE, POSITIVE)
    results = {}
    for pool in sound:
        item = plan.by_name.index(singles.pools[pool])
        results[item] = run.codes[pool] == POSITIVE
    return Round(run, results)


def by_target(
    rounds: dict[str, Round], due: dict[str, set[int]], *, are_alike: bool
) -> dict[str, Round]:
    """Match single tests to the targets of the pools. `are_alike` if those never disagreed."""
    # Results that name no target are under the empty name.
    if len(rounds) == 1 and ("" in due or ("" in rounds and are_alike)):
        return dict.fromkeys(due, *rounds.values())
    if "" not in rounds:
        ours = {text.fold(target): target for target in due}
        if others := [target for target in rounds if text.fold(target) not in ours]:
            cause = "the retests are of {others:names}, but the pools of {targets:names}"
            cause += ". Choose with `where`, or if they are the same, see `ignore_column`"
            raise fault(None, "which target", cause, others=others, targets=list(due))
        return {ours[text.fold(target)]: own for target, own in rounds.items()}
    run, results = rounds[""]
    for item, is_positive in results.items():
        if is_positive and sum(item in items for items in due.values()) != 1:
            cause = 'a positive retest may be of {targets:or}. Give the retests a column "target"'
            raise fault(None, "which target", cause, targets=list(due))
    return {
        target: Round(run, {item: results[item] for item in items & results.keys()})
        for target, items in due.items()
    }


def _names(found: Opened) -> set[str]:
    """Return the cells under any header of samples: a lab may retest more than it is asked to."""
    if isinstance(found, Mapping):
        return set(map(str, found))
    names = set()
    columns = list[int]()
    for row in (row for sheet in found for row in sheet.rows):
        names |= {writing.unescaped(row.cell(column)) for column in columns}
        columns = columns or headers.columns(row, headers.SAMPLE[:1])
    return names


def _options(found: Opened, options: ResultOptions) -> ResultOptions:
    """Return the first stage's options, less those that are about its plate or its table alone."""
    cells = set(map(headers.compact, files.cells_in(found)))

    def kept(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in names if headers.compact(name) in cells)

    def present(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in kept(names) if not _wells.parse(name))

    # Where no reaction's value is given, someone has already judged each well.
    roles = headers.TARGET, headers.CT + headers.SIGNAL
    has_reactions = all(any(headers.has_role(cell, role) for cell in cells) for role in roles)
    control = options.internal_control or ""
    has_reactions |= any(headers.is_result_of(cell, control) for cell in cells)
    where = [(column, kept(values) or values) for column, values in options.where]
    if not isinstance(found, Mapping):
        where = [(column, values) for column, values in where if headers.compact(column) in cells]
    return dataclasses.replace(
        options,
        result_column=kept(options.result_column),
        result_pool_column=None,
        where=tuple(where),
        first_pool=None,
        internal_control=options.internal_control if has_reactions else None,
        positive_control=present(options.positive_control),
        negative_control=present(options.negative_control),
        other_control=present(options.other_control),
    )
