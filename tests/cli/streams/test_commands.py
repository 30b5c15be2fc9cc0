import collections
import csv
import gzip
from pathlib import Path

import numpy as np
import pytest

import sparserec as sr
from cli.saved_forms import delimited

pytest.importorskip("pyarrow")


def log(shell, name, keys):
    return shell.write(name, delimited([["key"], *([key] for key in keys)]))


def zipf(seed, count=20_000):
    return [f"k{rank}" for rank in np.random.default_rng(seed).zipf(1.3, count)]


def check_hits(hits, counts, k):
    assert {hit["key"] for hit in hits} == set(
        sorted(counts, key=lambda key: -abs(counts[key]))[:k]
    )
    assert all(hit["lower"] <= counts[hit["key"]] <= hit["upper"] for hit in hits)
    assert all(hit["estimate"] == pytest.approx(counts[hit["key"]], rel=0.05) for hit in hits)


def test_top_adds_up_its_files(shell):
    files = log(shell, "a.csv", zipf(0)), log(shell, "b.csv", zipf(1))
    check_hits(
        shell.json("top", *files, "--key", "key", "-k", 5),
        collections.Counter(zipf(0) + zipf(1)),
        5,
    )


def test_top_of_a_real_log(shell, data):
    path = data / "web_requests.csv"
    with path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    hits = shell.json("top", path, "--key", "path")
    assert hits[0]["key"] == "/favicon.ico"
    check_hits(hits, collections.Counter(row["path"] for row in rows), 10)
    hits = shell.json("top", path, "--key", "client", "--key-type", "ipv4", "-k", 4)
    check_hits(hits, collections.Counter(row["client"] for row in rows), 4)
    assert shell.run("top", path, "--key", "path").splitlines()[1].endswith("/favicon.ico")


def test_top_of_a_saved_sketch_says_when_nothing_stands_out(shell):
    shell.run("sketch", log(shell, "a.csv", range(20_000)), "--key", "key", "--out", "a")
    assert shell.json("top", "a") == []
    assert "--capacity" in shell.notes


def test_long_keys_stay_apart_and_are_flagged(shell):
    lines = "\n".join(["x" * 500 + "a"] * 3 + ["x" * 500 + "b"] * 2)
    hits = shell.json("top", "-", "--max-key-bytes", 20, stdin=lines)
    assert [(h["key"], h["estimate"], h["truncated"]) for h in hits] == [
        ("x" * 20, n, True) for n in (3, 2)
    ]
    assert "2 keys came back cut" in shell.notes


def test_keys_stay_text(shell):
    lines = "=1+1\n=1+1\n\x1b[2J\n"
    assert (
        shell.run("top", "-", "--format", "csv", stdin=lines).splitlines()[1].startswith("'=1+1,2,")
    )
    assert "\\x1b[2J" in shell.run("top", "-", stdin=lines)


def test_changes(shell):
    before = zipf(0) + ["gone"] * 900
    after = zipf(1) + ["new"] * 1500
    counts = collections.Counter(after)
    counts.subtract(before)
    files = log(shell, "a.csv", before), log(shell, "b.csv", after)
    hits = shell.json("changes", *files, "--key", "key", "-k", 2)
    check_hits(hits, counts, 2)
    shell.run("sketch", files[1], "--key", "key", "--for", "changes", "--out", "b.sketch")
    check_hits(shell.json("changes", files[0], "b.sketch", "--key", "key", "-k", 2), counts, 2)
    assert shell.json("changes", files[0], files[0], "--key", "key") == []


def test_quantiles(shell):
    values = np.random.default_rng(0).normal(0, 50, 5000).round(2)
    name = shell.write(
        "v.csv", delimited([["n", "ms"], *([1, f"{v}".replace(".", ",")] for v in values)], ";")
    )
    found = shell.json("quantiles", name, "--key", "ms", "-q", 0.5, "-q", "99%", "--eps", 0.005)
    assert [row["quantile"] for row in found] == [0.5, 0.99]
    for row in found:
        assert (values < row["value"]).mean() - 0.005 <= row["quantile"]
        assert row["quantile"] <= (values <= row["value"]).mean() + 0.005
    assert 'line 2: the value "x"' in shell.error("quantiles", "-", "--eps", 0.1, stdin="1\nx\n")
    assert "no values" in shell.error("quantiles", "-", "--eps", 0.1, stdin="")


def test_diff(shell):
    common = [f"order-{number}" for number in range(5000)]
    first = log(shell, "a.csv", [*common, "007", "order-5"])
    second = log(shell, "b.csv", ["7", *common[::-1]])
    expected = [("007", -1, first), ("7", 1, second), ("order-5", -1, first)]
    found = shell.json("diff", first, second, "--key", "key")
    assert [(row["key"], row["difference"], row["more_in"]) for row in found] == expected
    for name in (first, second):
        shell.run(
            "sketch", name, "--key", "key", "--for", "diff", "--capacity", 10, "--out", f"{name}.s"
        )
    assert [row["key"] for row in shell.json("diff", "a.csv.s", "b.csv.s")] == [
        "007",
        "7",
        "order-5",
    ]
    assert shell.run("diff", "a.csv.s", first, "--key", "key") == "0 keys differ.\n"
    assert "--capacity" in shell.error(
        "diff", "a.csv.s", log(shell, "c.csv", ["x"]), "--key", "key"
    )


def test_diff_of_sets(shell):
    first = log(shell, "a.csv", range(1000))
    second = log(shell, "b.csv", [*range(1, 1000), 2**64 - 1])
    shell.run("sketch", first, "--key", "key", "--for", "set", "--capacity", 4, "--out", "a.sketch")
    assert [row["key"] for row in shell.json("diff", "a.sketch", second, "--key", "key")] == [
        0,
        2**64 - 1,
    ]


def test_merged_sketches_equal_the_sketch_of_everything(shell):
    options = "--key", "key", "--capacity", 20, "--max-key-bytes", 16, "--seed", 3
    for name, keys in (("a", zipf(0)), ("b", zipf(1))):
        shell.run("sketch", log(shell, f"{name}.csv", keys), *options, "--out", name)
    shell.run("merge", "a", "b", "--out", "both")
    expected = sr.sketches.HeavyHitters(20, "str", max_key_bytes=16, seed=3)
    expected.update(zipf(0) + zipf(1))
    assert Path("both").read_bytes() == expected.to_bytes()
    assert shell.json("top", "both") == shell.json("top", "a.csv", "b", "--key", "key")
    described = shell.json("inspect", "both")
    assert (
        described.items() >= {"type": "HeavyHitters", "k": 20, "total": 40_000, "seed": 3}.items()
    )
    shell.run("merge", "both", "--out", "both.gz")
    assert gzip.decompress(Path("both.gz").read_bytes()) == expected.to_bytes()
    assert shell.json("inspect", "both.gz") == described
    shell.run("merge", "both", "--subtract", "a", "--out", "both")
    assert Path("both").read_bytes() == Path("b").read_bytes()


def test_the_defaults_of_saved_sketches_stay(shell):
    """Sketches from two releases merge only if their defaults agree."""
    text = {"keys": "str", "max_key_bytes": 96, "seed": 0}
    defaults = {
        "top": {"k": 400, **text},
        "changes": {"k": 200, **text},
        "quantiles": {"eps": 0.005, "keys": "f64", "seed": 0},
        "diff": {"k": 10_000, **text},
        "set": {"capacity": 1000, "bits": 64},
    }
    for kind, expected in defaults.items():
        shell.run("sketch", "-", "--for", kind, "--out", kind, stdin="1\n")
        assert shell.json("inspect", kind).items() >= (expected | {"for": kind}).items()


def test_sketches_that_do_not_fit_are_named(shell):
    sr.save(sr.sketches.HeavyHitters(10), "a")
    sr.save(sr.sketches.HeavyHitters(10, seed=1), "b")
    sr.save(sr.sketches.AmsNorm(0.5), "norm")
    sr.save(sr.designs.Prefix(100, 2), "design")
    error = shell.error("merge", "a", "b", "--out", "c")
    assert error.startswith("Error: b: ")
    assert "seed" in error
    assert "norm: " in shell.error("merge", "a", "norm", "--out", "c")
    assert "not a sketch" in shell.error("merge", "design", "--out", "c")
    assert "--for changes" in shell.error("changes", "a", "b")
    assert "cut: " in shell.error("inspect", shell.write("cut", Path("a").read_bytes()[:-1]))
    assert "not a saved sketch" in shell.error("inspect", log(shell, "a.csv", "ab"))
    assert "--force" in shell.error("sketch", "a.csv", "--key", "key", "--out", "a.csv")
    assert not Path("c").exists()


@pytest.mark.parametrize(
    ("options", "good", "bad"),
    [
        (["--for", "diff", "--key-type", "ipv4"], "10.0.{}.{}", "10.0.{}.x{}"),
        (["--for", "set", "--key-type", "u32"], "1{:03}{:03}", "9999{:03}{:03}"),
    ],
)
def test_only_the_rows_with_refused_keys_are_left_out(shell, options, good, bad):
    is_bad = [row in (0, 1, 4999) or row % 1100 == 7 for row in range(5000)]
    keys = [(bad if flag else good).format(*divmod(row, 250)) for row, flag in enumerate(is_bad)]
    log(shell, "good.csv", [key for key, flag in zip(keys, is_bad, strict=True) if not flag])
    command = "sketch", "--key", "key", *options, "--out"
    assert "line 7" in shell.error(*command, "x", log(shell, "late.csv", keys[2:]))
    shell.run(*command, "mixed", log(shell, "mixed.csv", keys), "--skip-bad-rows")
    assert f"{sum(is_bad)} bad rows" in shell.notes
    shell.run(*command, "good", "good.csv")
    assert sr.load("mixed") == sr.load("good")
