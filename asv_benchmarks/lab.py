"""A lab's runs in simulation: what the calls find, what they take, and how well retests are ranked.

A positive sample alone reads at a Ct of 27 +- 5.5, between 14 and 37.5. A pool has the mean of its
samples' loads, and reads with a deviation of 0.7 cycles. 2% of pools drop out, and 0.5% of clean
ones stray, at a Ct from 34 to 41. Single tests are right.
"""

import collections
import functools

import numpy as np

import sparserec as sr
from asv_benchmarks.common import figure

SAMPLES = 384
PREVALENCE = 0.02


@functools.cache
def plan():
    return sr.lab.plan(SAMPLES, prevalence=PREVALENCE, stages=2, max_pool_size=32)


def simulated_run(made, seed, cycles=40):
    """Return the positive samples, and each pool's reading in a run of so many cycles."""
    rng = np.random.default_rng(seed)
    is_positive = rng.random(made.design.n) < PREVALENCE
    alone = np.clip(rng.normal(27, 5.5, made.design.n), 14, 37.5)
    loads = dict(zip(made.samples, np.where(is_positive, 2.0**-alone, 0), strict=True))
    readings = {}
    for pool, members in made.pools.items():
        load = np.mean([loads[name] for name in members])
        noise = rng.normal(0, 0.7)
        fate = rng.random()
        stray = rng.uniform(34, 41)
        if load:
            ct = noise - np.log2(load) if fate >= 0.02 else np.inf
        else:
            ct = stray if fate < 0.005 else np.inf
        readings[pool] = round(ct, 2) if ct <= cycles else "Undetermined"
    return {name for name, load in loads.items() if load}, readings


def to_the_end(made, truth, readings, **options):
    """Return the first calls, the final ones, and the tests that were run."""
    first = sr.lab.call(made, readings, **options)
    calls = first
    rounds = []
    while calls.retest:
        rounds.append({name: name in truth for name in calls.retest})
        calls = sr.lab.call(made, readings, retests=rounds, **options)
    return first, calls, len(readings) + sum(map(len, rounds))


@functools.cache
def counts(runs=200, cycles=40, **options):
    """Return what so many seeded runs came to, in all."""
    total = collections.Counter(runs=runs)
    for seed in range(runs):
        truth, readings = simulated_run(plan(), seed, cycles)
        first, last, tests = to_the_end(plan(), truth, readings, **options)
        words = {pool: ct != "Undetermined" for pool, ct in readings.items()}
        by_words = sr.lab.call(plan(), words)
        likely = {name for name in first.retest if first.reasons[name].startswith("likely")}
        total.update(
            positives=len(truth),
            tests=tests,
            found=len(truth.intersection(last.positive)),
            on_top=len(truth.intersection(first.retest[: len(truth)])),
            on_top_by_words=len(truth.intersection(by_words.retest[: len(truth)])),
            first=len(first.retest[:1]),
            first_right=len(truth.intersection(first.retest[:1])),
            likely=len(likely),
            likely_right=len(truth & likely),
            most_at_risk=len(truth.intersection(last.weak_negative[:5])),
        )
    return total


class CutOffs:
    params = [[40, 45], ["38", "38 with no margin", "40"]]
    param_names = ["cycles", "cut-off"]
    timeout = 300

    def counts(self, cycles, cut_off):
        margin = 0 if cut_off.endswith("no margin") else None
        return counts(cycles=cycles, ct_below=int(cut_off[:2]), margin=margin)

    @figure("% of the positives")
    def track_missed(self, cycles, cut_off):
        total = self.counts(cycles, cut_off)
        return 100 - 100 * total["found"] / total["positives"]

    @figure("tests a run")
    def track_tests(self, cycles, cut_off):
        total = self.counts(cycles, cut_off)
        return total["tests"] / total["runs"]


class Ranking:
    timeout = 300

    def share(self, part, whole):
        total = counts(ct_below=38)
        return 100 * total[part] / total[whole]

    @figure("% of the positives not among the top as many retests")
    def track_not_on_top(self):
        return 100 - self.share("on_top", "positives")

    @figure("% of the positives not among the top as many retests")
    def track_not_on_top_without_values(self):
        return 100 - self.share("on_top_by_words", "positives")

    @figure("% negative")
    def track_first_retest(self):
        return 100 - self.share("first_right", "first")

    @figure("% negative")
    def track_likely_positive(self):
        return 100 - self.share("likely_right", "likely")

    @figure("% of the missed positives not among the five most at risk, in 45 cycles")
    def track_not_most_at_risk(self):
        total = counts(cycles=45, ct_below=38)
        return 100 - 100 * total["most_at_risk"] / (total["positives"] - total["found"])


class LargestPlan:
    timeout = 300

    def setup(self):
        self.plan = sr.lab.plan(100_000, prevalence=0.002, stages=2, max_pool_size=32)
        outcomes = self.plan.design.measure(range(0, 100_000, 499))
        self.results = dict(zip(self.plan.pools, outcomes, strict=True))

    def time_call(self):
        sr.lab.call(self.plan, self.results)
