"""The task graph for Dask."""

from typing import Any

from sparserec import _extras
from sparserec.distributed import _tasks

# The sketches that one task merges: 1,000 partitions take four levels.
FAN_IN = 8


def parts(data: Any, empty: bytes, columns: list[str]) -> list[bytes]:
    """Return sketches whose sum is that of `data`."""
    delayed = _extras.need("dask", "dask").delayed
    # As a node of its own it is in the graph once, and not once for each partition.
    template = delayed(empty)
    # Selecting first lets Dask read only these columns from Parquet.
    frames = data[list(dict.fromkeys(columns))].to_delayed()
    level = [delayed(_sketch_partition)(template, frame, columns) for frame in frames]
    while len(level) > 1:
        groups = (level[start : start + FAN_IN] for start in range(0, len(level), FAN_IN))
        level = list(map(delayed(_tasks.merged), groups))
    return [part for task in level if (part := task.compute())]


def _sketch_partition(empty: bytes, frame: Any, columns: list[str]) -> bytes | None:
    return _tasks.sketched(empty, [[frame[name] for name in columns]])
