import collections
import itertools
import time

import numpy as np
import pytest

from reference import dense
from sparserec import designs
from sparserec.designs import check_disjunct, check_list_disjunct, check_separable


def matrices(count):
    random = np.random.default_rng(0)
    for _ in range(count):
        tests = random.integers(3, 26)
        n = random.integers(3, 10)
        matrix = random.random((tests, n)) < random.uniform(0.15, 0.5)
        yield np.repeat(matrix, random.choice([1, 1, 1, 9]), axis=0), int(random.integers(1, 4))


def sets(matrix, k):
    items = range(matrix.shape[1])
    return [chosen for size in range(k + 1) for chosen in itertools.combinations(items, size)]


def outcomes(matrix, items):
    return matrix[:, list(items)].any(axis=1)


def hidden(matrix, items, errors=0):
    private = matrix[~outcomes(matrix, items)].sum(axis=0)
    return set(np.flatnonzero(private <= errors)) - set(items)


def assert_all_kinds(seen):
    assert min(seen[kind] for kind in ("overlap", "exhaustion", None)) >= 5, seen


def test_disjunct_agrees_with_brute_force():
    seen = collections.Counter()
    for (matrix, k), errors in zip(matrices(600), itertools.cycle([0, 0, 1, 2])):
        check = check_disjunct(matrix, k, errors=errors)
        holds = not any(hidden(matrix, items, errors) for items in sets(matrix, k))
        assert check.verdict == ("proved" if holds else "refuted")
        if not holds:
            assert len(check.defectives) <= k
            assert check.others[0] in hidden(matrix, check.defectives, errors)
        seen[check.proof] += 1
    assert_all_kinds(seen)


def test_list_disjunct_agrees_with_brute_force():
    seen = collections.Counter()
    for matrix, k in matrices(400):
        longest = max(len(items) + len(hidden(matrix, items)) for items in sets(matrix, k))
        check = check_list_disjunct(matrix, k, list_size=longest)
        assert check
        seen[check.proof] += 1
        if longest > k:
            check = check_list_disjunct(matrix, k, list_size=longest - 1)
            assert set(check.others) == hidden(matrix, check.defectives)
            assert (len(check.defectives), len(check.others)) == (k, longest - k)
            seen[check.proof] += 1
    assert_all_kinds(seen)


def test_separable_agrees_with_brute_force():
    seen = collections.Counter()
    for matrix, k in matrices(600):
        check = check_separable(matrix, k)
        every = sets(matrix, k)
        holds = len({outcomes(matrix, items).tobytes() for items in every}) == len(every)
        assert check.verdict == ("proved" if holds else "refuted")
        if not holds:
            assert check.defectives != check.others
            assert max(len(check.defectives), len(check.others)) <= k
            assert np.array_equal(
                outcomes(matrix, check.defectives), outcomes(matrix, check.others)
            )
        seen[check.proof] += 1
    assert_all_kinds(seen)


def test_the_separable_designs_are_separable_and_no_more():
    assert check_separable(designs.BitTest(64))
    assert check_disjunct(designs.BitTest(64)).verdict == "refuted"
    assert check_disjunct(designs.BitTest(64, disjunct=True))
    assert check_separable(designs.Bch(128))
    assert check_disjunct(designs.Bch(128)).verdict == "refuted"
    assert check_separable(designs.Bch(128), 3).verdict == "refuted"


def test_a_concatenated_code_takes_exhaustion():
    assert check_disjunct(designs.Concatenated(1300, 2))


def test_real_designs(data):
    poolpy = np.loadtxt(data / "lab_files" / "poolpy_100_samples.csv", delimiter=",").T
    assert check_disjunct(poolpy, 2)
    assert check_disjunct(poolpy, 3).verdict == "refuted"


def test_a_design_too_large_to_hold_can_be_refuted_but_not_proved():
    design = designs.KautzSingleton(2**64, 2)
    assert check_disjunct(design, time_limit=0.05).verdict == "unknown"
    check = check_disjunct(design, 60, time_limit=1)
    assert design.measure(check.defectives)[design.column(check.others[0])].all()


@pytest.mark.parametrize("check", [check_disjunct, check_separable])
def test_a_hard_case_is_unknown_when_time_runs_out(check):
    matrix = dense(designs.Bernoulli(1000, 8, tests=1500))
    start = time.process_time()
    result = check(matrix, 8, time_limit=0.1)
    assert (result.verdict, bool(result)) == ("unknown", False)
    assert time.process_time() - start < 5


def test_verdicts_read_as_sentences():
    assert str(check_disjunct(np.eye(3), 2)) == "It is 2-disjunct, by overlap."
    assert str(check_disjunct([[1, 0]], 1)) == "It is not 1-disjunct: items [] can hide [1]."
    twins = "It is not 1-separable: items [1] give the same outcomes as [0]."
    assert str(check_separable([[1, 1]], 1)) == twins


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="k must be given"):
        check_disjunct(np.eye(3))
    with pytest.raises(ValueError, match="more than"):
        check_separable(np.eye(3), 4)
    with pytest.raises(ValueError, match="list_size must be at least 2"):
        check_list_disjunct(np.eye(3), 2, list_size=1)
    with pytest.raises(ValueError, match="time_limit"):
        check_disjunct(np.eye(3), 1, time_limit=-1)
