"""What goes to the bench: where everything lies, and the files that say so."""

import contextlib
import dataclasses
from collections.abc import Sequence
from pathlib import Path

from sparserec import _files
from sparserec._cli.files import results_sheet, writing
from sparserec._cli.files.writing import Cell
from sparserec._cli.lab.designs import plan_file
from sparserec._cli.lab.model.named import NamedDesign
from sparserec._wells import Well

PIPETTING = "pipetting"
PLATE_MAP = "plate-map.html"


@dataclasses.dataclass(frozen=True)
class Bench:
    """A plan, the wells on a plate of samples, and the microlitres of a transfer if given."""

    plan: NamedDesign
    source_size: int
    volume: float | None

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
        into, volume = self.plan.placed_pools(), [self.volume] if self.volume else []
        samples = zip(self.plan.names, self.sources, self.plan.columns, strict=True)
        transfers: list[list[Cell]] = [
            [name, well.plate, well.label, *into[pool], *volume]
            for name, well, pools in samples
            for pool in pools
        ]
        return [header + ["volume_ul"] * len(volume), *transfers]

    def results(self) -> list[Sequence[Cell]]:
        """Return a row for each pool and control, with its result still to be filled in."""
        code = plan_file.code(self.plan)
        wells = self.plan.placed_pools()
        wells += [[kind, well.plate, well.label] for kind, well in self.plan.controls]
        return [results_sheet.COLUMNS, *([*well, code, None] for well in wells)]


def protect(folder: Path) -> None:
    """Refuse a folder with results in it: a new design would make them unreadable."""
    for form in writing.SHEETS:
        path = folder / f"{results_sheet.STEM}.{form}"
        for sheet in folder.glob(f"{results_sheet.RETEST_STEM}*.{form}"):
            raise ValueError(
                f"{sheet} shows that this plan was run, and a new one would replace its design. "
                "Choose another --out, or give --force"
            )
        if path.exists() and not results_sheet.is_blank(path):
            raise ValueError(
                f"{path} is filled in, and a new plan would replace it or its design. "
                "Choose another --out, or give --force"
            )


def write(folder: Path, files: dict[str, bytes]) -> None:
    """Write every file in full before any takes the place of an old one."""
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as drafts:
        for name, data in files.items():
            stream = drafts.enter_context(_files.replacing(folder / name))
            stream.write(data)
            stream.flush()
