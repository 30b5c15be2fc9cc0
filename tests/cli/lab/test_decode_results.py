"""Every form of one run's results gives the same calls."""

import itertools

import pytest

import sparserec as sr
from cli.saved_forms import delimited, each_form, write

# Each of 20 samples is in three of six pools.
WELLS = ["A1", "A2", "A3", "B1", "B2", "B10"]
MEMBERS = list(itertools.combinations(range(6), 3))
OUTCOMES = [1, 0, 1, 0, 0, 1]
POSITIVE = [f"s{MEMBERS.index((0, 2, 5))}"]
CT = [23.456, "Undetermined", 31.5, 0, 41.25, 9.75]


def design_of(shell, pools, header=("sample", "pool")):
    rows = [[f"s{item}", *pools[pool]] for item, own in enumerate(MEMBERS) for pool in own]
    return shell.write("design.csv", delimited([header, *rows]))


@pytest.fixture
def in_wells(shell):
    return design_of(shell, [[well] for well in WELLS])


@pytest.fixture
def numbered(shell):
    return design_of(shell, [[number] for number in range(1, 7)])


def decoded(shell, design, content, *options):
    return shell.json("decode", design, shell.write("results.csv", content), *options)


def refused(shell, design, content, *options):
    return shell.error("decode", design, shell.write("results.csv", content), *options)


def check(found, unknown=()):
    assert found["unknown_pools"] == list(unknown)
    assert found["suspect_pools"] == []
    if unknown:
        assert set(POSITIVE) <= {*found["positive"], *found["retest"]}
    else:
        assert (found["positive"], found["retest"]) == (POSITIVE, [])


def table(values, names=WELLS, header=("well", "result")):
    return delimited([header, *zip(names, values, strict=True)])


def words(positive, negative):
    return [positive if outcome else negative for outcome in OUTCOMES]


@each_form
def test_saved_forms(shell, in_wells, form):
    rows = [["well", "operator", "ct"], *([w, "Zoë", ct] for w, ct in zip(WELLS, CT, strict=True))]
    check(shell.json("decode", in_wells, write(shell, "results", form, rows), "--ct-below", 38))


def grid(values, wells=WELLS, blank=0):
    cells = dict(zip(wells, values, strict=True))
    rows = [[r, *(cells.get(f"{r}{c}", blank) for c in range(1, 13))] for r in "ABCDEFGH"]
    return [["", *map(str, range(1, 13))], *rows]


@each_form
def test_saved_forms_of_a_grid(shell, in_wells, form):
    rows = grid(words(1250.5, 12.25))
    check(shell.json("decode", in_wells, write(shell, "results", form, rows), "--above", 100))


@pytest.mark.parametrize(
    ("positive", "negative"),
    [
        ("pos", "NEG"),
        ("Detected", "Not Detected"),
        ("Positive.", "not-detected"),
        ("+", "-"),
        ("(+)", "\u2212"),
        ("TRUE", "FALSE"),
        ("1.0", "0.0"),
        ("\uff50\uff4f\uff53", "\uff10"),
    ],
)
def test_words(shell, in_wells, positive, negative):
    check(decoded(shell, in_wells, table(words(positive, negative))))


def test_words_of_another_language(shell, in_wells):
    content = table(words("positivo", "negativo"))
    assert "--positive-word" in refused(shell, in_wells, content)
    check(decoded(shell, in_wells, content, "--positive-word=Positivo", "--negative-word=negativo"))


def test_rows_are_matched_by_name_and_not_by_order(shell, in_wells):
    names = ["A01", " a2", "a03 ", "B1", "b 2", "B10"]
    check(decoded(shell, in_wells, table(OUTCOMES[::-1], names[::-1])))


LISTS = {
    "column": "1\n0\n1\n0\n0\n1\n",
    "header": "Result\n1\n0\n1\n0\n0\n1\n",
    "empty rows": "\n1\n0\n\n1\n0\n0\n1\n\n",
    "line": "1,0,1,0,0,1",
    "spaces": "1 0 1 0 0 1",
    "digits": "101001",
    "no header": "6,1\n5,0\n4,0\n3,1\n2,0\n1,1\n",
    "two lines": "Pool,6,5,4,3,2,1\nResult,1,0,0,1,0,1\n",
    "typed": "Pool 1: pos\nPool 2: not detected\npool 03 pos\n4 = neg\n5 neg\n6 pos\n",
    "with an index": ",pool,result\n0,6,1\n1,5,0\n2,4,0\n3,3,1\n4,2,0\n5,1,1\n",
    "instrument": "Well,Sample Name,Call\n"
    + "".join(f"{7 - p},Pool_{p},{word}\n" for p, word in enumerate(words("pos", "neg"), 1)),
}


@pytest.mark.parametrize("content", LISTS.values(), ids=LISTS)
def test_numbered_pools(shell, numbered, content):
    check(decoded(shell, numbered, content))


@pytest.mark.parametrize(
    "content", ["23,5\n0\n31,25\n0\n41,5\n9,75\n", "2,5\n41,1\n3,1\n42,5\n45,1\n5,7\n"]
)
def test_a_column_of_decimal_commas(shell, numbered, content):
    check(decoded(shell, numbered, content, "--ct-below", 38))


@pytest.mark.parametrize("cell", ["", "invalid", "N/A", "#DIV/0!", "nan", "psoitive", "-", "ND"])
@pytest.mark.parametrize("options", [(), ("--ct-below", 38), ("--above", 0.5)])
def test_an_invalid_result_is_unknown(shell, in_wells, cell, options):
    check(decoded(shell, in_wells, table([cell, *OUTCOMES[1:]]), *options), unknown=["A1"])
    assert not cell or f'line 2: "{cell}"' in shell.notes


def test_undetermined_is_negative_only_among_ct_values(shell, in_wells):
    check(decoded(shell, in_wells, table(["Undetermined", *OUTCOMES[1:]])), unknown=["A1"])


@pytest.mark.parametrize("pool", range(6))
def test_a_blank_line_in_a_list_is_unknown(shell, numbered, pool):
    content = "".join("\n" if p == pool else f"{outcome}\n" for p, outcome in enumerate(OUTCOMES))
    check(decoded(shell, numbered, content), unknown=[str(pool + 1)])


def test_missing_and_strange_rows_are_reported(shell, in_wells):
    check(decoded(shell, in_wells, table(OUTCOMES, ["spare", *WELLS[1:]])), unknown=["A1"])
    assert 'line 2: left out 1 result for no pool of the design: "spare" (1)' in shell.notes
    assert "no entry for 1 pool: A1" in shell.notes


def test_numbers_without_a_threshold_get_a_question(shell, in_wells):
    error = refused(shell, in_wells, table(CT))
    assert 'results.csv, line 2: the result "23.456" is not 0 or 1' in error
    assert "--ct-below CT or --above VALUE" in error


@pytest.mark.parametrize(
    ("cell", "options", "outcome"),
    [
        ("38", ("--ct-below", 38), None),
        ("40.99", ("--ct-below", 38), None),
        ("41", ("--ct-below", 38), False),
        ("38", ("--ct-below", 38, "--margin", 0), False),
        ("OVRFLW", ("--above", 1), True),
        ("37.99", ("--ct-below", "38,0"), True),
        (">40", ("--ct-below", 38), False),
        (">38", ("--ct-below", 38), False),
        (">35", ("--ct-below", 38), None),
        ("<10", ("--ct-below", 38), True),
        ("<=38", ("--ct-below", 38), None),
        ("-1", ("--ct-below", 38), None),
        ("0.1", ("--above", 0.1), None),
        ("0.1", ("--above", 0.1, "--margin", 0), False),
        ("-0.02", ("--above", 0.1), False),
        ("> 3.5", ("--above", 0.1), True),
        ("<5", ("--above", 0.1), None),
        ("1 234,5", ("--above", 100), True),
        ("1,234", ("--above", 100, "--decimal", "point"), True),
        ("1,234", ("--above", 100, "--decimal", "comma"), False),
        ("1,234", ("--above", 1), True),
    ],
)
def test_thresholds(shell, cell, options, outcome):
    design = shell.write("d.csv", "sample,pool\na,left\nb,right\n")
    found = decoded(shell, design, table([cell, "neg"], ["left", "right"]), *options)
    assert "a" in found[{True: "positive", False: "negative", None: "retest"}[outcome]]


def test_a_number_that_may_be_two_is_asked_about(shell, in_wells):
    error = refused(shell, in_wells, table(words("1,250", "12")), "--above", 100)
    assert 'line 2: "1,250" may be 1.250 or 1250' in error
    check(decoded(shell, in_wells, table(words("1,250", "12.5")), "--above", 100))


def test_a_pool_listed_twice(shell, in_wells):
    check(decoded(shell, in_wells, table(OUTCOMES) + "a01,pos\nA2,\n"))
    content = table(OUTCOMES) + "a01,neg\n"
    assert decoded(shell, in_wells, content)["doubtful_pools"] == ["A1"]
    check(decoded(shell, in_wells, content, "--on-conflict", "positive"))
    check(decoded(shell, in_wells, content, "--on-conflict", "unknown"), unknown=["A1"])


def test_an_export_with_a_control_target(shell, in_wells):
    rows = [
        ["Block Type", "96-well"],
        [],
        ["Well", "Well Position", "Target", "CT", "Ct Threshold"],
    ]
    for number, (well, ct) in enumerate(zip(WELLS, CT, strict=True), 1):
        rows += [[number, well, "N1", ct, 0.2], [number, well, "RNase P", 25.1, 0.2]]
    assert "--where" in refused(shell, in_wells, delimited(rows), "--ct-below", 38)
    check(decoded(shell, in_wells, delimited(rows), "--ct-below", 38, "--where", "target=n1"))


def test_two_columns_of_results_that_are_no_targets_are_asked_about(shell, in_wells):
    content = delimited([["well", "Ct", "Cq"], *zip(WELLS, CT, CT[::-1], strict=True)])
    assert "--result-column" in refused(shell, in_wells, content, "--ct-below", 38)
    check(decoded(shell, in_wells, content, "--ct-below", 38, "--result-column", "ct"))


def test_pools_that_count_from_zero_are_asked_about(shell, numbered):
    content = table(OUTCOMES, range(6), ("pool", "result"))
    assert "--first-pool 0" in refused(shell, numbered, content)
    check(decoded(shell, numbered, content, "--first-pool", 0))


def test_a_grid_needs_to_know_where_numbered_pools_lie(shell, numbered):
    content = delimited(grid(OUTCOMES, [f"{row}1" for row in "ABCDEF"]))
    assert "--fill" in refused(shell, numbered, content)
    check(decoded(shell, numbered, content, "--fill", "columns"))


def test_a_grid_without_labels(shell, in_wells):
    check(decoded(shell, in_wells, delimited([row[1:] for row in grid(OUTCOMES)[1:]])))


def test_two_grids_for_one_plate_are_asked_about(shell, in_wells):
    content = delimited([*grid([0] * 6), [], *grid(OUTCOMES)])
    assert "--grid" in refused(shell, in_wells, content)
    check(decoded(shell, in_wells, content, "--grid", 2))


def test_pools_on_two_plates(shell):
    places = [[plate, well] for plate in (1, 2) for well in WELLS[:3]]
    design = design_of(shell, places, ("sample", "plate", "well"))
    rows = [[f"Plate {p}", w, outcome] for (p, w), outcome in zip(places, OUTCOMES, strict=True)]
    check(decoded(shell, design, delimited([["plate", "well", "result"], *rows[::-1]])))
    assert "each well's plate" in refused(shell, design, delimited([row[1:] for row in rows]))
    first = grid(OUTCOMES[:3], WELLS[:3])
    second = grid(OUTCOMES[3:], WELLS[:3])
    check(decoded(shell, design, delimited(first + second)))
    check(shell.json("decode", design, shell.workbook("r.xlsx", one=first, two=second)))


FAULTS = [
    ("1\n0\n1\n", "3 results, but the design has 6 pools"),
    ("oops\n0\n1\n0\n0\n1\n", 'Line 1, "oops", is not read as a result'),
    ("pool,result\n", "a header and no results"),
    (table([""] * 6, range(1, 7), ("pool", "result")), "no result is filled in"),
    (table(OUTCOMES), "no column names the design's pools"),
    ("pool,ct\n1,23,5\n2,0\n3,0\n4,0\n5,0\n6,0\n", "line 2: the row has more cells"),
    ("", "it is empty"),
]


@pytest.mark.parametrize(("content", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_faults(shell, numbered, content, message):
    assert message in refused(shell, numbered, content)


def test_wells_have_no_order_for_a_bare_list(shell, in_wells):
    assert "no one order" in refused(shell, in_wells, LISTS["column"])


def test_a_limit_on_the_positives_spares_retests(shell):
    design = shell.write("d.csv", "sample,pools\na,1;2\nb,2\nc,3\n")
    assert decoded(shell, design, "1\n1\n0\n")["retest"] == ["b"]
    found = decoded(shell, design, "1\n1\n0\n", "--positives", 1)
    assert (found["status"], found["positive"], found["retest"]) == ("exact", ["a"], [])


def test_the_size_of_a_saved_design_neither_clears_nor_confirms(shell):
    sr.save(sr.designs.Matrix([[1, 1, 0], [1, 0, 1]], k=1), "d.sprc")
    found = decoded(shell, "d.sprc", "1\n1\n")
    assert (found["status"], found["positive"], found["retest"]) == ("likely", [], ["1", "2", "3"])
    assert decoded(shell, "d.sprc", "1\n1\n", "--positives", 1)["positive"] == ["1"]


def test_the_answer_as_csv_and_as_a_table(shell, in_wells):
    results = shell.write("r.csv", table(OUTCOMES))
    rows = shell.run("decode", in_wells, results, "--format", "csv").splitlines()
    calls = [f"s{i},positive" if [f"s{i}"] == POSITIVE else f"s{i},negative" for i in range(20)]
    assert rows[0] == "sample,result,status,reason"
    assert [row.partition(",exact,")[0] for row in rows[1:]] == calls
    text = shell.run("decode", in_wells, "-", "--all", stdin=table(OUTCOMES))
    assert text.startswith(f"Positive: {POSITIVE[0]}. The other 19 are negative.")
    assert text.count("  negative  ") == 19
