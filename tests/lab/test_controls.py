"""Controls are recognised or asked about. Sample a is the positive one."""

import pytest

import sparserec as sr

CTS = "Pool,Ct,Type\n1,30,pool\n2,30,pool\n3,0,pool\n"
SPOTS = "Pool,Spots,Type\n1,90,pool\n2,80,pool\n3,3,pool\n"


@pytest.mark.parametrize(
    "name",
    [
        *("NTC", "No Template Control", "Non Template Control", "non-template", "no template"),
        *("No-Template Ctrl", "NoTemp 2", "N1 no template control", "no DNA", "no RT", "ddH2O"),
        *("Nuclease-free water", "Water control", "DMSO", "0.5% DMSO", "unstim", "Unstimulated"),
        *("media", "Medium only", "cells only", "no peptide", "Mock"),
    ],
)
def test_negative_controls(write, triangle, name):
    assert sr.lab.call(triangle, write(f"{SPOTS}{name},2,control\n"), above=40).positive == ["a"]
    calls = sr.lab.call(triangle, write(f"{SPOTS}{name},70,control\n"), above=40)
    assert (calls.status, calls.positive, calls.retest) == ("invalid", [], ["a"])


@pytest.mark.parametrize(
    "name", ["PHA", "PHA-L", "PMA", "PMA/Ionomycin", "CEF", "CEF pool", "ConA", "SEB", "anti-CD3"]
)
def test_positive_controls(write, triangle, name):
    assert sr.lab.call(triangle, write(f"{SPOTS}{name},900,control\n"), above=40).positive == ["a"]
    calls = sr.lab.call(triangle, write(f"{SPOTS}{name},3,control\n"), above=40)
    assert (calls.status, calls.negative) == ("invalid", [])


@pytest.mark.parametrize("task", ["control", "Ctrl", "Kit Control High", "QC", "Kontrolle"])
def test_a_control_of_no_known_kind_is_asked_about(write, triangle, task):
    file = write(f"{CTS}Mix 7,0,{task}\n")
    with pytest.raises(sr.lab.InputError) as caught:
        sr.lab.call(triangle, file, ct_below=38)
    assert (caught.value.kind, caught.value.fields["names"]) == ("which control", ["Mix 7"])
    statuses = {
        "positive_control": "invalid",
        "negative_control": "exact",
        "other_control": "exact",
    }
    for keyword, status in statuses.items():
        assert sr.lab.call(triangle, file, ct_below=38, **{keyword: "mix 7"}).status == status
    assert sr.lab.call(triangle, file, ct_below=38, ignore_controls=True).positive == ["a"]


def test_a_word_in_a_remark_is_no_control(write, triangle):
    file = write("Pool,Spots,Operator\n1,90,Pha\n2,80,Ann\n3,3,Ann\n")
    assert sr.lab.call(triangle, file, above=40).positive == ["a"]


LONG = "Pool,Target,Ct\n1,N1,30\n1,RP,25\n2,N1,30\n2,RP,25\n3,N1,0\n3,RP,25\n{0},N1,0\n{0},RP,{1}\n"
WIDE = "Pool,Ct N1,Ct RP\n1,30,25\n2,30,25\n3,0,25\n{0},0,{1}\n"


@pytest.mark.parametrize("content", [LONG, WIDE], ids=["rows", "columns"])
@pytest.mark.parametrize(
    ("well", "ct", "is_warned"),
    [
        ("NTC", 24, True),
        ("Blank", 24, True),
        ("NTC", 39, True),
        ("NTC", 0, False),
        ("Std 1", 24, False),
    ],
)
def test_the_internal_control_in_a_blank(write, triangle, content, well, ct, is_warned):
    calls = sr.lab.call(
        triangle, write(content.format(well, ct)), ct_below=38, internal_control="RP"
    )
    assert calls.positive == ["a"]
    assert any(note.kind == "contaminated blank" for note in calls.warnings) == is_warned


def test_the_internal_control_in_a_reserved_well(write):
    plan = sr.lab.plan(2, positives=1, controls=True)
    wells = {"A1": 30, "A2": 0, "H11": 0, "H12": 22}
    rows = "".join(f"{well},N1,{ct}\n{well},RP,25\n" for well, ct in wells.items())
    calls = sr.lab.call(plan, write(f"Well,Target,Ct\n{rows}"), ct_below=38, internal_control="RP")
    assert [n.fields["wells"] for n in calls.warnings] == [['H11 reads "25"']]


@pytest.mark.parametrize(("remark", "status"), [("Detected", "invalid"), ("disagrees", "exact")])
def test_a_control_fails_by_what_its_row_means_and_not_by_its_words(
    write, triangle, remark, status
):
    rows = f"1,30,\n2,30,\n3,0,\nNTC,0,\nNTC,0,{remark}\n"
    file = write("Pool,Ct,Status\n" + rows.replace(",\n", ",ok\n"))
    assert sr.lab.call(triangle, file, ct_below=38).status == status


DIGITAL = (
    ",Type,Target,IC,Concentration (copies/µL),Partitions (valid),Partitions (negative)\n"
    "1,Sample,v,-,91.5,25400,7\n2,Sample,v,-,77.1,25380,9\n3,Sample,v,-,0,{},{}\n"
    "H1,Non Template Control,v,-,{},25401,0\n"
)


@pytest.mark.parametrize(
    ("partitions", "blank", "status", "negative"),
    [(25410, 0, "exact", ["b", "c"]), (25410, 60.2, "invalid", ["b", "c"]), (0, 0, "likely", [])],
)
def test_a_digital_pcr_export(write, triangle, partitions, blank, status, negative):
    file = write(DIGITAL.format(partitions, partitions, blank))
    calls = sr.lab.call(triangle, file, above=5, result_column="Concentration (copies/µL)")
    assert (calls.status, calls.negative) == (status, negative)


@pytest.mark.parametrize("filler", ["-", "N/A"])
def test_an_empty_plate_map_is_no_reading(write, filler):
    design = write("sample,pools\na,A1 A2\nb,A1 A3\nc,A2 A3\n", "d.csv")
    grids = f",1,2,3\nA,1.9,1.9,0.05\n\nPlatemap\n,1,2,3\nA,{filler},{filler},{filler}\n"
    assert sr.lab.call(design, write(grids), above=0.5).positive == ["a"]


LOOSE = "+ve control,+ve,PC_FluA,PC 1e4,Twist PC,SARS-CoV-2 PC,POS QC,Low Pos,HPC,PEC,C+,K+,OKT3"


@pytest.mark.parametrize("name", [*LOOSE.split(","), "PHA (5 ug/ml)"])
def test_a_dead_control_under_a_looser_name(write, triangle, name):
    for results in (write(f"Pool,Ct\n1,0\n2,0\n3,0\n{name},0\n"), {1: 0, 2: 0, 3: 0, name: 0}):
        assert sr.lab.call(triangle, results, ct_below=38).status == "invalid"


@pytest.mark.parametrize("name", ["-ve control", "Twist NC", "K-", "DMSO (0.1%) a"])
def test_a_contaminated_control_under_a_looser_name(triangle, name):
    assert sr.lab.call(triangle, {1: 30, 2: 30, 3: 0, name: 25}, ct_below=38).status == "invalid"


def test_a_pool_may_have_such_a_word_in_its_name(write):
    design = write("sample,pool\na,A1\nb,A2\n", "d.csv")
    file = write("Well,Sample Name,Ct\nA1,PC ward 1,30\nA2,PC ward 2,0\n")
    assert sr.lab.call(design, file, ct_below=38).positive == ["a"]


def test_what_an_option_overrules_is_still_said(triangle):
    readings = {1: [30, 30, 0], 2: [30, 0], 3: 0, "PC": 0}
    calls = sr.lab.call(
        triangle, readings, ct_below=38, on_conflict="negative", ignore_controls=True
    )
    assert len(calls.negative) == 3
    assert [note.kind for note in calls.warnings] == ["conflict", "control failed"]


def test_a_void_run_stays_invalid_while_samples_are_open(triangle):
    readings = {1: 30, 2: 30, 3: 0, "PC": 0}
    assert sr.lab.call(triangle, readings, ct_below=38, retests={"a": True}).status == "invalid"
    every = {"a": True, "b": False, "c": False}
    assert sr.lab.call(triangle, readings, ct_below=38, retests=every).status == "exact"


@pytest.mark.parametrize(
    ("control", "options", "kind"),
    [({"NTC": 42}, {"ct_below": 38}, "late"), ({"DMSO": [4, 5, 150]}, {"above": "3x"}, "cut-off")],
)
def test_a_negative_control_that_passes_but_is_odd(triangle, control, options, kind):
    calls = sr.lab.call(triangle, {1: True, 2: True, 3: False} | control, **options)
    assert calls.warnings[0].kind == kind
