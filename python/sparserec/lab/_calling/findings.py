"""The calls of all a run's targets together, and what to do next."""

import dataclasses
import functools
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import Self, get_args

from sparserec._io.notes import Note, counted, placed
from sparserec.lab._calling import calls, retests
from sparserec.lab._calling.calls import Calls, Status
from sparserec.lab._calling.report import MOST_LISTED, TargetReport
from sparserec.lab._model.named import NamedDesign

_MEANINGS = {
    "exact": "one answer fits the results",
    "likely": "one answer fits best, but not every other sample is ruled out",
    "ambiguous": "several answers fit equally well",
    "inconsistent": "no answer fits, so some results are wrong",
    "invalid": "a control failed",
}


@dataclasses.dataclass(frozen=True)
class Findings:
    """All that is said of a run.

    Attributes:
        reports: That of each target.
        notes: What the readers assumed, and the checksums of the files.
        advice: The options that would settle the run.
        sheet_note: What became of the retest sheet, if one was asked for.
    """

    plan: NamedDesign
    reports: dict[str, TargetReport]
    notes: list[Note] = dataclasses.field(default_factory=list)
    advice: list[Note] = dataclasses.field(default_factory=list)
    sheet_note: Note | None = None

    @property
    def status(self) -> Status:
        """The worst of the targets'."""
        return max((report.status for report in self.reports.values()), key=get_args(Status).index)

    @property
    def is_void(self) -> bool:
        """Whether a positive control of the pools failed."""
        return any(report.run.is_void for report in self.reports.values())

    @functools.cached_property
    def positive(self) -> list[int]:
        """The samples that are positive for some target."""
        return sorted({item for report in self.reports.values() for item in report.positive})

    @functools.cached_property
    def retest(self) -> list[int]:
        """The samples to retest for some target, the likeliest first."""
        return self._ranked((report, report.retest) for report in self.reports.values())

    def _ranked(self, lists: Iterable[tuple[TargetReport, list[int]]]) -> list[int]:
        """Merge the targets' lists, each of which has its likeliest samples first."""
        pairs = []
        for report, items in lists:
            for item in items:
                chance = 1 if item in report.singles else report.chances.get(item, 0)
                pairs.append((chance, item))
        if len(self.reports) > 1:
            pairs.sort(key=lambda pair: -round(pair[0], 2))
        return list(dict.fromkeys(item for _, item in pairs))

    def with_sheet(self, path: Path, *, force: bool) -> Self:
        """Write the retest sheet, if any sample is to be retested."""
        due: dict[int, list[str]] = {item: [] for item in self.retest}
        if len(self.reports) > 1:
            for target, report in self.reports.items():
                for item in report.retest:
                    due[item].append(target)
        if not due:
            return self
        step = "{path} lists other samples, and is left as it is. To replace it, give `force=True`"
        if retests.write(path, self.plan, due, force=force):
            step = "Retest the {count:#sample} on {path}, then add: `retests={word}`"
        note = Note("next step", step, count=len(due), path=str(path), word=shlex.quote(str(path)))
        return dataclasses.replace(self, sheet_note=note)

    @property
    def next_step(self) -> Note | None:
        """What to do about the samples that are not settled."""
        if self.sheet_note or not self.retest:
            return self.sheet_note
        if self.is_void:
            return Note("next step", "Repeat the pools whose positive control failed")
        step = (
            "Retest {count:#sample} singly. `retest_sheet=FILE` writes a sheet for that, "
            "and `retests=FILE` reads it back"
        )
        return Note("next step", step, count=len(self.retest))

    @functools.cached_property
    def calls(self) -> Calls:
        """What is given to the user."""
        each = {target: report.calls for target, report in self.reports.items()}
        whole = self._merged(each) if len(each) > 1 else next(iter(each.values()))
        notes = [*whole.notes, *self.advice, *self.notes]
        if next_step := self.next_step:
            notes.insert(0, next_step)
        if (n := self.plan.design.n) > MOST_LISTED:
            count = n - len({*self.positive, *self.retest})
            notes.append(
                Note("too many", "the {count:,} negative samples are too many to list", count=count)
            )
        return dataclasses.replace(whole, notes=notes, warnings=whole.warnings + self.advice)

    def _merged(self, each: dict[str, Calls]) -> Calls:
        def pools(field: str) -> list[str]:
            names = {name for own in each.values() for name in vars(own)[field]}
            return [name for name in self.plan.pools if name in names]

        def remarks(field: str) -> list[Note]:
            """Return them all. One that is not of every target says which it is of."""
            lists = {target: vars(own)[field] for target, own in each.items()}
            every = []
            for target, notes in lists.items():
                for note in notes:
                    is_shared = all(note in own for own in lists.values())
                    every.append(note if is_shared else placed(target, note))
            return list(dict.fromkeys(every))

        names = self.plan.sample_names
        called = set(names([*self.positive, *self.retest]))
        weak = self._ranked((report, report.at_risk) for report in self.reports.values())
        reasons = calls.joined({target: own.reasons for target, own in each.items()})
        return Calls(
            status=self.status,
            positive=names(self.positive),
            retest=names(self.retest),
            negative=[name for name in reasons if name not in called],
            weak_negative=[name for name in names(weak) if name not in called],
            reasons=reasons,
            targets=each,
            suspect_pools=pools("suspect_pools"),
            doubtful_pools=pools("doubtful_pools"),
            unknown_pools=pools("unknown_pools"),
            notes=remarks("notes"),
            warnings=remarks("warnings"),
        )

    def headlines(self) -> list[str]:
        """Return the calls of each target in a sentence or two."""
        if len(self.reports) == 1:
            return [report.headline() for report in self.reports.values()]
        return [f"{target}: {report.headline()}" for target, report in self.reports.items()]

    def table(self, items: list[int]) -> list[list[str]]:
        """Return a header and a row for each sample: its call and pools, or each target's call."""
        named = zip(items, self.plan.sample_names(items), strict=True)
        reports = self.reports.values()
        if len(reports) > 1:
            rows = [[name, *(report.result(item) for report in reports)] for item, name in named]
            return [["sample", *self.reports], *rows]
        (report,) = reports
        rows = [[name, report.result(item), report.pools_of(item)] for item, name in named]
        return [["sample", "result", "pools"], *rows]

    def standing(self) -> str:
        """Return the status, in words."""
        size = f"{counted(self.plan.design.n, 'sample')} in {counted(len(self.plan.pools), 'pool')}"
        return f"Status {self.status}: {_MEANINGS[self.status]}. {size}."
