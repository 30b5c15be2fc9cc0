"""The calls, with their reasons and the run's warnings, in each form that they are given in."""

import dataclasses
import functools
from collections.abc import Iterable, Iterator
from typing import Any

from sparserec._cli.console import terminal
from sparserec._cli.files.writing import Cell
from sparserec._cli.lab.calling.verdict import Verdict
from sparserec._cli.lab.model.named import NamedDesign
from sparserec._cli.lab.results.run import Run
from sparserec._io.notes import counted, listed

COLUMNS = ["sample", "result", "status", "reason"]

# With more samples than this, the negative ones are counted and not listed.
_MOST_NEGATIVES_LISTED = 1 << 20
# A warning names this many samples. Saved calls give each its own reason.
_MOST_WARNED = 400

_MEANINGS = {
    "exact": "one answer fits the results",
    "likely": "one answer fits best, but not every other sample is ruled out",
    "ambiguous": "several answers fit equally well",
    "inconsistent": "no answer fits, so some results are wrong",
    "invalid": "a control failed",
}


@dataclasses.dataclass(frozen=True)
class Report:
    """A run and what follows from it.

    Attributes:
        retests: The runs of single tests that were read.
        most: The limit on the positives that the user gave.
        next_step: What to do about the samples that need a retest.
    """

    plan: NamedDesign
    run: Run
    retests: list[Run]
    verdict: Verdict
    most: int | None
    next_step: str = ""

    @property
    def status(self) -> str:
        """That of the verdict, unless calls are held back by a control."""
        last = [self.run, *self.retests][-1]
        is_held = last.is_void or (last.is_contaminated and self.verdict.retest)
        return "invalid" if is_held else self.verdict.status

    def calls(self, *, with_negatives: bool) -> Iterator[tuple[int, str, str]]:
        """Yield each sample's item, name and call, in the design's order."""
        called = dict.fromkeys(self.verdict.positive, "positive")
        called |= dict.fromkeys(self.verdict.retest, "retest")
        n = self.plan.design.n
        items = range(n) if with_negatives and n <= _MOST_NEGATIVES_LISTED else sorted(called)
        for item, name in zip(items, self.plan.sample_names(items), strict=True):
            yield item, name, called.get(item, "negative")

    def rows(self) -> Iterator[list[Cell]]:
        """Yield a row under `COLUMNS` for each sample."""
        self._note_unlisted()
        for item, name, call in self.calls(with_negatives=True):
            yield [name, call, self.status, self.reason(item)]

    def _note_unlisted(self) -> None:
        if (n := self.plan.design.n) > _MOST_NEGATIVES_LISTED:
            others = n - len(self.verdict.positive) - len(self.verdict.retest)
            terminal.note(f"the {others:,} negative samples are too many to list")

    def reason(self, item: int) -> str:
        """Say what a sample's call rests on."""
        verdict = self.verdict
        if item in verdict.singly:
            return f"{'positive' if verdict.singly[item] else 'negative'} when tested singly"
        own = [self.run.outcomes[pool] for pool in self.plan.design.column(item).tolist()]
        clearing = f"{own.count(False)} of its {counted(len(own), 'pool')} negative"
        if item in verdict.positive:
            return "every answer that fits has it"
        if item in verdict.retest:
            if False in own:
                return f"{clearing}, which may be wrong"
            if (self.run.is_void and None in own) or (self.run.is_contaminated and True in own):
                return "a control failed"
            if item in verdict.likely:
                return "likely positive, to be confirmed singly"
            return "no pool clears it" + f", and {own.count(None)} gave no result" * (None in own)
        if item in verdict.assumed:
            return f"cleared only by --positives {self.most}"
        if verdict.status == "inconsistent":
            return f"{clearing}, in a run where no answer fits"
        return f"cleared by only one pool: {clearing}" if item in verdict.lone else clearing

    @functools.cached_property
    def weak(self) -> list[int]:
        """The negative samples that a warning is about."""
        verdict = self.verdict
        if verdict.status != "inconsistent":
            return sorted(verdict.lone | verdict.assumed)
        calls = self.calls(with_negatives=True)
        return [
            item for item, _, call in calls if call == "negative" and item not in verdict.singly
        ]

    def document(self) -> dict[str, Any]:
        """Return the JSON."""
        plan, verdict = self.plan, self.verdict
        self._note_unlisted()
        calls = list(self.calls(with_negatives=True))
        return {
            "status": self.status,
            "positive": plan.sample_names(sorted(verdict.positive)),
            "retest": plan.sample_names(sorted(verdict.retest)),
            "suspect_pools": [plan.pools[pool] for pool in sorted(verdict.suspect)],
            "unknown_pools": [plan.pools[pool] for pool in self._unknown],
            "negative": [name for _, name, call in calls if call == "negative"],
            "weak_negative": plan.sample_names(self.weak),
            "read": self.summaries,
            "warnings": [*self.warnings(), *self.weak_warnings()],
            "reasons": {name: self.reason(item) for item, name, _ in calls},
        }

    @property
    def summaries(self) -> list[str]:
        """What was read from each file."""
        return [run.summary for run in (self.run, *self.retests)]

    @property
    def _unknown(self) -> list[int]:
        return [pool for pool, outcome in enumerate(self.run.outcomes) if outcome is None]

    def warnings(self) -> Iterator[str]:
        """Yield what went wrong in the run."""
        plan, verdict = self.plan, self.verdict
        yield from self.run.warnings
        yield from (f"Retests: {warning}" for run in self.retests for warning in run.warnings)
        for outcome, read, other in (
            (True, "positive", "negative"),
            (False, "negative", "positive"),
        ):
            pools = [p for p in sorted(verdict.suspect) if self.run.outcomes[p] is outcome]
            names = listed(map(plan.pool_label, pools), most=20)
            if len(pools) == 1:
                yield f"Pool {names} looks wrong: it reads {read}, but other results say {other}."
            elif pools:
                yield f"Pools {names} read {read}, but other results say that some are {other}."
        if unknown := self._unknown:
            names = listed(map(plan.pool_label, unknown), most=20)
            yield f"No result for pool{'s' * (len(unknown) > 1)} {names}."
        if verdict.slips:
            slips = listed(verdict.slips, word="or")
            yield f"An answer would fit if the pools had been {slips}. Check the plate."
        if verdict.excess:
            limit = self.most or plan.design.k
            given = (
                f"--positives {limit}, which is not used" if self.most else f"the {limit} planned"
            )
            yield (
                f"At least {verdict.excess} samples are positive, more than {given}. "
                "The run is sound, but may take more retests."
            )

    def weak_warnings(self) -> Iterator[str]:
        """Yield the warnings that name negative samples."""
        verdict = self.verdict
        if verdict.assumed:
            yield f"Negative only by --positives {self.most}: {self._names(verdict.assumed)}."
        if verdict.lone:
            yield f"Negative by only one pool of several: {self._names(verdict.lone)}."
        if rest := set(self.weak) - verdict.lone - verdict.assumed:
            yield f"Negative, but not for certain while no answer fits: {self._names(rest)}."

    def _names(self, items: Iterable[int], most: int = _MOST_WARNED) -> str:
        return listed(self.plan.sample_names(sorted(items)), most=most)

    def text(self, *, lists_all: bool) -> Iterator[str]:
        """Yield the lines for a terminal."""
        for sentence in (self.headline(), *self.warnings()):
            yield from terminal.wrapped(sentence)
        yield ""
        if lists_all:
            self._note_unlisted()
        rows: list[list[Cell]] = [
            [name, call + " (likely positive)" * (item in self.verdict.likely), self.pools_of(item)]
            for item, name, call in self.calls(with_negatives=lists_all)
        ]
        if rows:
            yield from terminal.table(["sample", "result", "pools"], rows)
            yield ""
        for sentence in (*self.weak_warnings(), *self.summaries, self.standing()):
            yield from terminal.wrapped(sentence)
        if self.next_step:
            yield self.next_step

    def standing(self) -> str:
        """Return the status, in words."""
        size = f"{counted(self.plan.design.n, 'sample')} in {counted(len(self.plan.pools), 'pool')}"
        return f"Status {self.status}: {_MEANINGS[self.status]}. {size}."

    def headline(self) -> str:
        """Return the calls in a sentence or two."""
        positive, retest = self.verdict.positive, self.verdict.retest
        if not positive and not retest:
            if hot := self.run.outcomes.count(True):
                return f"No sample is found positive, though {counted(hot, 'pool')} read positive."
            if self.run.has_strangers:
                return "No sample is found positive, though wells outside the design are."
            return "Every sample is negative."
        others = self.plan.design.n - len(positive) - len(retest)
        if not positive and not others and self.status in ("invalid", "inconsistent"):
            return "No calls: every sample needs a retest."
        first = f"Positive: {self._names(positive, 20)}"
        again = f"; retest {self._names(retest, 20)}" * bool(retest)
        rest = f" The other {others:,} {'is' if others == 1 else 'are'} negative." * (others > 0)
        return f"{first if positive else 'No sample is certainly positive'}{again}.{rest}"

    def pools_of(self, item: int) -> str:
        """Return a sample's pools, each with a sign for its outcome."""
        marks = {True: "+", False: "-", None: "?"}
        pools = self.plan.design.column(item).tolist()
        shown = [f"{self.plan.pools[pool]}{marks[self.run.outcomes[pool]]}" for pool in pools[:12]]
        return " ".join(shown) + " ..." * (len(pools) > len(shown))
