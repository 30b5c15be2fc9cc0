"""An unknown test is evidence of nothing, and a decoder says no more than it knows."""

import numpy as np
import pytest

import sparserec as sr
from reference import random_items
from sparserec import designs

NOISY = [
    sr.design(20, 8, noise=0.01),
    designs.Individual(20, 8, noise=0.01),
    designs.KautzSingleton(100, 2, noise=0.01),
    designs.ConstantColumn(2000, 3, noise=0.01),
    designs.TolerantPrefix(2000, 3, noise=0.01),
    designs.SoftPrefix(2000, 3, noise=0.01),
    designs.WidePrefix(2000, 3, noise=0.01),
]


@pytest.mark.parametrize("design", NOISY, ids=repr)
def test_losing_an_items_tests_does_not_make_it_defective(design):
    outcomes = design.measure([3])
    own = [test for test in design.column(7) if not outcomes[test]]
    assert design.decode(outcomes, unknown=own[1:]).items.tolist() == [3]

    found = design.decode(outcomes, unknown=own)
    assert (found.status, found.items.tolist()) == ("ambiguous", [3])
    assert 7 in found.possible
    assert design.decode(outcomes, unknown=range(design.tests)).status == "ambiguous"


@pytest.mark.parametrize("design", NOISY[:3], ids=repr)
def test_lost_tests_without_flips_never_give_a_wrong_likely_answer(design):
    rng = np.random.default_rng(0)
    right = 0
    for seed in range(500):
        items = random_items(design.n, 1 + seed % 2, seed)
        unknown = np.flatnonzero(rng.random(design.tests) < 0.1)
        found = design.decode(design.measure(items), unknown=unknown)
        assert found.status != "likely" or np.array_equal(found.items, items)
        if found.status == "likely":
            right += 1
    assert right >= 450


def test_belief_propagation_adds_up_small_doubts():
    design = designs.ConstantColumn(5000, 3)
    decoder = sr.decoders.BeliefPropagation(sensitivity=0.99, specificity=0.99)
    found = design.decode(design.measure([3]), decoder, unknown=range(design.tests))
    assert found.status == "ambiguous"


@pytest.mark.slow
@pytest.mark.parametrize("cls", [designs.NoisyPrefix, designs.SoftPrefix, designs.WidePrefix])
def test_one_defective_too_many_makes_no_innocent_item_certain(cls):
    refused = 0
    for seed in range(300):
        design = cls(2**32, 2, noise=0.05, seed=seed)
        items = random_items(2**32, 3, seed)
        flips = np.random.default_rng(seed).random(design.tests) < 0.05
        try:
            assert set(design.decode(design.measure(items) ^ flips).certain) <= set(items)
        except sr.CapacityError:
            refused += 1
    assert refused <= 15


@pytest.mark.parametrize("cls", [designs.LinkedChunks, designs.GroupedLists])
def test_groups_that_unknown_tests_crowd_lose_no_item(cls):
    design = cls(15, 1)
    rng = np.random.default_rng(0)
    for item in rng.integers(15, size=100):
        unknown = np.flatnonzero(rng.random(design.tests) < 0.6)
        assert item in design.decode(design.measure([item]), unknown=unknown).possible

    large = cls(2**40, 1)
    with pytest.raises(sr.CapacityError, match="tests are unknown"):
        large.decode(large.measure([5]), unknown=np.flatnonzero(rng.random(large.tests) < 0.9))


@pytest.mark.parametrize("wrong", [{"noise": 0.01}, {"false_negatives": 1}])
def test_a_rule_for_right_outcomes_does_not_vouch_for_wrong_ones(wrong):
    design = designs.KautzSingleton(100, 2, **wrong)
    outcomes = design.measure([3, 7])
    assert design.decode(outcomes, sr.decoders.Comp()).status == design.decode(outcomes).status
    outcomes[design.column(7)[-1]] = False
    found = design.decode(outcomes, sr.decoders.Comp())
    assert (found.status, found.items.tolist()) == ("ambiguous", [3])
    assert 7 in found.possible


def test_an_overflow_names_its_cause():
    design = sr.design(2**64, 1000)
    rng = np.random.default_rng(0)
    unknown = np.flatnonzero(rng.random(design.tests) < 0.08)
    with pytest.raises(sr.CapacityError, match=f"^{len(unknown)} of the .* tests are unknown"):
        design.decode(design.measure(random_items(2**64, 1000, 0)), unknown=unknown)

    outcomes = design.measure(random_items(2**64, 2000, 0))
    positives = np.delete(outcomes, unknown).sum()
    with pytest.raises(sr.CapacityError, match=f"^{positives} of the .* more defectives"):
        design.decode(outcomes, unknown=unknown)


@pytest.mark.parametrize("blank", [None, np.nan, -1])
def test_the_entry_of_an_unknown_test_may_be_blank(blank):
    design = sr.designs.Matrix(np.eye(3))
    expected = design.decode([1, 0, 0], unknown=[1])
    assert design.decode([1, blank, 0], unknown=[1]) == expected
    assert design.decode_many([[1, blank, 0]], unknown=[1]) == [expected]
    with pytest.raises(ValueError, match="0 or 1"):
        design.decode([1, blank, 0], unknown=[2])
