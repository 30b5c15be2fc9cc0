"""Instruments' exports, and what in a file may overrule a result. bo is the positive sample."""

import io
import zipfile

import pytest

from cli.saved_forms import delimited

DESIGN = "sample,pools\nann,A1;A2\nbo,A1;B1\ncy,A2;B1\ndee,A1;B2\neve,A2;B2\n"
WELLS = ["A1", "A2", "B1", "B2"]
CT = ("--ct-below", 38)
ABOVE = ("--above", 1)
NONE = "Undetermined"


@pytest.fixture
def decode(shell):
    def run(content, *options, how=shell.json, design=DESIGN):
        files = shell.write("design.csv", design), shell.write("results.txt", content)
        return how("decode", *files, *options)

    return run


def table(header, hot, cold, *more, separator=","):
    """Return a row for each pool, from a pattern for those of bo and one for the others."""
    rows = [(cold if "2" in well else hot).format(well) for well in WELLS]
    return "\n".join([header, *rows, *more]).replace(",", separator) + "\n"


def plate(hot, cold):
    return [[hot if row < 2 and not column else cold for column in range(12)] for row in range(8)]


def lettered(*layers):
    rows = [["", *range(1, 13)]]
    for row, letter in enumerate("ABCDEFGH"):
        for layer, (label, values) in enumerate(layers):
            rows.append(["" if layer else letter, *values[row], label])
    return delimited(rows, "\t")


def softmax(*reads, kind="PlateFormat\tEndpoint"):
    rows = [["", "Temperature(C)", *[*range(1, 13), ""] * len(reads)]]
    rows += [["", "" if r else 25.0, *(v for p in reads for v in [*p[r], ""])] for r in range(8)]
    rows += [[], ["", "", *range(1, 13)], *(["", "", *row] for row in plate(0, 0))]
    return f"##BLOCKS= 1\nPlate:\tP1\t1.3\t{kind}\tAbsorbance\n" + delimited(rows, "\t") + "~End\n"


def immunospot(counts):
    rows = [["Software version: ImmunoSpot 7"], ["", "Spot Counts", *[""] * 13, "Mean spot sizes"]]
    rows += [["", *range(1, 13), "", "", *range(1, 13)], ["", "_" * 40]]
    rows += [[r, *row, "", r, *[0.5] * 12] for r, row in zip("ABCDEFGH", counts, strict=True)]
    return delimited(rows, "\t")


GEN5 = "Procedure Details\n\nLayout\n{}\nResults\n{}"
READS = lettered(("450", plate("OVRFLW", 0.05)), ("[Concentration]", plate(0.9, 0)))
QUANTSTUDIO = (
    "* Block Type = 96-Well\n" * 40
    + "\n[Sample Setup]\n"
    + table("Well Position,Task,Quantity,Color", "{},UNKNOWN,0,0", "{},UNKNOWN,0,0", separator="\t")
    + "\n[Results]\n"
    + table(
        "Well,Well Position,Omit,Task,CT,Ct Mean,Ct Threshold,NOAMP",
        "1,{},false,UNKNOWN,27.102,27.1,0.2,N",
        f"2,{{}},false,UNKNOWN,{NONE},,0.2,Y",
        f"96,H12,false,NTC,{NONE},,0.2,Y",
        separator="\t",
    )
    + "\nAnalysis Type = Singleplex\n[Melt Curve Raw Data]\nWell Position\tReading\nA1\t0\n"
)
LIGHTCYCLER = "Experiment: demo\n" + table(
    "Include,Color,Pos,Name,Cp,Concentration,Standard,Status",
    "True,255,{},Sample 1,27.10,,0,",
    "True,255,{},Sample 2,,,0,",
    separator="\t",
)

READ = {
    "QuantStudio": (QUANTSTUDIO, *CT),
    "relative threshold": (table("Well,CRT,Crt Mean", "{},27.1,27.1", f"{{}},{NONE},"), *CT),
    "CFX": (table(",Well,Fluor,Content,Cq", ",{},FAM,Unkn,27.1", ",{},FAM,Unkn,NaN"), *CT),
    "LightCycler": (LIGHTCYCLER, *CT),
    "a call for a blank": (table("Position,Cq,Call", "{},27.1,Positive", "{},-,Negative"), *CT),
    "Gen5": (GEN5.format(lettered(("Well ID", plate("SPL1", "SPL2"))), READS), *ABOVE),
    "SoftMax": (softmax(plate(1.9, 0.05)), *ABOVE),
    "SoftMax with doubled line ends": (softmax(plate(1.9, 0.05)).replace("\n", "\r\r\n"), *ABOVE),
    "SoftMax in a line": (
        "##BLOCKS= 1\nPlate:\tP1\t1.3\tTimeFormat\tEndpoint\n"
        "\tTemperature(C)\tA1\tA2\tB1\tB2\n\t25\t1.9\t0.1\t1.8\t0.1\n~End\n",
        *ABOVE,
    ),
    "ImmunoSpot": (immunospot(plate("TNTC", 0)), *ABOVE),
    "a grid with spaces": ("Counts\n  1  2  3\n\nA  90  0  0\nB  80  0  0\n", *ABOVE),
    "samples named for their kind": (
        table(
            "Well,Sample,Task,Ct",
            "{},Positive 1,UNKNOWN,27",
            "{},Negative 1,UNKNOWN,0",
            "H1,,NTC,0",
        ),
        *CT,
    ),
    "German": (table("Well;Befund;Repeat", "{};positiv;no", "{};negativ;no"),),
    "row and column": ("Row,Col,Ct\nA,1,27\nA,2,0\nB,1,27\nB,2,0\n", *CT),
    "a named column": (table("Well,Virus X", "{},Presence", "{},Absence"), "--result-column", 2),
    "a list of positives": ("A1\nB01\n",),
    "a titled list": ("Positive wells: A1, B1\n", *CT),
    "a placeholder": (table("Well,Ct", "{},27", "{},999"), *CT, "--negative-word", 999),
    "an ignored column": (
        table("Well,Ct,Seen", "{},27,x", "{},0,"),
        *CT,
        "--ignore-column",
        "seen",
    ),
}


@pytest.mark.parametrize("case", READ.values(), ids=READ)
def test_exports(decode, case):
    found = decode(*case)
    assert (found["positive"], found["retest"], found["status"]) == (["bo"], [], "exact")
    assert "2 positive, 2 negative and 0 unknown" in found["read"][0]


def test_a_workbook_with_sheets_of_raw_data(shell):
    results = [["Well Position", "Cq"], ["A1", 27.1], ["A2", NONE], ["B1", 27.4], ["B2", NONE]]
    raw = [["Well Position", "Value"], *([well, 0] for well in WELLS)]
    book = shell.workbook("r.xlsx", **{"Raw Data": raw, "Results": results})
    assert shell.json("decode", shell.write("d.csv", DESIGN), book, *CT)["positive"] == ["bo"]


OVERRULED = {
    "Omit": ("true", "false"),
    "Excluded": ("x", ""),
    "Include": ("False", "True"),
    "Valid": ("", "yes"),
    "Amp Status": ("INCONCLUSIVE", "NO_AMP"),
    "Status": ("? - Detector Call uncertain", ""),
    "QC": ("low volume", "pass"),
    "Result": ("Invalid", "Negative"),
    "Call": ("Positive", "Negative"),
    "Virus X": ("Detected", "Not detected"),
    "Comment": ("pipette error, see log", "fine"),
    "NOSIGNAL": ("Y", "N"),
    "Notes": ("bubble", ""),
    "Error Code": ("E23", "0"),
    "Interpretive Result": ("Presumptive Positive", "Negative"),
}


@pytest.mark.parametrize("column", OVERRULED)
def test_a_column_that_overrules_a_negative(decode, column):
    hot, cold = OVERRULED[column]
    found = decode(table(f"Well|Ct|{column}", f"{{}}|{NONE}|{hot}", f"{{}}|{NONE}|{cold}"), *CT)
    assert (found["retest"], found["unknown_pools"]) == (["bo"], ["A1", "B1"])
    assert f'"{column}" is "{hot}"' in found["warnings"][0]


UNKNOWN = {
    "late": (table("Well,Ct", "{},38.4", "{},0"), *CT),
    "a blank from no known instrument": (table("Well,Ct", "{},", "{},0"), *CT),
    "a late replicate": (table("Well,Ct", "{},0", "{},0", "A1,39", "B1,invalid"), *CT),
    "a Ct beside a negative call": (table("Well,Result,Ct", "{},neg,25", "{},neg,"),),
    "a target that is missing": (
        table("Well,Target,Ct", "{},N1,0", "{},N1,0", "A2,N2,0", "B2,N2,0"),
        *CT,
    ),
    "a grid of flags": ("Ct,1,2,3\nA,0,0,0\nB,0,0,0\nOmit,1,2,3\nA,x\nB,x\n", *CT),
    "an internal control's column": (table("Well,Result,IC", "{},neg,fail", "{},neg,pass"),),
    "an error code": (immunospot(plate(-3, 0)), *ABOVE),
}


@pytest.mark.parametrize("case", UNKNOWN.values(), ids=UNKNOWN)
def test_what_is_not_understood_clears_nobody(decode, case):
    assert decode(*case)["retest"] == ["bo"]


def test_a_short_row_of_a_grid_with_spaces_is_not_moved_left(decode):
    assert decode("  1  2  3\nA  0  0  0\nB  0  9\n", *ABOVE)["unknown_pools"] == ["B1", "B2"]


def test_the_end_of_a_cut_file_is_no_blank(decode):
    assert decode(LIGHTCYCLER[: LIGHTCYCLER.rindex("\t\t\t")], *CT)["unknown_pools"] == ["B2"]


def rdml():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("rdml_data.xml", "<rdml/>")
    return stream.getvalue()


REFUSED = {
    "name it with --result-column": (table("Well,Omit,Virus X", "{},no,yes", "{},no,no"),),
    '"Wiederholung"': (table("Vertiefung,Wiederholung", "{},no", "{},no"),),
    "no header is known": (table("Well,Status", "{},0", "{},0"),),
    "is a flag": (table("Well,Omit", "{},false", "{},false"), "--result-column", "omit"),
    '"Gesperrt" marks some pools': (table("Well,Ct,Gesperrt", "{},0,ja", "{},0,nein"), *CT),
    '"Итог" marks some pools': (table("Well,Ct,Итог", "{},0,брак", "{},0,норма"), *CT),
    "of another target": (table("Well,Ct,RNase P", f"{{}},0,{NONE}", "{},0,25"), *CT),
    "some may be controls": (table("Well,Task,Ct", "{},Kalibrator,0", "{},Probe,0"), *CT),
    "column 2, name it": (table("Puits,N", "{},no", "{},no"),),
    "it holds no results": ("Negative pools\nA2\nB2\n",),
    "but the design has 4 pools": ("Negative\nA2\nB2\n",),
    "--negative-word": (table("Well,Ct", "{},-", "{},-"), *CT),
    "3.8 is not between 10 and": (table("Well,Ct", "{},27", "{},0"), "--ct-below", 3.8),
    '"27102" is no Ct value': (table("Well,Ct", "{},27102", f"{{}},{NONE}"), *CT),
    '"0.05" is no Ct value': (table("Well,Value", "{},1.9", "{},0.05"), *CT),
    "holds no Ct values": (table("Well,Spots", "{},45", "{},0"), *CT),
    "holds Ct values": (table("Well,Ct", "{},27.1", "{},0"), "--above", 38),
    "found among Ct values": (table("Well,Value", "{},27.1", f"{{}},{NONE}"), "--above", 38),
    "only 0 and 1": (table("Well,Result", "{},1", "{},0"), *ABOVE),
    "is a control, but the design has pool A1": ("Well,Task,Ct\nA1,NTC,0\nA2,UNKNOWN,27\n", *CT),
    "it is a control": (GEN5.format(lettered(("Well ID", plate("BLK", "SPL"))), READS), *ABOVE),
    "both name pools": ("Well,Name,Ct\nA1,A2,27\nA2,A1,0\nB1,B1,27\nB2,B2,0\n", *CT),
    "two tables": ("Well,Ct,Rn\nA1,27,0\nA2,0,0\nWell,Rn,Ct\nB1,0,27\nB2,0,0\n", *CT),
    '"P1, read 2"': (softmax(plate(1.9, 0.05), plate(0.04, 0.04)), *ABOVE),
    "endpoint": (softmax(plate(0, 0), kind="PlateFormat\tKinetic"), *ABOVE),
    '"C7" is no pool': ("Positive pools\nA1\nC7\n",),
    "no target or column": (table("Well,Ct", "{},27", "{},0"), *CT, "--internal-control", "RP"),
    'no name or well is "H1"': (table("Well,Ct", "{},27", "{},0"), *CT, "--positive-control", "H1"),
    "raw readings": ("Well,Cycle,Value\n" + "A1,1,0\n" * 12_000, *ABOVE),
    "RDML": (rdml(),),
    "MATLAB": (b"MATLAB 5.0 MAT-file, Platform: GLNXA64\0\1",),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(shell, decode, message):
    assert message in decode(*REFUSED[message], how=shell.error)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Well,Target,Ct\n" + "{0},N1,0\n{0},RP,{1}\n", ["--internal-control", "rp"]),
        (
            "Well,Target,Ct\n" + "{0},N1,0\n{0},RP,{1}\n",
            ["--internal-control=RP", "--where=Target=N1"],
        ),
        ("Well,Task,Ct\n" + "{0},UNKNOWN,0\n{0},IPC,{1}\n", []),
        ("Well,Ct N1,Ct RP\n" + "{0},0,{1}\n", ["--internal-control", "RP"]),
    ],
)
def test_a_negative_needs_its_internal_control(decode, content, options):
    header, _, rows = content.partition("\n")
    lines = [rows.format(well, 25 if "2" in well else NONE) for well in WELLS]
    found = decode("\n".join([header, *lines]), *CT, *options)
    assert (found["retest"], found["unknown_pools"]) == (["bo"], ["A1", "B1"])


def test_targets_that_are_left_out_are_named(shell, decode):
    decode(table("Well,Target,Ct", "{},N1,0", "{},N1,0", "A1,RP,0"), *CT, "--where", "Target=N1")
    assert 'whose "Target" is "RP"' in shell.notes


@pytest.mark.parametrize(
    ("control", "options", "status", "retests"),
    [
        ("H12,Pos Ctrl,24", [], "exact", 0),
        (f"H12,Pos Ctrl,{NONE}", [], "invalid", 5),
        ("H12,Pos Ctrl,", [], "invalid", 5),
        (f"H12,Pos Ctrl,{NONE}", ["--where", "Content=Unkn"], "invalid", 5),
        (f"H12,Pos Ctrl,{NONE}", ["--ignore-controls"], "exact", 0),
        (f"H12,Unkn,{NONE}", ["--positive-control", "h12"], "invalid", 5),
        ("H11,NTC,33", [], "invalid", 1),
        ("H11,NTC,39", [], "invalid", 1),
        (f"H11,NTC,{NONE}", [], "exact", 0),
    ],
)
def test_a_failed_control_withholds_what_rests_on_it(decode, control, options, status, retests):
    found = decode(table("Well,Content,Ct", "{},Unkn,27", "{},Unkn,0", control), *CT, *options)
    assert (found["status"], len(found["retest"])) == (status, retests)
    assert found["positive"] == ([] if retests else ["bo"])


@pytest.mark.parametrize("layout", ["by columns", "after a control"])
def test_pools_go_by_their_numbers_when_they_were_moved(shell, layout):
    shell.run("plan", "--samples", 96, "--positives", 2, "--out", "run")
    transfers = (shell.folder / "run/pipetting.csv").read_text().splitlines()
    hot = {int(line.split(",")[3]) for line in transfers if line.startswith("7,")}
    rows = [["Well Position", "Sample Name", "CT"]]
    if "after" in layout:
        rows.append(["A1", "NTC", NONE])
    for pool in range(1, len((shell.folder / "run/results.csv").read_text().splitlines())):
        if "after" in layout:
            row, column = divmod(pool, 12)
        else:
            column, row = divmod(pool - 1, 8)
        rows.append([f"{'ABCDEFGH'[row]}{column + 1}", pool, 28.1 if pool in hot else NONE])
    file = shell.write("r.csv", delimited(rows))
    assert shell.json("decode", "run", file, *CT)["positive"] == ["7"]


def test_what_a_negative_rests_on_is_said(shell, decode):
    design = "sample,pools\nann,1;2;3\nbo,1;2;4\ncy,4;5;6\n"
    assert "only one pool of several: bo." in decode("111000", design=design, how=shell.run)
    found = decode("111000", "--errors", 1, design=design)
    assert (found["positive"], found["retest"]) == (["ann"], ["bo"])
    design = "sample,pools\nann,1;2\nbo,3;4\ncy,1;3\n"
    saved = decode("1111", "--positives", 2, "--format", "csv", design=design, how=shell.run)
    assert "cy,negative,exact,cleared only by --positives 2" in saved
    assert "Negative only by --positives 2: cy" in shell.notes


def test_not_every_sample_is_negative_beside_a_positive_pool(shell, decode):
    design = "sample,pools\nann,1;2;3\nbo,4;5;6\n"
    text = decode("100000", "--errors", 1, design=design, how=shell.run)
    assert text.startswith(
        "No sample is found positive, though 1 pool read positive.\nPool 1 looks"
    )
    assert decode("100000", design=design)["retest"] == ["ann"]


def test_more_positives_than_planned_are_no_failed_run(shell):
    shell.run("plan", "--samples", 96, "--positives", 2, "--out", "run")
    transfers = [
        line.split(",") for line in (shell.folder / "run/pipetting.csv").read_text().split()
    ]
    hot = sorted({row[3] for row in transfers if row[0] in ("7", "30", "60", "90")})
    found = shell.json("decode", "run", shell.write("r.txt", f"Positive pools: {' '.join(hot)}"))
    assert found["status"] != "inconsistent"
    assert "more than the 2 planned" in found["warnings"][0]


def test_a_matrix_as_matlab_prints_it(shell):
    design = shell.write("d.txt", "[ 1.0 1.0 0.0 0.0 ;\n1.0 0.0 1.0 0.0 ;\n0.0 1.0 1.0 1.0 ]")
    found = shell.json("check", design)
    assert (found["pools"], found["samples"]) == (3, 4)
