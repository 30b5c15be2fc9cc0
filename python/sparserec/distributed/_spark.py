"""The query for Spark.

A report travels as rows of one piece each, since the JVM makes several copies of a whole row.
"""

import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

from sparserec import _extras
from sparserec.distributed import _tasks

# The most sketches that reach the driver. It is about the root of 1,000, which balances the two
# levels of the tree at that many partitions.
GROUPS = 32

# Large sketches form fewer groups, to reach the driver within this: a quarter of its default heap.
DRIVER_BYTES = 2**28

PIECE_BYTES = 2**20

_SCHEMA = "group int, source int, place int, piece binary"


def tally(data: Any, job: _tasks.Job) -> _tasks.Tally:
    """Return the sum of the reports on all the partitions of `data`."""
    _extras.need("pyarrow", "spark")
    from pyspark.sql import Observation, functions

    quoted = ("`{}`".format(name.replace("`", "``")) for name in job.columns)
    chosen = data.select(*(data[name].alias(f"c{place}") for place, name in enumerate(quoted)))
    seen, groups = Observation(), min(max(DRIVER_BYTES // job.size, 1), GROUPS)
    counted = chosen.observe(seen, functions.count(functions.lit(1)).alias("rows"))
    reports = counted.mapInArrow(functools.partial(_sketch_partition, job, groups), _SCHEMA)
    # With no count given, Spark puts small groups together, and runs fewer tasks.
    grouped = reports.repartition("group").sortWithinPartitions("source", "place")
    rows = grouped.mapInArrow(_merge_partition, _SCHEMA).collect()
    total = _tasks.summed(_joined((row.source, row.piece) for row in rows))
    # Spark counted the rows as it read them. But it reports nothing for a plan that it finds empty,
    # and may count twice for a task that ran twice. Then a second pass settles it.
    if not total.rows or total.rows != seen.get.get("rows"):
        _tasks.check_arrived("rows", total.rows, data.count())
    return total


def _sketch_partition(job: _tasks.Job, groups: int, batches: Iterable[Any]) -> Iterator[Any]:
    yield from _in_pieces(_tasks.sketched(job, (batch.columns for batch in batches)), groups)


def _merge_partition(batches: Iterable[Any]) -> Iterator[Any]:
    pieces = (
        (source.as_py(), piece.as_py())
        for batch in batches
        for source, piece in zip(batch["source"], batch["piece"], strict=True)
    )
    yield from _in_pieces(_tasks.merged(_joined(pieces)), 1)


def _in_pieces(report: bytes, groups: int) -> Iterator[Any]:
    import pyarrow as pa
    from pyspark import TaskContext

    source = TaskContext.get().partitionId()
    for place, start in enumerate(range(0, len(report), PIECE_BYTES)):
        numbers = {"group": source % groups, "source": source, "place": place}
        columns = {name: pa.array([number], pa.int32()) for name, number in numbers.items()}
        yield pa.record_batch(columns | {"piece": pa.array([report[start : start + PIECE_BYTES]])})


def _joined(pieces: Iterable[tuple[int, bytes]]) -> Iterator[bytes]:
    """Yield the report of each source, given pieces in order."""
    for _, own in itertools.groupby(pieces, lambda pair: pair[0]):
        yield b"".join(piece for _, piece in own)
