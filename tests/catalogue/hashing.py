from sparserec.hashing import BchGenerator, BinaryField, PolynomialHash

SAMPLES = {
    "binary_field": (lambda: BinaryField(33), lambda field: field.inv([1, 2, 2**32]).tolist()),
    "bch_generator": (
        lambda: BchGenerator(6, 40, probability=3 / 8, seed=1),
        lambda generator: generator(range(64)).tolist(),
    ),
    "polynomial_hash": (
        lambda: PolynomialHash(5, seed=1),
        lambda hasher: hasher([0, 1, 2**63]).tolist(),
    ),
}
