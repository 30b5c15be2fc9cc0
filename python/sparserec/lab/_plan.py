"""`Plan`, and the functions that return one: `plan` and `load`."""

import hashlib
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Literal, Unpack, cast

from sparserec import _arguments, _wells
from sparserec._io import results_sheet, source, writing
from sparserec._io.notes import Note, Notes, fault
from sparserec._io.reading import Reading, ReadingOptions
from sparserec._shown import shown
from sparserec.designs import Design
from sparserec.lab._comparing import compared
from sparserec.lab._designs import design_files, plan_file
from sparserec.lab._designs.design_options import DesignOptions
from sparserec.lab._keywords import DesignKeywords, FilePath, TextKeywords, Words, taken, words
from sparserec.lab._model import named
from sparserec.lab._planning import bench, plate_map, sample_files
from sparserec.lab._planning.bench import Bench, Plates
from sparserec.lab._planning.choosing import Wishes
from sparserec.lab._planning.sample_files import SampleOptions, Samples

# Past this, the sheets no longer open in a spreadsheet.
_MOST_SAMPLES = 100_000


class Plan:
    """Which samples go into which pools. `plan` makes one, and `load` opens one.

    Attributes:
        options: The designs that `plan` compared, as the rows that the command prints in JSON. Each
            has its ``"mean_tests"``, and if it was simulated the share of positives ``"found"``.
        notes: What it promises, and what was assumed or should be known.
    """

    def __init__(self, laid_out: Bench, notes: list[Note], folder: Path | None = None) -> None:
        self._bench = laid_out
        self._named = laid_out.plan
        self._folder = folder
        self.notes = notes
        self.options: list[dict[str, Any]] = []

    @property
    def design(self) -> Design:
        """The design, in which the samples and the pools count from 0."""
        return self._named.design

    @property
    def samples(self) -> list[str]:
        """The names of the samples."""
        return list(self._named.names)

    @property
    def pools(self) -> dict[str, list[str]]:
        """The samples in each pool, by the pool's name."""
        members = map(self._named.sample_names, self._named.members)
        return dict(zip(self._named.pools, members, strict=True))

    @property
    def stages(self) -> int:
        """2 if every sample that no pool clears is to be tested singly, and otherwise 1."""
        return self._named.stages

    def save(
        self, folder: FilePath, *, sheets: Literal["csv", "xlsx"] = "csv", force: bool = False
    ) -> list[Path]:
        """Write the design, a pipetting list, a results sheet and a plate map, and return them.

        Args:
            folder: It is made if need be.
            sheets: The kind of sheets. Excel keeps the zeros of 007 only in "xlsx".
            force: Whether to replace a plan that has been run, or a file that this was made from.
        """
        sheet = writing.SHEETS[_arguments.choice(sheets, "sheets", writing.SHEETS)]
        if not self._named.sources:
            cause = "this design does not say where its samples are, so it has no sheets to write"
            raise fault(None, "no wells", cause)
        size = self._bench.source_size or 384
        needed = _wells.smallest_plate(self._named.sources)
        if needed is None or needed > size:
            raise fault(
                None, "no wells", "the samples' wells are not all on a {size}-well plate", size=size
            )
        folder = Path(folder)
        files = {
            plan_file.NAME: plan_file.to_bytes(self._named),
            f"{bench.PIPETTING}.{sheets}": sheet(self._bench.pipetting()),
            f"{results_sheet.STEM}.{sheets}": sheet(self._bench.results()),
            bench.PLATE_MAP: plate_map.page(self._bench),
        }
        paths = [folder / name for name in files]
        design_path, pipetting_path, results_path, _ = paths
        if not force:
            bench.protect(folder)
        inputs = [note.fields["file"] for note in self.notes if note.kind == "checksum"]
        for path in paths[1:]:
            results_sheet.protect(str(path), inputs, force=force)
        old = design_path.is_file() and design_path.read_bytes()
        new = files[plan_file.NAME]
        bench.write(folder, files)
        if old and old != new:
            self.notes.append(_replaced(folder, [pipetting_path, results_path]))
        checksum = source.checksum_note(str(design_path), hashlib.sha256(new).hexdigest())
        if checksum not in self.notes:
            self.notes.append(checksum)
        self._folder = folder
        return paths

    @property
    def _usual_sheet(self) -> Path | None:
        """The retest sheet of a two-stage plan, of the same kind as its results sheet."""
        if self.stages == 1 or not self._folder:
            return None
        form = "xlsx" if (self._folder / f"{results_sheet.STEM}.xlsx").exists() else "csv"
        return self._folder / f"{results_sheet.RETEST_STEM}.{form}"

    def __repr__(self) -> str:
        return shown(self, samples=self.design.n, pools=self.design.tests, stages=self.stages)


def _replaced(folder: Path, sheets: list[Path]) -> Note:
    """Say that a plan was replaced, and name its sheets of another kind, which are still there."""
    remark = "this replaces a different plan in {folder}"
    others = [path.with_suffix(f".{form}") for path in sheets for form in writing.SHEETS]
    stale = [str(path) for path in others if path not in sheets and path.exists()]
    if stale:
        remark += ". Do not use {stale:and}, of the old plan"
    return Note("replaced", remark, folder=str(folder), stale=stale)


def load(path: FilePath, **options: Unpack[DesignKeywords]) -> Plan:
    """Open a saved plan or its folder, a file from `sparserec.save`, or another tool's table.

    Args:
        path: A table may be a 0/1 matrix, a long table of sample and pool, or a line of pools for
            each sample.
        **options: Those of ``sparserec decode`` that say how to read it, such as ``layout="long"``.

    Raises:
        InputError: It cannot be read, or leaves something open that an option settles.
    """
    rest = dict(options)
    notes = Notes()
    reading = Reading.of(notes.add, taken(rest, "encoding", "separator"))
    found = read_plan(path, rest, reading)
    found.notes = list(notes)
    return found


def read_plan(
    path: FilePath,
    keywords: dict[str, Any],
    reading: Reading,
    has_result: Callable[[str], bool] = lambda _: False,
) -> Plan:
    """Open a plan. `keywords` are those of `DesignOptions`."""
    for name in keywords.keys() - DesignKeywords.__annotations__.keys():
        raise TypeError(f"there is no option {name!r}")
    name = os.fsdecode(path)
    found = design_files.read(name, DesignOptions(**keywords, has_result=has_result), reading)
    folder = Path(name) if Path(name).is_dir() else Path(name).parent
    return Plan(Bench(found), [], None if name == "-" else folder)


def plan(
    samples: int | FilePath | Iterable[str | int],
    *,
    positives: int | None = None,
    prevalence: float | None = None,
    stages: Literal[1, 2] = 1,
    risk: float = 0.01,
    errors: int = 0,
    max_pool_size: int | None = None,
    max_splits: int | None = None,
    sensitivity: float | None = None,
    specificity: float | None = None,
    choose: int = 1,
    plate: Literal[96, 384] = 96,
    source_plate: Literal[96, 384] | None = None,
    fill: Literal["rows", "columns"] = "rows",
    controls: bool = False,
    volume: float | None = None,
    well_volume: float | None = None,
    sample_column: str | None = None,
    well_column: str | None = None,
    ignore_column: Words = (),
    sheet: str | None = None,
    **options: Unpack[TextKeywords],
) -> Plan:
    """Choose how to pool samples, as ``sparserec plan`` does. `Plan.save` writes the sheets.

    Args:
        samples: How many, up to 100,000; their names; or a file of their names and wells.
        positives: The most positives to always find.
        prevalence: The share of positives, in place of that.
        stages: 2 takes far fewer tests: pool once, then retest singly what no pool clears.
        risk: With `prevalence` and one stage, the chance of too many positives.
        errors: How many pools may read wrong, either way.
        max_pool_size: The most samples in a pool.
        max_splits: The most pools that a sample is in.
        sensitivity: The chance that a test with a positive sample reads positive. With this or
            the next, runs are simulated. Neither changes the design.
        specificity: The chance that a test without one reads negative.
        choose: Which of the designs to use, from 1.
        plate: The wells on a plate of pools.
        source_plate: Those on a plate of samples, if different.
        fill: How plates are filled.
        controls: Whether each pool plate's last two wells are a negative and a positive control.
        volume: The microlitres of a transfer.
        well_volume: Those that a well of pools holds. The default is 300, or 100 of 384 wells.
        sample_column: The file's column of names.
        well_column: Its column of wells.
        ignore_column: Its columns that have no bearing.
        sheet: Its sheet, in a workbook.
        **options: The file's ``encoding`` and ``separator``.

    Raises:
        InputError: The file cannot be read, or no design fits.

    Example:
        >>> plan = sr.lab.plan(384, prevalence=0.01, stages=2, max_pool_size=32)
        >>> plan, len(plan.pools["1"])
        (Plan(samples=384, pools=36, stages=2), 32)
    """
    notes = Notes()
    reading = Reading.of(notes.add, cast("ReadingOptions", options))
    in_file = SampleOptions(
        sample_column, well_column, words(ignore_column, "ignore_column"), sheet
    )
    given = _samples(samples, reading, in_file)
    wishes = Wishes(
        len(given.names),
        _arguments.optional(positives, "positives", 1),
        None if prevalence is None else _arguments.probability(prevalence, "prevalence"),
        _arguments.probability(risk, "risk"),
        _arguments.integer(errors, "errors", 0, 100),
        _arguments.optional(max_pool_size, "max_pool_size", 1),
        _arguments.optional(max_splits, "max_splits", 1),
        _arguments.integer(stages, "stages", 1, 2),
    )
    plates = Plates(plate, source_plate, fill, bool(controls), volume, well_volume)
    accuracy = None
    if sensitivity is not None or specificity is not None:
        accuracy = _arguments.accuracy(
            1 if sensitivity is None else sensitivity, 1 if specificity is None else specificity
        )
    by_stages = wishes.by_stages(notes.add, wants_both=bool(prevalence or accuracy))
    fitting = by_stages[wishes.stages]
    if _arguments.integer(choose, "choose", 1) > len(fitting):
        cause = "`choose={choose}` is past the {count:#design} that fit"
        raise fault(None, "no design", cause, choose=choose, count=len(fitting))
    chosen = fitting[int(choose) - 1]
    made = Plan(plates.lay_out(chosen.design, given, wishes.stages, notes.add), notes)
    notes += plates.warnings(chosen.largest_pool)
    if wishes.stages == 1:
        notes += wishes.promises(chosen.design)
    made.options = compared(by_stages, chosen, wishes, plates, given, accuracy, notes.add)
    return made


def _samples(given: Any, reading: Reading, options: SampleOptions) -> Samples:
    samples = None
    if isinstance(given, str | os.PathLike):
        samples = sample_files.read(os.fsdecode(given), reading, options)
    elif isinstance(given, Iterable):
        samples = sample_files.of_names(given)
    count = len(samples.names) if samples else _arguments.integer(given, "samples", -(2**64))
    if not 1 <= count <= _MOST_SAMPLES:
        cause = "a plan takes from 1 to {most:,} samples, not {count:,}"
        raise fault(None, "too large", cause, most=_MOST_SAMPLES, count=count)
    return samples or Samples(named.numbered(count), None)
