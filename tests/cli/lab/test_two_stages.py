"""From a rack of tubes to the final calls."""

import csv
import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from cli.saved_forms import delimited

WELLS = [f"{row}{column}" for column in range(1, 13) for row in "ABCDEFGH"]
RACKS = {f"T{7 * tube:05}": (f"R{tube // 96 + 1}", WELLS[tube % 96]) for tube in range(384)}
POSITIVE = [list(RACKS)[tube] for tube in (5, 100, 201, 333)]
DECODE = "decode", "run", "export.txt", "--ct-below", 38, "--internal-control", "RP"


def read(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def plan(shell, *options, racks=RACKS):
    rows = [["Rack ID", "Tube Position", "Barcode"], *([*at, name] for name, at in racks.items())]
    file = shell.write("racks.csv", delimited(rows))
    limits = "--prevalence", "1%", "--stages", 2, "--max-pool-size", 32
    return shell.run("plan", "--samples", file, *limits, "--controls", "--out", "run", *options)


def export(shell, name, hot, failed=()):
    """Write what the instrument would for `hot`, which says of each well if it holds the virus."""
    rows = [["* Block Type = 96-Well"], [], ["[Results]"]]
    rows += [["Well Position", "Omit", "Target Name", "Task", "CT"]]
    for well, is_hot in ({"H11": False, "H12": True} | hot).items():
        works = well not in failed
        rows += [[well, "false", "N1", "UNKNOWN", 29.5 if is_hot and works else "Undetermined"]]
        rows += [
            [well, "false", "RP", "UNKNOWN", 25.1 if works and well != "H11" else "Undetermined"]
        ]
    return shell.write(name, delimited(rows, "\t"))


def pooled():
    """Pipette from the wells that the list names, whatever it says is in them."""
    hot = {}
    places = {RACKS[name] for name in POSITIVE}
    for row in read("run/pipetting.csv"):
        is_hot = (row["source_plate"], row["source_well"]) in places
        hot[row["target_well"]] = hot.get(row["target_well"]) or is_hot
    return hot


def singly():
    places = {RACKS[name] for name in POSITIVE}
    rows = [row for row in read("run/retests.csv") if row["source_well"]]
    return {row["well"]: (row["source_plate"], row["source_well"]) in places for row in rows}


def retest(sheet):
    """Fill in a retest sheet, on however many plates."""
    hot = {RACKS[name] for name in POSITIVE}
    rows = read(sheet)
    for row in rows:
        is_hot = (row["source_plate"], row["source_well"]) in hot or "positive" in row["sample"]
        row["result"] = "pos" if is_hot else "neg"
    Path(sheet).write_text(delimited([rows[0], *(row.values() for row in rows)]))
    return sheet


def fill_in(sheet, hot):
    hot = {"H11": False, "H12": True} | hot
    rows = [row | {"result": "pos" if hot[row["well"]] else "neg"} for row in read(sheet)]
    Path(sheet).write_text(delimited([rows[0], *(row.values() for row in rows)]))
    return sheet


@pytest.mark.parametrize("by", ["sheet", "export"])
def test_384_samples_from_racks_to_final_calls(shell, by):
    plan(shell)
    hot = pooled()
    failed = next(well for well in hot if hot[well])
    export(shell, "export.txt", hot, failed=[failed])
    first = shell.json(*DECODE)
    assert (first["positive"], len(first["unknown_pools"])) == ([], 1)
    assert set(POSITIVE) <= set(first["retest"])
    assert len(hot) + len(first["retest"]) < 60
    again = retest("run/retests.csv") if by == "sheet" else export(shell, "2.txt", singly())
    shell.run(*DECODE, "--retests", again, "--out", "calls.csv")
    calls = read("calls.csv")
    expected = [(name, "positive" if name in POSITIVE else "negative") for name in RACKS]
    assert [(row["sample"], row["result"]) for row in calls] == expected
    assert {row["status"] for row in calls} == {"exact"}
    assert calls[5]["reason"] == "positive when tested singly"


@pytest.mark.slow
def test_retests_uncover_a_dropout_that_other_positives_hid(shell):
    plan(shell)
    hot = pooled()
    rounds = 0
    for lost in (well for well in hot if hot[well]):
        for sheet in Path("run").glob("retests*"):
            sheet.unlink()
        export(shell, "export.txt", hot | {lost: False})
        found = shell.json(*DECODE)
        given = []
        for sheet in ("run/retests.csv", "run/retests-2.csv", "run/retests-3.csv"):
            if found["retest"]:
                given += ["--retests", retest(sheet)]
                found = shell.json(*DECODE, *given)
        assert (found["positive"], found["retest"]) == (POSITIVE, [])
        rounds = max(rounds, len(given) // 2)
    assert rounds > 1


def test_a_retest_without_a_sound_result_stays_a_retest(shell):
    plan(shell)
    export(shell, "export.txt", pooled())
    due = shell.json(*DECODE)["retest"]
    found = shell.json(*DECODE, "--retests", export(shell, "2.txt", singly(), failed=["A1"]))
    assert found["retest"] == due[:1]
    found = shell.json(*DECODE, "--retests", export(shell, "2.txt", singly(), failed=["H12"]))
    assert (found["status"], found["retest"]) == ("invalid", due)
    found = shell.json(*DECODE, "--retests", export(shell, "2.txt", singly() | {"H11": True}))
    assert (found["positive"], found["retest"]) == ([], POSITIVE)


def test_retests_as_a_plain_table(shell):
    plan(shell)
    export(shell, "export.txt", pooled())
    due = [*shell.json(*DECODE)["retest"], "T00000"]
    hot = [*POSITIVE, "T00000"]
    rows = [["Sample", "Ct"], *([name, 30 if name in hot else 0] for name in due)]
    again = shell.write("2.csv", delimited(rows))
    assert shell.json(*DECODE, "--retests", again)["positive"] == ["T00000", *POSITIVE]
    assert "not the --retests" in shell.error(*DECODE, "--retests", "export.txt")


def test_the_wells_of_retests_are_those_of_the_sheet_that_was_written(shell):
    plan(shell)
    export(shell, "export.txt", pooled())
    shell.run(*DECODE)
    before = read("run/retests.csv")
    again = export(shell, "2.txt", singly())
    assert "left as it is" in shell.run(*DECODE, "--errors", 1)
    assert read("run/retests.csv") == before
    assert shell.json(*DECODE, "--errors", 1, "--retests", again)["positive"] == POSITIVE
    assert "--force" in shell.error("plan", "--samples", 9, "--positives", 1, "--out", "run")
    Path("run/retests.csv").unlink()
    assert "no column names" in shell.error(*DECODE, "--retests", again)


def test_retests_go_by_exact_names(shell):
    design = shell.write("d.csv", "sample,pool\n007,1\n7,1\nA2,1\n=x,1\n0042,1\nz,2\n")
    decode = "decode", design, shell.write("r.csv", "1,pos\n2,neg\n"), "--retest-sheet", "again.csv"
    shell.run(*decode)
    fill_in("again.csv", {"A1": False, "A2": True, "A3": False, "A4": True, "A5": True})
    Path("again.csv").write_text(Path("again.csv").read_text().replace("0042", "42"))
    found = shell.json(*decode, "--retests", "again.csv")
    assert (found["positive"], found["retest"]) == (["7", "=x", "0042"], [])


def test_the_plans_own_sheet_has_rows_for_its_controls(shell):
    plan(shell)
    found = shell.json("decode", "run", fill_in("run/results.csv", pooled()))
    assert (found["unknown_pools"], found["suspect_pools"]) == ([], [])
    assert not [warning for warning in found["warnings"] if "control" in warning]
    fill_in("run/results.csv", pooled() | {"H12": False})
    assert shell.json("decode", "run", "run/results.csv")["negative"] == []


def test_a_reserved_control_must_have_a_result_on_each_plate(shell):
    options = "--samples", 100, "--positives", 1, "--max-pool-size", 1, "--controls"
    shell.run("plan", *options, "--out", "run")
    rows = read("run/results.csv")
    assert len({(row["plate"], row["well"]) for row in rows}) == 104
    for plate in "12":
        own = [row["well"] for row in rows if row["plate"] == plate and row["well"] != "H12"]
        lines = [["Well", "Ct"], *([well, 0] for well in own)]
        if plate == "1":
            lines.append(["H12", 25])
        shell.write(f"{plate}.csv", delimited(lines))
    found = shell.json("decode", "run", "1.csv", "2.csv", "--ct-below", 38)
    assert (found["status"], found["retest"]) == ("invalid", list(map(str, range(95, 101))))


def test_one_stage_and_two_side_by_side(shell):
    options = "plan", "--samples", 96, "--prevalence", "2%", "--max-pool-size", 32
    text = shell.run(*options, "--out", "run")
    one = shell.json(*options)[0]
    (two,) = shell.json(*options, "--stages", 2)
    assert two["mean_tests"] <= 24 < one["mean_tests"]
    assert one["mean_tests"] == len(read("run/results.csv"))
    for row in (one, two):
        saving = f"{1 - row['mean_tests'] / 96:.0%}"
        assert re.search(rf"\n +{row['stages']} +{row['pools']} .* {saving}", text)
    assert f"a pool of {two['pool_size']} dilutes a sample by 4.3 Ct cycles" in shell.notes
    shell.run(*options[:-1], 8)
    assert "dilutes" not in shell.notes


def test_a_real_assay_gets_figures_for_both(shell):
    options = "plan", "--samples", 96, "--positives", 2, "--stages", 2
    two, one = shell.json(*options, "--sensitivity", "95%")
    assert (two["chosen"], one["stages"]) == (True, 1)
    assert two["mean_tests"] > shell.json(*options)[0]["mean_tests"]
    text = shell.run(*options, "--sensitivity", "95%")
    for row in (one, two):
        assert re.search(rf" {row['mean_tests']:g} .* {row['found']:.1%}", text)


def test_several_targets_and_a_multiple_of_the_controls(shell):
    design = shell.write("d.csv", "Sample,Pools\na,1 2\nb,1 3\nc,2 3\n")
    rows = "Pool,IFN,IL2\n1,90,4\n2,80,70\n3,5,60\nDMSO,5,4\n"
    columns = "--result-column", "IFN", "--result-column", "IL2"
    decode = "decode", design, shell.write("r.csv", rows), *columns, "--above", "3x"
    assert re.search(
        r"sample +IFN +IL2\na +positive +negative\nc +negative +pos", shell.run(*decode)
    )
    assert shell.json(*decode)["targets"]["IL2"]["positive"] == ["c"]
    assert "own units" in shell.error(*decode, "--margin", "20%")


MARKUP = ["<script>document.title='run'</script>", "<img src=x>", "</td></table>&amp;", "<!--"]

# It is put after a copy of the page, and reports what the browser made of that.
PROBE = """<script>
const wells = [...document.querySelectorAll('.plate td[class]')].map(td => ({
  plate: td.closest('section').querySelector('h2').textContent,
  well: td.parentNode.firstChild.textContent + td.cellIndex,
  name: td.querySelector('b').textContent, text: td.innerText,
  colour: getComputedStyle(td).backgroundColor, fits: td.scrollWidth <= td.clientWidth}));
const tags = [...new Set([...document.body.querySelectorAll('*')].map(e => e.localName))];
const scripts = document.scripts.length;
document.body.textContent = JSON.stringify({wells, tags, scripts, title: document.title});
</script>"""


def rendered(path):
    browser = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
    if not browser:
        pytest.skip("needs chromium or google-chrome")
    copy = Path("probed.html").resolve()
    copy.write_bytes(Path(path).read_bytes() + PROBE.encode())
    options = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        f"--user-data-dir={copy.parent}/browser",
    ]
    options += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = [browser, *options, "--window-size=1200,900", "--dump-dom", copy.as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert (seen["scripts"], "img" in seen["tags"], seen["title"] == "run") == (1, False, False)
    assert all(well["fits"] for well in seen["wells"])
    return {(well["plate"], well["well"]): well for well in seen["wells"]}


@pytest.mark.slow
def test_the_pages_in_a_browser(shell):
    names = [*MARKUP, *list(RACKS)[4:96]]
    plan(shell, "--volume", 2.5, racks={n: ("<i>R", w) for n, w in zip(names, WELLS, strict=True)})
    wells = rendered("run/plate-map.html")
    assert [wells["Sample plate <i>R", well]["name"] for well in WELLS] == names
    assert wells["Pool plate 1", "H12"]["text"] == "positive control"
    transfers = read("run/pipetting.csv")
    volume = sum(float(row["volume_ul"]) for row in transfers if row["target_well"] == "A1")
    assert wells["Pool plate 1", "A1"]["text"].endswith(f"\n{volume:g} µL")

    hot = dict.fromkeys((row["target_well"] for row in transfers), False)
    hot |= {row["target_well"]: True for row in transfers if row["sample"] == MARKUP[0]}
    export(shell, "export.txt", hot)
    shell.run(*DECODE, "--report", "report.html")
    wells = rendered("report.html")
    assert [wells["Sample plate <i>R", well]["name"] for well in WELLS] == names
    assert wells["Sample plate <i>R", "A1"]["text"].endswith("retest")
    colours = {(is_hot, wells["Pool plate 1", well]["colour"]) for well, is_hot in hot.items()}
    assert len(colours) == len({colour for _, colour in colours}) == 2
