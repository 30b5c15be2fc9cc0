"""Every status and list of a `Recovery`, against brute force over all sets."""

import numpy as np
import pytest

import sparserec as sr
from reference import assert_well_formed, dense, fitting_sets, random_items, survivors
from sparserec.decoders import Comp, DefiniteDefectives, Scomp


def small_cases(count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        tests = rng.integers(1, 10)
        n = rng.integers(1, 10)
        matrix = rng.random((tests, n)) < rng.choice([0.2, 0.35, 0.6])
        k = None if rng.random() < 0.2 else int(rng.integers(1, min(n, 4) + 1))
        outcomes = matrix[:, rng.random(n) < 0.3].any(axis=1) ^ (rng.random(tests) < 0.05)
        yield matrix, k, outcomes, np.flatnonzero(rng.random(tests) < 0.05).tolist()


def true_status(fits):
    if not fits:
        return "inconsistent"
    if len(fits) == 1:
        return "exact"
    return "ambiguous" if len(fits[0]) == len(fits[1]) else "likely"


@pytest.mark.slow
def test_the_own_decoder_gives_the_true_status():
    seen = set()
    for matrix, k, outcomes, unknown in small_cases(1500):
        design = sr.designs.Matrix(matrix, k)
        fits = fitting_sets(matrix, outcomes, k, unknown)
        found = design.decode(outcomes, unknown=unknown)
        assert_well_formed(design, outcomes, found, unknown)
        assert found.status == true_status(fits)
        if fits:
            assert set(found.items) in fits
            assert len(found.items) == len(fits[0])
            assert all(set(found.certain) <= fit <= set(found.possible) for fit in fits)
        seen.add(found.status)
    assert len(seen) == 4


@pytest.mark.slow
@pytest.mark.parametrize("decoder", [Comp(), DefiniteDefectives(), Scomp()], ids=repr)
def test_the_simple_decoders_never_claim_too_much(decoder):
    for matrix, k, outcomes, unknown in small_cases(500):
        design = sr.designs.Matrix(matrix, k)
        fits = fitting_sets(matrix, outcomes, k, unknown)
        found = design.decode(outcomes, decoder, unknown=unknown)
        assert_well_formed(design, outcomes, found, unknown)
        assert (found.status == "inconsistent") == (not fits)
        if found.status in ("exact", "likely"):
            assert (found.status, set(found.items)) == (true_status(fits), fits[0])
        assert all(set(found.certain) <= fit <= set(found.possible) for fit in fits)


def test_the_simple_decoders_follow_their_definitions():
    rng = np.random.default_rng(1)
    for _ in range(100):
        matrix = rng.random((40, 200)) < 0.12
        outcomes = matrix[:, rng.choice(200, 7, replace=False)].any(axis=1)
        alive = survivors(matrix, outcomes)
        alone = outcomes & (matrix[:, alive].sum(axis=1) == 1)
        definite = alive[matrix[alone][:, alive].any(axis=0)].tolist()
        greedy = list(definite)
        while (left := outcomes & ~matrix[:, greedy].any(axis=1)).any():
            greedy.append(alive[matrix[left][:, alive].sum(axis=0).argmax()])

        design = sr.designs.Matrix(matrix)
        assert design.decode(outcomes, Comp()).items.tolist() == alive.tolist()
        assert design.decode(outcomes, DefiniteDefectives()).items.tolist() == definite
        assert design.decode(outcomes, Scomp()).items.tolist() == sorted(greedy)


@pytest.mark.parametrize("hashing", ["mixer", "polynomial"])
def test_the_prefix_walk_gives_what_its_matrix_gives(hashing, backend):
    for seed, (n, k) in enumerate([(1, 1), (2, 2), (37, 1), (500, 2), (1000, 5), (3001, 30)]):
        design = sr.designs.Prefix(n, k, delta=0.3, seed=seed, hashing=hashing)
        stored = sr.designs.Matrix(dense(design), k)
        for trial in range(12):
            outcomes = design.measure(random_items(n, k + trial % 2, trial))
            outcomes[trial * 7 % design.tests] ^= trial % 3 == 0
            unknown = [design.tests - 1] if trial % 4 == 0 else []
            assert design.decode(outcomes, unknown=unknown) == stored.decode(
                outcomes, unknown=unknown
            )


def test_the_wet_lab_run_is_one_of_two_samples(data):
    matrix = np.loadtxt(data / "pooled_pcr" / "matrix.csv", delimiter=",")
    outcomes = np.loadtxt(data / "pooled_pcr" / "observations.txt")
    for k in (None, 1, 2):
        found = sr.designs.Matrix(matrix, k).decode(outcomes)
        assert (found.status, found.possible.tolist()) == ("ambiguous", [31, 47])
        assert found.certain.size == 0
