"""Seeded problems for `recover`: well-posed ones, and ones that may or may not determine x."""

import numpy as np
import scipy.fft
import scipy.linalg
from scipy.sparse.linalg import LinearOperator


def normal(rng, shape, is_complex=False):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)


def sparse(rng, n, k, is_complex=False):
    x = np.zeros(n, complex if is_complex else float)
    drawn = normal(rng, k, is_complex)
    x[rng.choice(n, k, replace=False)] = drawn + drawn / abs(drawn)
    return x


def error(found, x):
    return np.linalg.norm(found.to_dense() - x) / np.linalg.norm(x)


def cosines(rng, rows, n):
    chosen = rng.choice(n, rows, replace=False)

    def forward(x):
        return scipy.fft.dct(x.ravel(), norm="ortho")[chosen]

    def adjoint(y):
        return scipy.fft.idct(np.bincount(chosen, y.ravel(), n), norm="ortho")

    return LinearOperator((rows, n), forward, adjoint, dtype=float)


def blur(n, width):
    t = np.arange(n)
    return np.exp(-0.5 * ((t[:, None] - t) / width) ** 2)


def grid(side):
    """Pools that are the rows and the columns of a square of samples."""
    return np.vstack([np.kron(np.eye(side), np.ones(side)), np.tile(np.eye(side), side)])


def correlated(rng, rows, n, step):
    return (
        normal(rng, (rows, n)) @ np.linalg.cholesky(scipy.linalg.toeplitz(step ** np.arange(n))).T
    )


def twins(rng, rows, n):
    half = normal(rng, (rows, n // 2))
    return np.hstack([half, half + rng.choice([0, 1e-6, 1e-3, 0.05]) * normal(rng, half.shape)])


def sparse_pools(rng, rows, n, weight):
    return (rng.random((rows, n)).argsort(axis=0) < weight).astype(float)


def some_rows(rng, matrix, rows):
    return matrix[rng.choice(matrix.shape[0], rows, replace=False)]


GOOD = {
    "gaussian": lambda rng: normal(rng, (100, 300)),
    "complex": lambda rng: normal(rng, (80, 300), True),
    "signs": lambda rng: rng.choice([-1.0, 1.0], (100, 400)),
    "zeros and ones": lambda rng: (rng.random((120, 300)) < 0.3).astype(float),
    "cosines": lambda rng: some_rows(rng, scipy.fft.dct(np.eye(256), norm="ortho"), 100),
    "fourier": lambda rng: some_rows(rng, np.fft.fft(np.eye(256)), 80),
    "tall": lambda rng: normal(rng, (200, 40)),
    "correlated": lambda rng: correlated(rng, 120, 200, 0.5),
    "slight blur": lambda rng: blur(150, 0.6),
    "large": lambda rng: normal(rng, (150, 2000)),
}

DOUBTFUL = {
    "blur": lambda rng: blur(150, rng.uniform(1, 6)),
    "large blur": lambda rng: blur(520, rng.uniform(1, 6)),
    "decays": lambda rng: np.exp(-np.outer(np.linspace(0, 5, 80), np.geomspace(0.1, 10, 60))),
    "low frequencies": lambda rng: np.fft.fft(np.eye(200))[: rng.integers(15, 60)],
    "powers": lambda rng: np.vander(rng.uniform(-1, 1, 80), 30),
    "correlated": lambda rng: correlated(rng, 80, 200, rng.choice([0.9, 0.99, 0.999])),
    "twins": lambda rng: twins(rng, 80, 200),
    "low rank": lambda rng: (
        normal(rng, (80, rank := rng.integers(4, 30))) @ normal(rng, (rank, 200))
    ),
    "few rows": lambda rng: normal(rng, (rng.integers(6, 40), 300)),
    "scaled": lambda rng: normal(rng, (80, 200)) * 10 ** rng.uniform(-3, 0, 200),
    "unseen": lambda rng: some_rows(rng, np.eye(120), 90),
    "grid": lambda rng: grid(12),
    "thin pools": lambda rng: sparse_pools(rng, 40, 200, 3),
    "empty pools": lambda rng: (rng.random((40, 200)) < 0.08).astype(float),
    "hadamard": lambda rng: some_rows(rng, scipy.linalg.hadamard(128).astype(float), 24),
    "aliased": lambda rng: np.fft.fft(np.eye(128))[::2],
}


def signal(rng, n, k, kind):
    x = sparse(rng, n, k)
    if kind == "positive":
        return abs(x)
    if kind == "equal":
        return abs(np.sign(x))
    if kind == "normal":
        return x - np.sign(x)
    if kind == "fading":
        return rng.permutation(normal(rng, n) / np.arange(1, n + 1) ** rng.uniform(0.3, 2))
    return x


def draw(seed, family, is_good):
    """Return A, y, x and the options, which are true ones."""
    rng = np.random.default_rng(seed)
    matrix = family(rng)
    rows, n = matrix.shape
    k = int(rng.integers(1, 11 if is_good else 16))
    kinds = ["signed", "positive", "equal", "normal"]
    kind = rng.choice(kinds if is_good else [*kinds, "fading"])
    x = signal(rng, n, k, kind)
    clean = matrix @ x
    level = rng.choice([0, 0, 1e-6, 1e-3, 0.01, 0.05 if is_good else 0.1])
    deviation = level * np.linalg.norm(clean) / np.sqrt(rows)
    noise = normal(rng, rows, np.iscomplexobj(matrix))
    if np.iscomplexobj(matrix):
        noise /= np.sqrt(2)
    options = {}
    if rng.random() < 0.4:
        options["k"] = k
    if rng.random() < 0.3:
        options["noise"] = deviation
    if kind in ("positive", "equal") and rng.random() < 0.4:
        options["nonnegative"] = True
    return matrix, clean + deviation * noise, x, options
