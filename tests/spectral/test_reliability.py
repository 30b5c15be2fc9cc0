"""Failures counted over seeds, on spectra that defeat simple hashing."""

import numpy as np
import pytest

from sparserec.spectral import sparse_fft, sparse_wht
from spectral import spectra

PRIME = 2**22 + 15


def run(transform, n, indices, terms, k, seed, decibels=None, **options):
    f = spectra.walsh(indices, terms) if transform == "wht" else spectra.fourier(indices, terms, n)
    if decibels is not None:
        f = spectra.noisy(f, terms, decibels, seed)
    if transform == "wht":
        return sparse_wht(f, k, bits=n.bit_length() - 1, seed=seed, **options)
    return sparse_fft(f, k, n=n, seed=seed, **options)


def failures(transform, n, k, seeds, support="scattered", sizes="signs", bound=None, **options):
    count = 0
    for seed in range(seeds):
        indices, terms = spectra.draw(seed, n, k, support, sizes)
        found = run(transform, n, indices, terms, bound or k, seed, **options)
        assert found.samples <= min(n, options.get("max_samples", n))
        if "decibels" in options:
            if not np.array_equal(found.indices, indices):
                count += 1
        else:
            if not (spectra.is_exact(found, indices, terms) and found.residual < 1e-7):
                count += 1
    return count


@pytest.mark.parametrize("sizes", ["equal", "signs", "wide", "phases"])
@pytest.mark.parametrize("support", ["scattered", "consecutive", "subspace", "low degree"])
@pytest.mark.parametrize("bits", [11, 24, 64])
def test_walsh_is_exact(bits, support, sizes):
    assert failures("wht", 2**bits, 16, 25, support, sizes) == 0


@pytest.mark.parametrize("sizes", ["equal", "wide", "phases"])
@pytest.mark.parametrize("support", ["scattered", "consecutive", "progression", "comb"])
@pytest.mark.parametrize("n", [2003, 2**22, PRIME, 2 * 3 * 5 * 7 * 11 * 13 * 17 * 19])
def test_fourier_is_exact(n, support, sizes):
    assert failures("fft", n, 12, 12, support, sizes) == 0


@pytest.mark.parametrize("n", [2**40 + 15, 10**18, 2**64 - 59, 2**64])
def test_fourier_at_huge_lengths(n):
    assert failures("fft", n, 4, 8, sizes="phases") == 0


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize(("transform", "n"), [("wht", 2**20), ("wht", 2**9), ("fft", 10**6)])
def test_the_smallest_k(transform, n, k):
    assert failures(transform, n, k, 150) == 0


@pytest.mark.parametrize(("transform", "n"), [("wht", 2**40), ("fft", PRIME)])
def test_k_far_too_large_costs_little(transform, n):
    indices, terms = spectra.draw(0, n, 5)
    found = run(transform, n, indices, terms, 2000, 0)
    assert spectra.is_exact(found, indices, terms)
    assert found.samples < 60 * 2000


def test_a_function_that_is_nearly_always_zero():
    """The AND of 10 bits has 1,024 coefficients of one size, and is 1 at one point in 1,024."""
    mask = np.uint64(0b1011_0001_1110_0101_0001 << 20)
    for seed in range(4):
        found = sparse_wht(lambda x: x & mask == mask, 1024, bits=48, seed=seed)
        assert len(found) == 1024
        assert np.allclose(np.abs(found.values), 2**38)


def test_terms_that_cancel_in_one_table_do_not_stall_the_search():
    for seed in range(300):
        indices, terms = spectra.draw(seed, 2**24, 16, "consecutive", "equal")
        found = run("wht", 2**24, indices, terms, 16, seed)
        assert spectra.is_exact(found, indices, terms)
        assert found.samples < 30_000


def test_a_train_of_spikes():
    for seed in range(10):
        found = sparse_fft(lambda t: t % 125 == 7, 125, n=10**9, seed=seed)
        assert np.array_equal(found.indices, np.arange(125) * 8_000_000)


@pytest.mark.parametrize(("decibels", "bound"), [(20, 10), (20, 25), (0, 10)])
@pytest.mark.parametrize("support", ["scattered", "consecutive"])
@pytest.mark.parametrize(
    ("transform", "n", "seeds"),
    [("wht", 2**14, 10), ("wht", 2**40, 20), ("fft", 10_007, 5), ("fft", PRIME, 5)],
)
def test_noise_adds_and_hides_nothing(transform, n, seeds, support, decibels, bound):
    assert failures(transform, n, 10, seeds, support, bound=bound, decibels=decibels) == 0


@pytest.mark.parametrize(("transform", "n"), [("wht", 2**14), ("wht", 2**32), ("fft", 2**24)])
def test_the_weakest_promised_term_is_found(transform, n):
    for seed in range(15):
        indices, _ = spectra.draw(seed, n, 4)
        terms = np.array([30, -10, 3, 8**-0.5], float if transform == "wht" else complex)
        decibels = 20 * np.log10(np.linalg.norm(terms))
        found = run(transform, n, indices, terms, 4, seed, decibels)
        assert np.array_equal(found.indices, indices)


@pytest.mark.parametrize(("transform", "n"), [("wht", 2**30), ("fft", PRIME)])
def test_the_largest_of_a_power_law(transform, n):
    for seed in range(5):
        indices = np.random.default_rng(seed).permutation(spectra.draw(seed, n, 60)[0])
        terms = 1 / np.arange(1.0, 61)
        found = run(transform, n, indices, terms, 5, seed)
        share = np.linalg.norm(terms[5:]) / np.linalg.norm(terms)
        assert set(found.indices) == set(indices[:5])
        assert found.residual == pytest.approx(share, rel=0.25)


@pytest.mark.parametrize(("transform", "n"), [("wht", 2**17), ("fft", 70_001)])
def test_a_tight_cap_is_met_by_pursuit(transform, n):
    assert failures(transform, n, 10, 2, max_samples=200) == 0


@pytest.mark.parametrize("cap", [1, 2, 13, 100, 1000])
@pytest.mark.parametrize(("transform", "n"), [("wht", 2**12), ("wht", 2**64), ("fft", 2**31 - 1)])
def test_too_few_samples_show_in_the_residual(transform, n, cap):
    indices, terms = spectra.draw(0, n, 600, sizes="gaussian")
    found = run(transform, n, indices, terms, 600, 0, max_samples=cap)
    assert found.samples <= cap
    assert found.residual > 0.2


@pytest.mark.parametrize(
    ("transform", "options"), [(sparse_wht, {"bits": 50}), (sparse_fft, {"n": 10**12})]
)
def test_a_spectrum_that_is_not_sparse_is_visible(transform, options):
    rng = np.random.default_rng(0)
    for seed in range(10):
        found = transform(lambda x: rng.standard_normal(len(x)), 5, seed=seed, **options)
        assert len(found) == 0
        assert found.residual == pytest.approx(1, abs=0.15)
        assert found.samples < 200_000


def test_a_thousand_terms_take_fewer_samples_than_the_peer():
    indices, terms = spectra.draw(0, 2**24, 1000)
    found = run("wht", 2**24, indices, terms, 1000, 0)
    assert spectra.is_exact(found, indices, terms)
    assert found.samples <= 38_400


@pytest.mark.parametrize("k", [50, 100, 500])
def test_the_protein_landscape_from_a_quarter_of_its_variants(data, k):
    table = np.loadtxt(data / "protein_landscape.csv", delimiter=",", skiprows=1, usecols=(0, 4))
    brightness = table[table[:, 0].argsort(), 1]
    for seed in range(5):
        asked = []

        def f(variants, asked=asked):
            asked.extend(variants.tolist())
            return brightness[variants]

        found = sparse_wht(f, k, bits=13, max_samples=2000, seed=seed)
        others = np.setdiff1d(np.arange(8192), asked)
        error = np.mean((found.predict(others) - brightness[others]) ** 2)
        assert found.samples == len(asked) <= 2000
        assert 1 - error / brightness[others].var() >= 0.9
