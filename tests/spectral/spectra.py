"""Spectra that are hard to recover, and plain NumPy signals that have them."""

import itertools
import math

import numpy as np

U64 = np.uint64


def scattered(rng, n, k):
    found = set()
    while len(found) < k:
        found.update(rng.integers(0, n, k - len(found), dtype=U64).tolist())
    return sorted(found)


def progression(rng, n, k, step=None):
    step = step or int(rng.integers(1, max(2, n // k), dtype=U64))
    start = int(rng.integers(0, n, dtype=U64))
    return sorted((start + i * step) % n for i in range(k))


def subspace(rng, n, k):
    span = {0}
    while 2 * len(span) <= k:
        vector = int(rng.integers(0, n, dtype=U64))
        span |= {member ^ vector for member in span}
    return sorted(span)


def low_degree(rng, n, k):
    bits = rng.permutation(n.bit_length() - 1).tolist()
    sets = itertools.chain.from_iterable(itertools.combinations(bits, d) for d in range(8))
    return sorted(sum(1 << bit for bit in chosen) for chosen in itertools.islice(sets, k))


SUPPORTS = {
    "scattered": scattered,
    "consecutive": lambda rng, n, k: progression(rng, n, k, 1),
    "progression": progression,
    "comb": lambda rng, n, k: progression(rng, n, 1 << k.bit_length() - 1, n >> k.bit_length() - 1),
    "subspace": subspace,
    "low degree": low_degree,
}

SIZES = {
    "equal": lambda rng, k: np.ones(k),
    "signs": lambda rng, k: rng.choice([-1.0, 1.0], k),
    "gaussian": lambda rng, k: rng.standard_normal(k),
    "wide": lambda rng, k: rng.choice([-1.0, 1.0], k) * 10 ** rng.uniform(-6, 0, k),
    "phases": lambda rng, k: np.exp(2j * np.pi * rng.random(k)),
}


def draw(seed, n, k, support="scattered", sizes="signs"):
    rng = np.random.default_rng(seed)
    indices = np.array(SUPPORTS[support](rng, n, k), dtype=U64)
    return indices, SIZES[sizes](rng, len(indices))


def walsh(indices, terms):
    def f(points):
        total = np.zeros(len(points), terms.dtype)
        for index, term in zip(indices, terms, strict=True):
            total += np.where(np.bitwise_count(points & index) & 1, -term, term)
        return total

    return f


def fourier(indices, terms, n):
    def f(points):
        total = np.zeros(len(points), complex)
        exact = points if n <= 2**32 or n == 2**64 else points.astype(object)
        for index, term in zip(indices.tolist(), terms, strict=True):
            turns = exact * index if n == 2**64 else exact * index % n
            total += term * np.exp(2j * np.pi / n * turns.astype(float))
        return total

    return f


def noisy(f, terms, decibels, seed):
    """Add white noise. Points are never asked twice, so it may be drawn on demand."""
    rng = np.random.default_rng([seed, 1])
    sigma = np.linalg.norm(terms) * 10 ** (-decibels / 20)

    def g(points):
        clean = f(points)
        noise = rng.standard_normal(len(points))
        if np.iscomplexobj(clean):
            noise = (noise + 1j * rng.standard_normal(len(points))) / math.sqrt(2)
        return clean + sigma * noise

    return g


def is_exact(found, indices, terms):
    return np.array_equal(found.indices, indices) and np.allclose(
        found.values / float(found.n), terms, rtol=0, atol=1e-8 * np.linalg.norm(terms)
    )
