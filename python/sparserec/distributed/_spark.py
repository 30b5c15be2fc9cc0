"""The query for Spark."""

import functools
from collections.abc import Iterable, Iterator
from typing import Any

from sparserec import _extras
from sparserec.distributed import _tasks

# The most sketches that reach the driver. It is about the root of 1,000, which balances the two
# levels of the tree at that many partitions.
GROUPS = 32

_SCHEMA = "group int, sketch binary"


def parts(data: Any, empty: bytes, columns: list[str]) -> list[bytes]:
    """Return sketches whose sum is that of `data`."""
    _extras.need("pyarrow", "spark")
    quoted = ("`{}`".format(name.replace("`", "``")) for name in columns)
    chosen = data.select(*(data[name].alias(f"c{place}") for place, name in enumerate(quoted)))
    sketches = chosen.mapInArrow(functools.partial(_sketch_partition, empty), _SCHEMA)
    # With no count given, Spark puts small groups together, and runs fewer tasks.
    merged = sketches.repartition("group").mapInArrow(_merge_partition, _SCHEMA)
    return [bytes(row.sketch) for row in merged.collect()]


def _sketch_partition(empty: bytes, batches: Iterable[Any]) -> Iterator[Any]:
    columns = (list(map(_without_decimals, batch.columns)) for batch in batches)
    yield from _as_row(_tasks.sketched(empty, columns))


def _merge_partition(batches: Iterable[Any]) -> Iterator[Any]:
    yield from _as_row(_tasks.merged(cell.as_py() for batch in batches for cell in batch["sketch"]))


def _without_decimals(column: Any) -> Any:
    """Spark has no unsigned integers. It reads those of 64 bits as decimals."""
    import pyarrow as pa

    if not pa.types.is_decimal(column.type):
        return column
    for kind in (pa.int64(), pa.uint64()) if column.type.scale == 0 else ():
        try:
            return column.cast(kind)
        except pa.ArrowInvalid:
            continue
    if column.type.scale == 0:
        raise ValueError("a decimal column does not fit in 64-bit integers")
    return column.cast(pa.string()).cast(pa.float64())


def _as_row(sketch: bytes | None) -> Iterator[Any]:
    import pyarrow as pa
    from pyspark import TaskContext

    if sketch is not None:
        group = pa.array([TaskContext.get().partitionId() % GROUPS], pa.int32())
        yield pa.record_batch({"group": group, "sketch": pa.array([sketch], pa.binary())})
