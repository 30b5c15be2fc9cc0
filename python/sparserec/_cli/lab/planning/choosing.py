"""The designs that fit a lab's request."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import click

import sparserec as sr


@dataclasses.dataclass(frozen=True)
class Wishes:
    """What a plan must do.

    Attributes:
        positives: The most positive samples that are always found.
        prevalence: The chance of each sample being positive.
        risk: With only a prevalence, the chance of more positives than the design covers.
        errors: How many pools may read wrong, either way.
        stages: 2 to retest singly every sample that no pool clears.
    """

    positives: int | None
    prevalence: float | None
    risk: float
    errors: int
    max_pool_size: int | None
    max_splits: int | None
    stages: int

    def __post_init__(self) -> None:
        if self.positives is None and self.prevalence is None:
            raise click.UsageError("give --positives K, or --prevalence to work it out")
        if self.stages == 2 and self.errors:
            raise click.UsageError(
                "--errors plans for one stage. For two, give it to `decode`, which retests more"
            )

    def most_positives(self, n: int) -> int:
        """Return the number of positives to design for."""
        if self.positives and self.positives > n:
            raise ValueError(f"--positives {self.positives} is more than the {n} samples")
        tails = enumerate(_tails(n, self.prevalence or 0))
        return self.positives or next((k for k, tail in tails if k and tail <= self.risk), n)

    def chance_of_more(self, n: int, k: int) -> float | None:
        """Return the chance of more than k positives, if the prevalence is known."""
        return list(_tails(n, self.prevalence))[k] if self.prevalence else None

    def rate(self, n: int) -> float:
        """Return the prevalence, or else the share that the positives make."""
        return self.prevalence or self.most_positives(n) / n

    def two_stages(self, n: int) -> sr.designs.TwoStage:
        """Return the design with the fewest tests on average over two stages."""
        return sr.designs.TwoStage(
            n,
            min(self.rate(n), 0.999),
            max_pool_size=self.max_pool_size,
            max_splits=self.max_splits,
        )

    def fitting(self, n: int) -> list[sr.designs.Option]:
        """Return the designs of one stage that fit, fewest pools first."""
        limits: dict[str, Any] = {
            "false_positives": self.errors,
            "false_negatives": self.errors,
            "max_pool_size": self.max_pool_size,
            "max_splits": self.max_splits,
        }
        found, refusals = [], []
        try:
            found += sr.designs.compare(n, self.most_positives(n), guarantee="for-all", **limits)
        except ValueError as refusal:
            refusals.append(str(refusal))
        if self.prevalence and not self.positives:
            try:
                blocks = sr.designs.Blocks(n, self.prevalence, delta=self.risk, **limits)
                found.append(sr.designs.Option.of(blocks))
            except ValueError as refusal:
                refusals.append(str(refusal))
        if not found:
            message = refusals[0].replace("max_pool_size=", "--max-pool-size ")
            raise ValueError(message.replace("max_splits=", "--max-splits "))
        # Designs with the same figures are no choice to a lab.
        distinct: dict[tuple[int, ...], sr.designs.Option] = {}
        for option in sorted(found, key=lambda option: option.tests):
            distinct.setdefault((option.tests, option.largest_pool, option.splits), option)
        return list(distinct.values())


def _tails(n: int, chance: float) -> Iterator[float]:
    """Yield the chance of more than 0, 1, ... n positives among n independent samples."""
    left = 1.0
    for k in range(n + 1):
        ways = math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
        left -= math.exp(ways + k * math.log(chance) + (n - k) * math.log1p(-chance))
        yield max(left, 0.0)
