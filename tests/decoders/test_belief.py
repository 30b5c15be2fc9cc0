import itertools

import numpy as np
import pytest

import sparserec as sr
from asv_benchmarks.baselines import numpy_beliefs
from sparserec.decoders import BeliefPropagation
from sparserec.designs import Matrix

MODEL = {"sensitivity": 0.9, "specificity": 0.97, "prevalence": 0.1}


def exact_posterior(matrix, outcomes, sensitivity, specificity, prevalence):
    sets = np.array(list(itertools.product([0, 1], repeat=matrix.shape[1])))
    reads_positive = np.where(sets @ matrix.T > 0, sensitivity, 1 - specificity)
    weights = np.where(outcomes, reads_positive, 1 - reads_positive).prod(axis=1)
    weights *= np.where(sets, prevalence, 1 - prevalence).prod(axis=1)
    return weights @ sets / weights.sum()


def test_it_is_exact_without_cycles():
    pools = [[0, 1, 2], [2, 3], [3, 4, 5], [3, 6], [0], [6, 7, 8]]
    matrix = np.array([np.isin(np.arange(10), pool) for pool in pools])
    for outcomes in itertools.product([False, True], repeat=len(pools)):
        found = Matrix(matrix).decode(outcomes, BeliefPropagation(**MODEL))
        expected = exact_posterior(matrix, np.array(outcomes), **MODEL)
        assert found.probabilities == pytest.approx(expected, abs=1e-3)


def test_it_is_near_the_exact_posterior_with_cycles():
    rng = np.random.default_rng(0)
    errors = []
    for _ in range(40):
        matrix = rng.permuted(np.tile(np.arange(10) < 3, (13, 1)), axis=1).T
        outcomes = matrix[:, rng.random(13) < 0.1].any(axis=1) ^ (rng.random(10) < 0.05)
        found = Matrix(matrix).decode(outcomes, BeliefPropagation(**MODEL))
        errors.append(np.abs(found.probabilities - exact_posterior(matrix, outcomes, **MODEL)))
    assert np.mean(errors) < 0.02
    assert np.quantile(errors, 0.95) < 0.1


def test_sleeping_items_change_nothing_that_matters():
    rng = np.random.default_rng(0)
    matrix = rng.random((200, 3000)) < 0.1
    model = {"sensitivity": 0.95, "specificity": 0.95, "prevalence": 7 / 3000}
    design = Matrix(matrix, 7)
    plain = numpy_beliefs(matrix, **model)
    for _ in range(5):
        items = np.sort(rng.choice(3000, 7, replace=False))
        outcomes = design.measure(items) ^ (rng.random(200) < 0.05)
        found = design.decode(outcomes, BeliefPropagation(**model))
        assert found.probabilities == pytest.approx(plain(outcomes), abs=2e-3)
        assert found.items.tolist() == items.tolist()
        assert found.status != "exact"


def risks(n, k):
    """Priors under which a twentieth of the items hold four fifths of the risk."""
    return np.where(np.arange(n) < n // 20, 16 * k / n, 0.2 / 0.95 * k / n)


def test_a_prior_for_each_item_is_exact_without_cycles():
    matrix = np.array([np.isin(np.arange(6), pool) for pool in [[0, 1, 2], [2, 3], [3, 4]]])
    model = MODEL | {"prevalence": np.array([0.01, 0.3, 0.05, 0.6, 0.002, 0.2])}
    for outcomes in itertools.product([False, True], repeat=3):
        found = Matrix(matrix).decode(outcomes, BeliefPropagation(**model))
        expected = exact_posterior(matrix, np.array(outcomes), **model)
        assert found.probabilities == pytest.approx(expected, abs=1e-3)


def test_priors_give_what_numpy_gives_and_recover_more():
    rng = np.random.default_rng(0)
    priors = risks(1000, 10)
    model = {"sensitivity": 0.95, "specificity": 0.99}
    matrix = rng.random((130, 1000)) < 0.07
    design = Matrix(matrix)
    plain = numpy_beliefs(matrix, **model, prevalence=priors)
    errors = []
    gained = 0
    for _ in range(40):
        items = np.flatnonzero(rng.random(1000) < priors)
        outcomes = design.measure(items) & (rng.random(130) < 0.95)
        found = design.decode(outcomes, BeliefPropagation(**model, prevalence=priors))
        flat = design.decode(outcomes, BeliefPropagation(**model, prevalence=0.01))
        errors.append(np.abs(found.probabilities - plain(outcomes)).max())
        gained += len(np.setxor1d(flat.items, items)) - len(np.setxor1d(found.items, items))
    assert np.quantile(errors, 0.9) < 5e-3
    assert gained > 10


def test_a_slightly_higher_prior_does_not_rule_out_a_twin():
    design = Matrix.from_pools([[0, 1]] * 3, 2)
    found = design.decode([1, 1, 1], BeliefPropagation(prevalence=[0.005, 0.006]))
    assert (found.status, found.possible.tolist()) == ("ambiguous", [0, 1])
    assert found.probabilities == pytest.approx([5 / 11, 6 / 11], abs=0.01)


def test_small_dense_designs_seldom_rule_out_what_is_probable():
    rng = np.random.default_rng(0)
    wronged = 0
    for _ in range(300):
        matrix = rng.random((5, 10)) < 0.5
        model = {"sensitivity": 0.99, "specificity": 0.99}
        model["prevalence"] = rng.uniform(0.004, 0.006, 10)
        outcomes = matrix[:, 0]
        found = Matrix(matrix).decode(outcomes, BeliefPropagation(**model))
        probable = np.flatnonzero(exact_posterior(matrix, outcomes, **model) > 0.2)
        if not set(probable) <= set(found.possible):
            wronged += 1
    assert wronged == 0


def test_priors_with_labels_are_not_read_by_position():
    pandas = pytest.importorskip("pandas")
    BeliefPropagation(prevalence=pandas.Series([0.1, 0.2]))
    with pytest.raises(ValueError, match="labels"):
        BeliefPropagation(prevalence=pandas.Series({"b": 0.1, "a": 0.2}))


@pytest.mark.parametrize(
    ("priors", "message"),
    [([0.1, 0.1], "3 items"), ([0.1, 0.0, 0.1], "item 1"), ([0.1, 0.1, np.nan], "item 2|finite")],
)
def test_bad_priors_are_refused(priors, message):
    with pytest.raises(ValueError, match=message):
        Matrix(np.eye(3)).decode([1, 0, 0], BeliefPropagation(prevalence=priors))


def test_an_unknown_pool_counts_as_no_pool():
    matrix = np.random.default_rng(0).random((8, 12)) < 0.3
    decoder = BeliefPropagation(**MODEL)
    outcomes = matrix[:, 3]
    ignored = Matrix(matrix).decode(outcomes, decoder, unknown=[0])
    removed = Matrix(matrix[1:]).decode(outcomes[1:], decoder)
    assert ignored.probabilities == pytest.approx(removed.probabilities, abs=1e-3)


@pytest.mark.parametrize("accuracy", [0.99, 1])
def test_twins_share_the_blame(data, accuracy):
    design = Matrix(np.loadtxt(data / "pooled_pcr" / "matrix.csv", delimiter=","), 1)
    outcomes = np.loadtxt(data / "pooled_pcr" / "observations.txt")
    found = design.decode(outcomes, BeliefPropagation(sensitivity=accuracy, specificity=accuracy))
    assert found.status == "ambiguous"
    assert found.probabilities[31] == pytest.approx(found.probabilities[47])
    assert set(np.argsort(found.probabilities)[-2:]) == {31, 47}


def test_outcomes_that_the_model_cannot_explain_are_flagged():
    design = sr.designs.KautzSingleton(1000, 3)
    for count in (6, 500):
        found = design.decode(design.measure(range(count)), BeliefPropagation())
        assert found.status in ("inconsistent", "ambiguous")
        assert np.isfinite(found.probabilities).all()


def test_the_prevalence_is_estimated_without_a_k():
    matrix = np.random.default_rng(0).random((150, 1000)) < 0.1
    found = Matrix(matrix).decode(matrix[:, :6].any(axis=1), BeliefPropagation())
    assert (found.status, found.items.tolist()) == ("likely", list(range(6)))


@pytest.mark.parametrize(
    "options", [{"sensitivity": 1.1}, {"prevalence": 0}, {"sensitivity": 0.5, "specificity": 0.5}]
)
def test_a_bad_model_is_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        BeliefPropagation(**options)
