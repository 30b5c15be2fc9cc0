"""The calls against every set of samples, and in simulated runs that go wrong."""

import collections
import itertools
import random

import numpy as np
import pytest

import sparserec as sr
from cli.saved_forms import delimited
from sparserec.lab._calling import slips, verdict
from sparserec.lab._designs import plan_file
from sparserec.lab._model import named


def random_run(seed):
    rng = np.random.default_rng(seed)
    cells = rng.random((rng.integers(3, 9), rng.integers(2, 8))) < 0.4
    hot = cells[:, rng.random(cells.shape[1]) < 0.25].any(axis=1)
    draws = rng.random(len(cells))
    outcomes = [None if d < 0.1 else bool(h != (d > 0.85)) for h, d in zip(hot, draws, strict=True)]
    return cells, named.from_matrix(cells, None, None), outcomes


def every_set(cells, outcomes):
    """Yield each set of samples, with its dropouts and its strays."""
    for flags in itertools.product([False, True], repeat=cells.shape[1]):
        pairs = list(zip(cells[:, list(flags)].any(axis=1).tolist(), outcomes, strict=True))
        yield (
            set(np.flatnonzero(flags).tolist()),
            pairs.count((True, False)),
            pairs.count((False, True)),
        )


@pytest.mark.parametrize("errors", [0, 1, 2])
@pytest.mark.parametrize("most", [None, 1, 2])
def test_calls_are_those_of_every_answer_that_fits(errors, most):
    seen = collections.Counter()
    for seed in range(150):
        cells, plan, outcomes = random_run(seed)
        fits = [s for s, drops, strays in every_set(cells, outcomes) if drops + strays <= errors]
        found = verdict.reach(plan, outcomes, most, errors)
        assert (found.status == "inconsistent") == (not fits)
        if not fits:
            continue
        within = [fit for fit in fits if most is None or len(fit) <= most]
        assert found.positive | found.retest == set.union(*(within or fits))
        assert found.positive | found.retest | found.assumed == set.union(*fits)
        assert found.excess == (None if within else min(map(len, fits)))
        if within:
            assert found.positive == set.intersection(*within)
        assert found.positive <= set.intersection(*(within or fits))
        seen[found.status] += 1
    assert min(seen["exact"], seen["ambiguous"]) > 2


def test_when_none_fits_calls_are_those_of_the_near_best_answers(monkeypatch):
    monkeypatch.setattr(slips, "readings", lambda *_: [])
    runs = 0
    for seed in range(600):
        cells, plan, outcomes = random_run(seed)
        costs = [(s, drops + 2 * strays) for s, drops, strays in every_set(cells, outcomes)]
        if not 0 < (least := min(cost for _, cost in costs)) <= 8:
            continue
        near = [s for s, cost in costs if cost <= least + 1]
        against = cells[[outcome is False for outcome in outcomes]].sum(axis=0)
        behind = cells[[outcome is True for outcome in outcomes]].sum(axis=0)
        expected = {item for item in set.union(*near) if behind[item] or not against[item]}
        for members in (np.flatnonzero(row) for row, o in zip(cells, outcomes, strict=True) if o):
            if len(members) and against[members].min():
                expected |= set(members[against[members] == against[members].min()].tolist())
        found = verdict.reach(plan, outcomes, None, 0)
        assert found.positive | found.retest == expected
        assert found.positive == {item for item in set.intersection(*near) if not against[item]}
        runs += 1
    assert runs > 150


def test_a_run_that_is_too_hard_clears_nobody():
    design = sr.design(384, 9, guarantee="for-all")
    plan = named.NamedDesign(design, None, named.numbered(design.tests))
    rng = random.Random(0)
    found = verdict.reach(plan, [rng.random() < 0.3 for _ in plan.pools], None, None)
    assert (found.status, len(found.retest)) == ("inconsistent", 384)


PLANS = {
    "one positive": "--samples 48 --positives 1",
    "two": "--samples 96 --positives 2",
    "by columns": "--samples 150 --positives 3 --fill columns --max-pool-size 24",
    "one error": "--samples 96 --positives 2 --errors 1",
    "two stages": "--samples 96 --prevalence 2% --stages 2",
}


def dropouts(rng, hot):
    lost = rng.sample([pool for pool, is_hot in enumerate(hot) if is_hot], rng.randint(1, 2))
    return [is_hot and pool not in lost for pool, is_hot in enumerate(hot)]


def stray(rng, hot):
    extra = rng.randrange(len(hot))
    return [is_hot or pool == extra for pool, is_hot in enumerate(hot)]


def shifted(rng, hot):
    return rng.choice([[False, *hot[:-1]], [*hot[1:], False], hot[::-1]])


def both(rng, hot):
    return stray(rng, dropouts(rng, hot))


@pytest.mark.slow
@pytest.mark.parametrize("fault", [dropouts, stray, shifted, both])
@pytest.mark.parametrize("options", PLANS.values(), ids=PLANS)
def test_no_positive_is_cleared_in_silence(shell, options, fault):
    shell.run("plan", *options.split(), "--out", "run")
    plan = plan_file.parse((shell.folder / "run/design.json").read_text())
    errors, rng = plan.design.guarantee.false_negatives, random.Random(options)
    counts = collections.Counter()
    for _ in range(25):
        items = rng.sample(range(plan.design.n), rng.randint(1, 3))
        hot = fault(rng, plan.design.measure(items).tolist())
        rows = [
            ["Well", "Ct"],
            *([w.label, 28.5 * h] for w, h in zip(plan.wells, hot, strict=True)),
        ]
        found = shell.json("decode", "run", shell.write("r.csv", delimited(rows)), "--ct-below", 38)
        left = [item for item, pools in enumerate(plan.columns) if all(hot[p] for p in pools)]
        is_clean = plan.design.measure(left).tolist() == hot
        assert is_clean or found["suspect_pools"] or not found["negative"]
        # A plan for one error takes a run with one error for sound.
        if is_clean or (errors and found["status"] != "inconsistent"):
            continue
        warned = set(
            " ".join(w for w in found["warnings"] if "Negative" in w)
            .replace(",", "")
            .replace(".", "")
            .split()
        )
        for name in plan.sample_names(items):
            counts["positives"] += 1
            if name in found["negative"]:
                assert name in warned
                counts["warned"] += 1
    # A warning is the last resort: nearly all are called positive or retested.
    assert counts["warned"] <= counts["positives"] // 10


def test_one_positive_with_two_dropouts_is_always_retested(shell):
    shell.run("plan", *PLANS["two"].split(), "--out", "run")
    plan = plan_file.parse((shell.folder / "run/design.json").read_text())
    for item, pools in enumerate(plan.columns):
        kept = random.Random(item).sample(pools, len(pools) - 2)
        found = verdict.reach(plan, [pool in kept for pool in range(len(plan.pools))], None, None)
        assert item in found.retest


@pytest.mark.slow
def test_mixed_up_columns_never_clear_a_positive(shell):
    shell.run("plan", *PLANS["two"].split(), "--out", "run")
    plan = plan_file.parse((shell.folder / "run/design.json").read_text())
    rng, answers = random.Random(0), 0
    for _ in range(200):
        item = rng.randrange(96)
        hot = plan.design.measure([item]).tolist()
        columns = {
            "Well": [well.label for well in plan.wells],
            "Sample Name": plan.pools,
            "Ct": [27.5 if is_hot else "Undetermined" for is_hot in hot],
            "Result": ["pos" if is_hot else "neg" for is_hot in hot],
            "Omit": ["false"] * len(hot),
            "Repeat": ["no"] * len(hot),
            "Quantity": [1200 * is_hot for is_hot in hot],
            "Baseline": [0] * len(hot),
        }
        names = ["Well", *rng.sample(list(columns)[1:], rng.randint(1, 6))]
        rng.shuffle(names)
        header = list(names)
        # Two headers change places, unless that leaves no trace of the results.
        a, b = rng.sample(range(len(names)), 2)
        if {"Ct", "Result"} <= set(names) or not {names[a], names[b]} & {"Ct", "Result"}:
            header[a], header[b] = header[b], header[a]
        file = shell.write(
            "r.csv", delimited([header, *zip(*map(columns.get, names), strict=True)])
        )
        option = rng.choice([[], ["--ct-below", 38], ["--above", 38]])
        if (found := shell.json_or_none("decode", "run", file, *option)) is not None:
            assert str(item + 1) not in found["negative"], (header, names, option)
            answers += 1
    assert answers > 30
