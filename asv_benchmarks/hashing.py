"""Fields and hash families."""

import functools
import itertools
import os

import numpy as np

from asv_benchmarks.baselines import bundled_library, carryless_bits, flint_multipoint, galois_bits
from asv_benchmarks.common import figure, need, seconds, speed, speedup, speedup_over_quickest
from sparserec.hashing import BchGenerator, BinaryField, PolynomialHash


class Multipoint:
    """A polynomial of d coefficients at d points."""

    params = [2**10, 2**14, 2**17]
    param_names = ["d"]
    timeout = 300

    def setup(self, d):
        self.hash = PolynomialHash(d)
        self.points = np.random.default_rng(0).integers(0, self.hash.modulus, d, np.uint64)

    def time_evaluate(self, d):
        self.hash(self.points)

    def peakmem_evaluate(self, d):
        self.hash(self.points)

    def against(self, library, d):
        peer = flint_multipoint(library, self.hash.coefficients, self.hash.modulus)
        assert np.array_equal(peer(self.points), self.hash(self.points))
        return speedup(
            lambda: self.hash(self.points), lambda: peer(self.points), rounds=2 if d > 2**14 else 7
        )

    @speed("FLINT's nmod_poly, from python-flint", at_least={2**10: 7, 2**14: 10, 2**17: 10})
    def track_against_flint(self, d):
        return self.against(bundled_library(need("flint")), d)


class MultipointBesideBuiltFlint:
    """Set SPARSEREC_FLINT to a libflint that was configured with `--enable-avx2`.

    That has the vectorised transforms of `fft_small`, which python-flint's wheel leaves out.
    """

    params = Multipoint.params
    param_names = Multipoint.param_names

    def setup(self, d):
        if not os.environ.get("SPARSEREC_FLINT"):
            raise NotImplementedError("SPARSEREC_FLINT is not set")
        self.problem = Multipoint()
        self.problem.setup(d)

    @speed("FLINT's nmod_poly, built with fft_small")
    def track_evaluate(self, d):
        return self.problem.against(os.environ["SPARSEREC_FLINT"], d)


class ConsecutiveBits:
    """A million bits of a BCH generator, from an index that is not round."""

    params = [[4, 32], ["range", "array"], ["bits", "signs"]]
    param_names = ["independence", "indices", "output"]
    TARGETS = {case: 4 if case[0] == 4 else 1 for case in itertools.product(*params)}

    def setup(self, independence, indices, output):
        generator = BchGenerator(independence)
        self.generate = generator if output == "bits" else generator.signs
        self.indices = range(12_345_678, 13_345_678)
        if indices == "array":
            self.indices = np.arange(self.indices.start, self.indices.stop)

    def time_generate(self, independence, indices, output):
        self.generate(self.indices)

    @speed("NumPy's random bools", at_least=TARGETS)
    def track_against_numpy(self, independence, indices, output):
        rng = np.random.default_rng(0)
        return speedup(
            lambda: self.generate(self.indices),
            lambda: rng.integers(0, 2, len(self.indices), dtype=bool),
        )

    @speed("NumPy's raw words, unpacked")
    def track_against_raw_words(self, independence, indices, output):
        source = np.random.default_rng(0).bit_generator
        return speedup(
            lambda: self.generate(self.indices),
            lambda: np.unpackbits(source.random_raw(len(self.indices) // 64).view(np.uint8)),
        )


class BitsBesideGalois:
    """GF(2^32), the widest field in which galois compiles its arithmetic."""

    params = [[4, 32], ["consecutive", "scattered"]]
    param_names = ["independence", "indices"]
    timeout = 300

    def setup(self, independence, indices):
        self.galois = need("galois")
        self.generator = BchGenerator(independence, 32)
        self.indices = np.arange(10**5, dtype=np.uint64)
        if indices == "scattered":
            self.indices = np.random.default_rng(0).integers(0, 2**32, 10**5, np.uint64)

    @speed("the quicker of galois and carryless_bits")
    def track_bits(self, independence, indices):
        row = self.generator.coefficients[0]
        modulus = BinaryField(32).modulus
        generators = galois_bits(self.galois, 32, modulus, row), carryless_bits(modulus, row)
        ours = functools.partial(self.generator, self.indices)
        peers = [functools.partial(bits_at, self.indices) for bits_at in generators]
        for peer in peers:
            assert np.array_equal(peer(), ours())
        return speedup_over_quickest(ours, peers, rounds=3)


class ScatteredBits:
    """A million random indices of 64 bits."""

    params = [4, 32]
    param_names = ["independence"]

    @figure("nanoseconds a bit")
    def track_time(self, independence):
        generator = BchGenerator(independence)
        indices = np.random.default_rng(0).integers(0, 2**64, 10**6, np.uint64)
        return 1e3 * seconds(lambda: generator(indices))[0]


class Elementwise:
    """A million elements."""

    def setup(self):
        self.words = np.random.default_rng(0).integers(1, 2**63, 10**6, np.uint64)

    def time_field_mul(self):
        BinaryField(64).mul(self.words, self.words)

    def time_field_inv(self):
        BinaryField(64).inv(self.words)

    def time_four_wise_signs(self):
        BchGenerator(4).signs(self.words)

    def time_pairwise_hash(self):
        PolynomialHash(2)(self.words)
