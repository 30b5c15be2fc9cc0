"""What goes to the bench: where everything lies, and the files that say so."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from sparserec import _arguments, _files, _wells
from sparserec._io import results_sheet, writing
from sparserec._io.notes import Note, fault
from sparserec._io.writing import Cell
from sparserec._wells import Well
from sparserec.designs import Design
from sparserec.lab._designs import plan_file
from sparserec.lab._model import controls, named
from sparserec.lab._model.named import NamedDesign
from sparserec.lab._planning.sample_files import Samples

PIPETTING = "pipetting"
PLATE_MAP = "plate-map.html"


# A larger pool costs more than three cycles, which is a weak sample's whole margin in many assays.
_LARGEST_UNDILUTED = 8

# The microlitres that a well of a standard flat plate takes. PCR plates take less.
_WELL_VOLUMES = {96: 300, 384: 100}


@dataclasses.dataclass(frozen=True)
class Plates:
    """How samples and pools lie on plates, as `sparserec.lab.plan` is told."""

    plate: int
    source_plate: int | None
    fill: str
    has_controls: bool
    volume: float | None
    well_volume: float | None

    def __post_init__(self) -> None:
        _arguments.choice(self.fill, "fill", ("rows", "columns"))
        if self.plate not in _wells.PLATES or self.source_plate not in (None, *_wells.PLATES):
            raise ValueError("plate and source_plate must be 96 or 384")
        for name, volume in (("volume", self.volume), ("well_volume", self.well_volume)):
            if volume is not None and _arguments.real(volume, name) <= 0:
                raise ValueError(f"{name} must be above 0, not {volume}")

    def lay_out(
        self, design: Design, samples: Samples, stages: int, note: Callable[[Note], None]
    ) -> "Bench":
        """Give every sample and pool its well."""
        sources = samples.wells
        if self.source_plate:
            size = self.source_plate
        elif sources:
            size = _wells.smallest_plate(sources) or 384
        else:
            size = self.plate
        if not sources:
            sources = _wells.in_order(design.n, size, self.fill)
            remark = (
                "the samples' wells are not given, so they are assumed to fill {size}-well plates "
                "by {fill} ({first}, ...). If not, give `fill`, `source_plate` or a file with a "
                "column of wells"
            )
            first = ", ".join(well.label for well in sources[:3])
            note(Note("assumed wells", remark, size=size, fill=self.fill, first=first))
        targets, reserved = controls.lay_out(
            design.tests, self.plate, self.fill, reserve=self.has_controls
        )
        plan = NamedDesign(
            design,
            samples.names,
            named.numbered(design.tests),
            targets,
            sources=sources,
            controls=reserved,
            stages=stages,
            plate_size=self.plate,
        )
        return Bench(dataclasses.replace(plan, code=plan_file.code(plan)), size, self.volume)

    def warnings(self, largest_pool: int) -> Iterator[Note]:
        """Yield what a pool of this size does to its samples and to its well."""
        if largest_pool > _LARGEST_UNDILUTED:
            warning = (
                "a pool of {size:,} dilutes a sample by {cycles:.1f} Ct cycles, so one that alone "
                "reads that close to the cut-off can be missed. `max_pool_size` limits the pools"
            )
            yield Note("dilution", warning, size=largest_pool, cycles=math.log2(largest_pool))
        room = self.well_volume or _WELL_VOLUMES[self.plate]
        if self.volume and (total := round(largest_pool * self.volume, 6)) > room:
            warning = (
                "a pool of {size:,} takes {total:g} µL, which would overflow a well of {room:g} "
                "µL. Lower `volume` or `max_pool_size`, or give `well_volume` for deeper wells"
            )
            yield Note("overflow", warning, size=largest_pool, total=total, room=room)


@dataclasses.dataclass(frozen=True)
class Bench:
    """A plan, the wells on a plate of samples, and the microlitres of a transfer if given."""

    plan: NamedDesign
    source_size: int | None = None
    volume: float | None = None

    @property
    def sources(self) -> list[Well]:
        """The well of each sample."""
        return self.plan.sources or []

    @property
    def targets(self) -> list[Well]:
        """The well of each pool."""
        return self.plan.wells or []

    def pipetting(self) -> list[Sequence[Cell]]:
        """Return a row for each transfer, sample by sample, so that one tip serves a sample."""
        header = ["sample", "source_plate", "source_well", "pool", "target_plate", "target_well"]
        into = self.plan.placed_pools()
        volume = [float(self.volume)] if self.volume else []
        samples = zip(self.plan.names, self.sources, self.plan.columns, strict=True)
        transfers: list[list[Cell]] = [
            [name, well.plate, well.label, *into[pool], *volume]
            for name, well, pools in samples
            for pool in pools
        ]
        return [[*header, "volume_ul"] if volume else header, *transfers]

    def results(self) -> list[Sequence[Cell]]:
        """Return a row for each pool and control, with its result still to be filled in."""
        code = plan_file.code(self.plan)
        wells = self.plan.placed_pools()
        wells += [[kind, well.plate, well.label] for kind, well in self.plan.controls]
        return [results_sheet.COLUMNS, *([*well, code, None] for well in wells)]


def protect(folder: Path) -> None:
    """Refuse a folder with results in it: a new design would make them unreadable."""
    fix = ". Choose another folder, or give `force=True`"
    for form in writing.SHEETS:
        for sheet in folder.glob(f"{results_sheet.RETEST_STEM}*.{form}"):
            cause = "{path} shows that this plan was run, and a new one would replace its design"
            raise fault(None, "overwrite", cause + fix, path=str(sheet))
        path = folder / f"{results_sheet.STEM}.{form}"
        if path.exists() and not results_sheet.is_blank(path):
            cause = "{path} is filled in, and a new plan would replace it or its design"
            raise fault(None, "overwrite", cause + fix, path=str(path))


def write(folder: Path, files: dict[str, bytes]) -> None:
    """Write every file in full before any takes the place of an old one."""
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as drafts:
        for name, data in files.items():
            stream = drafts.enter_context(_files.replacing(folder / name))
            stream.write(data)
            stream.flush()
