"""A small change in a request makes a small change in the design."""

import numpy as np
import pytest

import sparserec as sr
from reference import random_items

# The planner pays up to this factor in tests for quicker decoding.
SLACK = 1.5


def size_of(request):
    try:
        return sr.design(**request).tests
    except ValueError as refusal:
        if "no design" not in str(refusal):
            raise
        return None


def harder_request(rng):
    bits = rng.choice([7, 10, 14, 20, 24, 28, 32, 40, 64])
    return {
        "n": min(2 ** int(bits) + int(rng.integers(2)), 2**64),
        "k": int(rng.choice([2, 3, 5, 10, 33, 100])),
        "guarantee": str(rng.choice(["for-each", "for-each", "list", "for-all"])),
        "delta": float(rng.choice([1e-2, 1e-3, 1e-6])),
        "noise": float(rng.choice([0, 0, 0.01, 0.05])),
        "false_positives": int(rng.choice([0, 0, 0, 2])),
        "false_negatives": int(rng.choice([0, 0, 0, 1])),
        "max_splits": [None, 6, 10, 20, 28, 60][rng.integers(6)],
    }


def easier_requests(request):
    changes = [
        {"n": request["n"] - 1},
        {"n": max(request["n"] // 16, request["k"])},
        {"k": request["k"] - 1},
        {"k": request["k"] // 3 + 1},
        {"guarantee": "for-each" if request["guarantee"] == "for-all" else request["guarantee"]},
        {"delta": 10 * request["delta"]},
        {"noise": request["noise"] / 5},
        {"noise": 0, "false_positives": 0},
        {"false_negatives": 0},
        {"max_splits": request["max_splits"] and request["max_splits"] + 1},
        {"max_splits": None},
        {"optimize": "tests"},
    ]
    return [request | change for change in changes if request | change != request]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_an_easier_request_is_never_refused_and_takes_little_more(seed):
    rng = np.random.default_rng(seed)
    compared = 0
    for _ in range(25):
        harder = harder_request(rng)
        if (most := size_of(harder)) is not None:
            for easier in easier_requests(harder):
                assert (size_of(easier) or np.inf) <= SLACK * most, (harder, easier)
                compared += 1
    assert compared > 100


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "k", "splits", "most"),
    [
        (2**32, 100, 28, 5000),
        (2**40, 10, 20, 2000),
        (2**28, 10, 10, 2500),
        (2**28 + 1, 10, 10, 2500),
    ],
)
def test_prefix_designs_are_sized_under_a_cap_on_splits(n, k, splits, most):
    design = sr.design(n, k, max_splits=splits)
    assert design.tests <= most
    assert len(design.column(0)) <= splits
    assert sr.from_bytes(design.to_bytes()) == design
    sets = [random_items(n, k, seed) for seed in range(300)]
    found = design.decode_many([design.measure(items) for items in sets])
    assert sum(not np.array_equal(f.items, s) for f, s in zip(found, sets, strict=True)) <= 1


def test_a_scan_is_rated_by_the_tests_that_it_reads():
    for n in (2**24, 2**24 + 1):
        assert sr.design(n, 5, guarantee="list", noise=0.1).parameters["levels"] > 0


def test_a_chance_too_small_to_count_is_called_modelled():
    assert sr.design(2**64, 10).guarantee.basis == "measured"
    promise = sr.design(2**64, 10, leaked_bits=63).guarantee
    assert promise.basis == "modelled"
    assert "measured" not in str(promise)


def test_too_many_errors_are_refused_by_their_own_limit():
    with pytest.raises(ValueError, match="1048577 wrong outcomes are past the limit of 1048576"):
        sr.design(2**64, 10, false_positives=2**20 + 1)
