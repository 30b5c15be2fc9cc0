import datetime
import tomllib
from pathlib import Path

import pytest

import sparserec as sr
from engines import spark_session

pytestmark = pytest.mark.spark


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    with spark_session("local[2]", tmp_path_factory.mktemp("spark")) as session:
        yield session


@pytest.fixture(scope="module")
def frame(spark, tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("rows") / "rows.parquet"
    rows.to_parquet(path)
    return spark.read.parquet(str(path)).repartition(3).cache()


def test_pyspark_accepts_the_lowest_versions_that_the_extra_allows(monkeypatch):
    from pyspark.sql.pandas import utils

    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    lowest = dict(line.split(">=") for line in project["optional-dependencies"]["spark"])
    for name in ("pandas", "pyarrow"):
        monkeypatch.setattr(f"{name}.__version__", lowest[name] + ".0" * 2)
        assert getattr(utils, f"require_minimum_{name}_version")() is None


def test_equals_one_machine(frame, case, rows, on_one_machine):
    make, key, weight = case
    template = make()
    found = sr.distributed.sketch(frame, template, key=key, weight=weight)
    assert found.to_bytes() == on_one_machine(make(), rows, key, weight)
    assert template == make()


@pytest.mark.parametrize("below", [0, 2])
def test_empty_partitions(frame, below, rows, on_one_machine):
    data = frame.where(frame.size < below).repartition(12, "size")
    found = sr.distributed.sketch(data, sr.sketches.HeavyHitters(10), key="number")
    kept = rows[rows["size"] < below]
    assert found.to_bytes() == on_one_machine(sr.sketches.HeavyHitters(10), kept, "number")


def test_more_partitions_than_groups(spark):
    expected = sr.sketches.AmsNorm(0.2)
    found = sr.distributed.sketch(spark.range(0, 1000, 1, 40), expected, key="id")
    expected.update(range(1000))
    assert found == expected


@pytest.mark.parametrize("kind", [sr.sketches.HeavyHitters, sr.sketches.SparseVector])
def test_a_large_sketch_arrives_within_the_default_memory(spark, kind):
    # The first takes 160 MB in memory, and the second 50 MB when stored too.
    expected = kind(4000 if kind is sr.sketches.HeavyHitters else 400_000, "str")
    data = spark.range(0, 10, 1, 2).selectExpr("string(id) as key")
    found = sr.distributed.sketch(data, expected, key="key")
    expected.update(map(str, range(10)))
    assert found == expected


def test_a_result_that_is_cut_short_is_an_error(frame, monkeypatch):
    collect = type(frame).collect
    monkeypatch.setattr(type(frame), "collect", lambda self: collect(self)[1:])
    with pytest.raises(RuntimeError, match="the data has 4000"):
        sr.distributed.sketch(frame, sr.sketches.Histogram(), key="small")


def test_columns_with_nulls_times_and_decimals(spark):
    columns = "nullif(id % 3, 2) as n", "date'9999-12-31' as day", "decimal(id) as weight"
    template = sr.sketches.TopKeys(5, ("u32", "datetime"))
    found = sr.distributed.sketch(
        spark.range(6).selectExpr(*columns),
        template,
        key=["n", "day"],
        weight="weight",
        nulls="skip",
    )
    day = datetime.datetime(9999, 12, 31)
    assert list(found.top()) == [((1, day), 5), ((0, day), 3)]


def test_errors(frame):
    from pyspark.errors import PythonException

    template = sr.sketches.HeavyHitters(10)
    with pytest.raises(ValueError, match="no columns called 'bytes'"):
        sr.distributed.sketch(frame, template, key="bytes")
    with pytest.raises(PythonException, match="null"):
        sr.distributed.sketch(frame.selectExpr("nullif(small, 1) as key"), template, key="key")


@pytest.mark.parametrize("form", ["parquet", "csv", "json"])
def test_a_table_equals_sparks_export_until_a_cell_changes(form, spark, tmp_path):
    import pyarrow.parquet

    from tables import columns

    names = ["byte", "long", "double", "single", "special", "price", "wide", "flag", "word"]
    names += ["day", "naive", "zoned"]
    names += [] if form == "csv" else ["blob", "numbers", "words", "record", "map"]
    values = columns.draw(names, 40, 0)
    pyarrow.parquet.write_table(columns.table_of(values), tmp_path / "table.parquet")
    options = {
        "header": True,
        "escape": '"',
        "ignoreLeadingWhiteSpace": False,
        "ignoreTrailingWhiteSpace": False,
        "timestampFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX",
        "timestampNTZFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSS",
    }
    written = spark.read.parquet(str(tmp_path / "table.parquet")).repartition(3).write
    written.format(form).options(**options).save(str(tmp_path / "export"))
    found = sr.tables.diff(tmp_path / "table.parquet", tmp_path / "export", by="id")
    assert found.same, (found, found.before.to_pylist(), found.after.to_pylist())
    for name in names:
        values[name][0] = columns.COLUMNS[name].nudge(values[name][0])
    found = sr.tables.diff(columns.table_of(values), tmp_path / "export", by="id")
    assert found.columns == {"id": 0} | dict.fromkeys(names, 1)
