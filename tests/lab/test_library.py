"""`sr.lab` from Python: its arguments, its answers, and its plans."""

import hashlib
import json
import math
import pickle
import random
import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import sparserec as sr
from sparserec._cli import main

PLANS = Path(__file__).parents[1] / "cli"


def command(*words):
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def test_the_tutorial_gives_the_same_files_and_calls_as_the_command(write, capsys):
    tubes = (f"R{i // 96 + 1},{'ABCDEFGH'[i % 8]}{i % 96 // 8 + 1},T{i + 1:03}" for i in range(384))
    racks = write("\n".join(["Rack ID,Tube Position,Barcode", *tubes]), "racks.csv")
    flags = "--prevalence 1% --stages 2 --max-pool-size 32 --controls --volume 5 --out theirs"
    command("plan", "--samples", racks, *flags.split())
    plan = sr.lab.plan(racks, prevalence=0.01, stages=2, max_pool_size=32, controls=True, volume=5)
    for path in plan.save("ours"):
        assert path.read_bytes() == Path("theirs", path.name).read_bytes()

    rows = ["Well Position,Target Name,CT", "H11,N1,Undetermined", "H12,N1,29.4"]
    for pool, samples in enumerate(plan.pools.values()):
        well = f"{'ABC'[pool // 12]}{pool % 12 + 1}"
        ct = 29.4 if {"T007", "T200"} & set(samples) and well != "A7" else "Undetermined"
        control = "Undetermined" if well == "A7" else 25.1
        rows += [f"{well},N1,{ct}", f"{well},RP,{control}"]
    export = write("\n".join(rows), "export.csv")
    decode = "decode", "theirs", export, "--ct-below", 38, "--internal-control", "RP"
    options = {"ct_below": 38, "internal_control": "RP"}
    command(*decode)
    assert sr.lab.call(plan, export, **options).retest == ["T007", "T200"]
    assert not Path("ours/retests.csv").exists()
    sr.lab.call(sr.lab.load("ours"), Path(export), **options, retest_sheet="ours/retests.csv")
    assert Path("ours/retests.csv").read_bytes() == Path("theirs/retests.csv").read_bytes()

    again = write("Well,Ct\nA1,25\nA2,26\nH11,0\nH12,22\n", "again.csv")
    calls = sr.lab.call(plan, export, **options, retests=again)
    assert (calls.positive, len(calls.negative), calls.status) == (["T007", "T200"], 382, "exact")
    for name in ("calls.csv", "calls.json"):
        calls.save(name)
        command(*decode, "--retests", again, "--out", f"their {name}")
        assert Path(name).read_bytes() == Path(f"their {name}").read_bytes()
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("version", [1, 2])
def test_plans_of_both_versions_open(version):
    path = PLANS / f"plan_version_{version}.json"
    plan = sr.lab.load(path)
    assert plan.samples == json.loads(path.read_text())["samples"]
    hot = {pool: "007" in samples for pool, samples in plan.pools.items()}
    calls = sr.lab.call(plan, hot, ignore_controls=True)
    assert "007" in calls.positive + calls.retest


def test_a_loaded_plan_is_saved_as_it_was(write):
    (saved, *_) = sr.lab.load(PLANS / "plan_version_2.json").save("again")
    assert saved.read_bytes() == (PLANS / "plan_version_2.json").read_bytes()


@pytest.mark.parametrize(
    ("readings", "options"),
    [
        ([True, np.True_, False], {}),
        ([1, 1.0, np.int8(0)], {}),
        (["Detected", "pos", "NEG"], {}),
        ([30.125, np.float32(31), "Undetermined"], {"ct_below": 38}),
        ([True, [30, 31], (0, 0)], {"ct_below": 38}),
        ([1.234, 2e3, 0.001], {"above": 1}),
    ],
)
def test_a_mapping_of_readings(triangle, readings, options):
    calls = sr.lab.call(triangle, dict(zip([1, "Pool 2", "03"], readings, strict=True)), **options)
    assert (calls.positive, calls.negative, calls.status) == (["a"], ["b", "c"], "exact")


@pytest.mark.parametrize("gap", [None, math.nan, np.float32("nan"), "", [], math.inf])
def test_a_gap_in_a_mapping_is_unknown(triangle, gap):
    calls = sr.lab.call(triangle, {1: 30, 2: 30, 3: gap}, ct_below=38)
    assert (calls.unknown_pools, calls.negative) == (["3"], [])


def test_a_series_may_repeat_a_pool(triangle):
    pd = pytest.importorskip("pandas")
    readings = pd.Series([30, 30, 0, 35, None], index=[1, 2, 3, 3, 1], dtype="Float64")
    assert sr.lab.call(triangle, readings, ct_below=38).doubtful_pools == ["3"]
    with pytest.raises(TypeError, match="DataFrame"):
        sr.lab.call(triangle, readings.to_frame(), ct_below=38)


@pytest.mark.parametrize(
    ("results", "options", "error", "message"),
    [
        ({0: 1, 1: 1, 2: 0}, {}, sr.lab.InputError, '"0" is no pool'),
        ({1: 30.5}, {}, sr.lab.InputError, "Give ct_below=CT or above=VALUE"),
        ({1: object()}, {}, TypeError, "a reading must be"),
        ([1, 1, 0], {}, TypeError, "a mapping from names to readings"),
        ([], {}, sr.lab.InputError, "no results"),
        ({1: 1}, {"ct_below": 38, "above": 1}, sr.lab.InputError, "not both"),
        ({1: 1}, {"ct_below": 3.8}, sr.lab.InputError, "at least 10"),
        ({1: 1}, {"ct_below": "38"}, TypeError, "must be a number"),
        ({1: 1}, {"above": "high"}, sr.lab.InputError, "such as 3x"),
        ({1: 1}, {"above": 5, "margin": -1}, ValueError, "must not be negative"),
        ({1: 1}, {"on_conflict": "mean"}, ValueError, "must be one of"),
        ({1: 1}, {"where": "Target=N1"}, TypeError, "must be a mapping"),
        ({1: 1}, {"ct_bellow": 38}, TypeError, "no option 'ct_bellow'"),
        ({1: 1}, {"retests": {"z": True}}, sr.lab.InputError, '"z" is no'),
    ],
)
def test_bad_calls(triangle, results, options, error, message):
    with pytest.raises(error, match=message):
        sr.lab.call(triangle, results, **options)


@pytest.mark.parametrize(
    ("samples", "options", "error", "message"),
    [
        (["a", "a"], {}, ValueError, "given to 2 items"),
        ([7, "7"], {}, sr.lab.InputError, "on line 1 too"),
        (["a", None], {}, TypeError, "text or a whole number"),
        ({"a", "b"}, {}, TypeError, "no order"),
        ([], {}, sr.lab.InputError, "from 1 to"),
        (True, {}, TypeError, "not a bool"),
        (9, {"plate": 48}, ValueError, "96 or 384"),
        (9, {"volume": 0}, ValueError, "above 0"),
        (9, {"sensitivity": 95}, ValueError, "at most 1"),
        (96, {"positives": 2, "errors": 1, "max_splits": 2}, sr.lab.InputError, "max_splits=3"),
        (9, {"stage": 2}, TypeError, "no option 'stage'"),
    ],
)
def test_bad_plans(samples, options, error, message):
    with pytest.raises(error, match=message):
        sr.lab.plan(samples, **{"positives": 1} | options)


def test_notes_are_data_whatever_the_names_hold(write):
    names = ["a{0}b", "`margin`", "%s"]
    design = write("sample,pool\n" + "".join(f"{name},{name}\n" for name in names), "d.csv")
    calls = sr.lab.call(design, write("Pool,Ct\na{0}b,39\n`margin`,huh {x}\n%s,0\n"), ct_below=38)
    assert all(note.kind != "input" and "--" not in note for note in calls.notes)
    assert [n.fields["pools"] for n in calls.notes if n.kind == "unknown"] == [["`margin`"]]
    assert "`margin`" in command("decode", design, "results.csv", "--ct-below", 38)
    assert pickle.loads(pickle.dumps(calls)) == calls


def test_no_input_is_written_over(write, triangle):
    file = write("1,pos\n2,pos\n3,neg\n")
    calls = sr.lab.call(triangle, file)
    for attempt in (
        lambda: calls.save(file),
        lambda: sr.lab.call(triangle, file, report="design.csv"),
    ):
        with pytest.raises(sr.lab.InputError, match="force=True"):
            attempt()
    assert sr.lab.call("design.csv", file).positive == ["a"]


def test_the_report_leads_with_counts_and_ends_with_its_record(write):
    plan = sr.lab.plan([f"T{n:03}" for n in range(384)], positives=2)
    design, *_ = plan.save("run")
    hot = [pool for pool, samples in plan.pools.items() if {"T020", "T200"} & set(samples)]
    file = write("Positive pools: " + " ".join(hot[1:]))
    calls = sr.lab.call(plan, file, report="report.html")
    first = Path("report.html").read_text("utf-8").split("<section>")[1]
    text = re.sub("<[^>]*>", " ", first)
    counts = [len(calls.positive), len(calls.retest), len(calls.negative)]
    assert re.match(
        r"\s*Calls of plan \w+\s+{} +positive +{} +retest +{} +negative".format(*counts), text
    )
    assert text.index("What to do next") < text.index("errors=1") < text.index("Warnings")
    assert len(calls.weak_negative) > 100
    assert len(set(re.findall(r"T\d{3}", text))) <= 22
    for path in (design, Path(file)):
        assert hashlib.sha256(path.read_bytes()).hexdigest() in text
    assert re.search(
        rf"\d{{4}}-\d\d-\d\d .* sparserec {sr.__version__}.*Signature", text, re.DOTALL
    )


@pytest.mark.parametrize(
    ("options", "overflows"),
    [
        ({"volume": 20, "plate": 384}, True),
        ({"volume": 20}, True),
        ({"volume": 5}, False),
        ({"volume": 5, "well_volume": 200}, True),
        ({"volume": 20, "well_volume": 2000}, False),
    ],
)
def test_a_well_that_would_overflow(options, overflows):
    plan = sr.lab.plan(384, prevalence=0.01, stages=2, **options)
    totals = [note.fields["total"] for note in plan.notes if note.kind == "overflow"]
    assert totals == ([options["volume"] * max(map(len, plan.pools.values()))] if overflows else [])


@pytest.mark.slow
def test_the_most_samples_get_a_plan_or_a_remedy():
    plan = sr.lab.plan(100_000, positives=2)
    assert sum(map(len, plan.pools.values())) <= 1_000_000
    assert plan.design.tests < 100
    with pytest.raises(sr.lab.InputError, match="Lower errors"):
        sr.lab.plan(100_000, positives=2, errors=6)


@pytest.mark.slow
@pytest.mark.parametrize("stages", [1, 2])
@pytest.mark.parametrize(
    ("samples", "wishes"),
    [(96, {"prevalence": 0.02, "max_pool_size": 24}), (48, {"positives": 2})],
)
def test_a_forecast_is_within_5_percent_of_runs_through_call(samples, wishes, stages):
    plan = sr.lab.plan(samples, stages=stages, sensitivity=0.9, specificity=0.98, **wishes)
    pools = plan.pools
    rng = random.Random(stages)
    tests = 0
    found = 0
    positives = 0
    for _ in range(runs := 600):
        truth = set(rng.sample(plan.samples, wishes.get("positives", 0)))
        truth |= {name for name in plan.samples if rng.random() < wishes.get("prevalence", 0)}

        def tested(names, truth=truth):
            return rng.random() < (0.02 if truth.isdisjoint(names) else 0.9)

        results = {pool: tested(own) for pool, own in pools.items()}
        rounds = []
        while (calls := sr.lab.call(plan, results, retests=rounds)).retest:
            rounds.append({name: tested([name]) for name in calls.retest})
        tests += len(results) + sum(map(len, rounds))
        found += len(truth.intersection(calls.positive))
        positives += len(truth)
    (row,) = (row for row in plan.options if row["chosen"])
    assert row["mean_tests"] == pytest.approx(tests / runs, rel=0.05)
    assert row["found"] == pytest.approx(found / positives, rel=0.05)


def test_a_forecast_with_no_errors_has_the_exact_mean(set_threads):
    exact = sr.lab.plan(384, prevalence=0.01, stages=2).options[-1]
    rows = []
    for threads in (1, 2):
        set_threads(threads)
        rows.append(sr.lab.plan(384, prevalence=0.01, stages=2, sensitivity=1).options[-1])
    assert rows[0] == rows[1]
    assert rows[0]["mean_tests"] == pytest.approx(exact["mean_tests"], rel=0.03)
    assert (rows[0]["found"], exact["found"]) == (1, None)
