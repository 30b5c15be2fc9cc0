"""``sparserec check``."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Iterator
from typing import Any

import click
import numpy as np

import sparserec as sr
from sparserec._cli.console import options, terminal
from sparserec._cli.console.output import Answer, Output
from sparserec._cli.lab import shared
from sparserec._io.notes import counted, listed
from sparserec.lab._model.named import NamedDesign

# A larger design is not looked at sample by sample: only what it says of itself is shown.
MOST_SAMPLES = 1 << 20

_PROOFS = {"overlap": "from how few pools two samples share", "exhaustion": "by trying every case"}
_UNKNOWN = "Whether it is {} is unknown: the search needs a larger --time-limit."


@click.command(short_help="Say what a design guarantees, or show a counterexample.")
@click.argument("design_path", metavar="DESIGN")
@click.option(
    "--positives",
    type=options.COUNT,
    metavar="K",
    help="The most positives.  [default: the design's own, or the most that it can find]",
)
@shared.ERRORS
@click.option(
    "--time-limit",
    type=options.Number(0),
    default=30,
    show_default=True,
    metavar="SECONDS",
    help="How long to search.",
)
@shared.design_options
@options.together(*options.TEXT)
@options.output
def check(
    design_path: str,
    positives: int | None,
    errors: int,
    time_limit: float,
    output: Output,
    **keywords: Any,
) -> None:
    """Prove that DESIGN finds any K positives, or show samples for which it does not.

    DESIGN is as for `decode`. It is K-disjunct if any K positives leave every other sample in a
    negative pool. If not, it may still be K-separable: no two sets of K or fewer give the same
    results, but the answer then rests on there being no more than K.

    \b
    Examples:
      sparserec check matrix.csv --positives 2
      sparserec check run1/design.json --errors 1 --format json
    """
    output.check(design_path)
    with terminal.progress(lambda: f"Checking {design_path}"):
        loaded = sr.lab.load(design_path, **keywords)
        terminal.notes(note for note in loaded.notes if note.kind != "checksum")
        plan = loaded._named
        if positives and positives > plan.design.n:
            raise ValueError(f"--positives {positives} is more than the {plan.design.n} samples")
        report = _examine(plan, positives or plan.design.k, errors, time.monotonic() + time_limit)
    output.write(Answer.of_fields(report.fields(), report.text))


def _examine(plan: NamedDesign, k: int | None, errors: int, deadline: float) -> _DesignReport:
    design = plan.design
    if design.n > MOST_SAMPLES:
        return _DesignReport(plan, k or 1, errors)

    def left() -> float:
        return max(deadline - time.monotonic(), 0.1)

    def disjunct(k: int) -> sr.designs.Check:
        # A pool that is wrong either way must be outvoted both as a false positive and as a miss.
        return sr.designs.check_disjunct(design, k, errors=2 * errors, time_limit=left())

    if k is None:
        k = 1
        while k + 1 < design.n and time.monotonic() < deadline and disjunct(k + 1):
            k += 1
    found = disjunct(k)
    if found.verdict != "refuted" or errors:
        return _DesignReport(plan, k, errors, found)
    return _DesignReport(
        plan, k, errors, found, sr.designs.check_separable(design, k, time_limit=left())
    )


@dataclasses.dataclass(frozen=True)
class _DesignReport:
    plan: NamedDesign
    k: int
    errors: int
    disjunct: sr.designs.Check | None = None
    separable: sr.designs.Check | None = None

    def fields(self) -> dict[str, Any]:
        design = self.plan.design
        names = self.plan.sample_names
        fields: dict[str, Any] = {"samples": design.n, "pools": design.tests}
        if self.disjunct is not None:
            option = sr.designs.Option.of(design)
            fields |= {"pool_size": option.largest_pool, "splits": option.splits}
        verdict = "unknown" if self.disjunct is None else self.disjunct.verdict
        fields |= {"positives": self.k, "errors": self.errors, "disjunct": verdict}
        if self.disjunct is not None and verdict == "refuted":
            fields["if_positive"] = names(self.disjunct.defectives)
            fields["hidden"] = names(self.disjunct.others)
        if self.separable is not None:
            fields["separable"] = self.separable.verdict
            if self.separable.verdict == "refuted":
                fields["these"] = names(self.separable.defectives)
                fields["look_like"] = names(self.separable.others)
        if design.guarantee != "none":
            fields["guarantee"] = str(design.guarantee)
        return fields

    def text(self) -> Iterator[str]:
        for paragraph in self._paragraphs(self.fields()):
            yield from terminal.wrapped(paragraph)

    def _paragraphs(self, fields: dict[str, Any]) -> Iterator[str]:
        yield f"{counted(fields['samples'], 'sample')} in {counted(fields['pools'], 'pool')}."
        if self.disjunct is None:
            yield f"It is too large to search. By its construction it is {fields['guarantee']}"
            return
        yield (
            f"A pool holds up to {counted(fields['pool_size'], 'sample')}, "
            f"and a sample is in up to {counted(fields['splits'], 'pool')}."
        )
        name = f"{self.k}-disjunct"
        if self.errors:
            name += f" with {counted(self.errors, 'wrong result')}"
        if self.disjunct:
            yield (
                f"It is {name}: it finds any {counted(self.k, 'positive')} or fewer, and clears "
                f"every other sample. This is proved {_PROOFS[str(self.disjunct.proof)]}."
            )
        elif self.disjunct.verdict == "refuted":
            yield f"It is not {name}. {self._hiding(self.disjunct)}"
        else:
            yield _UNKNOWN.format(name)
            if "guarantee" in fields:
                yield f"By its construction it is {fields['guarantee']}"
        if self.separable is not None:
            yield self._separation(self.separable, fields)

    def _hiding(self, found: sr.designs.Check) -> str:
        plan = self.plan
        hidden = found.others[0]
        (name,) = plan.sample_names([hidden])
        pools = plan.design.column(hidden)
        if not len(pools):
            return f"Sample {name} is in no pool."
        outcomes = plan.design.measure(list(found.defectives))
        clear = np.count_nonzero(~outcomes[pools])
        cause = f"With {_positive(plan.sample_names(found.defectives))}"
        if clear:
            return f"{cause}, sample {name} is cleared by only {counted(int(clear), 'pool')}."
        labels = listed(map(plan.pool_label, pools.tolist()))
        return f"{cause}, every pool of sample {name} is positive ({labels}), so it is not cleared."

    def _separation(self, found: sr.designs.Check, fields: dict[str, Any]) -> str:
        name = f"{self.k}-separable"
        if found:
            return (
                f"It is {name}: if at most {self.k} are positive, `decode --positives` finds them."
            )
        if found.verdict == "unknown":
            return _UNKNOWN.format(name)
        these = _positive(fields["these"])
        those = _positive(fields["look_like"])
        return f"It is not {name} either: the results are the same with {these} as with {those}."


def _positive(names: list[str]) -> str:
    if not names:
        return "none positive"
    noun = "sample" if len(names) == 1 else "samples"
    return f"{noun} {listed(names, most=None)} positive"
