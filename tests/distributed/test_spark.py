import os
import sys
import tomllib
from pathlib import Path

import pytest

import sparserec as sr

pytestmark = pytest.mark.spark


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    from pyspark.sql import SparkSession

    folder = tmp_path_factory.mktemp("spark")
    with pytest.MonkeyPatch.context() as patch:
        # Without these, Spark looks for the machine's outward address.
        patch.setitem(os.environ, "SPARK_LOCAL_IP", "127.0.0.1")
        patch.setitem(os.environ, "SPARK_LOCAL_HOSTNAME", "127.0.0.1")
        patch.setitem(os.environ, "PYSPARK_PYTHON", sys.executable)
        settings = {
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.local.dir": str(folder),
            "spark.sql.warehouse.dir": str(folder / "warehouse"),
            # Several batches to a partition.
            "spark.sql.execution.arrow.maxRecordsPerBatch": "300",
        }
        with SparkSession.builder.master("local[2]").config(map=settings).getOrCreate() as session:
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


def test_errors(frame):
    from pyspark.errors import PythonException

    template = sr.sketches.HeavyHitters(10)
    with pytest.raises(ValueError, match="no columns called 'bytes'"):
        sr.distributed.sketch(frame, template, key="bytes")
    with pytest.raises(PythonException, match="null"):
        sr.distributed.sketch(frame.selectExpr("nullif(small, 1) as key"), template, key="key")
