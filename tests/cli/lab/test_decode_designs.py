"""Every form of one design gives the same calls."""

import numpy as np
import pytest

import sparserec as sr
from cli.saved_forms import FORMS, delimited, each_form, write

# The lines of the affine plane of order 3: twelve samples in nine pools, which is 2-disjunct.
POOLS = [
    [3 * x + (slope * x + c) % 3 + 1 for x in range(3)] for slope in range(3) for c in range(3)
]
POOLS += [[1, 2, 3], [4, 5, 6], [7, 8, 9]]
NAMES = ["007", "7", "Zoë Müller", "s 4", "5.0", "six", "A1", "O'Hara", "x9", "x10", "1e3", "NA"]
CELLS = [[int(pool in pools) for pools in POOLS] for pool in range(1, 10)]
POSITIVE = [0, 2]
OUTCOMES = [int(any(row[item] for item in POSITIVE)) for row in CELLS]

LONG = [["sample", "pool"], *([n, p] for n, pools in zip(NAMES, POOLS, strict=True) for p in pools)]
NAMED_MATRIX = [["pool", *NAMES], *([f"Pool {p}", *row] for p, row in enumerate(CELLS, 1))]


def flipped(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def lines(form):
    return "".join(f"{form(name, pools)}\n" for name, pools in zip(NAMES, POOLS, strict=True))


def joined(pools, separator):
    return separator.join(map(str, pools))


@pytest.fixture
def results(shell):
    return shell.write("results.csv", delimited([["pool", "result"], *enumerate(OUTCOMES, 1)]))


def check(found, names):
    assert sorted(found["positive"]) == sorted(names[item] for item in POSITIVE)
    assert sorted(found["negative"] + found["positive"]) == sorted(names)
    assert found["retest"] == found["suspect_pools"] == found["unknown_pools"] == []


UNNAMED = {
    "pools by samples": delimited(CELLS),
    "samples by pools": delimited(flipped(CELLS)),
    "savetxt": delimited([[f"{cell:.18e}" for cell in row] for row in CELLS], " "),
    "decimal commas": delimited([[f"{cell},0" for cell in row] for row in CELLS], ";"),
    "true and false": delimited([[bool(cell) for cell in row] for row in CELLS]),
    "packed digits": "".join(joined(row, "") + "\n" for row in CELLS),
    "matrix under a title": "Design for run 12\n\n" + delimited(CELLS),
    "numbered matrix": delimited([["", *range(1, 13)], *([p, *r] for p, r in enumerate(CELLS, 1))]),
    "lines of pools": delimited(POOLS),
    "lines with spaces": delimited(POOLS, " "),
    "lines from savetxt": delimited([[f"{pool:.18e}" for pool in pools] for pools in POOLS], " "),
    "lines of lists": "".join(f"{pools}\n" for pools in POOLS),
    "lines under a title": "Pools of each sample, run 12\n\n" + delimited(POOLS),
    "numbered lines": delimited([[item, *pools] for item, pools in enumerate(POOLS, 1)]),
}
NAMED = {
    "long": delimited(LONG),
    "long with no header": delimited(LONG[1:]),
    "long with source wells": delimited(
        [["Sample ID", "Plate", "Well", "Pool No."]]
        + [
            [name, 1 + NAMES.index(name) % 2, f"B{NAMES.index(name) + 1}", p]
            for name, p in LONG[1:]
        ]
    ),
    "melted matrix": delimited(
        [["sample", "pool", "included"]]
        + [[n, p + 1, CELLS[p][item]] for item, n in enumerate(NAMES) for p in range(9)]
    ),
    "matrix": delimited(NAMED_MATRIX),
    "matrix flipped": delimited(flipped([["", *NAMES], *NAMED_MATRIX[1:]])),
    "matrix with no corner": delimited([NAMES, *NAMED_MATRIX[1:]]),
    "matrix of crosses": delimited([[{0: "", 1: "x"}.get(c, c) for c in r] for r in NAMED_MATRIX]),
    "lines": lines(lambda name, pools: f"{name},{joined(pools, ',')}"),
    "lines with colons": lines(lambda name, pools: f"{name}: {joined(pools, ', ')}"),
    "lines with a header": "sample,pool1,pool2,pool3\n"
    + lines(lambda name, pools: f"{name},{joined(pools, ',')}"),
    "lists in a cell": "sample,pools\n" + lines(lambda name, pools: f"{name},{joined(pools, ';')}"),
    "lists past the header": "sample,pools\n" + lines(lambda n, pools: f"{n},{joined(pools, ',')}"),
    "samples of each pool": delimited(
        [["pool", "samples"]]
        + [[p, ";".join(np.compress(row, NAMES))] for p, row in enumerate(CELLS, 1)]
    ),
}


@pytest.mark.parametrize("content", UNNAMED.values(), ids=UNNAMED)
def test_unnamed_samples_count_from_one(shell, results, content):
    found = shell.json("decode", shell.write("design.txt", content), results)
    check(found, [str(number) for number in range(1, 13)])


@pytest.mark.parametrize("content", NAMED.values(), ids=NAMED)
def test_samples_keep_their_names(shell, results, content):
    check(shell.json("decode", shell.write("design.csv", content), results), NAMES)


@each_form
@pytest.mark.parametrize("rows", [LONG, NAMED_MATRIX], ids=["long", "matrix"])
def test_saved_forms(shell, results, form, rows):
    # A matrix has the samples' names in its header.
    is_raised = rows is NAMED_MATRIX and form is FORMS["header case"]
    names = [name.upper() if is_raised else name for name in NAMES]
    check(shell.json("decode", write(shell, "design", form, rows), results), names)


def test_a_line_of_samples_for_each_pool_is_asked_about(shell, results):
    design = shell.write("d.txt", delimited([np.flatnonzero(row) + 1 for row in CELLS]))
    assert "--layout" in shell.error("decode", design, results)
    found = shell.json("decode", design, results, "--layout", "samples-per-pool")
    assert found["positive"] == ["1", "3"]


def test_two_columns_of_numbers_are_asked_about(shell, results):
    pairs = [[item, pool] for item, pools in enumerate(POOLS, 1) for pool in pools]
    design = shell.write("d.csv", delimited(pairs))
    assert "--layout long or --layout pools-per-sample" in shell.error("decode", design, results)
    assert shell.json("decode", design, results, "--layout", "long")["positive"] == ["1", "3"]


def test_a_square_matrix_is_asked_about(shell):
    files = shell.write("d.csv", "1,0,0\n1,1,0\n0,1,1\n"), shell.write("r.txt", "1\n1\n0\n")
    assert "square (3 by 3)" in shell.error("decode", *files)
    assert shell.json("decode", *files, "--layout", "pools-by-samples")["positive"] == ["1"]
    assert shell.json("decode", *files, "--layout", "samples-by-pools")["positive"] == ["2"]


def test_the_results_tell_which_side_of_a_square_matrix_is_pools(shell):
    design = shell.write("d.csv", ",red,green,blue\nann,1,1,0\nbo,0,1,1\ncy,0,0,1\n")
    results = shell.write("r.csv", "red,1\ngreen,1\nblue,0\n")
    assert shell.json("decode", design, results)["positive"] == ["ann"]


def test_columns_with_other_names(shell, results):
    design = shell.write("d.csv", delimited([["Mischung", "Wer"], *(r[::-1] for r in LONG[1:])]))
    options = "--sample-column", "wer", "--pool-column", "mischung"
    check(shell.json("decode", design, results, *options), NAMES)


def test_a_stored_design_of_any_size(shell):
    design = sr.designs.Prefix(2**64, 2)
    sr.save(design, "d.sprc")
    results = shell.write("r.txt", joined(design.measure([0, 2**64 - 1]).astype(int), "\n"))
    assert shell.json("decode", "d.sprc", results)["positive"] == ["1", str(2**64)]
    assert "too many to list" in shell.notes


def test_a_padded_number_in_a_workbook_keeps_its_zeros(shell, results):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    book.active.append(LONG[0])
    for name, pool in LONG[1:]:
        book.active.append([NAMES.index(name) + 7, pool])
        book.active.cell(book.active.max_row, 1).number_format = "000"
    book.save("d.xlsx")
    assert shell.json("decode", "d.xlsx", results)["positive"] == ["007", "009"]


def test_sheets_that_differ_are_asked_about(shell, results):
    design = shell.workbook("d.xlsx", old=LONG[:-3], new=LONG)
    assert "--design-sheet" in shell.error("decode", design, results)
    check(shell.json("decode", design, results, "--design-sheet", "NEW"), NAMES)


def test_another_code_page_is_asked_about(shell, results):
    names = [f"Проба {number}" for number in range(12)]
    rows = [LONG[0], *([names[NAMES.index(name)], pool] for name, pool in LONG[1:])]
    design = shell.write("d.csv", delimited(rows).encode("cp1251"))
    assert '"Проба 0" in cp1251' in shell.error("decode", design, results)
    check(shell.json("decode", design, results, "--encoding", "cp1251"), names)


def test_one_name_typed_in_two_ways(shell, results):
    content = NAMED["long"].replace("Zoë Müller", "Zoe\u0308\u00a0Müller", 1)
    check(shell.json("decode", shell.write("d.csv", content), results), NAMES)
    shell.run("decode", shell.write("d.csv", content.replace("six", "Six", 1)), results)
    assert 'line 18: "six" and "Six" are two samples' in shell.notes


def with_cell(row, column, cell):
    cells = [list(row) for row in CELLS]
    cells[row][column] = cell
    return delimited(cells)


FAULTS = [
    (with_cell(0, 4, 2), 'line 1: column 5 is "2"'),
    (with_cell(4, 0, "l"), 'line 5: column 1 is "l"'),
    (with_cell(8, 11, ""), "line 9: column 12 is empty"),
    (with_cell(3, 3, 0.5), 'line 4: column 4 is "0.5"'),
    (delimited([*CELLS[:5], [*CELLS[5], 1], *CELLS[6:]]), "column 13 is empty"),
    (delimited([*CELLS, [3] * 12]), 'line 10: column 1 is "3"'),
    (delimited([["pool", *NAMES[:-1], "six"], *NAMED_MATRIX[1:]]), 'repeats the name "six"'),
    (delimited([*LONG, ["late", ""]]), 'line 38: the row "late" has no pool'),
    (delimited([*POOLS[:6], [1, "x", 3], *POOLS[6:]]), 'line 7: "x" is not a number'),
    (NAMED["lines"] + "six,1,2,9\n", 'line 13: "six" has a line already'),
    ('sample,pool\n"a,1\nb,2\n', "line 2: a quote"),
    ("1\n0\n1\n", "DESIGN comes first"),
    ("\n\n", "it is empty"),
    (b"\xd0\xcf\x11\xe0 old", "old or password-protected"),
    (b"PK\x03\x04 cut short", "not an .xlsx workbook"),
    (b"\x1f\x8b\x08 cut short", "damaged or cut short"),
    (bytes(range(256)), "not text"),
    (b"SPRC\x01\x00 cut short", "design.csv: "),
]


@pytest.mark.parametrize(("content", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_faults_name_the_file_the_line_and_the_cause(shell, results, content, message):
    if ".xlsx" in message:
        pytest.importorskip("openpyxl")
    error = shell.error("decode", shell.write("design.csv", content), results)
    assert message in error
    assert "design.csv" in error


def test_the_wet_lab_run(shell, data):
    folder = data / "pooled_pcr"
    for design in ("pool_composition.txt", "matrix.csv"):
        files = folder / design, folder / "observations.txt"
        assert "retest 32 and 48" in shell.run("decode", *files)
        found = shell.json("decode", *files)
        assert (found["status"], found["positive"]) == ("ambiguous", [])


def test_the_ace_workbooks(shell, data):
    pytest.importorskip("openpyxl")
    files = [data / "lab_files" / f"ace_{name}.xlsx" for name in ("assignment", "plate_reader")]
    found = shell.json("decode", *files, "--above", 100)
    assert (found["positive"], found["retest"]) == (["peptide_1", "peptide_10"], [])
    assert "--above" in shell.error("decode", *files)
