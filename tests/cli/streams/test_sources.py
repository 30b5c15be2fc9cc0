"""Folders, archives, logs, and text whose layout must be worked out."""

import collections
import gzip
import io
import itertools
import json
import random
import zipfile
from pathlib import Path

import pytest

import blocks
from cli.saved_forms import delimited

pa = pytest.importorskip("pyarrow")
import pyarrow.feather  # noqa: E402
import pyarrow.parquet  # noqa: E402


def counts(shell, *words, stdin=None):
    hits = shell.json("top", *words, "-k", 100, stdin=stdin)
    pairs = ((hit["key"], hit["estimate"]) for hit in hits)
    return {tuple(key) if isinstance(key, list) else key: count for key, count in pairs}


def zipped(**files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


@pytest.fixture
def small_blocks(monkeypatch):
    blocks.shrink(monkeypatch, 256)


def test_folders_patterns_and_partitions(shell):
    table = pa.table({"k": list("aabc"), "day": [1, 2, 2, None], "at": ["x/y"] * 4})
    pyarrow.parquet.write_to_dataset(table, "t", partition_cols=["day", "at"])
    shell.write("t/_SUCCESS", "")
    shell.write("t/.part.crc", "crc")
    assert counts(shell, "t", "--key", "k") == {"a": 2, "b": 1, "c": 1}
    assert counts(shell, "t", "--key", "day") == {"1": 1, "2": 2, "": 1}
    assert counts(shell, "t/**/*.parquet", "--key", "at") == {"x/y": 4}
    assert counts(shell, "t/day=[12]", "--key", "k", "--weight", "day") == {"a": 3, "b": 2}
    assert counts(shell, "t/day=2", "--key", "day", "--key", "k") == {("2", "a"): 1, ("2", "b"): 1}
    assert "no file matches" in shell.error("top", "t/*.csv", "--key", "k")
    inside = next(Path("t").rglob("*.parquet"))
    assert "--force" in shell.error("top", "t", "--key", "k", "--out", inside)
    Path("t/_delta_log").mkdir()
    assert "deleted rows" in shell.error("top", "t", "--key", "k")


def test_a_files_own_column_comes_before_a_folders_name(shell):
    Path("run=3").mkdir()
    assert counts(shell, shell.write("run=3/a.csv", "run,k\n7,a\n"), "--key", "run") == {"7": 1}
    assert counts(shell, shell.write("run=3/b.jsonl", '{"k": 1}\n'), "--key", "run") == {"3": 1}


@pytest.mark.parametrize("packing", ["zstd", "lz4", "zip", "feather", "stream"])
def test_more_kinds_of_file(shell, packing):
    table = pa.table({"n": [1, 2, 3], "k": list("aba")})
    stream = pa.BufferOutputStream()
    if packing == "zip":
        files = {"t/a.csv": "k\na\n", "t/b.gz": gzip.compress(b"k\nb\na\n"), "__MACOSX/a": "\0"}
        stream.write(zipped(**files))
    elif packing == "feather":
        pyarrow.feather.write_feather(table, stream, chunksize=2)
    elif packing == "stream":
        with pa.ipc.new_stream(stream, table.schema) as writer:
            writer.write(table)
    else:
        for frame in (b"k\na\n", b"b\na\n"):
            stream.write(pa.compress(frame, packing))
    data = stream.getvalue().to_pybytes()
    assert counts(shell, shell.write("t", data), "--key", "k") == {"a": 2, "b": 1}
    assert counts(shell, "-", "--key", "k", stdin=data) == {"a": 2, "b": 1}
    cut = shell.write("cut.zip", data[: -12 if packing == "stream" else -3])
    assert "damaged" in shell.error("top", cut, "--key", "k")


def test_a_zip_with_a_bad_checksum_is_refused(shell):
    data = zipped(a="k\n" + "aaaa\n" * 9).replace(b"aaaa", b"zzzz", 1)
    assert "damaged" in shell.error("top", shell.write("t.zip", data), "--key", "k")


ACCESS = r"""
10.0.0.1 - ann [10/Oct/2000:13:55:36 -0700] "GET /a?x=1 HTTP/1.0" 200 2326
::1 - - [10/Oct/2000:20:55:36 +0000] "POST /a HTTP/1.1" 404 - "http://x/" "say \"hi\" 1.0"
example.org:80 10.0.0.1 - - [11/Oct/2000:00:00:00 +0000] "GET /b HTTP/2.0" 200 4 "-" "curl" 0.1
10.0.0.2 - - [11/Oct/2000:00:00:00 +0000] "\x16\x03" 400 0 "-" "-"
"""


def test_access_logs(shell):
    name = shell.write("access.log.1", ACCESS)
    expected = {
        "path": {"/a": 2, "/b": 1, "": 1},
        "url": {"/a?x=1": 1, "/a": 1, "/b": 1, "": 1},
        "status": {"200": 2, "404": 1, "400": 1},
        "client": {"10.0.0.1": 2, "::1": 1, "10.0.0.2": 1},
        "time": {"2000-10-10 20:55:36Z": 2, "2000-10-11 00:00:00Z": 2},
        "agent": {"": 1, r"say \"hi\" 1.0": 1, "curl": 1, "-": 1},
    }
    for field, found in expected.items():
        assert counts(shell, name, "--key", field) == found
    assert counts(shell, name, "--key", "method", "--weight", "bytes") == {"GET": 2330}
    assert '"referrer"' in shell.error("top", name, "--key", "page")
    shell.write(name, f"{ACCESS}restarting\n")
    assert "line 6: it is not a line of an access log" in shell.error("top", name, "--key", "path")
    assert counts(shell, name, "--key", "path", "--skip-bad-rows") == expected["path"]


def test_a_hyphen_is_0_bytes_only_in_an_access_log(shell):
    sizes = ["-", "-", "-", "100", "200"]
    start = '10.0.0.1 - - [01/May/2026:10:00:00 +0000] "GET / HTTP/1.1" 200'
    log = shell.write("a.log", "".join(f"{start} {size}\n" for size in sizes))
    assert shell.json("quantiles", log, "--key", "bytes", "-q", 0.5)[0]["value"] == 0
    assert 'read "-" as 0 bytes in 3 rows of a.log' in shell.notes
    shell.run("quantiles", log, "--key", "status")
    assert not shell.notes
    table = shell.write("a.csv", "\n".join(["bytes", *sizes]))
    assert shell.json("quantiles", table, "--key", "bytes", "-q", 0.5)[0]["value"] == 100
    assert "left out 3 rows" in shell.notes


def test_ragged_lines(shell):
    name = shell.write("app.log", "Jan  5 db started\nJan 15 web slow, or not\nJan 15 web\n")
    for separator in ((), ("--separator", " ")):
        assert counts(shell, name, "--key", 3, "--no-header", *separator) == {"web": 2, "db": 1}
    assert "line 3: the line has fewer than 4" in shell.error(
        "top", name, "--key", 4, "--no-header"
    )
    assert counts(shell, "-", "--key", 2, "--no-header", stdin="1|a|x\n2|a\n3|b|x|y\n") == {
        "a": 2,
        "b": 1,
    }
    assert "counted from the left" in shell.notes


def test_a_row_of_data_is_not_the_header(shell):
    name = shell.write("a.csv", ",event,field\n0,edit,event\n1,edit,title\n2,view,title\n")
    assert counts(shell, name, "--key", "event") == {"edit": 2, "view": 1}
    assert counts(shell, name, "--key", 2) == {"edit": 2, "view": 1}
    assert 'no column "edit"' in shell.error("top", name, "--key", "edit")
    assert counts(shell, "-", "--key", "event", stdin="event,,\nevent,1,2\nb,1,2\n") == {
        "event": 1,
        "b": 1,
    }
    assert counts(shell, "-", "--key", "k", stdin="Sales\nk,2023,2024\na,1,2\n") == {"a": 1}


@pytest.mark.parametrize("seed", range(4))
def test_either_way_of_escaping_quotes(shell, small_blocks, seed):
    rng = random.Random(seed)
    keys = ['say "hi" now', '{"a":"b\\"c","d":1}', "C:\\a,b\\", 'two\n"lines"', '5"', "a\\\\b"]
    rows = [[n, "plain"] for n in range(100)] + [[0, keys[0]]]
    rows += [[n, rng.choice(keys)] for n in range(300)]
    expected = collections.Counter(key for _, key in rows)

    def as_spark(key):
        escaped = key.replace("\\", "\\\\").replace('"', '\\"')
        return f'"{escaped}"' if set(key) & set('",\n') else key

    spark = "id,msg\n" + "".join(f"{n},{as_spark(key)}\n" for n, key in rows)
    assert counts(shell, shell.write("spark.csv", spark), "--key", "msg") == expected
    assert "--escape quote" in shell.notes
    usual = shell.write("usual.csv", delimited([["id", "msg"], *rows]))
    assert counts(shell, usual, "--key", "msg") == expected
    assert "--escape" not in shell.notes
    cell = '["a","b\\"c",1]'
    assert counts(shell, "-", "--key", "k", stdin=f"n\tk\n1\t{cell}\n") == {cell: 1}
    lone = 'k\n"a\\\\b"\n'
    assert counts(shell, "-", "--key", "k", "--escape", "backslash", stdin=lone) == {"a\\b": 1}


@pytest.mark.parametrize("start", ["", " "])
def test_a_json_field_in_any_spelling(shell, start):
    rows = start + '{"path":"a"}\n{"Path":"a"}\n{"x":1}\n'
    for key in ("path", "PATH"):
        assert counts(shell, "-", "--key", key, stdin=rows) == {"a": 2, "": 1}
    for rows in itertools.permutations(['{"user":{"id":1}}\n', '{"user.id":1}\n']):
        assert counts(shell, "-", "--key", "user.id", stdin=start + "".join(rows)) == {"1": 2}


def test_a_json_field_may_appear_late(shell, monkeypatch):
    blocks.shrink(monkeypatch, 4096)
    records = [{"n": n} for n in range(5000)] + [{"n": 0, "Error": {"code": 500}}] * 3
    name = shell.write("a.jsonl", "".join(json.dumps(record) + "\n" for record in records))
    assert counts(shell, name, "--key", "error.code") == {"": 5000, "500": 3}
    assert 'no column "code", only "n"' in shell.error("top", name, "--key", "code")


def test_keys_of_several_columns(shell):
    first = shell.write("a.csv", "user,grp\n1,11\n2,22\n")
    second = shell.write("b.csv", "grp,user\n11,9\n22,2\n1,11\n")
    keys = "--key", "user", "--key", "grp"
    expected = {("1", "11"): -1, ("9", "11"): 1, ("11", "1"): 1}
    for command, field in (("diff", "difference"), ("changes", "estimate")):
        found = shell.json(command, first, second, *keys)
        assert {tuple(row["key"]): row[field] for row in found} == expected
    assert counts(shell, first, *keys, "--key-type", "u32", "--key-type", "str") == {
        (1, "11"): 1,
        (2, "22"): 1,
    }
    assert shell.run("top", first, *keys).splitlines()[1].endswith("  1, 11")
    assert '"[""1"", ""11""]",1,' in shell.run("top", first, *keys, "--format", "csv")
    shell.run("sketch", first, *keys, "--for", "diff", "--capacity", 5, "--out", "a.sketch")
    assert len(shell.json("diff", "a.sketch", second, *keys)) == 3
    assert "2 columns" in shell.error("diff", "a.sketch", second, "--key", "user")
