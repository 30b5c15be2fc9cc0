"""The designs that fit a lab's request, and what they will take."""

import contextlib
import dataclasses
import math
import re
from collections.abc import Callable, Iterator
from typing import Any

from sparserec import designs
from sparserec._io.notes import Note, fault
from sparserec.designs import Option

# Past this, the pipetting list no longer opens in a spreadsheet.
MOST_TRANSFERS = 1_000_000


@dataclasses.dataclass(frozen=True)
class Wishes:
    """What a plan of `n` samples must do, as `sparserec.lab.plan` is told."""

    n: int
    positives: int | None
    prevalence: float | None
    risk: float
    errors: int
    max_pool_size: int | None
    max_splits: int | None
    stages: int

    def __post_init__(self) -> None:
        if self.positives is None and self.prevalence is None:
            raise fault(None, "option", "give `positives=K`, or `prevalence` to work it out")
        if self.stages == 2 and self.errors:
            cause = (
                "`errors` plans for one stage. For two, give it with the results, to retest more"
            )
            raise fault(None, "option", cause)
        if self.positives and self.positives > self.n:
            cause = "`positives={positives}` is more than the {n} samples"
            raise fault(None, "no design", cause, positives=self.positives, n=self.n)

    @property
    def most_positives(self) -> int:
        """The number of positives to design for."""
        if self.positives:
            return self.positives
        for k, chance_of_more in enumerate(_tails(self.n, self.prevalence or 0)):
            if k > 0 and chance_of_more <= self.risk:
                return k
        return self.n

    @property
    def rate(self) -> float:
        """The prevalence, or else the share that the positives make."""
        return self.prevalence or self.most_positives / self.n

    def by_stages(
        self, note: Callable[[Note], None], *, wants_both: bool
    ) -> dict[int, list[Option]]:
        """Return the designs that fit, and if wanted those of the other number of stages."""
        found = {}
        if self.stages == 1:
            found[1] = self._one_stage(note)
        elif wants_both:
            with contextlib.suppress(ValueError):
                found[1] = self._one_stage(lambda _: None)
        if self.stages == 2 or wants_both:
            caps = {"max_pool_size": self.max_pool_size, "max_splits": self.max_splits}
            found[2] = [Option.of(designs.TwoStage(self.n, min(self.rate, 0.999), **caps))]
        return found

    def promises(self, design: designs.Design) -> Iterator[Note]:
        """Yield what a design of one stage finds."""
        k = self.most_positives
        if self.prevalence:
            chance = list(_tails(self.n, self.prevalence))[k]
            promise = "The chance of more than {k:#positive} is {percent:.2g}%"
            yield Note("promise", promise, k=k, percent=100 * chance)
        promise = "{pools:#pool} find every positive in at least {percent:g}% of runs"
        if design.guarantee == "for-all":
            promise = "{pools:#pool} find any {k:#positive} or fewer"
        promise += (
            ", even with {errors:#wrong result}" if self.errors else ", if no result is wrong"
        )
        fields = {"pools": design.tests, "k": k, "errors": self.errors}
        yield Note("promise", promise, percent=100 * (1 - self.risk), **fields)

    def _one_stage(self, note: Callable[[Note], None]) -> list[Option]:
        """Return the designs of one stage that fit and can be written out, fewest pools first."""
        found = self._fitting(self.max_splits)
        if not _is_writable(found[0]):
            splits = MOST_TRANSFERS // self.n
            remark = "to stay within {most:,} transfers, the designs have `max_splits={splits}`"
            note(Note("transfers", remark, most=MOST_TRANSFERS, splits=splits))
            try:
                found = self._fitting(splits)
            except ValueError:
                cause = (
                    "no design within the limit of {most:,} transfers has room for that many "
                    "wrong results. Lower `errors`, or plan for fewer samples"
                )
                raise fault(None, "no design", cause, most=MOST_TRANSFERS) from None
        return list(filter(_is_writable, found))

    def _fitting(self, max_splits: int | None) -> list[Option]:
        limits: dict[str, Any] = {
            "false_positives": self.errors,
            "false_negatives": self.errors,
            "max_pool_size": self.max_pool_size,
            "max_splits": max_splits,
        }
        found = []
        refusals = []
        try:
            found += designs.compare(self.n, self.most_positives, guarantee="for-all", **limits)
        except ValueError as refusal:
            refusals.append(str(refusal))
        if self.prevalence and not self.positives:
            try:
                found.append(
                    Option.of(designs.Blocks(self.n, self.prevalence, delta=self.risk, **limits))
                )
            except ValueError as refusal:
                refusals.append(str(refusal))
        if not found:
            raise fault(None, "no design", re.sub(r"max_\w+=\d+", r"`\g<0>`", refusals[0]))
        # Designs with the same figures are no choice to a lab.
        distinct: dict[tuple[int, ...], Option] = {}
        for option in sorted(found, key=lambda option: option.tests):
            distinct.setdefault((option.tests, option.largest_pool, option.splits), option)
        return list(distinct.values())


def _is_writable(option: Option) -> bool:
    """Whether a design has few enough transfers."""
    most = option.design.n * option.splits
    if most <= MOST_TRANSFERS:
        return True
    if most > 4 * MOST_TRANSFERS:
        return False
    _, transfers = option.design._native.all_columns()
    return len(transfers) <= MOST_TRANSFERS


def _tails(n: int, chance: float) -> Iterator[float]:
    """Yield the chance of more than 0, 1, ... n positives among n independent samples."""
    left = 1.0
    for k in range(n + 1):
        ways = math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
        left -= math.exp(ways + k * math.log(chance) + (n - k) * math.log1p(-chance))
        yield max(left, 0.0)
