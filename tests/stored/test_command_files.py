"""Files that `sparserec sketch` saved still answer, and merge with those that it saves today."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

import sparserec as sr
from sparserec._cli import main

pytest.importorskip("pyarrow")

FOLDER = Path(__file__).parent / "v1" / "command"
TABLE = FOLDER / "requests.csv"

# The options that made each file from the table.
OPTIONS = {
    "top.sketch.gz": "--key path",
    "changes.sketch.gz": "--key path --for changes",
    "quantiles.sketch.gz": "--key ms --for quantiles",
    "diff.sketch.gz": "--key path --for diff",
    "set.sketch.gz": "--key user --for set",
    "small.sketch": "--key path --capacity 4 --max-key-bytes 8 --seed 3",
}


def run(*words):
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def answer(field, *words):
    return {row["key"]: row[field] for row in json.loads(run(*words, "--format", "json"))}


def test_each_file_gives_its_answer(tmp_path):
    (other := tmp_path / "other.csv").write_text("path,user\n/login,2\n")
    assert answer("estimate", "top", FOLDER / "top.sketch.gz") == {"/": 6, "/login": 3, "/café": 1}
    assert answer("estimate", "top", FOLDER / "small.sketch") == {"/": 6, "/login": 3}
    fallen = {"/": -6, "/login": -2, "/café": -1}
    by_path = other, "--key", "path"
    assert answer("estimate", "changes", FOLDER / "changes.sketch.gz", *by_path) == fallen
    assert answer("difference", "diff", FOLDER / "diff.sketch.gz", *by_path) == fallen
    assert list(answer("key", "diff", FOLDER / "set.sketch.gz", other, "--key", "user")) == [3]
    median = run("quantiles", FOLDER / "quantiles.sketch.gz", "-q", 0.5, "--format", "json")
    assert json.loads(median)[0]["value"] == 12.5


@pytest.mark.slow
@pytest.mark.parametrize("name", OPTIONS)
def test_the_same_options_make_a_sketch_that_cancels_it(name, tmp_path):
    run("sketch", TABLE, *OPTIONS[name].split(), "--out", tmp_path / "new")
    run("merge", FOLDER / name, "--subtract", tmp_path / "new", "--out", tmp_path / "rest")
    rest = sr.load(tmp_path / "rest")
    assert rest == rest.empty() != sr.load(tmp_path / "new")


@pytest.mark.parametrize("suffix", ["parquet", "csv", "jsonl"])
def test_keys_of_every_type_keep_their_spelling(suffix, tmp_path):
    folder = Path(__file__).parent / "v2" / "command"
    names = "byte long unsigned double single special price flag word blob day naive zoned clock"
    keys = [f"--key={name}" for name in [*names.split(), "span", "uuid"]]
    options = "--for", "top-keys", "--out"
    run("sketch", folder / f"types.{suffix}", *keys, *options, tmp_path / "new")
    run("merge", folder / f"{suffix}.sketch", tmp_path / "new", "--out", tmp_path / "both")
    found = json.loads(run("top", tmp_path / "both", "-k", 100, "--format", "json"))
    assert [hit["estimate"] for hit in found] == [2] * 30


def test_a_record_keeps_its_meaning():
    path = Path(__file__).parent / "v3" / "command" / "recorded.sketch"
    assert sr.load(path, sr.sketches.TopKeys).total == 312
    found = sr.tables.top(path)
    assert found.to_dict() == {"1.2": 200, "1.1": 112}
    assert found.method.kind == "rounded"
    described = json.loads(run("inspect", path, "--format", "json"))
    assert described.items() >= {"spelling": "typed", "weight_scale": 100}.items()
    data = path.read_bytes()
    assert described["stored_bytes"] == len(data)
    cuts = [data[:length] for length in range(len(data))]
    for damaged in [*cuts, data.replace(b"100", b"101")]:
        with pytest.raises(sr.FormatError):
            sr.from_bytes(damaged)
