"""Fields and hash families."""

import numpy as np

from asv_benchmarks.common import figure, speedup
from sparserec.hashing import BchGenerator, BinaryField, PolynomialHash


class Multipoint:
    """A polynomial of degree d at d points."""

    params = [2**14, 2**17]
    param_names = ["d"]
    timeout = 300

    def setup(self, d):
        self.hash = PolynomialHash(d + 1)
        self.points = np.random.default_rng(0).integers(0, self.hash.modulus, d, np.uint64)

    def time_evaluate(self, d):
        self.hash(self.points)

    def peakmem_evaluate(self, d):
        self.hash(self.points)

    @figure("x python-flint", at_least=10, goal=25)
    def track_against_flint(self, d):
        import flint

        field = flint.fmpz_mod_ctx(self.hash.modulus)
        polynomial = flint.fmpz_mod_poly_ctx(field)(self.hash.coefficients.tolist())
        points = [field(point) for point in self.points.tolist()]
        return speedup(
            lambda: self.hash(self.points),
            lambda: polynomial.multipoint_evaluate(points),
            rounds=2 if d > 2**14 else 5,
        )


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
