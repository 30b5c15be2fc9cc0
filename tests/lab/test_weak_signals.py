"""No positive is cleared on a weak signal: late Ct values, signals near the cut-off, replicates."""

import itertools
import random

import numpy as np
import pytest

import sparserec as sr
from asv_benchmarks import lab as simulated

NONE = "Undetermined"
PEPTIDES = "Peptide,Pools\np1,1 2 3\np2,1 2 4\np3,1 4 5\np4,4 5 6\np5,3 5 6\n"


def kinds(calls):
    return {note.kind for note in calls.warnings}


def late_pools(plan, sample, cts):
    pools = [pool for pool, samples in plan.pools.items() if sample in samples]
    return dict.fromkeys(plan.pools, NONE) | dict(zip(pools, cts, strict=True))


def test_two_late_pools_that_cross_at_a_sample():
    plan = sr.lab.plan(96, prevalence=0.02, stages=2, max_pool_size=24)
    calls = sr.lab.call(plan, late_pools(plan, "7", [38.4, 38.6, NONE]), ct_below=38)
    assert "7" in calls.retest[:4]
    assert (calls.status, len(calls.doubtful_pools), calls.unknown_pools) == ("likely", 2, [])


def test_a_sample_whose_pools_are_all_late_is_the_one_retest():
    plan = sr.lab.plan(384, prevalence=0.01, stages=2, max_pool_size=32)
    assert sr.lab.call(plan, late_pools(plan, "7", [38.4, 39, 40.2]), ct_below=38).retest == ["7"]


def test_pools_past_the_margin_name_their_sample():
    plan = sr.lab.plan(384, prevalence=0.01, stages=2, max_pool_size=32)
    calls = sr.lab.call(plan, late_pools(plan, "7", [41.5, 42, 43]), ct_below=38)
    assert (calls.retest, calls.weak_negative) == ([], ["7"])
    assert calls.reasons["7"].endswith("though amplified past the margin")


@pytest.mark.parametrize("seed", range(30))
def test_the_margin_retests_what_a_cut_off_at_either_end_would(seed):
    plan = simulated.plan()
    _, readings = simulated.simulated_run(plan, seed, cycles=45)
    retest = set(sr.lab.call(plan, readings, ct_below=36, margin=5).retest)
    for end in (36, 41):
        assert retest >= set(sr.lab.call(plan, readings, ct_below=end, margin=0).retest)


def test_any_number_of_pools_may_be_doubtful():
    plan = sr.lab.plan(384, positives=2)
    calls = sr.lab.call(plan, dict.fromkeys(plan.pools, 33.7), ct_below=33)
    assert (len(calls.retest), len(calls.doubtful_pools)) == (384, len(plan.pools))


def test_a_flat_background_is_told_what_settles_it(write):
    design = write("Sample,Pools\ns1,1 2\ns2,1 3\ns3,2 3\ns4,3 4\ns5,4 5\n", "d.csv")
    cts = {1: 24.0, 2: 24.2, 3: 33.7, 4: 33.9, 5: 33.6}
    (advice,) = (n for n in sr.lab.call(design, cts, ct_below=33).warnings if n.kind == "no margin")
    assert advice.fields == {"positive": 1, "retest": 0}
    settled = sr.lab.call(design, cts, ct_below=33, margin=0)
    assert (settled.positive, settled.retest) == (["s1"], [])


def test_one_stray_is_told_what_settles_it():
    plan = sr.lab.plan(384, positives=2)
    hot = {pool: "20" in samples or "200" in samples for pool, samples in plan.pools.items()}
    hot[next(pool for pool in hot if not hot[pool])] = True
    calls = sr.lab.call(plan, hot)
    settled = sr.lab.call(plan, hot, errors=1)
    (advice,) = (note for note in calls.warnings if note.kind == "errors")
    assert advice.fields == {
        "errors": 1,
        "positive": len(settled.positive),
        "retest": len(settled.retest),
    }
    assert {"20", "200"} <= {*calls.positive, *calls.retest[:3]}
    assert len(calls.weak_negative) > 300
    assert max(map(len, calls.warnings)) < 200


@pytest.mark.parametrize(
    ("signals", "options", "doubtful"),
    [
        ([48, 19, 21], {}, ["4"]),
        ([40, 19, 21], {"above": 100}, ["4"]),
        ([48, 47, 20], {}, ["4", "5"]),
        ([22, 19, 21], {}, []),
        ([3, 0, 0], {}, []),
        ([0, 0, 0], {"above": 0}, []),
        ([1002, 998, 1005], {"above": 1100}, []),
        ([48, 19, 21], {"margin": 1}, []),
        ([48, 19, 21], {"margin": 30}, ["4", "6"]),
        ([48, 19, 21], {"margin": 0}, []),
    ],
)
def test_a_signal_that_stands_out(write, signals, options, doubtful):
    readings = dict(enumerate([1800, 1700, 1200, *signals], 1))
    calls = sr.lab.call(write(PEPTIDES), readings, **{"above": 50} | options)
    assert calls.doubtful_pools == doubtful
    assert ("p2" in calls.retest) == bool(doubtful)


@pytest.mark.parametrize("background", [2, 20, 200])
def test_noise_is_seldom_doubtful_and_twice_the_background_always(background):
    plan = sr.lab.plan(384, prevalence=0.01, stages=2, max_pool_size=32)
    rng = np.random.default_rng(background)
    false = 0
    for _ in range(40):
        values = np.r_[2 * background, rng.normal(background, background / 10, 35)].round(2)
        calls = sr.lab.call(plan, dict(zip(plan.pools, values, strict=True)), above=4 * background)
        assert "1" in calls.doubtful_pools
        false += len(calls.doubtful_pools) - 1
    assert false <= 2


WIDE = "Pool,{},{},{}\n1,160,170,150\n2,90,80,30\n3,12,9,14\nDMSO,11,13,10\nPHA,900,880,910\n"
REPLICATES = {
    "columns": (WIDE.format("Rep1", "Rep2", "Rep3"), {}),
    "numbered signals": (WIDE.format("Spots 1", "Spots 2", "Spots 3"), {}),
    "spelled out": (WIDE.format("Replicate A", "Replicate B", "Replicate C"), {}),
    "named": (WIDE.format("Rep 1", "Rep 2", "Rep 3"), {"result_column": ["rep 1", 3, "Rep 3"]}),
    "a multiple": (WIDE.format("Rep1", "Rep2", "Rep3"), {"above": "3x"}),
    "rows": ("Pool,Spots\n1,160\n1,170\n2,90\n2,30\n3,12\n3,9\n", {}),
    "numbered rows": ("Pool,Rep,Spots\n1,1,160\n1,2,170\n2,1,90\n2,3,30\n3,1,12\n3,2,9\n", {}),
}


@pytest.mark.parametrize(("content", "options"), REPLICATES.values(), ids=REPLICATES)
def test_replicates_that_disagree(write, triangle, content, options):
    calls = sr.lab.call(triangle, write(content), **{"above": 40} | options)
    assert (calls.positive, calls.retest, calls.doubtful_pools) == (["a"], ["b"], ["2"])
    assert (calls.targets, "replicates" in kinds(calls)) == ({}, True)


@pytest.mark.parametrize(
    ("replicates", "options", "result"),
    [
        ([30, 31], {"ct_below": 38}, "positive"),
        ([30, "invalid"], {"ct_below": 38}, "positive"),
        ([0, NONE, None], {"ct_below": 38}, "negative"),
        ([37.5, 38.5], {"ct_below": 38}, "retest"),
        ([0, 0, 36], {"ct_below": 38}, "retest"),
        ([0, 39], {"ct_below": 38}, "retest"),
        ([0, "invalid"], {"ct_below": 38}, "retest"),
        ([0, 30], {"ct_below": 38, "on_conflict": "positive"}, "positive"),
        ([0, 30], {"ct_below": 38, "on_conflict": "negative"}, "negative"),
        (["equivocal"], {}, "retest"),
    ],
)
def test_the_rule_for_replicates(write, replicates, options, result):
    design = write("sample,pool\na,left\nb,right\n")
    calls = sr.lab.call(design, {"left": replicates, "right": False}, **options)
    assert "a" in vars(calls)[result]


def test_pools_that_are_all_weak_are_judged_against_the_controls(triangle):
    assert len(sr.lab.call(triangle, {1: 42, 2: 40, 3: 43, "DMSO": 3}, above=50).retest) == 3
    assert not sr.lab.call(triangle, {1: 22, 2: 20, 3: 23, "DMSO": 10}, above=50).retest


def test_a_header_stands_for_each_column_that_has_it(write, triangle):
    file = write("Pool,Ct,Ct\n1,0,30\n2,0,30\n3,0,0\n")
    assert sr.lab.call(triangle, file, ct_below=38, result_column="Ct").retest == ["a"]


@pytest.mark.parametrize("results", list(itertools.product([True, False], repeat=3)))
def test_single_tests_that_disagree(triangle, results):
    for count in (2, 3):
        rounds = [{"a": result} for result in results[:count]]
        calls = sr.lab.call(triangle, {1: True, 2: True, 3: False}, retests=rounds)
        lead = 2 * sum(results[:count]) - count
        assert ("a" in calls.positive, "a" in calls.retest) == (lead > 0, lead == 0)
        assert ("replicates" in kinds(calls)) == (abs(lead) < count)
        assert ("a" in calls.weak_negative) == (lead < 0)


def test_a_negative_retest_that_leaves_its_pools_unexplained_is_most_at_risk():
    plan = sr.lab.plan(384, prevalence=0.01, stages=2, max_pool_size=32)
    _, calls, _ = simulated.to_the_end(plan, set(), late_pools(plan, "7", [29] * 3), ct_below=38)
    assert calls.weak_negative[0] == "7"
    assert any(note.fields.get("samples") == ["7"] for note in calls.warnings)


def test_small_counts_in_columns_are_no_names_of_pools(write):
    plan = sr.lab.plan(48, positives=1)
    rng = random.Random(0)
    rows = []
    for pool, own in plan.pools.items():
        signal = 500 if "9" in own else 0
        rows.append([pool, *(signal + noise for noise in rng.sample(range(1, 8), 3))])
    content = "\n".join(["Pool,Rep1,Rep2,Rep3", *(",".join(map(str, row)) for row in rows)])
    assert sr.lab.call(plan, write(content), above=100).positive == ["9"]


def test_each_plate_has_the_cut_off_of_its_own_controls(write):
    design = write("sample,plate,well\na,1,A1\nb,1,A2\nc,2,A1\nd,2,A2\n", "d.csv")
    first = write("Well,Sample,Spots\nA1,,40\nA2,,9\nH1,DMSO,10\n", "1.csv")
    second = write("Well,Sample,Spots\nA1,,40\nA2,,400\nH1,DMSO,45\n", "2.csv")
    calls = sr.lab.call(design, [first, second], above="3x")
    assert (calls.positive, calls.negative) == (["a", "d"], ["b", "c"])
    assert [note.fields["above"] for note in calls.notes if "above" in note.fields] == [30, 135]


@pytest.mark.parametrize("controls", [{}, {"DMSO": 0}, {"DMSO": "n/a"}])
def test_a_multiple_needs_controls_with_a_signal(triangle, controls):
    with pytest.raises(sr.lab.InputError) as caught:
        sr.lab.call(triangle, {1: 90, 2: 80, 3: 2} | controls, above="3x")
    assert caught.value.kind == "cut-off"


def test_the_values_put_the_strong_sample_first(write):
    design = write("sample,pools\na,1 2\nb,1 3\nc,2 3\nd,3 4\ne,2 4\nf,1 4\n")
    for strong, pools in {"a": (1, 2), "d": (3, 4), "f": (1, 4)}.items():
        cts = {pool: 18 if pool in pools else 33 for pool in range(1, 5)}
        calls = sr.lab.call(design, cts, ct_below=38)
        assert (calls.retest[0], len(calls.retest)) == (strong, 6)
        assert calls.reasons[strong].startswith("likely positive")


@pytest.mark.parametrize("seed", range(10))
def test_the_values_change_no_call(seed):
    plan = simulated.plan()
    _, readings = simulated.simulated_run(plan, seed)
    by_value = sr.lab.call(plan, readings, ct_below=40.5)
    by_word = sr.lab.call(plan, {pool: ct != NONE for pool, ct in readings.items()})
    assert (by_value.negative, by_value.status) == (by_word.negative, by_word.status)


@pytest.mark.slow
def test_a_cut_off_of_38_with_its_margin_finds_as_many_as_one_of_40():
    total = simulated.counts(ct_below=38)
    assert total["found"] >= simulated.counts(ct_below=40)["found"] > 0.95 * total["positives"]
    assert total["found"] > simulated.counts(ct_below=38, margin=0)["found"] + 50
    assert total["on_top"] > 0.75 * total["positives"] > 1.3 * total["on_top_by_words"]
    assert total["likely_right"] > 0.9 * total["likely"] > 0.5 * total["positives"]
