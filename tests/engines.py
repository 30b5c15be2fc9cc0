"""A Spark that stays on this machine, and what the tests of Dask and Spark share."""

import contextlib
import os
import sys
from unittest import mock

import numpy as np


@contextlib.contextmanager
def spark_session(master, folder, *, connects=False, **more):
    from pyspark.sql import SparkSession

    # Without the first two, Spark looks for the machine's outward address.
    environment = {
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
        "PYSPARK_PYTHON": sys.executable,
    }
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.local.dir": str(folder),
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
        "spark.sql.ansi.enforceReservedKeywords": "true",
        # Several batches to a partition.
        "spark.sql.execution.arrow.maxRecordsPerBatch": "300",
    }
    builder = SparkSession.builder.config(map=settings | more)
    builder = builder.remote(master) if connects else builder.master(master)
    with mock.patch.dict(os.environ, environment), builder.getOrCreate() as session:
        yield session


def orders(rows, changed=0):
    """Return a table in which the price of so many first rows is a cent higher."""
    import pyarrow as pa

    ids = np.arange(rows)
    prices = (ids % 1000 + np.where(ids < changed, 1, 0)) / 100
    return pa.table({"id": ids, "price": prices, "note": [f"note {n * 7919:x}" for n in ids]})


@contextlib.contextmanager
def to_the_driver(engine):
    """Give a list, which gets the bytes of each result that an engine's module hands the driver."""
    sizes = []
    total = engine.total

    def counted(*arguments):
        report = total(*arguments)
        sizes.append(len(report))
        return report

    with mock.patch.object(engine, "total", counted):
        yield sizes
