import numpy as np

from sparserec import designs
from sparserec._core import designs as native
from sparserec.designs._design import wrap
from sparserec.designs._request import request


def decoded(design):
    items = [design.n - 1, design.n // 3, 0][: design.k]
    outcomes = design.measure(items)
    found = design.decode(outcomes)
    return [np.packbits(outcomes).tobytes().hex(), found.items.tolist(), found.status]


def uneven(build, n, k, *accuracy):
    """Only the planner takes two rates, and what it chooses may change."""
    return wrap(build(request(n, k, delta=0.01, accuracy=accuracy)))


BUILDERS = {
    "matrix": lambda: designs.Matrix(np.arange(240).reshape(12, 20) % 7 < 2, 3),
    "prefix": lambda: designs.Prefix(2**64, 30, seed=7),
    "prefix-small": lambda: designs.Prefix(1001, 3, delta=1e-6),
    "prefix-polynomial": lambda: designs.Prefix(2**64, 3, hashing="polynomial"),
    "individual": lambda: designs.Individual(20, 9, false_negatives=1),
    "kautz-singleton": lambda: designs.KautzSingleton(5000, 3),
    "kautz-singleton-even": lambda: designs.KautzSingleton(384, 2, max_pool_size=24, noise=0.001),
    "kautz-singleton-hyperoval": lambda: designs.KautzSingleton(512, 4, false_positives=1),
    "packing": lambda: designs.Packing(48, 2),
    "concatenated": lambda: designs.Concatenated(10**6, 2),
    "porat-rothschild": lambda: designs.PoratRothschild(1000, 2),
    "sperner": lambda: designs.Sperner(2**64),
    "bit-test": lambda: designs.BitTest(1000),
    "bit-test-disjunct": lambda: designs.BitTest(2**64, disjunct=True),
    "bch": lambda: designs.Bch(2**40),
    "isolation": lambda: designs.Isolation(2**20, 3, seed=1),
    "bernoulli": lambda: designs.Bernoulli(1000, 3, seed=1),
    "constant-column": lambda: designs.ConstantColumn(1000, 3, false_positives=1, seed=1),
    "constant-column-list": lambda: designs.ConstantColumn(1000, 3, guarantee="list"),
    "blocks": lambda: designs.Blocks(2000, 1e-4, delta=0.01, max_pool_size=8),
    "two-stage": lambda: designs.TwoStage(100, 0.02, max_pool_size=16, seed=1),
    "list-disjunct": lambda: designs.ListDisjunct(2**64, 3, false_positives=9, seed=7),
    "disjunct": lambda: designs.Disjunct(2**40, 5, false_negatives=1),
    "disjunct-noise": lambda: designs.Disjunct(10**6, 3, noise=0.01),
    "tolerant-prefix": lambda: designs.TolerantPrefix(2**32, 4, false_positives=1, stride=3),
    "random-code": lambda: designs.RandomCode(1001, 3, guarantee="list", false_negatives=2),
    "explicit-prefix": lambda: designs.ExplicitPrefix(2**32, 3),
    "grouped-lists": lambda: designs.GroupedLists(5000, 3, false_negatives=2, load=2),
    "linked-chunks": lambda: designs.LinkedChunks(2**64, 3, false_negatives=4),
    "noisy-prefix": lambda: designs.NoisyPrefix(10**12, 3, noise=0.05),
    "soft-prefix": lambda: designs.SoftPrefix(2**64, 30, seed=7),
    "soft-prefix-noise": lambda: designs.SoftPrefix(10**12, 12, noise=0.05),
    "soft-prefix-small": lambda: designs.SoftPrefix(1000, 10, noise=0.01, delta=0.01),
    "wide-prefix": lambda: designs.WidePrefix(2**64, 30, seed=7),
    "wide-prefix-tests": lambda: designs.WidePrefix(10**15, 100, delta=0.01, optimize="tests"),
    "wide-prefix-noise": lambda: designs.WidePrefix(2**40, 12, noise=0.05),
    "wide-prefix-small": lambda: designs.WidePrefix(1000, 10),
    "prefix-levels": lambda: designs.Prefix(2**64, 3, hashing="levels"),
    "prefix-undersized": lambda: designs.Prefix(2**32, 3, tests=220),
    "bernoulli-density": lambda: designs.Bernoulli(1000, 3, density=0.1, seed=1),
    "soft-prefix-dropouts": lambda: uneven(native.soft_prefix, 1000, 10, 0.9, 0.999),
    "soft-prefix-strays": lambda: uneven(native.soft_prefix, 2**40, 5, 1, 0.9),
    "noisy-prefix-dropouts": lambda: uneven(native.noisy_prefix, 2**40, 3, 0.9, 0.99),
    "constant-column-dropouts": lambda: uneven(native.constant_column, 500, 3, 0.95, 1),
    "kautz-singleton-strays": lambda: uneven(native.kautz_singleton, 384, 2, 0.999, 0.98),
}

SAMPLES = {name: (build, decoded) for name, build in BUILDERS.items()}
