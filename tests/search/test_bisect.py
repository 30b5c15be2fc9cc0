import itertools
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparserec.search import bisect
from sparserec.search._other_failures import bisect_among_failures

ITEMS = range(1000)


def failing(culprits, flaky=0.0, seed=0):
    rng = np.random.default_rng(seed)

    def test(items):
        present = set(items)
        return any(present.issuperset(own) for own in culprits) and rng.random() >= flaky

    return test


def draw(seed, size):
    return sorted(np.random.default_rng([seed, 1]).choice(1000, size, replace=False).tolist())


@given(st.lists(st.frozensets(st.integers(0, 7), min_size=1, max_size=4), min_size=1, max_size=4))
def test_it_lists_the_minimal_sets_that_brute_force_does(causes):
    test = failing(causes)
    runs = []
    subsets = [list(s) for size in range(9) for s in itertools.combinations(range(8), size)]
    minimal = [s for s in subsets if test(s) and not any(test(set(s) - {item}) for item in s)]
    found = bisect(lambda items: runs.append(items) or test(items), range(8))
    assert (found.culprits, found.status, found.confidence) == (sorted(minimal), "exact", 1)
    assert runs[:2] == [[], list(range(8))]
    assert found.calls == len(runs)
    assert all(culprit in runs for culprit in found.culprits)
    assert all(run == sorted(run) for run in runs)


@pytest.mark.parametrize(("size", "most"), [(1, 16), (2, 30), (5, 70)])
def test_few_calls_find_one_culprit(size, most):
    runs = [bisect(failing([draw(seed, size)]), ITEMS) for seed in range(100)]
    assert [run.culprits for run in runs] == [[draw(seed, size)] for seed in range(100)]
    assert np.mean([run.calls for run in runs]) <= most


@pytest.mark.parametrize("culprit", [[0], [999], [0, 1], [0, 999], [998, 999], list(range(40))])
@pytest.mark.parametrize("flaky", [0, 0.3])
def test_culprits_at_the_ends(culprit, flaky):
    assert bisect(failing([culprit], flaky), ITEMS, flaky=flaky).culprits == [culprit]


@pytest.mark.parametrize("flaky", [0.1, 0.5])
def test_a_flaky_test_gives_the_right_culprit(flaky):
    runs = [bisect(failing([draw(s, 1)], flaky, s), ITEMS, flaky=flaky) for s in range(300)]
    assert [run.culprits for run in runs] == [[draw(seed, 1)] for seed in range(300)]
    assert np.quantile([run.calls for run in runs], 0.95) <= 70
    assert sum(run.status == "likely" and 0.99 < run.confidence < 1 for run in runs) >= 297


@pytest.mark.slow
@pytest.mark.parametrize("flaky", [0.1, 0.5, 0.8])
def test_the_confidence_is_borne_out_with_several_culprits(flaky):
    wrong = 0
    for seed in range(500):
        a, b, c = np.random.default_rng(seed).choice(100, 3, replace=False).tolist()
        culprits = sorted([[a], sorted([b, c])])
        found = bisect(failing(culprits, flaky, seed), range(100), flaky=flaky)
        assert all(failing(culprits)(culprit) for culprit in found.culprits)
        if found.culprits != culprits:
            wrong += 1
    assert wrong <= 6


def test_a_test_that_is_flaky_unannounced_is_noticed_and_seldom_wrong():
    runs = [bisect(failing([draw(seed, 1)], 0.1, seed), ITEMS) for seed in range(300)]
    wrong = [(s, run) for s, run in enumerate(runs) if run.culprits != [draw(s, 1)]]
    assert all(draw(seed, 1)[0] in culprit for seed, run in wrong for culprit in run.culprits)
    assert sum(run.status == "exact" for _, run in wrong) <= 2
    assert sum(run.status == "inconsistent" for run in runs) > 100


def test_a_test_far_flakier_than_announced_is_noticed():
    statuses = []
    for seed in range(100):
        test = failing([draw(seed, 1)], 0.5, seed)
        found = bisect(
            lambda items, test=test: len(items) == 1000 or test(items), ITEMS, flaky=0.02
        )
        statuses.append(found.status)
    assert statuses.count("inconsistent") > 75


@pytest.mark.parametrize("fluke", range(3, 16))
def test_a_failure_that_is_a_fluke_convicts_nobody(fluke):
    calls = itertools.count(1)
    found = bisect(lambda items: next(calls) == fluke or 617 in items, ITEMS)
    assert found.culprits == [[617]]
    assert found.calls < 80


def test_an_item_that_cures_the_failure_gives_no_false_culprit():
    found = bisect(lambda items: 500 in items and (100 not in items or 900 in items), ITEMS)
    assert (found.culprits, found.status) == ([[500]], "inconsistent")


@pytest.mark.parametrize("kind", ["by chance", "always for some sets"])
def test_runs_that_cannot_tell(kind):
    rng = np.random.default_rng(0)
    exact = 0

    def is_broken(items):
        own = rng.random() if kind == "by chance" else zlib.crc32(repr(items).encode()) / 2**32
        return own < 0.2

    for seed in range(100):
        test = failing([draw(seed, 1 + seed % 2)])
        found = bisect(lambda items, test=test: None if is_broken(items) else test(items), ITEMS)
        assert found.culprits
        assert all(map(test, found.culprits))
        assert found.status == "incomplete" or found.culprits == [draw(seed, 1 + seed % 2)]
        if found.status == "exact":
            exact += 1
    assert exact >= (90 if kind == "by chance" else 50)


def test_a_culprit_that_needs_another_item_to_build_comes_with_it():
    found = bisect(lambda items: None if 700 in items and 30 not in items else 700 in items, ITEMS)
    assert (found.culprits, found.status) == ([[30, 700]], "incomplete")


def test_an_item_that_always_breaks_the_test_is_worked_round():
    found = bisect(lambda items: None if 5 in items else 700 in items, ITEMS)
    assert (found.culprits, found.status) == ([[700]], "incomplete")


def test_many_culprits_are_all_found_and_the_status_says_if_others_could_hide():
    singles = [[item] for item in draw(0, 50)]
    assert bisect(failing(singles), ITEMS).culprits == singles
    pairs = [[item, item + 500] for item in range(8)]
    found = bisect(failing(pairs), ITEMS)
    assert (found.culprits, found.status) == (pairs, "incomplete")


def test_a_limit_on_calls_keeps_what_was_found():
    found = bisect(failing([[3], [800]]), ITEMS, max_calls=20)
    assert (found.culprits, found.calls, found.status) == ([[3]], 20, "incomplete")


def test_items_may_be_anything_and_may_repeat():
    items = [{"a": 1}, [2], [2], None]
    assert bisect(lambda some: some.count([2]) == 2, iter(items)).culprits == [[[2], [2]]]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: bisect(lambda _: True, ITEMS), ValueError, "fails with no items at all"),
        (lambda: bisect(lambda _: False, ITEMS), ValueError, "passes with all of the items"),
        (lambda: bisect(lambda _: None, ITEMS), ValueError, "cannot tell with all"),
        (lambda: bisect(lambda _: "no", ITEMS), TypeError, "must return a bool"),
        (lambda: bisect(lambda _: 1 / 0, ITEMS), ZeroDivisionError, "division"),
        (lambda: bisect(bool, []), ValueError, "items, not 0"),
        (lambda: bisect(bool, "abc"), TypeError, "must be a list"),
        (lambda: bisect(ITEMS, bool), TypeError, "must be a function"),
        (lambda: bisect(bool, ITEMS, flaky=1), ValueError, "flaky must be"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_flaky_test_that_fails_whatever_the_items_is_refused():
    for seed in range(50):
        with pytest.raises(ValueError, match="fails with no items at all"):
            bisect(failing([[]], 0.3, seed), ITEMS, flaky=0.5)


@pytest.mark.parametrize("polluter", [0, 3, 9])
def test_a_run_that_spoils_all_later_ones_is_noticed(polluter):
    left_behind = set()

    def test(items):
        left_behind.update(items)
        return polluter in left_behind

    found = bisect(test, range(10))
    assert (found.status, found.confidence) == ("inconsistent", 0)


@pytest.mark.parametrize(("count", "calls"), [(1, 3), (2, 6)])
def test_the_calls_that_sufficed_in_a_release_still_give_an_exact_answer(count, calls):
    found = bisect(bool, range(count), max_calls=calls)
    assert found.culprits == [[item] for item in range(count)]
    assert (found.status, found.calls) == ("exact", calls)


def suite(culprits, others, kind):
    """A test with two failures. `kind` says which one shows when both are there."""

    def first_at(sets, present):
        return min((max(own) for own in sets if present.issuperset(own)), default=None)

    def test(items):
        ours = first_at(culprits, set(items))
        theirs = first_at(others, set(items))
        if theirs is None:
            return "passes" if ours is None else "fails"
        if ours is None or kind == "theirs" or (kind == "the first" and theirs < ours):
            return "fails otherwise"
        return "fails"

    return test


KINDS = ["ours", "theirs", "the first"]
SETS = st.lists(st.frozensets(st.integers(0, 6), min_size=1, max_size=3), min_size=1, max_size=3)


@given(SETS, SETS, st.sampled_from(KINDS), st.none() | st.integers(1, 80))
def test_another_failure_is_never_blamed_and_hides_nothing_behind_exact(ours, theirs, kind, most):
    test = suite(ours, theirs, kind)
    runs = []
    findings = bisect_among_failures(
        lambda items: runs.append(items) or test(items), range(7), max_calls=most
    )
    found = findings.found
    assert found.calls == len(runs) <= (most or len(runs))
    assert all(test(culprit) == "fails" for culprit in found.culprits)
    assert all(test(other) == "fails otherwise" for other in findings.others)
    if found.status == "exact":
        minimal = [own for own in ours if not any(other < own for other in ours)]
        assert all(set(culprit) in minimal for culprit in found.culprits)
        for missed in (own for own in minimal if sorted(own) not in found.culprits):
            assert any(missed.issuperset(other) for other in findings.others)


@pytest.mark.parametrize("flaky", [None, 0.3])
def test_with_no_other_failure_the_calls_are_those_of_bisect(flaky):
    def calls(search, said):
        test = failing([[3], [200, 800]], flaky or 0)
        runs = []
        search(lambda items: runs.append(items) or said[test(items)], ITEMS, flaky=flaky)
        return runs

    assert calls(bisect_among_failures, ["passes", "fails"]) == calls(bisect, [False, True])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("flaky", [None, 0.3])
def test_a_culprit_is_found_among_several_broken_items(kind, flaky):
    for seed in range(10):
        culprit, *broken = np.random.default_rng(seed).choice(500, 6, replace=False).tolist()
        others = sorted([item] for item in broken)
        test = suite([[culprit]], others, kind)
        findings = bisect_among_failures(test, range(500), flaky=flaky, max_calls=1000)
        assert (findings.found.culprits, findings.others) == ([[culprit]], others)
        assert findings.found.status == ("likely" if flaky else "exact")


def test_a_culprit_behind_another_failure_is_uncovered():
    findings = bisect_among_failures(suite([[3], [8]], [[5]], "the first"), range(10))
    assert (findings.found.culprits, findings.others) == ([[3], [8]], [[5]])


def test_many_broken_items_at_most_triple_the_calls_and_the_status_says_so():
    alone = bisect(failing([[617]]), ITEMS)
    broken = [[item] for item in range(0, 1000, 10)]
    findings = bisect_among_failures(suite([[617]], broken, "ours"), ITEMS)
    assert findings.found.culprits == [[617]]
    assert (findings.found.status, findings.found.confidence) == ("incomplete", 0)
    assert findings.may_hide
    assert findings.found.calls == 3 * alone.calls


def test_another_failure_that_does_not_come_again_leaves_the_answer_exact():
    calls = itertools.count(1)
    test = suite([[617]], [], "ours")
    findings = bisect_among_failures(
        lambda items: "fails otherwise" if next(calls) == 3 else test(items), ITEMS
    )
    assert (findings.found.culprits, findings.found.status) == ([[617]], "exact")


def test_an_error_of_the_test_is_not_taken_for_a_hidden_failure():
    def test(items):
        if len(items) == 500:
            raise ValueError("no licence")
        return "fails otherwise" if items else "passes"

    with pytest.raises(ValueError, match="no licence"):
        bisect_among_failures(test, ITEMS)
