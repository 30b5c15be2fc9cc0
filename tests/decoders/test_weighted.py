"""`WeightedSearch` against every set of items, and against a slow search at lab sizes."""

import collections
import itertools
from typing import NamedTuple

import numpy as np
import pytest

import sparserec as sr
from decoders import slow_search
from reference import assert_well_formed
from sparserec.decoders import BeliefPropagation, Comp, WeightedSearch
from sparserec.designs import Matrix


class Candidate(NamedTuple):
    items: frozenset
    dropouts: int
    strays: int

    def cost(self, dropout, stray):
        return dropout * self.dropouts + stray * self.strays


def small_runs(count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        tests = rng.integers(3, 11)
        n = rng.integers(2, 8)
        matrix = rng.random((tests, n)) < rng.choice([0.25, 0.4, 0.6])
        outcomes = matrix[:, rng.random(n) < 0.3].any(axis=1) ^ (rng.random(tests) < 0.12)
        yield matrix, outcomes, np.flatnonzero(rng.random(tests) < 0.08).tolist()


def every_set(matrix, outcomes, unknown):
    known = ~np.isin(np.arange(len(matrix)), unknown)
    for flags in itertools.product([False, True], repeat=matrix.shape[1]):
        measured = matrix[:, list(flags)].any(axis=1)
        yield Candidate(
            frozenset(np.flatnonzero(flags).tolist()),
            int((known & measured & ~outcomes).sum()),
            int((known & ~measured & outcomes).sum()),
        )


def true_status(ranks):
    if len(ranks) == 1:
        return "exact"
    best = min(ranks)
    return "likely" if ranks.count(best) == 1 and best[1] > 0 else "ambiguous"


@pytest.mark.parametrize("costs", [(1, 2), (1, 1), (5, 2)])
@pytest.mark.parametrize("errors", [0, 1, 2])
@pytest.mark.parametrize("k", [None, 1, 2])
def test_every_field_is_that_of_the_sets_that_fit(costs, errors, k):
    search = WeightedSearch(dropout=costs[0], stray=costs[1], errors=errors, trust_k=True)
    seen = set()
    for matrix, outcomes, unknown in small_runs(200):
        found = Matrix(matrix, k).decode(outcomes, search, unknown=unknown)
        assert_well_formed(Matrix(matrix), outcomes, found, unknown)
        seen.add(found.status)
        sets = every_set(matrix, outcomes, unknown)
        fits = [s for s in sets if s.dropouts + s.strays <= errors and len(s.items) <= (k or 99)]
        if not fits:
            assert found.status == "inconsistent"
            continue
        ranks = {fit.items: (fit.cost(*costs), len(fit.items)) for fit in fits}
        assert found.status == true_status(list(ranks.values()))
        assert ranks[frozenset(found.items.tolist())] == min(ranks.values())
        assert set(found.possible) == frozenset.union(*ranks)
        assert set(found.certain) == frozenset.intersection(*ranks)
    # Without errors, all sets of one item that fit are equally good.
    assert len(seen) == (3 if (errors, k) == (0, 1) else 4)


@pytest.mark.parametrize("errors", [0, 1])
def test_a_k_that_is_not_trusted_rules_nothing_out(errors):
    search = WeightedSearch(errors=errors)
    doubted = 0
    for matrix, outcomes, unknown in small_runs(300):
        found = Matrix(matrix, 1).decode(outcomes, search, unknown=unknown)
        free = Matrix(matrix).decode(outcomes, search, unknown=unknown)
        assert found.items.tolist() == free.items.tolist()
        assert found.possible.tolist() == free.possible.tolist()
        assert set(found.certain) <= set(free.certain)
        if len(found.certain) < len(free.certain):
            assert len(found.items) > 1
            assert found.status != "exact"
            doubted += 1
    assert doubted > 2


@pytest.mark.parametrize("costs", [(1, 2), (3, 1)])
def test_when_nothing_fits_the_near_best_sets_stay_possible(costs):
    search = WeightedSearch(dropout=costs[0], stray=costs[1])
    runs = 0
    for matrix, outcomes, unknown in small_runs(500):
        prices = {s.items: s.cost(*costs) for s in every_set(matrix, outcomes, unknown)}
        least = min(prices.values())
        if not 0 < least <= 4 * max(costs):
            continue
        found = Matrix(matrix).decode(outcomes, search, unknown=unknown)
        near = [items for items, price in prices.items() if price <= least + min(costs)]
        outcomes[unknown] = False
        pointed_to = set(np.flatnonzero(matrix[outcomes].any(axis=0)))
        assert found.status == "inconsistent"
        assert prices[frozenset(found.items.tolist())] == least
        assert set(found.possible) >= frozenset.union(*near) & pointed_to
        assert set(found.certain) <= frozenset.intersection(*near)
        runs += 1
    assert runs > 100


@pytest.mark.parametrize("errors", [1, 2])
@pytest.mark.parametrize("k", [None, 3])
def test_it_agrees_with_the_slow_search_at_lab_sizes(errors, k):
    rng = np.random.default_rng(errors)
    statuses = collections.Counter()
    for _ in range(40):
        matrix = rng.permuted(np.tile(np.arange(40) < 6, (150, 1)), axis=1).T
        outcomes = matrix[:, rng.choice(150, 3)].any(axis=1)
        outcomes[rng.choice(40, rng.integers(errors + 2))] ^= True
        found = Matrix(matrix, k).decode(outcomes, WeightedSearch(errors=errors, trust_k=True))
        columns = [np.flatnonzero(column).tolist() for column in matrix.T]
        slow = slow_search.Evidence(columns, outcomes.tolist())
        fits = list(slow.explanations(errors, 1, most=k))
        statuses[found.status == "inconsistent"] += 1
        assert (found.status == "inconsistent") == (not fits)
        if fits:
            assert set(found.possible) == slow.possible(fits, errors, k)
        if fits and k is None:
            assert set(found.certain) == slow.needed(fits[0], errors, 1)
    assert statuses[False] > 20


DECODERS = [None, Comp(), BeliefPropagation(), WeightedSearch(), WeightedSearch(errors=1)]


@pytest.mark.parametrize("decoder", DECODERS, ids=repr)
def test_a_doubtful_test_rules_out_only_what_every_reading_does(decoder):
    widened = 0
    for matrix, outcomes, _ in small_runs(150):
        design = Matrix(matrix, 2)
        found = design.decode(outcomes, decoder, doubtful=[0, 2])
        without = design.decode(outcomes, decoder, unknown=[0, 2])
        assert_well_formed(design, outcomes, found, [0, 2])
        assert found.items.tolist() == without.items.tolist()
        assert found.status != "exact" or len(found.possible) == len(found.certain)
        for outcomes[0], outcomes[2] in itertools.product([False, True], repeat=2):
            reading = design.decode(outcomes, decoder)
            assert set(found.possible) >= set(reading.possible)
            assert set(found.certain) <= set(reading.certain)
        if len(found.possible) > len(without.possible):
            widened += 1
        assert design.decode_many([outcomes], decoder, doubtful=[0, 2]) == [found]
    assert widened or isinstance(decoder, Comp)


def test_two_doubtful_pools_that_cross_do_not_clear_their_sample():
    design = sr.designs.TwoStage(384, 0.02, max_pool_size=32)
    pools = design.column(7)[:2]
    outcomes = design.measure([])
    assert 7 not in design.decode(outcomes, WeightedSearch(), unknown=pools).possible
    assert 7 in design.decode(outcomes, WeightedSearch(), doubtful=pools).possible


def test_a_positive_with_two_dropouts_stays_possible():
    design = sr.designs.TwoStage(384, 0.02, max_pool_size=32)
    for item in range(0, 384, 7):
        outcomes = design.measure([item, 100])
        outcomes[design.column(item)[:2]] = False
        for decoder in (None, WeightedSearch()):
            found = design.decode(outcomes, decoder)
            assert found.status != "inconsistent" or {item, 100} <= set(found.possible)


def test_whether_k_is_trusted_decides_between_the_two_statuses():
    design = sr.design(96, 2, guarantee="for-all")
    outcomes = design.measure([26, 64, 77])
    assert design.decode(outcomes).status == "inconsistent"
    assert design.decode(outcomes, WeightedSearch(trust_k=True)).status == "inconsistent"
    found = design.decode(outcomes, WeightedSearch())
    assert (found.status, found.items.tolist()) == ("exact", [26, 64, 77])


def test_a_run_that_has_failed_rules_nothing_out():
    design = sr.designs.KautzSingleton(384, 5)
    outcomes = np.random.default_rng(0).random(design.tests) < 0.3
    found = design.decode(outcomes, WeightedSearch())
    assert (found.status, len(found.possible), len(found.certain)) == ("inconsistent", 384, 0)


@pytest.mark.parametrize("options", [{"dropout": 0}, {"stray": -1}, {"stray": 1e9}, {"errors": -1}])
def test_bad_terms_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        WeightedSearch(**options)


def test_what_cannot_be_gone_through_is_refused():
    design = sr.designs.KautzSingleton(384, 5)
    with pytest.raises(sr.CapacityError, match="13 tests are doubtful"):
        design.decode(design.measure([1]), doubtful=range(13))
    huge = sr.designs.Prefix(2**64, 2)
    with pytest.raises(ValueError, match="limit"):
        huge.decode(huge.measure([1]), WeightedSearch())
