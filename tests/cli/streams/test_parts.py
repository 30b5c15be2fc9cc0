"""An answer from parts is that of all their rows at once, or else it names its doubt."""

import json
import random
from pathlib import Path

import pytest

import blocks
import sparserec as sr
from sparserec import _stored

pa = pytest.importorskip("pyarrow")
import pyarrow.parquet  # noqa: E402

SPELLING = "one value may stand under two spellings"
UNITS = "the weights may be in different units"
TOP_KEYS = "--for", "top-keys"
WEIGHED = "--key", "k", "--weight", "w"


def column(shell, name, keys):
    return shell.write(name, "s,k\n" + "".join(f"x,{key}\n" for key in keys.split()))


def sketched(shell, name, *options):
    shell.run("sketch", name, *options, "--out", f"{name}.sketch")
    return f"{name}.sketch"


def without_record(name):
    """Leave the bytes that releases before records saved."""
    sr.save(sr.load(name), name)
    return name


@pytest.fixture
def days(shell):
    return column(shell, "a.csv", "1.10 1.20 1.10"), column(shell, "b.csv", "1.10 1.9 1.10")


@pytest.fixture
def sales(shell):
    return shell.write("a.csv", "k,w\na,1.50\nb,2\n"), shell.write("b.csv", "k,w\na,3\nb,1\n")


def test_the_doubt_outlives_a_merge(shell, days):
    parts = [sketched(shell, day, "--key", "k", *TOP_KEYS) for day in days]
    shell.run("merge", *parts, "--out", "week.gz")
    assert "--verbatim" in shell.notes
    assert shell.run("top", "week.gz").endswith(f"Total 6. In doubt: {SPELLING}.\n")
    assert {hit["doubt"] for hit in shell.json("top", "week.gz")} == {SPELLING}
    assert shell.json("inspect", "week.gz")["doubt"] == SPELLING
    for sources in (["week.gz"], parts, [parts[0], days[1]], [days[0], parts[1]]):
        found = sr.tables.top(sources, "k")
        assert (found.exact, found.method.kind) == (False, "doubtful")
        assert "mixed styles" in [note.kind for note in found.notes]


@pytest.mark.parametrize(
    ("option", "expected"),
    [("--verbatim", {"1.10": 4, "1.20": 1, "1.9": 1}), ("--typed", {"1.1": 4, "1.2": 1, "1.9": 1})],
)
def test_either_option_settles_it(shell, days, option, expected):
    found = sr.tables.top([sketched(shell, day, "--key", "k", *TOP_KEYS, option) for day in days])
    assert found.exact
    assert found.to_dict() == expected


@pytest.mark.parametrize("command", ["diff", "changes"])
def test_keys_of_two_columns(shell, days, command):
    keys = "--key", "s", "--key", "k"
    first = sketched(shell, days[0], *keys, "--for", command, "--capacity", 20)
    assert f"In doubt: {SPELLING}." in shell.run(command, first, days[1], *keys)
    assert shell.json(command, first, days[1], *keys)[0]["doubt"] == SPELLING
    assert "doubt" not in shell.run(command, first, days[0], *keys)


def test_a_sketch_that_overflows_names_the_doubt(shell):
    prices = " ".join(f"{whole}.50" for whole in range(500))
    keys = "--key", "s", "--key", "k"
    first = sketched(shell, column(shell, "a.csv", prices), *keys, "--for", "diff", "--capacity", 5)
    second = column(shell, "b.csv", f"{prices} none")
    assert "--verbatim" in shell.error("diff", first, second, *keys)


@pytest.mark.parametrize("bare", [[0], [1], [0, 1]])
def test_sketches_with_no_record_merge_and_are_doubted(shell, days, bare):
    parts = [sketched(shell, day, "--key", "k", *TOP_KEYS) for day in days]
    for place in bare:
        without_record(parts[place])
    shell.run("merge", *parts, "--out", "week")
    assert sr.tables.top("week").method.kind == "doubtful"


def test_parts_that_agree_are_exact(shell):
    def top(*contents):
        names = [column(shell, f"{place}.csv", keys) for place, keys in enumerate(contents)]
        parts = [sketched(shell, name, "--key", "k", *TOP_KEYS) for name in names]
        found = sr.tables.top([without_record(parts[0]), *parts[1:]])
        assert found.exact
        return found.to_dict()

    assert top("1.10 1.20", "1.10", "1.1", "") == {"1.1": 3, "1.2": 1}
    assert top("a b", "a 1.10 NA") == {"a": 2, "b": 1, "1.10": 1, "NA": 1}


def test_keys_that_only_one_part_trimmed(shell):
    name = shell.write("a.csv", 's,k\nx," a"\n')
    saved = sketched(shell, name, "--key", "k", *TOP_KEYS, "--verbatim")
    assert sr.tables.top([saved, name], "k").method.kind == "doubtful"
    found = sr.tables.top([saved, name], "k", verbatim=True)
    assert found.exact
    assert found.to_dict() == {" a": 2}


def test_a_pipe_that_changes_its_style_is_not_exact(shell, monkeypatch):
    blocks.shrink(monkeypatch, 64)
    rows = "k\n" + "3.10\n" * 2000 + "3.1\n"
    assert shell.run("top", "-", "--key", "k", stdin=rows).endswith(f"In doubt: {SPELLING}.\n")
    shell.run("sketch", "-", "--key", "k", *TOP_KEYS, "--out", "saved", stdin=rows)
    assert not sr.tables.top("saved").exact


def test_weights_in_different_units(shell, sales):
    cents = sketched(shell, sales[0], *WEIGHED, *TOP_KEYS, "--weight-scale", 100)
    assert shell.json("inspect", cents)["weight_scale"] == 100
    for options in ([], ["--weight-scale", 10]):
        other = sketched(shell, sales[1], *WEIGHED, *TOP_KEYS, *options)
        assert shell.run("top", cents, other).endswith(f"In doubt: {UNITS}.\n")
        assert "--weight-scale" in shell.notes
        assert shell.json("top", cents, sales[1], *WEIGHED, *options)[0]["doubt"] == UNITS
    other = sketched(shell, sales[1], *WEIGHED, *TOP_KEYS, "--weight-scale", 100)
    for found in (
        sr.tables.top([cents, other]),
        sr.tables.top([cents, sales[1]], "k", weight="w", weight_scale=100),
    ):
        assert found.exact
        assert found.to_dict() == {"a": 450, "b": 300}


def test_quantiles_of_weights_in_different_units(shell):
    name = shell.write("a.csv", "k,w\n1,2\n")
    scaled = sketched(shell, name, *WEIGHED, "--for", "histogram", "--weight-scale", 100)
    assert sr.tables.quantiles([scaled, name], "k", weight="w").method.kind == "doubtful"


@pytest.mark.parametrize("use", ["top-keys", "diff"])
def test_rounding_is_remembered(shell, use):
    name = shell.write("a.csv", "k,w\na,0.4\na,0.4\na,0.4\nb,0.6\n")
    saved = sketched(shell, name, *WEIGHED, "--for", use, "--capacity", 9, "--weight-scale", 1)
    words = ("diff", saved, saved) if use == "diff" else ("top", saved)
    assert shell.run(*words).endswith("From rounded weights.\n")
    assert shell.json("inspect", saved)["weights"] == "rounded"


@pytest.mark.parametrize("keys", ["/a /b", "200 404"])
def test_plain_keys_are_saved_with_no_record(shell, keys):
    saved = sketched(shell, column(shell, "a.csv", keys), "--key", "k", *TOP_KEYS)
    assert Path(saved).read_bytes() == sr.load(saved).to_bytes()


@pytest.mark.parametrize(
    "record",
    [b"\xff", b"[]", json.dumps({"spellings": [[[]]], "scales": [], "rounded": True}).encode()],
)
def test_a_damaged_record_is_refused(shell, record):
    shell.write("bad", _stored.with_record(sr.sketches.TopKeys(1).to_bytes(), record))
    assert "bad: its record" in shell.error("top", "bad")


@pytest.mark.parametrize("use", ["quantiles", "histogram"])
def test_a_sketch_of_numbers_names_timestamps_as_the_cause(shell, use):
    name = column(shell, "a.csv", "2015-05-17T10:05:03 2015-05-18T10:05:03")
    error = shell.error("sketch", name, "--key", "k", "--for", use, "--out", "saved")
    assert "timestamps" in error
    assert "--skip-bad-rows" not in error


def test_timestamps_among_numbers_can_be_skipped(shell):
    name = column(shell, "a.csv", "2015-05-17T10:05:03 2015-05-18T10:05:03 7")
    saved = sketched(shell, name, "--key", "k", "--for", "histogram", "--skip-bad-rows")
    assert sr.load(saved).total == 1


# For one kind of value: the typed values, and the ways in which text may have them.
FAMILIES = [
    ([1.1, 2.0], ["1.10 2.00", "1.1 2.0", "1.1 2", "1.10 1.1"]),
    ([True, False], ["True False", "TRUE FALSE", "true false", "True true"]),
    (None, ["2024-01-01T10:00:00Z", "2024-01-01T11:00:00+01:00", "2024-01-01T00:00:00"]),
]


def random_part(shell, rng, family, name):
    values, styles = family
    if values and rng.random() < 0.2:
        table = pa.table({"s": ["x"] * 3, "k": rng.choices(values, k=3), "w": [1, 2, 3]})
        pyarrow.parquet.write_table(table, f"{name}.parquet")
        return f"{name}.parquet"
    keys = rng.choices(rng.choice(styles).split(), k=3)
    if rng.random() < 0.25:
        keys.append(rng.choice(["unknown", "NA", "None"]))
    rows = (f"x,{key},{rng.randrange(1, 9)}\n" for key in keys)
    return shell.write(f"{name}.csv", "s,k,w\n" + "".join(rows))


@pytest.mark.parametrize("seed", range(150))
def test_merged_parts_equal_all_the_files_at_once_or_are_in_doubt(shell, seed):
    rng = random.Random(seed)
    family = rng.choice(FAMILIES)
    keys = rng.choice([["k"], ["s", "k"]])
    option = rng.choice([None, None, "verbatim", "typed"])
    files = [random_part(shell, rng, family, place) for place in range(rng.randrange(2, 5))]
    scales = [rng.choice([1, 10])] * len(files)
    if rng.random() < 0.2:
        scales[0] = 100
    words = [f"--key={key}" for key in keys] + ["--weight=w", *TOP_KEYS]
    options = {"weight": "w", "weight_scale": scales[-1]}
    if option:
        words.append(f"--{option}")
        options[option] = True
    parts = [
        sketched(shell, file, *words, "--weight-scale", scale)
        for file, scale in zip(files, scales, strict=True)
    ]
    shell.run("merge", *parts[:-1], "--out", "merged")
    at_once = sr.tables.top(files, keys, 50, **options)
    for last in (parts[-1], files[-1]):
        found = sr.tables.top(["merged", last], keys, 50, **options)
        if found.exact:
            assert found.to_dict() == at_once.to_dict()
        else:
            assert found.method.kind == "doubtful"
            assert option is None or len(set(scales)) > 1
