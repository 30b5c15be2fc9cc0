"""SQLite and DuckDB files as sources."""

import contextlib
import datetime as dt
import gzip
import random
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest

import blocks
import sparserec as sr
from sparserec.tables import Database, InputError

pa = pytest.importorskip("pyarrow")

from tables import columns  # noqa: E402
from tables.columns import COLUMNS, table_of  # noqa: E402
from tables.verdicts import changed_cells  # noqa: E402


def of_sqlite(script, path="t.db"):
    with contextlib.closing(sqlite3.connect(path)) as link:
        link.executescript(script)
    return path


def of_duckdb(script, path="t.db", **tables):
    with pytest.importorskip("duckdb").connect(path) as link:
        for name, table in tables.items():
            link.register(name, table)
        link.execute(script)
    return path


@pytest.fixture(params=[of_sqlite, of_duckdb])
def made(request):
    return request.param


def run(*words, given=b""):
    command = [sys.executable, "-m", "sparserec", *words]
    done = subprocess.run(command, input=given, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


ONE = "create table t(id int, v int); insert into t values (1, 2), (2, 4), (3, 4);"


@pytest.mark.slow
def test_every_command_reads_the_only_table(made):
    path = made(ONE, "a #%41.data")
    before = Path(path).read_bytes()
    Path("a.csv").write_text("id,v\n1,2\n2,4\n3,5\n")
    assert "v: 5 -> 4" in run("diff", "a.csv", path, "--by", "id")
    assert run("top", path, "--key", "v", "-k", "1", "--format", "csv").split()[1][:4] == "4,2,"
    assert "5,-1," in run("changes", "a.csv", path, "--key", "v", "--format", "csv")
    assert "0.5,4" in run("quantiles", path, "--key", "v", "--format", "csv")
    run("sketch", path, "--key", "v", "--out", "v.sketch")
    assert sr.load("v.sketch").total == 3
    assert "v: 5 -> 4" in run("diff", "a.csv", "-", "--by", "id", given=gzip.compress(before))
    assert "Total 3" in run("top", "-", "--key", "v", given=before)
    via = f"{sys.executable} -m sparserec serve '{path}' --table t"
    assert "v: 5 -> 4" in run("diff", "a.csv", "--via", via, "--by", "id")
    assert Path(path).read_bytes() == before


def test_with_several_tables_it_asks(made):
    odd = 'x"; drop table t; --'
    path = made(ONE + 'create view "x""; drop table t; --" as select * from t where id > 1')
    with pytest.raises(InputError, match=r'say which table .* "t" and "x') as caught:
        sr.tables.top(path, "v")
    assert caught.value.kind == "many tables"
    with pytest.raises(InputError, match='no table "u"'):
        sr.tables.top(path, "v", table="u")
    assert sr.tables.diff(path, path, table=["T", odd]).removed["id"].to_pylist() == [1]
    query = Database(Path(path), query="select * from t where id > 1 -- the later ones")
    assert sr.tables.diff(query, Database(path, odd)).same


@pytest.mark.parametrize("query", ["delete from t", "select 1; drop table t", "select * from u"])
def test_a_query_only_reads(made, query):
    path = made(ONE)
    with pytest.raises(InputError, match=" says: "):
        sr.tables.top(path, query=query)
    assert sr.tables.top(path, "v").total == 3


def test_a_view_of_duckdb_reaches_no_other_file():
    Path("secret.csv").write_text("a\n1\n")
    with pytest.raises(InputError, match="DuckDB says"):
        sr.tables.top(of_duckdb("create view t as from 'secret.csv'"))


def test_a_damaged_file_is_an_error(made):
    path = Path(made(ONE + "insert into t select a.id, b.v from t a, t b, t c, t d, t e, t f, t g"))
    path.write_bytes(path.read_bytes()[:13_000])
    with pytest.raises(InputError, match=" says: "):
        sr.tables.diff(path, pa.table({"id": [1], "v": [2]}))


def test_a_database_among_other_files_or_a_file_that_is_none(made):
    Path("folder").mkdir()
    Path("folder/a.csv").write_text("id,v\n1,2\n")
    made(ONE, "folder/b.db")
    with pytest.raises(InputError, match=r"b\.db: this is a database"):
        sr.tables.top("folder", "v")
    with pytest.raises(InputError, match="not a database"):
        sr.tables.top(Database("folder/a.csv"), "v")


@pytest.mark.slow
def test_one_small_change_in_any_type_of_duckdb(monkeypatch):
    blocks.shrink(monkeypatch, 64)
    values = columns.draw(list(COLUMNS), 30, 0)
    path = of_duckdb("create table t as from given", given=table_of(values))
    assert sr.tables.diff(path, table_of(values), by="id").same
    rng = random.Random(0)
    for name, column in COLUMNS.items():
        row = rng.choice([row for row, value in enumerate(values[name]) if value])
        edited = list(values[name])
        edited[row] = column.nudge(edited[row])
        found = sr.tables.diff(path, table_of(values | {name: edited}), by="id")
        assert changed_cells(found) == ([row], {name: 1})


@pytest.mark.parametrize("size", [16, 1 << 20])
def test_sqlite_tells_apart_every_kind_in_one_column(monkeypatch, size):
    blocks.shrink(monkeypatch, size)
    cells = ["1", "'1'", "x'31'", "1.5", "0.30000000000000004", "0.3", "''", "null", "9e999"]
    cells += ["9007199254740993", "9007199254740992.0", "'a' || char(10) || 'é'", "'null'"]

    def table(values, path):
        rows = ", ".join(f"({n}, {value})" for n, value in enumerate(values))
        return of_sqlite(f"create table t(id, v); insert into t values {rows}", path)

    first = table(cells, "first.db")
    for turn in range(len(cells)):
        found = sr.tables.diff(first, table(cells[turn:] + cells[:turn], f"{turn}.db"), by="id")
        assert found.columns["v"] == (len(cells) if turn else 0)


def test_sqlite_has_times_and_booleans_where_it_declares_them():
    path = of_sqlite(
        """create table t(id integer, at datetime, ok boolean, price decimal(9, 2), unset text);
        insert into t values (1, '2024-01-01 10:00:00', 1, 2.00, null), (2, null, 0, 0.1, null)"""
    )
    at = dt.datetime(2024, 1, 1, 10)
    rows = {"id": [1, 2], "at": [at, None], "ok": [True, False], "price": [2, 0.1]}
    rows["unset"] = pa.nulls(2, pa.string())
    assert sr.tables.diff(path, pa.table(rows), by="id").same
    rows["at"][0] += columns.MICROSECOND
    assert changed_cells(sr.tables.diff(path, pa.table(rows), by="id")) == ([1], {"at": 1})


def test_rows_in_the_log_of_sqlite_are_read():
    with contextlib.closing(sqlite3.connect("t.db")) as link:
        link.executescript("pragma journal_mode = wal;" + ONE)
        assert Path("t.db-wal").stat().st_size
        assert sr.tables.top("t.db", "v").total == 3
    assert sr.tables.top("t.db", "v").total == 3
    assert [path.name for path in Path().iterdir()] == ["t.db"]


def test_the_json_of_duckdb_is_compared_as_json():
    def table(path, *texts):
        rows = ", ".join(f"({n}, '{text}'::json)" for n, text in enumerate(texts))
        return of_duckdb(f"create table t as from (values {rows}) t(id, v)", path)

    first = table("a.db", '{"a":1,"b":2}', "[1]")
    second = table("b.db", '{"b": 2, "a": 1.0}', '["1"]')
    assert changed_cells(sr.tables.diff(first, second, by="id")) == ([1], {"v": 1})
    Path("t.jsonl").write_text('{"id": 0, "v": {"a": 1, "b": 2}}\n{"id": 1, "v": [1]}\n')
    assert sr.tables.diff(first, "t.jsonl").same


def test_a_pattern_of_partitions_is_no_address():
    Path("service=web/city=New York").mkdir(parents=True)
    Path("service=web/city=New York/a.csv").write_text("v\n1\n")
    for pattern in ("service=*", "service=web/*/a.csv", "service=web/city=New York/*.csv"):
        assert sr.tables.top(pattern, "v").total == 1


def test_an_answer_is_not_written_over_a_database_that_is_read(made):
    path = made(ONE)
    before = Path(path).read_bytes()
    command = [sys.executable, "-m", "sparserec", "diff", path, path, "--out", path]
    assert subprocess.run(command, capture_output=True).returncode != 0
    assert Path(path).read_bytes() == before
