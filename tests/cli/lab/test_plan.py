import csv
import html
import json
import math
import random
import re
from pathlib import Path

import numpy as np
import pytest

import sparserec as sr
from cli.saved_forms import delimited, each_form, write
from sparserec.lab._designs import plan_file

FIXTURE = Path(__file__).parents[1] / "plan_version_1.json"
SECOND = FIXTURE.with_name("plan_version_2.json")
ODD_NAMES = ["=1+1", "+x", "-y", "@SUM(A1)", "'=2", "007", "7", "-5", "<b>&", "a;=b", "Zoë", 'q"t']


def read(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def plan(shell, samples, *options):
    if not isinstance(samples, int):
        samples = shell.write("names.csv", delimited([["sample"], *([name] for name in samples)]))
    return shell.json("plan", "--samples", samples, "--out", "run", *options)


def fill_in(positives, wrong=(), blank=()):
    """Do what the bench does: follow the pipetting list, and write each well's result."""
    well = lambda row, prefix="": (row[f"{prefix}plate"], row[f"{prefix}well"])  # noqa: E731
    hot = {well(row, "target_") for row in read("run/pipetting.csv") if row["sample"] in positives}
    rows = read("run/results.csv")
    for row in rows:
        is_positive = (well(row) in hot) != (row["pool"] in wrong)
        if row["pool"] in blank:
            row["result"] = ""
        else:
            row["result"] = "pos" if is_positive else "neg"
    Path("run/results.csv").write_text(delimited([rows[0], *(r.values() for r in rows[::-1])]))
    return [row["pool"] for row in rows if well(row) in hot]


def decode(shell):
    return shell.json("decode", "run/design.json", "run/results.csv")


NAMES = [f"P-{number:04}" for number in range(384)]


@pytest.mark.slow
def test_384_named_samples_with_any_one_result_wrong(shell):
    chosen, *_ = plan(shell, NAMES, "--positives", 2, "--errors", 1)
    rng = random.Random(0)
    for pool in map(str, range(1, chosen["pools"] + 1)):
        positives = sorted(rng.sample(NAMES, rng.choice([1, 2, 2])))
        fill_in(positives, wrong=[pool])
        found = decode(shell)
        assert (found["positive"], found["retest"]) == (positives, [])
        assert found["suspect_pools"] == [pool]
    assert f"Pool {pool} (" in shell.run("decode", "run", "run/results.csv")


@pytest.mark.slow
def test_a_plan_for_no_errors_loses_no_positive_to_a_blank_or_a_stray(shell):
    chosen, *_ = plan(shell, NAMES, "--positives", 2)
    positives = [NAMES[17], NAMES[300]]
    hot = fill_in(positives)
    assert decode(shell)["positive"] == positives
    for pool in map(str, range(1, chosen["pools"] + 1)):
        fill_in(positives, **{"blank" if pool in hot else "wrong": [pool]})
        found = decode(shell)
        assert set(found["positive"]) <= set(positives) <= {*found["positive"], *found["retest"]}


@pytest.mark.parametrize("count", [3, 6, 40])
def test_more_positives_than_planned_are_never_called_negative(shell, count):
    plan(shell, NAMES, "--positives", 2)
    positives = random.Random(count).sample(NAMES, count)
    fill_in(positives)
    found = decode(shell)
    assert set(found["positive"]) <= set(positives) <= {*found["positive"], *found["retest"]}


def test_the_comparison_describes_the_pipetting_list(shell):
    limits = "--max-pool-size", 30, "--max-splits", 4
    options = plan(shell, 200, "--positives", 2, *limits, "--choose", 2)
    assert [option["pools"] for option in options] == sorted(option["pools"] for option in options)
    assert all(option["pool_size"] <= 30 and option["splits"] <= 4 for option in options)
    assert [option["choice"] for option in options if option["chosen"]] == [2]
    rows = read("run/pipetting.csv")
    pools, samples = (
        np.unique_counts([row[name] for row in rows]).counts for name in ("pool", "sample")
    )
    assert (len(pools), pools.max(), samples.max(), len(samples)) == (
        *(options[1][name] for name in ("pools", "pool_size", "splits")),
        200,
    )


@pytest.mark.parametrize(
    ("options", "second", "last"),
    [
        ((), ("1", "A2"), ("2", "A4")),
        (("--fill", "columns"), ("1", "B1"), ("2", "D1")),
        (("--plate", 384), ("1", "A2"), ("1", "E4")),
    ],
)
def test_wells(shell, options, second, last):
    plan(shell, 100, "--positives", 1, "--max-pool-size", 1, *options)
    rows = read("run/pipetting.csv")
    for side in ("source", "target"):
        places = [(row[f"{side}_plate"], row[f"{side}_well"]) for row in rows]
        assert (places[1], places[-1], len(set(places))) == (second, last, 100)
    fill_in(["100"])
    assert decode(shell)["positive"] == ["100"]


def test_a_prevalence_sets_the_number_of_positives(shell):
    text = shell.run("plan", "--samples", 300, "--prevalence", "0.5%")

    def tail(k):
        return 1 - sum(math.comb(300, j) * 0.005**j * 0.995 ** (300 - j) for j in range(k + 1))

    assert tail(4) > 0.01 >= tail(5)
    assert f"more than 5 positives is {100 * tail(5):.2g}%" in text
    assert not any(shell.folder.iterdir())


def test_names_stay_text_and_read_back_as_typed(shell):
    plan(shell, ODD_NAMES, "--positives", 1)
    cells = {row["sample"] for row in read("run/pipetting.csv")}
    assert {"'=1+1", "'+x", "'-y", "'@SUM(A1)", "''=2", "007"} <= cells
    page = Path("run/plate-map.html").read_text(encoding="utf-8")
    assert set(ODD_NAMES) <= set(map(html.unescape, re.findall("<b>([^<]*)</b>", page)))
    fill_in(["'=1+1"])
    for design in ("run/design.json", "run/pipetting.csv"):
        found = shell.json("decode", design, "run/results.csv")
        assert (found["positive"], found["negative"]) == (ODD_NAMES[:1], ODD_NAMES[1:])
    assert "\n'=1+1,positive," in shell.run("decode", "run", "run/results.csv", "--format", "csv")


def test_names_stay_text_in_workbooks(shell):
    openpyxl = pytest.importorskip("openpyxl")
    plan(shell, ODD_NAMES, "--positives", 1, "--sheets", "xlsx")
    rows = list(openpyxl.load_workbook("run/pipetting.xlsx").active.rows)[1:]
    assert {(row[0].value, row[0].data_type) for row in rows} == {(n, "s") for n in ODD_NAMES}
    hot = {row[3].value for row in rows if row[0].value == "=1+1"}
    book = openpyxl.load_workbook("run/results.xlsx")
    for row in list(book.active.rows)[1:]:
        row[-1].value = int(row[0].value in hot)
    book.save("run/results.xlsx")
    for design in ("run", "run/pipetting.xlsx"):
        shell.run("decode", design, "run/results.xlsx", "--out", "calls.xlsx")
        saved = openpyxl.load_workbook("calls.xlsx", data_only=True).active.values
        calls = [row[:2] for row in saved]
        assert calls[1:] == [("=1+1", "positive"), *((name, "negative") for name in ODD_NAMES[1:])]
    assert "--force" in shell.error("plan", "--samples", 9, "--positives", 1, "--out", "run")


def test_a_filled_in_sheet_is_not_replaced_without_force(shell):
    plan(shell, 20, "--positives", 1)
    plan(shell, 30, "--positives", 1)
    fill_in(["3"])
    before = {path: path.read_bytes() for path in Path("run").iterdir()}
    assert "--force" in shell.error("plan", "--samples", 40, "--positives", 1, "--out", "run")
    assert "--force" in shell.error("decode", "run", "run/results.csv", "--out", "run/results.csv")
    assert "--force" in shell.error("check", "run", "--out", "run/results.csv")
    assert {path: path.read_bytes() for path in Path("run").iterdir()} == before
    plan(shell, 40, "--positives", 1, "--force")
    assert "no result is filled in" in shell.error("decode", "run", "run/results.csv")


def test_a_failed_write_leaves_the_old_plan_whole(shell):
    plan(shell, 20, "--positives", 1)
    Path("run/plate-map.html").unlink()
    before = {path: path.read_bytes() for path in Path("run").iterdir()}
    Path("run/plate-map.html").mkdir()
    assert "plate-map.html" in shell.error(
        "plan", "--samples", 30, "--positives", 1, "--out", "run"
    )
    assert {path: path.read_bytes() for path in Path("run").iterdir() if path.is_file()} == before


def test_the_sheet_of_another_plan_is_refused(shell):
    plan(shell, NAMES[:20], "--positives", 1)
    fill_in([NAMES[3]])
    Path("run/results.csv").rename("old.csv")
    plan(shell, NAMES[20:40], "--positives", 1)
    assert "this sheet is for plan" in shell.error("decode", "run", "old.csv")


def sources():
    rows = read("run/pipetting.csv")
    return list(
        {
            row["sample"]: (row["sample"], row["source_plate"], row["source_well"]) for row in rows
        }.values()
    )


@each_form
def test_saved_forms_of_a_table_of_samples(shell, form):
    rows = [
        ["Sample ID", "Rack", "Well"],
        ["007", "R1", "h12"],
        ["Zoë, M", "R1", "A01"],
        ["7", "R2", "A1"],
    ]
    shell.run("plan", "--samples", write(shell, "s", form, rows), "--positives", 1, "--out", "run")
    assert sources() == [("007", "R1", "H12"), ("Zoë, M", "R1", "A1"), ("7", "R2", "A1")]


def test_a_plain_list_and_a_grid_of_samples(shell):
    options = "--positives", 1, "--out", "run"
    shell.run("plan", "--samples", shell.write("s.txt", "Doe, J\n\nRoe, R\n"), *options)
    assert sources() == [("Doe, J", "1", "A1"), ("Roe, R", "1", "A2")]
    shell.run("plan", "--samples", shell.write("s.csv", ",1,2,3\nA,x,,y\nB,,z\n"), *options)
    assert sources() == [("x", "1", "A1"), ("y", "1", "A3"), ("z", "1", "B2")]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Sample ID,Location", "{name},{well}"),
        ("Pos,Name", "{well},{name}"),
        ("Rack ID,Tube Position,Barcode", "1,{well},{name}"),
        ("Sample,Row,Column", "{name},{well[0]},{well[1]}"),
        ("Well,Well Position,Sample Name", "7,{well},{name}"),
        ("LocationCell,LocationColumn,LocationRow,TubeCode", "{well},{well[1]},{well[0]},{name}"),
    ],
)
def test_the_samples_are_pipetted_from_where_the_file_says(shell, header, row):
    wells = {"T101": "A1", "T102": "B1", "T103": "A2", "No Tube": "B2"}
    lines = [header, *(row.format(name=name, well=well) for name, well in wells.items())]
    file = shell.write("s.csv", "\n".join(lines))
    shell.run("plan", "--samples", file, "--positives", 1, "--out", "run")
    assert sources() == [(name, "1", well) for name, well in wells.items()][:3]
    assert "assumed" not in shell.notes


def test_wells_are_assumed_only_aloud(shell):
    options = "plan", "--positives", 1, "--out", "run", "--samples"
    file = shell.write("s.csv", "sample,Platz\na,A1\nb,B1\n")
    assert '"Platz" may say where the samples are' in shell.error(*options, file)
    shell.run(*options, file, "--well-column", "platz")
    assert sources()[1] == ("b", "1", "B1")
    shell.run(*options, file, "--ignore-column", "platz")
    assert sources()[1] == ("b", "1", "A2")
    assert "assumed to fill 96-well plates by rows" in shell.notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("sample,well,location\na,A1,A1\nb,A2,B1\n", '"location" may say where'),
        ("sample,rack\na,R1\nb,R2\n", '"rack" may say where'),
        ("sample,position\na,1\nb,2\n", '"1" is not a well'),
        ("sample,well\na,A1\nNO READ,A2\n", "Scan the tube again"),
        ("sample\na\nb\na\n", 'line 4: "a" is on line 2 too'),
        ("sample,well\na,A1\nb,A01\n", "line 3: the well A1 is on line 2 too"),
        ("sample,well\na,A1\nb,\n", 'line 3: "" is not a well'),
        ("sample,age\na,1\n,2\n", "line 3: the sample has no name"),
        ("sample\nDoe, J\n", "line 2: the row has more cells"),
        ("who,age\na,1\n", "--sample-column"),
        ("sample\n", "names no samples"),
    ],
)
def test_faults_in_the_samples(shell, content, message):
    assert message in shell.error(
        "plan", "--samples", shell.write("s.csv", content), "--positives", 1
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((0, "--positives", 1), "from 1 to 100,000 samples"),
        ((10**12, "--positives", 1), "from 1 to 100,000 samples"),
        ((5, "--positives", 6), "more than the 5 samples"),
        ((5,), "give --positives"),
        ((5, "--prevalence", 5), "not between 0 and 1"),
        ((5, "--positives", 1, "--choose", 99), "--choose 99"),
        ((96, "--positives", 2, "--errors", 1, "--max-splits", 2), "--max-splits 3"),
        (("absent.csv", "--positives", 1), "absent.csv: No such file"),
    ],
)
def test_bad_requests(shell, options, message):
    assert message in shell.error("plan", "--samples", *options)


def test_a_plan_of_version_1_opens(shell):
    results = shell.write("r.csv", "A1,1\nA2,0\nA3,1\nA4,1\nA5,0\nA6,0\nA7,1\nA8,0\nA9,1\n")
    found = shell.json("decode", FIXTURE, results)
    assert (found["positive"], found["retest"]) == (["007", "Zoë"], [])
    assert shell.json("inspect", FIXTURE)["plan"] == "p958540bf"
    resaved = json.dumps(json.loads(FIXTURE.read_text()), indent=4, ensure_ascii=False)
    assert shell.json("decode", shell.write("d.json", resaved.encode("utf-16")), results) == found


def test_a_newer_plan_is_refused_by_name(shell):
    newer = shell.write("d.json", FIXTURE.read_text().replace('"version": 1', '"version": 3'))
    assert "version 3" in shell.error("check", newer)


def test_a_plan_of_version_2_opens(shell):
    design = shell.write("design.json", SECOND.read_bytes())
    found = shell.json("decode", design, shell.write("r.txt", "Positive pools: 1, PC\n"))
    assert found["retest"] == ["007", "7", "g", "j"]
    assert [list(row.values())[:5] for row in read("retests.csv")][::4] == [
        ["007", "R1", "A1", "1", "A1"],
        ["negative control", "", "", "1", "H11"],
    ]
    assert shell.json("inspect", design)["plan"] == "pbd3c069d"


@pytest.mark.parametrize("fixture", [FIXTURE, SECOND], ids=["1", "2"])
def test_damage_to_a_plan_never_goes_unseen(fixture):
    content = fixture.read_text().strip()
    whole = plan_file.parse(content)
    for place, character in enumerate(content):
        with pytest.raises(sr.FormatError):
            plan_file.parse(content[:place])
        for bit in range(7):
            flipped = content[:place] + chr(ord(character) ^ 1 << bit) + content[place + 1 :]
            try:
                # Only a change that JSON does not see, as to the case of an escape, may pass.
                assert plan_file.parse(flipped) == whole
            except sr.FormatError:
                continue
