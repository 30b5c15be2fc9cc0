"""A diff of Spark's frames, on two executors and through Spark Connect.

A process can start only one kind of Spark, so each has its own.
"""

import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import sparserec as sr
from engines import orders, spark_session, to_the_driver

pytestmark = pytest.mark.spark


def spread(spark, table, folder):
    import pyarrow.parquet

    path = folder / f"{random.getrandbits(64)}.parquet"
    pyarrow.parquet.write_table(table, path)
    return spark.read.parquet(str(path)).repartition(5)


def check_every_type(spark, folder):
    from tables import columns
    from tables.verdicts import changed_cells

    names = [name for name in columns.COLUMNS if name not in ("uuid", "clock", "span")]
    values = columns.draw(names, 700, 0)
    data = spread(spark, columns.table_of(values), folder)
    assert sr.tables.diff(data, columns.table_of(values), by="id").same
    for name in names:
        values[name][0] = columns.COLUMNS[name].nudge(values[name][0])
    edited = columns.table_of(values)
    for pair in ((edited, data), (data, spread(spark, edited, folder))):
        assert changed_cells(sr.tables.diff(*pair, by="id")) == ([0], dict.fromkeys(names, 1))


def check_names_options_and_no_rows(spark, folder):
    names = ["group", "a.b `c`", "select"]
    first = orders(500).rename_columns(names)
    second = orders(501, 4).rename_columns(names)
    data = spread(spark, orders(500), folder).toDF(*names)
    found = sr.tables.diff(data, second, by="group", tolerance=0.011, ignore="select")
    assert (found.added["group"].to_pylist(), len(found.before)) == ([500], 0)
    assert len(sr.tables.diff(data.limit(0), first).added) == 500
    odd = [
        spark.sql(f"select parse_json('{text}') as v, make_ym_interval(1, {months}) as w")
        for text, months in (('{"a": 1, "b": 2}', 2), ('{"b": 2, "a": 1}', 3))
    ]
    assert sr.tables.diff(*odd, by="v").columns == {"v": 0, "w": 1}
    assert sr.distributed.sketch(data, sr.sketches.TopKeys(3, "i64"), key="group").total == 500


def check_the_bytes(spark, folder):
    from sparserec.distributed import _spark
    from tables.verdicts import changed_cells

    costs = {}
    spark.conf.set("spark.sql.execution.arrow.maxRecordsPerBatch", "10000")
    for rows, changed in ((20_000, 10), (400_000, 10), (400_000, 5000)):
        with to_the_driver(_spark) as sizes:
            data = spread(spark, orders(rows), folder)
            found = sr.tables.diff(data, orders(rows, changed), by="id")
        assert changed_cells(found) == (list(range(changed)), {"price": changed})
        costs[rows, changed] = sum(sizes)
    assert costs[20_000, 10] < costs[400_000, 10] * 1.2 < 30_000
    assert costs[400_000, 10] * 5 < costs[400_000, 5000] < 5000 * 100


def check_a_lost_executor(spark, folder):
    from tables.verdicts import changed_cells

    victim = folder / "victim"

    def dying(batches):
        from pyspark import TaskContext

        if TaskContext.get().partitionId() == 3 and not victim.exists():
            # A worker's parent is Spark's Python daemon, whose parent is the executor.
            status = Path(f"/proc/{os.getppid()}/stat").read_text()
            executor = int(status.rpartition(")")[2].split()[1])
            assert b"ExecutorBackend" in Path(f"/proc/{executor}/cmdline").read_bytes()
            victim.write_text(str(executor))
            os.kill(executor, signal.SIGKILL)
        yield from batches

    data = spread(spark, orders(4000), folder)
    found = sr.tables.diff(data.mapInArrow(dying, data.schema), orders(4000, 30), by="id")
    assert changed_cells(found) == (list(range(30)), {"price": 30})
    assert not Path("/proc", victim.read_text()).exists()


def main(kind, folder):
    checks = [check_every_type, check_names_options_and_no_rows, check_the_bytes]
    if kind == "connect":
        session = spark_session("local[2]", folder, connects=True)
    else:
        # A cluster keeps its work under Spark's home.
        import pyspark

        home = folder / "home"
        home.mkdir()
        for name in ("bin", "jars", "python"):
            (home / name).symlink_to(Path(pyspark.__file__).with_name(name))
        (home / "RELEASE").touch()
        os.environ.update(SPARK_HOME=str(home), SPARK_SCALA_VERSION="2.13")
        session = spark_session("local-cluster[2, 1, 1024]", folder)
        checks.append(check_a_lost_executor)
    with session as spark:
        assert ("connect" in type(spark).__module__) == (kind == "connect")
        for check in checks:
            check(spark, folder)
            print(check.__name__)


@pytest.mark.parametrize(("kind", "checks"), [("cluster", 4), ("connect", 3)])
def test_a_diff_gives_the_answer_of_one_machine(kind, checks, tmp_path):
    if kind == "cluster" and sys.platform != "linux":
        pytest.skip("finds an executor through Linux's /proc")
    done = subprocess.run(
        [sys.executable, __file__, kind, tmp_path],
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr[-6000:]
    assert done.stdout.count("check_") == checks


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
