"""Sensing schemes."""

import sparserec as sr


def answer(scheme):
    y = scheme.measure([0, scheme.n // 3, scheme.n - 1], [4.0, -2.0, 1.0])
    found = scheme.decode(y)
    # These sums are exact in floats, so they pin the matrix on every CPU.
    return {
        "rows": scheme.rows,
        "sum": float(y.sum()),
        "sum by row": float(y @ range(scheme.rows)),
        "indices": found.indices.tolist(),
        "values": found.values.round(9).tolist(),
    }


SAMPLES = {
    "l2_scheme": (lambda: sr.sensing.L2Scheme(2**64, 3, seed=1), answer),
    "l2_scheme_identity": (lambda: sr.sensing.L2Scheme(20, 3), answer),
    "weak_system": (lambda: sr.sensing.WeakSystem(10**9, 3, eps=0.25, seed=2), answer),
    "weak_system_delta": (lambda: sr.sensing.WeakSystem(10**9, 3, delta=1e-6, seed=2), answer),
    "dense_scheme": (lambda: sr.sensing.DenseScheme(5000, 3, rows=64, seed=4), answer),
    "dense_scheme_identity": (lambda: sr.sensing.DenseScheme(20, 3), answer),
    "hashing_scheme": (lambda: sr.sensing.HashingScheme(5000, 3, seed=3), answer),
    "hashing_scheme_repeated": (lambda: sr.sensing.HashingScheme(5000, 3, repeats=3), answer),
}
