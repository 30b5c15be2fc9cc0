"""The calls of one target, with their reasons and the run's warnings."""

import dataclasses
import functools
from collections.abc import Iterator

from sparserec._core.lab import Called
from sparserec._io.notes import Note, counted, listed, placed
from sparserec.lab._calling.calls import Calls, Status
from sparserec.lab._calling.verdict import Caller
from sparserec.lab._results.run import DOUBTFUL, LEANING, NAMES, NEGATIVE, POSITIVE, UNKNOWN, Run

# With more samples than this, the negative ones are counted and not listed.
MOST_LISTED = 1 << 20
# A sentence names this many samples, and counts any more. The saved calls have them all.
_MOST_POSITIVES = 20
_MOST_RETESTS = 8
_MOST_AT_RISK = 5
# A table shows this many of a sample's pools, each with a sign for what it showed.
_MOST_POOLS = 12
_SIGNS = {NEGATIVE: "-", POSITIVE: "+", UNKNOWN: "?", DOUBTFUL: "~", LEANING: "~"}

# The chance from which a retest is called likely. The manual says how often those are positive.
_LIKELY = 0.8

_WEAK = {
    "contradicted": "Negative singly, against the pools or another single test, so worth a repeat",
    "assumed": "Negative only by `positives={most}`",
    "faint": "Negative only by pools that amplified past the margin",
    "lone": "Negative by only one pool of several",
    "unfit": "Negative, but not for certain while no answer fits",
}


@dataclasses.dataclass(frozen=True)
class TargetReport:
    """A run and what follows from it.

    Attributes:
        retests: The runs of single tests that were read.
        singles: Their results for each sample, round by round.
    """

    caller: Caller
    run: Run
    called: Called
    retests: tuple[Run, ...] = ()
    singles: dict[int, list[bool]] = dataclasses.field(default_factory=dict)

    def retested(self, run: Run, results: dict[int, bool]) -> "TargetReport":
        """Add a round of single tests. Where rounds disagree, most decide, and a tie is open."""
        latest = {item: [*self.singles.get(item, []), own] for item, own in results.items()}
        called = self.called.retested([(item, _majority(own)) for item, own in latest.items()])
        return TargetReport(
            self.caller, self.run, called, (*self.retests, run), self.singles | latest
        )

    @property
    def status(self) -> Status:
        """That of the core, unless calls are held back by a control."""
        last = self.retests[-1] if self.retests else self.run
        is_held = last.is_void or ((last.is_contaminated or self.run.is_void) and self.retest)
        return "invalid" if is_held else self.called.status

    @functools.cached_property
    def chances(self) -> dict[int, float]:
        """The chance of each sample that may be positive, the likeliest first."""
        return dict(self.called.ranked(self.run.strengths()))

    @functools.cached_property
    def positive(self) -> list[int]:
        """The positive samples."""
        return sorted(self.called.positive)

    @functools.cached_property
    def retest(self) -> list[int]:
        """The samples to retest, the likeliest first."""
        return self._ranked(self.called.retest)

    @functools.cached_property
    def likely(self) -> set[int]:
        """The retests that are probably positive."""
        return {item for item in self.retest if self.chances[item] >= _LIKELY}

    @functools.cached_property
    def weak(self) -> dict[str, list[int]]:
        """The negative samples that a warning is about, by its cause, the most at risk first."""
        causes = {"assumed": self.called.assumed, "faint": self._faint()}
        causes["lone"] = self.called.lone()
        if self.called.status == "inconsistent":
            causes["unfit"] = set(self._items)
        settled = {*self.positive, *self.retest, *self.singles}
        weak = {"contradicted": self._contradicted()}
        for cause, items in causes.items():
            weak[cause] = self._ranked(items - settled)
            settled |= items
        return weak

    def _contradicted(self) -> list[int]:
        """Return the samples that are negative singly, against a single test or all their pools."""
        singly = self.called.singly
        explained = {pool for item in self.positive for pool in self._pools(item)}
        unexplained = set(self.run.pools(POSITIVE)) - explained
        counts = {}
        for item, is_positive in singly.items():
            if is_positive:
                continue
            pools = self._pools(item)
            is_cause = len(pools) > 1 and all(self.run.codes[pool] != NEGATIVE for pool in pools)
            if any(self.singles[item]) or (is_cause and not unexplained.isdisjoint(pools)):
                counts[item] = len(unexplained.intersection(pools))
        return sorted(counts, key=lambda item: -counts[item])

    def _faint(self) -> set[int]:
        """Return the samples of which every negative pool amplified."""
        if not self.run.faint:
            return set()
        faint = set(self.run.faint)
        clear = set(self.run.pools(NEGATIVE)) - faint
        pools = {item: self._pools(item) for item in self.chances}
        return {item for item, own in pools.items() if clear.isdisjoint(own) and faint & set(own)}

    def _pools(self, item: int) -> list[int]:
        return list(map(int, self.caller.plan.design.column(item)))

    @functools.cached_property
    def at_risk(self) -> list[int]:
        """The `weak` negatives of every cause, with the contradicted ones first."""
        contradicted, *others = self.weak.values()
        return contradicted + self._ranked({item for items in others for item in items})

    def _ranked(self, items: set[int]) -> list[int]:
        unranked = sorted(items - self.chances.keys())
        return [item for item in self.chances if item in items] + unranked

    @functools.cached_property
    def _items(self) -> list[int]:
        n = self.caller.plan.design.n
        return list(range(n)) if n <= MOST_LISTED else sorted([*self.positive, *self.retest])

    @functools.cached_property
    def results(self) -> dict[int, str]:
        """The call of each sample, in the plan's order."""
        results = dict.fromkeys(self._items, "negative") | dict.fromkeys(self.retest, "retest")
        return results | dict.fromkeys(self.positive, "positive")

    def result(self, item: int) -> str:
        """Return a sample's call as a table shows it."""
        if item in self.likely:
            return "retest (likely positive)"
        return self.results.get(item, "negative")

    @functools.cached_property
    def calls(self) -> Calls:
        """What is given to the user."""
        plan = self.caller.plan
        names = plan.sample_names
        # A pool that another column casts doubt on has a result that did not count.
        overruled = [
            pool
            for pool in self.run.pools(DOUBTFUL)
            if any(read.doubt and read.doubt.kind != "margin" for read in self.run.reads[pool])
        ]
        unknown = sorted(self.run.pools(UNKNOWN) + overruled)
        warnings = [*self._warnings(), *self._weak_warnings()]
        return Calls(
            status=self.status,
            positive=names(self.positive),
            retest=names(self.retest),
            negative=names(item for item, result in self.results.items() if result == "negative"),
            weak_negative=names(self.at_risk),
            reasons=dict(zip(names(self._items), self._reasons(), strict=True)),
            targets={},
            suspect_pools=[plan.pools[pool] for pool in sorted(self.called.suspect)],
            doubtful_pools=[plan.pools[pool] for pool in self.run.pools(DOUBTFUL, LEANING)],
            unknown_pools=[plan.pools[pool] for pool in unknown],
            notes=[*warnings, *(run.summary for run in (self.run, *self.retests))],
            warnings=warnings,
        )

    def _reasons(self) -> Iterator[str]:
        causes = {item: cause for cause, items in self.weak.items() for item in items}
        causes |= dict.fromkeys(self.retest, "retest") | dict.fromkeys(self.likely, "likely")
        causes |= dict.fromkeys(self.positive, "positive")
        reason = functools.cache(self._reason)
        for item, tally in zip(self._items, self.called.tallies(self._items), strict=True):
            own = self.singles.get(item, [])
            if len(set(own)) > 1:
                yield f"positive in {sum(own)} of {len(own)} single tests"
            elif causes.get(item) == "contradicted":
                yield "negative when tested singly, though it would explain its pools"
            elif own:
                result = "positive" if own[0] else "negative"
                yield f"{result} when tested singly"
            else:
                yield reason(causes.get(item, "negative"), *tally)

    def _reason(self, cause: str, *tally: int) -> str:
        """Say what a call rests on, given how many of the sample's pools showed each thing."""
        clearing = f"{tally[NEGATIVE]} of its {counted(sum(tally), 'pool')} negative"
        if cause == "positive" and self.called.status == "inconsistent":
            return "no answer fits, but all the nearest have it"
        if cause == "positive":
            return "every answer that fits has it"
        if cause == "assumed":
            return Note("assumed", "cleared only by `positives={most}`", most=self.caller.most)
        if cause == "faint":
            return f"{clearing}, though amplified past the margin"
        if cause not in ("retest", "likely"):
            if self.called.status == "inconsistent":
                return f"{clearing}, in a run where no answer fits"
            return f"cleared by only one pool: {clearing}" if cause == "lone" else clearing
        has_void_pool = self.run.is_void and tally[UNKNOWN]
        has_contaminated_pool = self.run.is_contaminated and tally[POSITIVE]
        if has_void_pool or has_contaminated_pool:
            return "a control failed"
        if cause == "likely":
            return "likely positive, to be confirmed singly"
        reason = f"{clearing}, which may be wrong" if tally[NEGATIVE] else "no pool clears it"
        if doubtful := tally[DOUBTFUL] + tally[LEANING]:
            reason += f", and {doubtful} doubtful"
        if tally[UNKNOWN]:
            reason += f", and {tally[UNKNOWN]} gave no result"
        return reason

    def _warnings(self) -> Iterator[Note]:
        """Yield what went wrong in the run."""
        plan = self.caller.plan
        yield from self.run.warnings
        yield from (placed("Retests", note) for run in self.retests for note in run.warnings)
        for code, other in ((POSITIVE, NEGATIVE), (NEGATIVE, POSITIVE)):
            pools = plan.pool_labels(self.called.suspect.intersection(self.run.pools(code)))
            warning = "Pools {pools:and} read {read}, but other results say that some are {other}"
            if len(pools) == 1:
                warning = "Pool {pools:and} looks wrong: it reads {read}, "
                warning += "but other results say {other}"
            if pools:
                yield Note("suspect", warning, pools=pools, read=NAMES[code], other=NAMES[other])
        if pools := plan.pool_labels(self.run.pools(UNKNOWN)):
            noun = "pool" if len(pools) == 1 else "pools"
            yield Note("unknown", "No result for " + noun + " {pools:and}", pools=pools)
        if split := [item for item, own in self.singles.items() if len(set(own)) > 1]:
            warning = "The single tests of {samples:and} disagree"
            yield Note("replicates", warning, samples=plan.sample_names(split))
        if slips := [list(self.caller.slips)[number] for number in self.called.slips]:
            warning = "An answer would fit if the pools had been {slips:or}. Check the plate"
            yield Note("slip", warning, slips=slips)
        if least := self.called.excess:
            warning = "At least {least} samples are positive, more than the {most} planned"
            if self.caller.most:
                warning = "At least {least} samples are positive, so `positives={most}` is not used"
            warning += ". The run is sound, but may take more retests"
            yield Note("excess", warning, least=least, most=self.caller.most or plan.design.k)

    def _weak_warnings(self) -> Iterator[Note]:
        """Yield the warnings about negative samples. Only the few most at risk are named."""
        for cause, items in self.weak.items():
            named = items[:_MOST_AT_RISK]
            warning = _WEAK[cause] + ": {samples:and}"
            if len(items) > len(named):
                # Nothing sets apart those that have no signal in any pool.
                named = [item for item in named if item in self.chances or item in self.singles]
                warning = _WEAK[cause] + ": {count:#sample}"
                if named:
                    warning += ". Most at risk: {samples:and}"
            fields = {"count": len(items), "samples": self.caller.plan.sample_names(named)}
            if items:
                yield Note("weak negative", warning, most=self.caller.most, **fields)

    def headline(self) -> str:
        """Return the calls in a sentence or two."""
        if not self.positive and not self.retest:
            if hot := len(self.run.pools(POSITIVE)):
                return f"No sample is found positive, though {counted(hot, 'pool')} read positive."
            if weak := len(self.run.pools(DOUBTFUL, LEANING)):
                return f"No sample is found positive, though {counted(weak, 'pool')} read doubtful."
            if any(note.kind == "stranger" for note in self.run.warnings):
                return "No sample is found positive, though wells outside the design are."
            return "Every sample is negative."
        others = self.caller.plan.design.n - len(self.positive) - len(self.retest)
        if not self.positive and not others and self.status in ("invalid", "inconsistent"):
            return "No calls: every sample needs a retest."
        headline = "No sample is certainly positive"
        if self.positive:
            headline = f"Positive: {self._names(self.positive, _MOST_POSITIVES)}"
        if self.retest:
            headline += f"; retest {self._names(self.retest, _MOST_RETESTS)}"
        if others:
            verb = "is" if others == 1 else "are"
            headline += f". The other {others:,} {verb} negative"
        return f"{headline}."

    def _names(self, items: list[int], most: int) -> str:
        if len(items) > most:
            return counted(len(items), "sample")
        return listed(self.caller.plan.sample_names(items), most=None)

    def pools_of(self, item: int) -> str:
        """Return a sample's pools, each with a sign for what it showed."""
        plan = self.caller.plan
        pools = self._pools(item)
        shown = [plan.pools[pool] + _SIGNS[self.run.codes[pool]] for pool in pools[:_MOST_POOLS]]
        if len(pools) > _MOST_POOLS:
            shown.append("...")
        return " ".join(shown)


def _majority(results: list[bool]) -> bool | None:
    """Return what most of a sample's single tests say, or ``None`` for a tie."""
    positive = results.count(True)
    negative = len(results) - positive
    return None if positive == negative else positive > negative
