import itertools
import math
import runpy
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import sparserec as sr
from reference import random_items
from sparserec.search import Search, find_defectives, learn_conjunction, learn_disjunction


class Oracle:
    def __init__(self, n, defectives):
        self.bad = np.isin(np.arange(n), list(defectives))
        self.calls = 0

    def __call__(self, items):
        assert len(items) > 0
        assert (items[1:] > items[:-1]).all()
        self.calls += 1
        return self.bad[items].any()


def allowed(n, k):
    return math.log2(math.comb(n, k)) + k


@pytest.mark.slow
def test_splitting_keeps_its_bound_on_every_small_case():
    for n in range(1, 14):
        for k in range(1, min(n, 4) + 1):
            for size in range(k + 1):
                for items in itertools.combinations(range(n), size):
                    oracle = Oracle(n, items)
                    found = find_defectives(oracle, n, k)
                    assert (found.status, tuple(found.items)) == ("exact", items)
                    assert found.calls == oracle.calls <= allowed(n, k)


@pytest.mark.parametrize(("n", "k"), [(10**5, 1), (10**4, 7), (2**16, 64), (1000, 300), (50, 49)])
def test_splitting_keeps_its_bound_on_large_cases(n, k):
    for items in [range(k), range(n - k, n), [], *(random_items(n, k, seed) for seed in range(5))]:
        found = find_defectives(Oracle(n, items), n, k)
        assert found.items.tolist() == list(items)
        assert found.calls <= allowed(n, k)


@pytest.mark.parametrize("rounds", [None, 1, 2, 3, 5, 8, 12, 40, 200])
@pytest.mark.parametrize("k", [None, 3, 12])
def test_any_limit_on_rounds_holds_even_if_k_is_wrong(rounds, k):
    n = 3000
    for items in ([], [n - 1], [0, 1, 2], random_items(n, 12, 0).tolist(), list(range(0, n, 50))):
        too_many = k is not None and len(items) > k
        found = find_defectives(Oracle(n, items), n, k, rounds=rounds)
        assert found.rounds <= (rounds or math.inf)
        if rounds == 1 and k is not None:
            assert found.items.tolist() == items or (too_many and found.status == "inconsistent")
        else:
            assert found.items.tolist() == items
            assert found.status == ("inconsistent" if too_many else "exact")


@pytest.mark.parametrize("method", ["splitting", "isolation", "dorfman", "two-stage", "one-stage"])
def test_each_method_can_be_saved_between_rounds(method, tmp_path):
    n = 2500
    items = [3, 4, 1700, 2499]
    oracle = Oracle(n, items)
    search = Search(n, 5, method=method)
    while not search.done:
        pools = search.ask()
        sr.save(search, tmp_path / "search")
        search = sr.load(tmp_path / "search")
        assert all(map(np.array_equal, pools, search.ask()))
        search.tell([oracle(pool) for pool in pools])
    found = sr.from_bytes(search.to_bytes()).result()
    assert found == find_defectives(Oracle(n, items), n, 5, method=method)
    assert found.items.tolist() == items
    assert found.calls == oracle.calls < n / 8


def test_dorfman_uses_the_classical_pool_size():
    assert {len(pool) for pool in Search(1000, rounds=2, prevalence=0.01).ask()} == {10}


@pytest.mark.parametrize("k", [4, 64, 512])
def test_isolation_takes_logarithmic_rounds_on_a_run_of_items(k):
    n = 2**17
    found = find_defectives(Oracle(n, range(k)), n, k, method="isolation")
    assert found.items.tolist() == list(range(k))
    assert found.rounds <= 3 * math.log2(k) + 3
    assert found.calls <= 2 * allowed(n, k)


def test_an_unknown_k_costs_little_more():
    n = 10**5
    for items in (random_items(n, 40, 0), range(500, 540)):
        assert find_defectives(Oracle(n, items), n).calls <= 1.25 * allowed(n, 40)


def test_a_round_runs_at_once_on_an_executor():
    oracle = Oracle(4, [2])
    together = threading.Barrier(4, timeout=30)

    def test(items):
        together.wait()
        return oracle(items)

    with ThreadPoolExecutor(4) as executor:
        assert find_defectives(test, 4, rounds=1, executor=executor).items.tolist() == [2]


def test_outcomes_that_contradict_each_other_are_flagged():
    found = find_defectives(lambda items: len(items) > 1, 100, 2, method="dorfman")
    assert found.status == "inconsistent"


def test_misuse_gets_an_error_and_loses_nothing():
    search = Search(100, 2, rounds=3)
    before = search.to_bytes()
    with pytest.raises(ValueError, match="1 outcomes, but the round has"):
        search.tell([True])
    with pytest.raises(ValueError, match="has not finished"):
        search.result()
    assert search.to_bytes() == before
    with pytest.raises(TypeError, match="must return a bool, not NoneType"):
        find_defectives(lambda items: None, 10)
    with pytest.raises(ZeroDivisionError):
        find_defectives(lambda items: 1 / 0, 10)
    with pytest.raises(ValueError, match="need k"):
        Search(100, method="two-stage")
    with pytest.raises(ValueError, match="rounds=3"):
        Search(100, 2, method="splitting", rounds=3)
    with pytest.raises(ValueError, match="n is out of range"):
        Search(2**40)


@pytest.mark.parametrize("k", [None, 4])
def test_learning_an_or_and_an_and(k):
    variables = [7, 300, 301]
    assert learn_disjunction(lambda x: x[variables].any(), 500, k).items.tolist() == variables
    assert learn_conjunction(lambda x: x[variables].all(), 500, k).items.tolist() == variables
    assert learn_conjunction(lambda x: True, 500, k).items.size == 0


@pytest.mark.slow
def test_the_example_finds_the_bad_entries_with_a_real_subprocess():
    example = runpy.run_path(Path(__file__).parents[2] / "examples" / "find_bad_entries.py")
    found = example["main"]()
    assert found.items.tolist() == example["BROKEN"]
    assert found.calls <= allowed(10_000, 4)
