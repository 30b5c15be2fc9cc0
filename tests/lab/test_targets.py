"""Several targets in one export."""

import csv
import random
import re
from pathlib import Path

import pytest

import sparserec as sr

LONG = "Pool,Target,Cq\n1,FluA,27\n1,RSV,0\n2,FluA,27\n2,RSV,30\n3,FluA,0\n3,rsv,30\n"
WIDE = "Pool,{},{}\n1,27,0\n2,27,30\n3,0,30\n"
FORMS = {
    "rows": (LONG, {}),
    "columns": (WIDE.format("Ct FluA", "Ct RSV"), {}),
    "the other way round": (WIDE.format("FluA Cq", "RSV (Cq)"), {}),
    "named columns": (WIDE.format("FluA", "RSV"), {"result_column": ["FluA", "RSV"]}),
    "replicates of each": (
        "Pool,Ct FluA rep1,Ct FluA rep2,Ct RSV rep1,Ct RSV rep2\n"
        "1,27,27,0,0\n2,27,28,30,30\n3,0,0,30,31\n",
        {},
    ),
    "numbered replicates": (
        "Pool,FluA Ct 1,FluA Ct 2,RSV Ct 1,RSV Ct 2\n1,27,27,0,0\n2,27,28,30,30\n3,0,0,30,31\n",
        {},
    ),
    "a call beside each": (
        "Pool,FluA Ct,FluA Result,RSV Ct,RSV Result\n"
        "1,27,pos,0,neg\n2,27,pos,30,pos\n3,0,neg,30,pos\n",
        {},
    ),
    "viruses": (LONG.replace("Target", "Virus"), {}),
    "dyes": (re.sub("(?m)^(.),", r"\1,,", LONG.replace("Target", "Target,Fluor")), {}),
    "one left out": (LONG + "1,Rhino,20\n", {"where": {"target": ["FluA", "RSV"]}}),
}


def rows_of(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(("content", "options"), FORMS.values(), ids=FORMS)
def test_one_table_of_samples_by_target(write, triangle, content, options):
    calls = sr.lab.call(triangle, write(content), ct_below=38, **options)
    assert (calls.positive, calls.retest, calls.negative) == (["a", "c"], [], ["b"])
    calls.save("calls.csv")
    assert [(row["FluA"], row["RSV"]) for row in rows_of("calls.csv")] == [
        ("positive", "negative"),
        ("negative", "negative"),
        ("negative", "positive"),
    ]


@pytest.mark.parametrize("seed", range(8))
def test_a_panel_is_called_as_each_target_alone_and_retested_on_one_sheet(write, seed):
    plan = sr.lab.plan(96, prevalence=0.02, stages=2, max_pool_size=24, controls=True)
    rng = random.Random(seed)
    truth = {target: set(rng.sample(plan.samples, rng.randint(1, 3))) for target in "ABC"}
    wells = plan.pools | {"H11": [], "H12": plan.samples}
    cts = {w: {t: 30 if truth[t] & set(own) else 0 for t in truth} for w, own in wells.items()}
    checked = {well: own | {"RP": 0 if well == "H11" else 25} for well, own in cts.items()}
    options = {"ct_below": 38, "internal_control": "RP", "retest_sheet": "again.csv"}
    calls = sr.lab.call(plan, checked, **options)
    for target in truth:
        alone = sr.lab.call(plan, {well: cts[well][target] for well in cts}, ct_below=38)
        assert calls.targets[target].reasons == alone.reasons
    rows = rows_of("again.csv")
    due = {(name, target) for target in truth for name in calls.targets[target].retest}
    assert {(row["sample"], row["target"]) for row in rows if row["source_well"]} == due
    assert len({row["well"] for row in rows}) == len(calls.retest) + 2
    for row in rows:
        is_hot = row["sample"] in (*truth[row["target"]], "positive control")
        row["result"] = "pos" if is_hot else "neg"
    filled = write("\n".join([",".join(rows[0]), *(",".join(row.values()) for row in rows)]))
    final = sr.lab.call(plan, checked, **options, retests=filled)
    assert {target: set(own.positive) for target, own in final.targets.items()} == truth
    assert (final.status, final.retest) == ("exact", [])


@pytest.mark.parametrize("name", ["RNase P", "MS2", "House"])
def test_what_may_be_an_internal_control_is_asked_about(write, triangle, name):
    file = write(LONG + "".join(f"{pool},{name},25\n" for pool in "123"))
    with pytest.raises(sr.lab.InputError) as caught:
        sr.lab.call(triangle, file, ct_below=38)
    assert (caught.value.kind, caught.value.fields["target"]) == ("which target", name)
    assert len(sr.lab.call(triangle, file, ct_below=38, internal_control=name).targets) == 2
    assert (
        len(sr.lab.call(triangle, file, ct_below=38, where={"Target": ["FluA", name]}).targets) == 2
    )


def test_a_pool_with_no_row_for_a_target_clears_nobody_of_it(write, triangle):
    file = write("Pool,Target,Ct\n1,A,0\n2,A,0\n3,A,0\n3,B,0\n")
    assert sr.lab.call(triangle, file, ct_below=38).retest == ["a"]
    assert sr.lab.call(triangle, file, ct_below=38, on_conflict="positive").retest == ["a"]


def test_each_target_may_have_its_own_positive_control(write, triangle):
    controls = "PC 1,FluA,22\nPC 1,RSV,0\nPC 2,FluA,0\nPC 2,RSV,{}\n"
    assert sr.lab.call(triangle, write(LONG + controls.format(22)), ct_below=38).status == "exact"
    calls = sr.lab.call(triangle, write(LONG + controls.format(0)), ct_below=38)
    assert (calls.targets["RSV"].status, calls.negative) == ("invalid", [])


def test_a_positive_retest_must_say_its_target_if_it_was_due_for_several(triangle):
    both = {"target": ["A", "B"]}
    hot = {1: {"A": 1, "B": 1}, 2: {"A": 1, "B": 1}, 3: {"A": None, "B": 1}}
    with pytest.raises(sr.lab.InputError) as caught:
        sr.lab.call(triangle, hot, where=both, retests={"b": True})
    assert caught.value.kind == "which target"
    hot[3]["A"] = 0
    calls = sr.lab.call(triangle, hot, where=both, retests={"a": True, "b": False})
    assert (calls.targets["B"].positive, calls.negative) == (["a"], ["b"])


def test_a_target_that_is_blank_in_every_pool_keeps_its_controls(write, triangle):
    file = write("Pool,Ct A,Ct B,Ct IC\n1,30,,25\n2,30,,25\n3,,,25\nPC,24,,25\nNTC,,31,0\n")
    calls = sr.lab.call(triangle, file, ct_below=38, negative_word="")
    assert (calls.targets["A"].positive, calls.targets["B"].status) == (["a"], "invalid")


def test_retests_of_another_target_settle_nothing(write, triangle):
    file = write("Pool,Target,Ct\n1,FluA,30\n2,FluA,30\n3,FluA,30\n")
    again = write("sample,Target,Ct\na,RSV,24\nb,RSV,0\n", "again.csv")
    for retests in (again, {"a": {"FluA": 0, "RSV": 25}}):
        with pytest.raises(sr.lab.InputError, match="retests are of"):
            sr.lab.call(triangle, file, ct_below=38, retests=retests)
    calls = sr.lab.call(triangle, file, ct_below=38, retests=retests, where={"Target": "FluA"})
    assert calls.negative == ["a"]


@pytest.mark.parametrize("header", ["Pool,Target,Ct", "Pool,Replicate,Ct", "Puits,Target,Ct"])
def test_merged_cells_are_refused(write, triangle, header):
    file = write(f"{header}\n1,A,0\n,B,29\n2,A,0\n,B,29\n3,A,0\n,B,0\n")
    with pytest.raises(sr.lab.InputError, match="line 3: the row has a result and no name"):
        sr.lab.call(triangle, file, ct_below=38)
