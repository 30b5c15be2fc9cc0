"""Signals that are hard for an l2/l2 scheme, and the error of an answer."""

import numpy as np


def positions(rng, n, count, placing="scattered"):
    if placing == "consecutive":
        return np.arange(count, dtype=np.uint64) + np.uint64(n - count)
    if placing == "multiples":
        return np.arange(count, dtype=np.uint64) * np.uint64(n >> count.bit_length())
    drawn = np.unique(rng.integers(0, n, 2 * count, dtype=np.uint64))
    return rng.permutation(drawn)[:count]


def above_noise(times):
    """k entries, each with `times` the eps/k of a Gaussian tail at which they start to matter."""

    def values(rng, k, eps):
        tail = rng.standard_normal(int(60 * k / eps) + 500)
        head = rng.choice([-1, 1], k) * np.sqrt(times * eps / k) * np.linalg.norm(tail)
        return np.concatenate([head, tail])

    return values


def power_law(exponent):
    def values(rng, k, eps):
        count = int(60 * k / eps) + 500
        return rng.choice([-1, 1], count) * np.arange(1, count + 1.0) ** -exponent

    return values


def lumpy_tail(rng, k, eps):
    """A tail of few entries, each with a third of the energy of one in the head."""
    return np.concatenate([np.ones(k), np.full(int(1.5 * k / eps), 3**-0.5)])


def one_weak_entry(rng, k, eps):
    """Missing the last entry of the head would by itself break the promise."""
    tail = rng.standard_normal(int(60 * k / eps) + 500)
    return np.concatenate([np.full(k - 1, 1e6), [1.1 * eps**0.5 * np.linalg.norm(tail)], tail])


SHAPES = {
    "just above the noise": above_noise(1.2),
    "twice the noise": above_noise(2),
    "four times the noise": above_noise(4),
    "slow power law": power_law(0.6),
    "power law": power_law(1),
    "steep power law": power_law(3),
    "lumpy tail": lumpy_tail,
    "one weak entry": one_weak_entry,
}


def draw(seed, n, k, eps, shape, placing="scattered"):
    rng = np.random.default_rng(seed)
    values = SHAPES[shape](rng, k, eps)
    return positions(rng, n, len(values), placing), values


def errors(found, indices, values):
    """Return the entries of the signal less the answer."""
    keys, places = np.unique(np.concatenate([indices, found.indices]), return_inverse=True)
    left = np.zeros(len(keys), np.result_type(values, found.values))
    np.add.at(left, places, np.concatenate([values, -found.values]))
    return left


def tail_energy(values, k):
    return np.sum(np.sort(np.abs(values) ** 2)[: max(0, len(values) - k)])


def excess(found, indices, values, k):
    """Return the squared error over that of the best k entries, less 1."""
    return tail_energy(errors(found, indices, values), 0) / tail_energy(values, k) - 1
