"""Shapley values, beside their definition and a plain KernelSHAP."""

import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparserec.spectral import fit_interactions, learn_interactions

ROUGH = "ignore:these Shapley values may be off"


def brute_shapley(f, n):
    masks = np.array(list(itertools.product([False, True], repeat=n)))
    shares = np.array([1 / (n * math.comb(n - 1, size)) for size in range(n)])
    pairs = ((masks[masks[:, v]], masks[~masks[:, v]]) for v in range(n))
    return np.array([shares[off.sum(axis=1)] @ (f(on) - f(off)) for on, off in pairs])


def kernel_shap(f, n, evaluations, seed):
    """Regression on masks drawn by Shapley's kernel, each with its complement."""
    rng = np.random.default_rng(seed)
    sizes = np.arange(1, n)
    chances = 1 / (sizes * (n - sizes))
    drawn = rng.choice(sizes, evaluations // 2 - 1, p=chances / chances.sum())
    masks = rng.random((len(drawn), n)).argsort(axis=1) < drawn[:, None]
    shares = masks.mean(axis=1)
    odd = (f(masks) - f(~masks) + gap(f, n)) / 2
    differences = np.linalg.lstsq(masks - shares[:, None], odd - shares * gap(f, n))[0]
    return differences + gap(f, n) / n


def gap(f, n):
    return (f(np.ones((1, n), bool)) - f(np.zeros((1, n), bool)))[0]


def error(found, true):
    return np.linalg.norm(found - true) / np.linalg.norm(true)


def logistic(n, seed):
    weights = np.random.default_rng(seed).normal(0.5, 1, n)
    return lambda masks: 1 / (1 + np.exp(-(masks - 0.5) @ weights))


def network(n, seed):
    rng = np.random.default_rng(seed)
    first = rng.standard_normal((n, 16)) * rng.exponential(size=(n, 1))
    biases, second = rng.standard_normal((2, 16))
    return lambda masks: np.maximum(masks @ first + biases, 0) @ second


def trees(n, seed):
    masked = pytest.importorskip("examples.explain_model").masked_models([seed])[0]
    pixels = [18, 20, 21, 27, 28, 29, 33, 35, 36, 44, 51, 52, 26, 43][:n]

    def f(masks):
        whole = np.ones((len(masks), 64), bool)
        whole[:, pixels] = masks
        return masked(whole)

    return f


@pytest.mark.slow
@pytest.mark.parametrize("model", [logistic, network, trees])
def test_the_error_is_below_that_of_kernel_shap_and_near_its_estimate(model):
    cases = [(f, brute_shapley(f, 14)) for f in (model(14, seed) for seed in range(3))]
    for evaluations in (256, 1024):
        ours = []
        said = []
        theirs = []
        for seed, (f, true) in enumerate(cases * 2):
            found = learn_interactions(f, 14, evaluations, seed=seed)
            ours.append(error(found.shapley(), true))
            said.append(found.shapley_error)
            theirs.append(error(kernel_shap(f, 14, evaluations, seed), true))
        assert np.mean(ours) <= np.mean(theirs)
        assert np.mean(ours) <= 2 * np.mean(said) + 1e-3
        assert np.mean(said) <= 4 * np.mean(ours) + 0.02


@pytest.mark.filterwarnings(ROUGH)
@given(st.integers(1, 70), st.integers(2, 90), st.sampled_from([None, 1]), st.integers(0, 99))
def test_the_values_always_add_up_and_no_mask_is_asked_twice(n, evaluations, degree, seed):
    model = network(n, seed)
    asked = []

    def f(masks):
        asked.extend(map(bytes, masks))
        return 1e6 + model(masks)

    found = learn_interactions(f, n, evaluations, max_degree=degree, seed=seed)
    assert found.shapley().sum() == pytest.approx(gap(model, n), abs=1e-4)
    assert len(asked) == len(set(asked)) == min(evaluations, 2**n)


@pytest.mark.parametrize("degree", [None, 1])
def test_all_masks_give_the_definition_whatever_terms_are_kept(degree):
    table = np.random.default_rng(0).standard_normal(2**7)

    def f(masks):
        return table[masks @ 2 ** np.arange(7)]

    found = learn_interactions(f, 7, 128, max_degree=degree)
    assert found.shapley() == pytest.approx(brute_shapley(f, 7))
    assert found.shapley_error == 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("n", "evaluations", "most"), [(30, 256, 0.1), (30, 1024, 0.05), (300, 4096, 0.2)]
)
def test_a_sigmoid_that_is_steep_in_the_middle(n, evaluations, most):
    weights = np.linspace(0.5, 1.5, n)

    def f(masks):
        return 1 / (1 + np.exp(-(masks @ weights - n / 2) / (n / 7) ** 0.5))

    # Each weight is a small part of the sum, so each value is nearly its share.
    found = learn_interactions(f, n, evaluations)
    assert error(found.shapley(), gap(f, n) * weights / n) < most


def test_a_rule_of_ten_conditions():
    found = learn_interactions(lambda masks: masks[:, :10].all(axis=1), 30, 1000)
    assert found.shapley() == pytest.approx([0.1] * 10 + [0] * 20, abs=0.02)


@pytest.mark.filterwarnings(ROUGH)
@pytest.mark.parametrize("rule", [np.all, np.any])
@pytest.mark.parametrize("beside", [0, 0.1])
def test_rules_that_random_halves_rarely_set_off(rule, beside):
    def f(masks):
        return rule(masks[:, :10], axis=1) + beside * masks[:, 20]

    true = np.zeros(30)
    true[:10] = 0.1
    true[20] = beside
    ours = [learn_interactions(f, 30, 1000, seed=seed).shapley() for seed in range(3)]
    theirs = [kernel_shap(f, 30, 1000, seed) for seed in range(3)]
    assert max(error(own, true) for own in ours) < min(error(own, true) for own in theirs)


def test_too_few_evaluations_give_a_warning():
    f = network(60, 0)
    with pytest.warns(UserWarning, match="may be off by"):
        learn_interactions(f, 60, 30).shapley()


@pytest.mark.parametrize("share", [0.05, 0.95])
def test_masks_near_one_end_only_give_a_warning(share):
    masks = np.random.default_rng(0).random((500, 14)) < share
    masks[:2] = [[False], [True]]
    with pytest.warns(UserWarning, match="may be off by"):
        fit_interactions(masks, network(14, 0)(masks)).shapley()


def test_only_all_masks_make_the_error_0():
    assert learn_interactions(lambda masks: masks[:, 0], 13, 256).shapley_error > 0.01


def test_given_masks_need_both_ends():
    f = logistic(12, 0)
    rng = np.random.default_rng(0)
    halves = rng.random((300, 12)) < 0.5
    halves = halves[halves.any(axis=1) & ~halves.all(axis=1)]
    none = np.zeros((1, 12), bool)
    for masks in (halves, np.vstack([halves, none]), np.vstack([halves, ~none])):
        found = fit_interactions(masks, f(masks))
        assert found.shapley_error is None
        with pytest.warns(UserWarning, match="all on and all off"):
            assert found.shapley() == pytest.approx(brute_shapley(found.predict, 12))
    masks = np.vstack([halves, none, ~none])
    found = fit_interactions(masks, f(masks))
    assert found.shapley().sum() == pytest.approx(gap(f, 12))
    assert error(found.shapley(), brute_shapley(f, 12)) < 0.1


@pytest.mark.parametrize("scale", [0, 1e-200, 1e200])
def test_scale_does_not_matter(scale):
    f = network(20, 0)
    plain = learn_interactions(f, 20, 100).shapley()
    found = learn_interactions(lambda masks: scale * f(masks), 20, 100).shapley()
    assert found == pytest.approx(scale * plain, rel=0.02, abs=1e-3 * scale)


def test_the_values_survive_a_pickle_and_the_callers_changes():
    found = learn_interactions(network(20, 0), 20, 100)
    before = found.shapley()
    found.shapley()[:] = 0
    assert np.array_equal(pickle.loads(pickle.dumps(found)).shapley(), before)


@pytest.mark.filterwarnings(ROUGH)
@pytest.mark.parametrize(("chance", "count"), [(0.2, 300), (0.2, 1000), (0.3, 300), (0.5, 60)])
def test_a_rule_that_few_masks_set_off_has_a_large_error(chance, count):
    exact = np.repeat([0.2, 0], [5, 9])
    for seed in range(10):
        masks = np.random.default_rng(seed).random((count, 14)) < chance
        masks[0] = False
        masks[1] = True
        found = fit_interactions(masks, masks[:, :5].all(axis=1).astype(float))
        miss = np.linalg.norm(found.shapley() - exact) / np.linalg.norm(exact)
        assert miss <= max(0.2, 4 * found.shapley_error)


@pytest.mark.parametrize("evaluations", [300, 1500])
def test_an_exact_fit_counts_the_settings_of_a_rule_that_were_not_tried(evaluations):
    weights = 0.05 * np.random.default_rng(0).random(16)
    exact = weights + np.repeat([1 / 6, 0], [6, 10])

    def score(masks):
        return masks[:, :6].all(axis=1) + masks @ weights

    for seed in range(8):
        found = learn_interactions(score, 16, evaluations, seed=seed)
        miss = np.linalg.norm(found.shapley() - exact) / np.linalg.norm(exact)
        assert miss <= 2 * found.shapley_error
        if evaluations == 1500:
            assert found.shapley_error < 0.01
