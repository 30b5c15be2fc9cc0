"""Designs for all inputs, for wrong outcomes and for noise, as the planner gives them."""

import numpy as np

import sparserec as sr

from .common import figure, seconds
from .group_testing import hidden

# Kautz and Singleton's own design for n = 2**64 and k = 10: 91 symbols of GF(97).
KAUTZ_SINGLETON_TESTS = 8827


def decoding(design, noise=0.0, sets=1):
    """Return a call that decodes some random sets, each checked to come back."""
    rng = np.random.default_rng(0)
    rows = []
    for seed in range(sets):
        items = hidden(design.n.bit_length() - 1, design.k, seed)
        rows.append(design.measure(items) ^ (rng.random(design.tests) < noise))
        assert np.isin(items, design.decode(rows[-1]).possible).all()
    return lambda: [design.decode(outcomes) for outcomes in rows]


def over_bound(design):
    return design.tests / sr.bounds.counting(design.n, design.k)


class ForAll:
    def setup(self):
        self.design = sr.design(2**64, 10, guarantee="for-all")
        self.decode = decoding(self.design, sets=20)

    def time_decode(self):
        self.decode()

    def time_plan(self):
        sr.design(2**64, 10, guarantee="for-all")

    @figure("x Kautz-Singleton", at_most=1.5)
    def track_tests(self):
        return self.design.tests / KAUTZ_SINGLETON_TESTS

    @figure("x for-each", at_most=20)
    def track_decode(self):
        for_all, for_each = seconds(self.decode, decoding(sr.design(2**64, 10), sets=20))
        return for_all / for_each


class List:
    def setup(self):
        self.design = sr.design(2**32, 100, guarantee="list")
        self.decode = decoding(self.design)

    def time_decode(self):
        self.decode()

    def peakmem_decode(self):
        self.decode()

    @figure("x log2 C(n, k)", at_most=7)
    def track_tests(self):
        return over_bound(self.design)


class Noise:
    params = [0.01, 0.05]
    param_names = ["noise"]

    def setup(self, noise):
        self.design = sr.design(2**32, 100, noise=noise, delta=0.01)
        self.decode = decoding(self.design, noise, sets=5)

    def time_decode(self, noise):
        self.decode()

    def peakmem_decode(self, noise):
        self.decode()

    @figure("x log2 C(n, k)", at_most={0.01: 3.5, 0.05: 5.5})
    def track_tests(self, noise):
        return over_bound(self.design)

    @figure("% not recovered", at_most=1)
    def track_failures(self, noise):
        return 100 - 100 * sr.adversaries.simulate(self.design, trials=1000, noise=noise).rate

    @figure("x the time at n = 2**32", at_most=10)
    def track_decode_at_2_to_64(self, noise):
        large = decoding(sr.design(2**64, 100, noise=noise, delta=0.01), noise, sets=5)
        slow, fast = seconds(large, self.decode)
        return slow / fast


class WorstCaseErrors:
    params = ["for-each", "for-all", "list"]
    param_names = ["guarantee"]

    def setup(self, guarantee):
        self.design = sr.design(
            2**64, 10, guarantee=guarantee, false_positives=3, false_negatives=3
        )
        self.decode = decoding(self.design)

    def time_decode(self, guarantee):
        self.decode()

    @figure("x the tests with no errors")
    def track_tests(self, guarantee):
        return self.design.tests / sr.design(2**64, 10, guarantee=guarantee).tests
