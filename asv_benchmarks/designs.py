"""Decoding the designs that are not trees, and the checkers."""

import functools

import numpy as np

import sparserec as sr
from asv_benchmarks.baselines import packed_comp, screened_comp
from asv_benchmarks.common import speed, speedup_over_quickest


def outcomes_of(design):
    return design.measure(np.random.default_rng(0).integers(0, design.n, design.k, dtype=np.uint64))


class ListRecovery:
    def setup(self):
        self.design = sr.designs.KautzSingleton(2**18, 5)
        self.outcomes = outcomes_of(self.design)

    @speed("the quicker of packed_comp and screened_comp")
    def track_against_the_stored_matrix(self):
        matrix = self.design.to_scipy().astype(bool).toarray()
        ours = functools.partial(self.design.decode, self.outcomes)
        decoders = packed_comp(matrix), screened_comp(matrix)
        peers = [functools.partial(decode, self.outcomes) for decode in decoders]
        for peer in peers:
            assert np.array_equal(ours().items, peer())
        return speedup_over_quickest(ours, peers)


class Decode:
    BUILDERS = {
        "KautzSingleton(2**24, 10)": lambda: sr.designs.KautzSingleton(2**24, 10),
        "Concatenated(2**64, 2)": lambda: sr.designs.Concatenated(2**64, 2),
        "Sperner(2**64)": lambda: sr.designs.Sperner(2**64),
        "Bch(2**64)": lambda: sr.designs.Bch(2**64),
        "Isolation(2**64, 100)": lambda: sr.designs.Isolation(2**64, 100),
        "ConstantColumn(2**20, 100)": lambda: sr.designs.ConstantColumn(2**20, 100),
        "Packing(384, 3)": lambda: sr.designs.Packing(384, 3),
    }
    params = [list(BUILDERS)]
    param_names = ["design"]

    def setup(self, name):
        self.design = self.BUILDERS[name]()
        self.outcomes = outcomes_of(self.design)

    def time_decode(self, name):
        self.design.decode(self.outcomes)

    def peakmem_decode(self, name):
        self.design.decode(self.outcomes)


class Checkers:
    def setup(self):
        self.code = sr.designs.KautzSingleton(1536, 4)
        self.bch = sr.designs.Bch(256)

    def time_disjunct_by_overlap(self):
        sr.designs.check_disjunct(self.code)

    def time_separable_by_exhaustion(self):
        sr.designs.check_separable(self.bch)
