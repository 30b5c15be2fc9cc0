"""The design for noise among few items: its size, its failures and its time."""

import functools

import numpy as np

import sparserec as sr

from .baselines import multiply_shift_walk, prefix_walk
from .common import figure, seconds, speed, speedup
from .group_testing import hidden, peak_memory
from .sieves import decoding

TESTS = {
    (1000, 10, 0.01): 230,
    (1000, 10, 0.05): 335,
    (10_000, 100, 0.01): 2900,
    (10_000, 100, 0.05): 4400,
}


def planned(n, k, noise, seed=0):
    return sr.design(n, k, noise=noise, delta=0.01, seed=seed)


def wrong_answers(build, noise, sets, seeds):
    """Return the status of each wrong answer. Structured sets are runs or evenly spaced."""
    wrong = []
    for seed in seeds:
        design = build(seed)
        rng = np.random.default_rng(seed)
        items = np.arange(design.k, dtype=np.uint64) * (design.n // design.k if seed % 2 else 1)
        if sets != "structured":
            items = np.unique(rng.integers(0, design.n, 2 * design.k, dtype=np.uint64))
            count = design.k - 1 if sets == "one fewer" else design.k
            items = np.sort(rng.permutation(items)[:count])
        try:
            found = design.decode(design.measure(items) ^ (rng.random(design.tests) < noise))
        except sr.CapacityError:
            wrong.append("refused")
            continue
        if not np.array_equal(found.items, items):
            wrong.append(found.status)
    return wrong


class RealSizes:
    params = [list(TESTS)]
    param_names = ["n, k, noise"]

    @figure("tests", at_most=TESTS)
    def track_tests(self, size):
        return planned(*size).tests


class SoftFailures:
    """Each trial has its own seed."""

    params = [list(TESTS), ["random", "structured"]]
    param_names = ["n, k, noise", "sets"]
    timeout = 600
    trials = 1000

    def setup(self, size, sets):
        build = functools.partial(planned, *size)
        self.wrong = wrong_answers(build, size[2], sets, range(self.trials))

    @figure("share wrong", at_most=0.01)
    def track_failures(self, size, sets):
        return len(self.wrong) / self.trials

    @figure("share wrong but likely")
    def track_unreported(self, size, sets):
        return (self.wrong.count("likely") + self.wrong.count("exact")) / self.trials


class UnevenNoise:
    """(1,000, 10) at delta = 0.01, with a new seed for each trial."""

    params = [[(0.9, 0.999), (0.999, 0.9)]]
    param_names = ["sensitivity, specificity"]

    def setup(self, rates):
        self.accuracy = {"sensitivity": rates[0], "specificity": rates[1]}

    def design(self, seed):
        return sr.design(1000, 10, delta=0.01, seed=seed, **self.accuracy)

    @figure("tests", at_most=280)
    def track_tests(self, rates):
        return self.design(0).tests

    @figure("share wrong", at_most=0.01)
    def track_failures(self, rates):
        return 1 - sr.adversaries.simulate(self.design, trials=2000, **self.accuracy).rate


class SoftSpeed:
    SETS = 20

    def setup(self):
        self.decode = decoding(sr.designs.SoftPrefix(2**64, 100, delta=0.01), sets=self.SETS)

    def time_decode(self):
        self.decode()

    def against(self, baseline):
        walks = [baseline(64, hidden(64, 100, seed)) for seed in range(self.SETS)]
        return speedup(self.decode, lambda: [walk() for walk in walks])

    @speed("prefix_walk", at_least=1 / 10)
    def track_decode(self):
        return self.against(prefix_walk)

    @speed("multiply_shift_walk")
    def track_against_multiply_shift(self):
        return self.against(multiply_shift_walk)

    @figure("x the time an item at k = 100", at_most=2)
    def track_time_at_1000(self):
        large = decoding(sr.designs.SoftPrefix(2**64, 1000, delta=0.01), sets=self.SETS // 10)
        slow, fast = seconds(large, self.decode)
        return slow / fast

    @figure("MB, the whole process", at_most=200)
    def track_peak_memory_at_1000(self):
        return peak_memory("SoftPrefix", 1000)
