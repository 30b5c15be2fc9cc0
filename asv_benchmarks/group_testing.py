"""The prefix decoder and the naive decoder."""

import functools
import subprocess
import sys

import numpy as np

import sparserec as sr

from .baselines import multiply_shift_walk, packed_comp, prefix_walk, screened_comp
from .common import figure, seconds, speed, speedup, speedup_in_turns, speedup_over_quickest


def hidden(bits, k, seed=0):
    return np.random.default_rng(seed).integers(0, 2**bits, k, dtype=np.uint64)


def decoding(bits, k, delta=0.01):
    """Return a design and a call that decodes a random set, checked to be right."""
    design = sr.designs.Prefix(2**bits, k, delta=delta)
    items = hidden(bits, k)
    outcomes = design.measure(items)
    assert np.array_equal(design.decode(outcomes).items, np.unique(items))
    return design, lambda: design.decode(outcomes)


def peak_memory(name, k, **options):
    """Return the megabytes that a new process takes to find k items among 2**64."""
    script = (
        "import numpy as np, sparserec as sr\n"
        f"design = sr.designs.{name}(2**64, {k}, delta=0.01, **{options})\n"
        f"items = np.random.default_rng(0).integers(0, 2**64, {k}, dtype=np.uint64)\n"
        "design.decode(design.measure(items))\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.check_output([sys.executable, "-c", script])) * 1024 / 1e6


class Prefix:
    params = [[(32, 100), (64, 100), (64, 1000)]]
    param_names = ["bits, k"]

    def setup(self, size):
        self.design, self.decode = decoding(*size)

    def time_decode(self, size):
        self.decode()

    @figure("x log2 C(n, k)", at_most=1.9, goal={(64, 100): 1.6})
    def track_tests(self, size):
        return self.design.tests / sr.bounds.counting(self.design.n, self.design.k)

    @speed("prefix_walk", at_least={(32, 100): 8, (64, 1000): 10}, goal={(64, 1000): 16})
    def track_decode(self, size):
        return speedup(self.decode, prefix_walk(size[0], hidden(*size)))

    @speed("multiply_shift_walk")
    def track_against_multiply_shift(self, size):
        items = hidden(*size)
        walk = multiply_shift_walk(size[0], items)
        survivors = walk()
        assert np.isin(items, survivors).all()
        assert len(survivors) <= 1.05 * len(items)
        return speedup(self.decode, walk)

    @figure("microseconds")
    def track_decode_time(self, size):
        return 1e6 * seconds(self.decode)[0]


class PrefixFailures:
    """The worst share of wrong answers over four kinds of set, each with 2,000 seeds."""

    params = [[(32, 100), (64, 100), (64, 1000), (64, 1), (64, 2), (64, 10)]]
    param_names = ["bits, k"]

    @figure("share wrong", at_most=0.01)
    def track_failures(self, size):
        bits, k = size
        trials = 2000
        run = np.arange(k, dtype=np.uint64)
        wrong = np.zeros(4)
        for seed in range(trials):
            design = sr.designs.Prefix(2**bits, k, delta=0.01, seed=seed)
            scattered = np.unique(hidden(bits, k, seed))
            for kind, items in enumerate([scattered, run, run << 20, scattered[: k * 3 // 4]]):
                found = design.decode(design.measure(items))
                if not np.array_equal(found.items, items):
                    wrong[kind] += 1
        return wrong.max() / trials


class LargePrefix:
    def setup(self):
        self.design, self.decode = decoding(64, 100_000)

    def peakmem_decode(self):
        self.decode()

    @figure("x the time per test at k = 1,000", at_most=4)
    def track_time_per_test(self):
        small, decode_small = decoding(64, 1000)
        return speedup(decode_small, self.decode, rounds=3) * small.tests / self.design.tests

    @figure("MB, the whole process", at_most=200)
    def track_peak_memory(self):
        return peak_memory("Prefix", 100_000)


class Comp:
    params = [[(300, 2**14, 10), (600, 2**20, 16)]]
    param_names = ["tests, n, k"]
    timeout = 180

    def setup(self, size):
        tests, n, k = size
        rng = np.random.default_rng(0)
        matrix = np.empty((tests, n), dtype=bool)
        for row in matrix:
            row[:] = rng.integers(0, k, n, dtype=np.uint8) == 0
        outcomes = matrix[:, rng.choice(n, k, replace=False)].any(axis=1)
        design = sr.designs.Matrix(matrix, k)
        comp = sr.decoders.Comp()
        baseline = packed_comp(matrix)
        self.matrix = matrix
        self.outcomes = outcomes
        self.ours = lambda: design.decode(outcomes, comp)
        self.peer = lambda: baseline(outcomes)
        assert np.array_equal(self.ours().items, self.peer())

    def time_decode(self, size):
        self.ours()

    @speed("packed_comp", at_least={params[0][0]: 4, params[0][1]: 3})
    def track_decode(self, size):
        return speedup(self.ours, self.peer)

    @speed("packed_comp", at_least={params[0][0]: 4})
    def track_decode_in_turns(self, size):
        return speedup_in_turns(self.ours, self.peer, turns=2**25 // size[1])

    @speed("the quicker of packed_comp and screened_comp")
    def track_against_screening(self, size):
        screened = functools.partial(screened_comp(self.matrix), self.outcomes)
        assert np.array_equal(self.ours().items, screened())
        return speedup_over_quickest(self.ours, [self.peer, screened])
