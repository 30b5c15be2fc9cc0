"""`sparserec.distributed.sketch` on local Dask and Spark, and what a merge costs."""

import contextlib
import importlib.util
import os
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import sparserec as sr
from asv_benchmarks import baselines
from asv_benchmarks.common import figure, seconds

PARTITIONS = 8


class _Engine:
    """Rows of Zipf keys in Parquet, a file for each partition. A worker has one thread."""

    params = [1, 2]
    param_names = ["workers"]
    timeout = 600

    def setup(self, workers):
        import pyarrow as pa
        import pyarrow.parquet

        self.stack = contextlib.ExitStack()
        self.folder = Path(self.stack.enter_context(tempfile.TemporaryDirectory()))
        self.stack.enter_context(mock.patch.dict(os.environ, SPARSEREC_THREADS="1"))
        keys = baselines.zipf_keys(self.partition_rows).view("int64")
        self.files = [str(self.folder / f"{part}.parquet") for part in range(PARTITIONS)]
        pyarrow.parquet.write_table(pa.table({"key": keys}), self.files[0], use_dictionary=False)
        for path in self.files[1:]:
            shutil.copyfile(self.files[0], path)
        self.expected = sr.sketches.HeavyHitters(100, "i64")
        self.expected.update(keys, PARTITIONS)
        self.data = self.start(workers)

    def teardown(self, workers):
        self.stack.close()

    def sketch(self):
        assert sr.distributed.sketch(self.data, self.expected.empty(), key="key") == self.expected

    def nanoseconds_a_row(self):
        return 1e9 * seconds(self.sketch, rounds=2)[0] / (PARTITIONS * self.partition_rows)


class Dask(_Engine):
    partition_rows = 4 * 10**6

    def start(self, workers):
        import dask.dataframe
        from dask.distributed import Client, LocalCluster

        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=self.folder,
        )
        self.client = self.stack.enter_context(Client(self.stack.enter_context(cluster)))
        return dask.dataframe.read_parquet(self.files)

    @figure("ns a row")
    def track_time(self, workers):
        # A lambda travels whole. Under asv, a worker could not import this module.
        self.client.run(lambda name: sr._core.set_backend(name), sr.backend())
        return self.nanoseconds_a_row()


class Spark(_Engine):
    partition_rows = 10**6

    def start(self, workers):
        if not shutil.which("java") or not importlib.util.find_spec("pyspark"):
            self.stack.close()
            raise NotImplementedError("Spark needs Java and pyspark")
        from pyspark.sql import SparkSession

        # Without these, Spark looks for the machine's outward address.
        os.environ.update(SPARK_LOCAL_IP="127.0.0.1", SPARK_LOCAL_HOSTNAME="127.0.0.1")
        os.environ.update(PYSPARK_PYTHON=sys.executable)
        settings = {
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.local.dir": str(self.folder),
            "spark.sql.warehouse.dir": str(self.folder / "warehouse"),
        }
        builder = SparkSession.builder.master(f"local[{workers}]").config(map=settings)
        return self.stack.enter_context(builder.getOrCreate()).read.parquet(*self.files)

    @figure("ns a row, on the workers' default backend")
    def track_time(self, workers):
        return self.nanoseconds_a_row()


class Merge:
    """One step of the tree: open a stored sketch and add it."""

    def setup(self):
        self.total = sr.sketches.HeavyHitters(100)
        self.total.update(baselines.zipf_keys(10**6))
        self.stored = self.total.to_bytes()

    def time_merge(self):
        self.total += sr.from_bytes(self.stored)

    @figure("ms")
    def track_merge(self):
        return 1000 * seconds(self.time_merge)[0]

    @figure("MB")
    def track_stored_size(self):
        return len(self.stored) / 1e6
