import numpy as np
import pytest
import scipy.stats

import sparserec as sr
from sparserec import adversaries
from sparserec.adversaries import simulate

INFORMED = [adversaries.LogSpace(), adversaries.DeterministicLogSpace(), adversaries.Greedy()]


def name(value):
    return type(value).__name__


@pytest.mark.parametrize("adversary", INFORMED, ids=name)
def test_knowledge_breaks_a_design_with_k_log_n_tests(adversary):
    def design(seed):
        return sr.designs.Prefix(2**14, 60, seed=seed)

    assert simulate(design, trials=100).rate >= 0.99
    assert simulate(design, adversary, trials=10).rate == 0
    assert len(adversary.attack(design(0)).items) <= 60


def test_greedy_breaks_it_at_any_n():
    assert simulate(sr.designs.Prefix(2**64, 20), adversaries.Greedy(), trials=2).rate == 0


@pytest.mark.parametrize("adversary", INFORMED, ids=name)
def test_no_knowledge_breaks_a_disjunct_design(adversary):
    assert simulate(sr.designs.KautzSingleton(4000, 7), adversary, trials=10).rate == 1


@pytest.mark.parametrize("adversary", INFORMED[:2], ids=name)
def test_scattered_items_take_care_of_heavy_pools(adversary):
    rng = np.random.default_rng(0)
    matrix = np.vstack([rng.random((150, 4000)) < 0.5, rng.random((300, 4000)) < 0.02])
    assert simulate(sr.designs.Matrix(matrix, 70), adversary, trials=4).rate <= 0.25


@pytest.mark.parametrize("errors", [{"false_positives": 1}, {"false_negatives": 1}])
def test_greedy_wins_with_errors_that_were_not_declared(errors):
    adversary = adversaries.Greedy(**errors)
    tolerant = sr.design(300, 3, guarantee="for-all", **errors)
    attack = adversary.attack(tolerant)
    assert (attack.outcomes != tolerant.measure(attack.items)).sum() == 1
    assert simulate(tolerant, adversary, trials=10).rate == 1
    assert simulate(sr.designs.Matrix(np.eye(20), 3), adversary, trials=10).rate == 0


@pytest.mark.slow
def test_a_few_leaked_bits_multiply_the_failures_and_the_planner_makes_up_for_it():
    def design(seed, **options):
        return sr.design(2**24, 20, delta=0.1, seed=seed, **options)

    spy = adversaries.InformationBounded(6)
    assert simulate(design, spy, trials=60).high < simulate(design, trials=500).low
    assert simulate(lambda seed: design(seed, leaked_bits=6), spy, trials=60).rate >= 0.9


@pytest.mark.parametrize("n", [1000, 2**64])
def test_independent_defectives_are_binomial(n):
    design = sr.designs.Prefix(n, 10)
    model = adversaries.BinarySymmetric()
    sizes = [len(model.attack(design, seed=seed).items) for seed in range(600)]
    assert np.mean(sizes) == pytest.approx(10, abs=0.5)
    assert np.var(sizes) == pytest.approx(10, abs=2)


@pytest.mark.parametrize("noise", [0, 0.05, 0.9])
def test_the_interval_is_clopper_pearson_and_holds_the_true_rate(noise):
    design = sr.designs.Matrix(np.eye(8))
    run = simulate(design, adversaries.Oblivious([1, 2]), trials=400, noise=noise, confidence=0.99)
    expected = scipy.stats.binomtest(run.successes, 400).proportion_ci(0.99)
    assert (run.low, run.high) == pytest.approx(tuple(expected), abs=1e-9)
    assert run.low <= (1 - noise) ** 8 <= run.high


def test_bad_arguments_are_refused():
    design = sr.designs.Matrix(np.eye(3))
    with pytest.raises(ValueError, match="no k"):
        simulate(design)
    with pytest.raises(TypeError, match="Greedy"):
        simulate(design, adversaries.Greedy)
    with pytest.raises(ValueError, match="cannot choose 4 of 3"):
        simulate(design, adversaries.Oblivious(size=4))
