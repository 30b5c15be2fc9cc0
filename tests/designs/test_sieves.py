"""What the sieves cost, what decides their pools, and what they refuse."""

import math

import numpy as np
import pytest

import sparserec as sr
from reference import random_items
from sparserec import designs

SIEVES = [
    "Disjunct",
    "ExplicitPrefix",
    "GroupedLists",
    "LinkedChunks",
    "ListDisjunct",
    "NoisyPrefix",
    "RandomCode",
    "TolerantPrefix",
]


def test_tests_against_the_targets():
    bound = math.log2(math.comb(2**32, 100))
    assert sr.design(2**64, 10, guarantee="for-all").tests <= 1.5 * 8827
    listed = sr.design(2**32, 100, guarantee="list")
    assert listed.tests <= 7 * bound
    assert listed.guarantee.list_size == 200
    assert sr.design(2**32, 100, noise=0.01, delta=0.01).tests <= 3.5 * bound
    assert sr.design(2**32, 100, noise=0.05, delta=0.01).tests <= 5.5 * bound


def test_false_positives_cost_a_list_design_no_factor_of_k():
    few, many = (designs.ListDisjunct(2**32, 1000, false_positives=up) for up in (1000, 11_000))
    assert many.tests - few.tests < 20 * 10_000


@pytest.mark.parametrize("name", SIEVES)
def test_the_seed_chooses_the_pools_and_the_backend_does_not(name, backend):
    cls = getattr(designs, name)
    options = {"noise": 0.1} if name == "NoisyPrefix" else {}
    design = cls(2**20, 3, **options)
    items = random_items(2**20, 21, 0)
    # One item at a time takes the scalar path, and a batch the vector one.
    tests = np.unique(np.concatenate([design.column(int(item)) for item in items]))
    assert np.array_equal(np.flatnonzero(design.measure(items)), tests)
    if name == "ExplicitPrefix":
        assert design.guarantee.basis == "deterministic"
    else:
        other = cls(2**20, 3, seed=1, **options)
        assert not np.array_equal(other.measure(items), design.measure(items))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: designs.ListDisjunct(100, 5, list_size=4), "list_size must be from k = 5"),
        (lambda: designs.ListDisjunct(2**64, 2**40), "past the limit"),
        (lambda: designs.Disjunct(100, 5, stride=17), "stride"),
        (lambda: designs.ExplicitPrefix(100, 5, stride=0), "stride"),
        (lambda: designs.Disjunct(2**64, 10**6), "limit"),
        (lambda: designs.Disjunct(100, 5, false_positives=2**21), "past the limit"),
        (lambda: designs.RandomCode(2**29, 5), "limit for a scan"),
        (lambda: designs.RandomCode(100, 5, list_size=9), "guarantee='list'"),
        (lambda: designs.LinkedChunks(100, 5, load=257), "load must be"),
        (lambda: designs.NoisyPrefix(100, 5, noise=0), "noise must be above 0"),
        (lambda: designs.NoisyPrefix(100, 5, noise=0.5), "below 0.5"),
        (lambda: designs.TolerantPrefix(2**64, 5).pool(0), "limit for a scan"),
    ],
)
def test_refusals_name_their_cause(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
