"""Simulated runs that go wrong at the bench or in the file."""

import collections
import random

import pytest

import sparserec as sr
from cli.saved_forms import delimited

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
    plan = sr.lab.load("run")._named
    errors = plan.design.guarantee.false_negatives
    rng = random.Random(options)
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
        for name in plan.sample_names(items):
            counts["positives"] += 1
            if name in found["negative"]:
                assert name in found["weak_negative"]
                counts["warned"] += 1
    # A warning is the last resort: nearly all are called positive or retested.
    assert counts["warned"] <= counts["positives"] // 10


@pytest.mark.slow
def test_mixed_up_columns_never_clear_a_positive(shell):
    shell.run("plan", *PLANS["two"].split(), "--out", "run")
    plan = sr.lab.load("run")._named
    rng = random.Random(0)
    answers = 0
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
            "Quantity": [1200 if is_hot else 0 for is_hot in hot],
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
