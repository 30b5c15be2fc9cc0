import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparserec.spectral import fit_interactions, learn_interactions, sparse_wht


def draw(count, n, seed=0, share=0.5):
    return np.random.default_rng(seed).random((count, n)) < share


def evaluate(terms, masks):
    return sum(value * np.prod(2.0 * masks[:, list(term)] - 1, 1) for term, value in terms.items())


def r2(predicted, true):
    return 1 - np.mean((predicted - true) ** 2) / np.var(true)


def linear(masks, values, fresh):
    fitted = np.linalg.lstsq(masks - masks.mean(axis=0), values - values.mean())[0]
    return (fresh - masks.mean(axis=0)) @ fitted + values.mean()


@pytest.fixture(scope="module")
def digits():
    return pytest.importorskip("examples.explain_model").masked_models(range(6))


@given(
    st.dictionaries(st.frozensets(st.integers(0, 11), max_size=4), st.integers(1, 9), max_size=6)
)
def test_few_terms_of_few_variables_come_back_exactly(drawn):
    terms = {(): 0.0} | {tuple(sorted(term)): value for term, value in drawn.items()}
    masks = draw(400, 12)
    fresh = draw(70, 12, 1)
    found = fit_interactions(masks, evaluate(terms, masks))
    assert dict(zip(found.terms, found.values, strict=True)) == pytest.approx(terms, abs=1e-9)
    assert found.predict(fresh) == pytest.approx(evaluate(terms, fresh), abs=1e-9)
    assert found.r2 == pytest.approx(1)
    assert found.terms[0] == ()
    assert (np.diff(abs(found.values[1:])) <= 0).all()


@pytest.mark.slow
def test_5000_variables():
    def f(m):
        return 3.0 * m[:, 4999] * m[:, 64] * m[:, 7] - 2.0 * m[:, 1234] + (m[:, 63] ^ m[:, 4000])

    found = learn_interactions(f, 5000, 600)
    fresh = draw(100, 5000)
    assert len(found) == 10
    assert found.predict(fresh) == pytest.approx(f(fresh), abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("evaluations", "least"), [(250, 0.96), (1000, 0.99)])
def test_boosted_trees_on_digits(digits, evaluations, least):
    fresh = draw(3000, 64, 1)
    scores = []
    for seed, f in enumerate(digits):
        masks = draw(evaluations, 64, 2 + seed)
        found = fit_interactions(masks, f(masks))
        scores.append(r2(found.predict(fresh), f(fresh)))
        assert scores[-1] >= r2(linear(masks, f(masks), fresh), f(fresh))
        assert found.r2 == pytest.approx(scores[-1], abs=0.08)
    assert np.mean(scores) >= least


def test_a_budget_that_covers_every_mask_is_exact_for_any_function():
    table = np.random.default_rng(0).standard_normal(2**7)

    def f(masks):
        return table[masks @ 2 ** np.arange(7)]

    found = learn_interactions(f, 7, 1000)
    masks = draw(50, 7)
    assert found.predict(masks) == pytest.approx(f(masks))
    line = learn_interactions(f, 7, 128, max_degree=1)
    every = np.array(list(itertools.product([False, True], repeat=7)))
    assert line.r2 == pytest.approx(r2(linear(every, f(every), every), f(every)))


def test_a_protein_landscape(data):
    rows = [line.split(",") for line in (data / "protein_landscape.csv").read_text().split()[1:]]
    masks = np.array([list(map(int, row[1])) for row in rows])
    values = np.array([float(row[4]) for row in rows])
    for seed in range(3):
        seen, unseen = np.split(np.random.default_rng(seed).permutation(len(rows)), [1000])
        found = fit_interactions(masks[seen], values[seen])
        assert r2(found.predict(masks[unseen]), values[unseen]) >= 0.93


@pytest.mark.parametrize("share", [0.5, 0.1])
@pytest.mark.parametrize(("count", "n", "noise"), [(100, 64, 0), (250, 64, 4), (150, 400, 1)])
def test_many_small_effects_do_no_worse_than_a_line(count, n, noise, share):
    ours = []
    line = []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        effects = rng.standard_normal(n)
        masks = draw(count, n, rng, share)
        fresh = draw(999, n, rng, share)
        values = masks @ effects + noise * rng.standard_normal(count)
        ours.append(r2(fit_interactions(masks, values).predict(fresh), fresh @ effects))
        line.append(r2(linear(masks, values, fresh), fresh @ effects))
    assert np.mean(ours) >= np.mean(line) - 0.03


def test_many_small_interactions_are_shrunk_and_not_left_out():
    scores = []
    for seed in range(5):
        weights = np.random.default_rng(seed).standard_normal(30)
        masks = draw(256, 30, seed)
        fresh = draw(2000, 30, 99)

        def f(masks, weights=weights):
            return np.maximum((masks - 0.5) @ weights - 1, 0)

        found = fit_interactions(masks, f(masks))
        line = r2(linear(masks, f(masks), fresh), f(fresh))
        scores.append(r2(found.predict(fresh), f(fresh)) - line)
        assert max(map(len, fit_interactions(masks, f(masks), max_degree=2).terms)) == 2
    assert np.mean(scores) > 0.2


def test_noise_adds_no_crowd_of_terms():
    for seed in range(10):
        masks = draw(400, 30, seed)
        noise = np.random.default_rng(seed).standard_normal(400)
        assert len(fit_interactions(masks, 4.0 * (masks[:, 1] & masks[:, 2]) + noise)) < 50


def test_masks_that_are_biased_copied_or_constant():
    masks = draw(1500, 30, 0, 0.1)
    fresh = draw(500, 30, 1, 0.1)
    for some in (masks, fresh):
        some[:, 5] = some[:, 4]
        some[:, 6] = True

    def f(m):
        return m[:, 4] + 2.0 * m[:, 9] - 3.0 * m[:, 9] * m[:, 20]

    assert fit_interactions(masks, f(masks)).predict(fresh) == pytest.approx(f(fresh), abs=1e-9)


def test_noise_is_not_explained_even_if_every_sample_comes_several_times():
    masks = draw(200, 20)
    values = np.random.default_rng(1).standard_normal(200)
    assert fit_interactions(masks, values).r2 < 0.4
    assert fit_interactions(masks.repeat(5, axis=0), values.repeat(5)).r2 < 0.4


def test_the_degree_is_capped():
    masks = draw(300, 10)
    found = fit_interactions(masks, masks[:, :3].all(axis=1), max_degree=2)
    assert max(map(len, found.terms)) == 2
    assert 0.6 < found.r2 < 0.95


@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (1e200, 0), (1, 1e9), (0, 5)])
def test_scale_and_offset_do_not_matter(scale, offset):
    masks = draw(100, 9)
    values = offset + scale * (masks[:, 1] & masks[:, 2])
    found = fit_interactions(masks, values)
    assert len(found) == (4 if scale else 1)
    assert found.predict(masks) == pytest.approx(values, rel=1e-12, abs=1e-12 * scale)


@pytest.fixture(scope="module")
def reference():
    masks = draw(333, 70)
    values = np.sqrt(masks @ 0.8 ** np.arange(70))
    return masks, values, fit_interactions(masks, values)


def test_backends_agree(reference, backend):
    masks, values, found = reference
    assert fit_interactions(masks.astype(int).tolist(), values) == found


@pytest.mark.parametrize(("n", "budget"), [(5, 30), (13, 5000), (100, 50)])
def test_a_function_is_asked_within_its_budget_and_never_twice(n, budget):
    asked = []

    def f(masks):
        asked.extend(map(bytes, masks))
        values = masks[:, 0] * 1.0
        masks[:] = False
        return values

    assert learn_interactions(f, n, budget).terms == [(), (0,)]
    assert len(asked) == len(set(asked)) == budget


def test_r2_of_a_transform_is_not_flattered_by_a_large_mean():
    table = 100 + np.random.default_rng(0).standard_normal(2**18)
    found = sparse_wht(table.__getitem__, 5, bits=18, max_samples=2000)
    assert found.residual < 0.02
    assert abs(found.r2) < 0.3
    table = 1e6 + np.arange(256.0) ** 2
    dense = sparse_wht(table, 3)
    assert dense.r2 == pytest.approx(r2(dense.predict(np.arange(256)), table))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: fit_interactions(draw(9, 3), np.ones(8)), ValueError, "each of 9 masks"),
        (lambda: fit_interactions(2 * draw(9, 3) - 1, np.ones(9)), ValueError, "must be 0 or 1"),
        (lambda: fit_interactions([0, 1], [1, 2]), ValueError, "two dimensions"),
        (lambda: fit_interactions([[0], [1]], [1, np.nan]), ValueError, "nan at 1"),
        (lambda: fit_interactions([[0], [1]], [1, 1j]), TypeError, "must be real"),
        (lambda: fit_interactions([[1], [1]], [1, 2]), ValueError, "2 different masks"),
        (lambda: fit_interactions(np.zeros((0, 3)), []), ValueError, "a mask for each value"),
        (lambda: fit_interactions([[0], [1]], [1, 2]).predict([[0, 1]]), ValueError, "1 columns"),
        (lambda: learn_interactions(np.sum, 20, 50), ValueError, "one number for each of 50"),
        (lambda: learn_interactions(np.sum, 20, 50, max_degree=0), ValueError, "at least 1"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
