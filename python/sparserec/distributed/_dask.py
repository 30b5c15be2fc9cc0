"""The task graph for Dask.

The scheduler may move the result of any task to another worker. So no task may have rows as its
result: reading a partition and sketching it must be one task.
"""

import functools
import warnings
from typing import Any

from sparserec import _extras
from sparserec.distributed import _tasks

# The sketches that one task merges: 1,000 partitions take four levels.
FAN_IN = 8


def tally(data: Any, job: _tasks.Job) -> _tasks.Tally:
    """Return the sum of the reports on all the partitions of `data`."""
    dask = _extras.need("dask", "dask")
    # Dask fuses only chains in which each task has one input, so the template travels inside each
    # task and is not a second input.
    sketched = dask.delayed(functools.partial(_sketch_partition, job))
    # Selecting first lets Dask read only these columns from Parquet.
    level = partitions = list(map(sketched, data[list(dict.fromkeys(job.columns))].to_delayed()))
    while len(level) > 1:
        groups = (level[start : start + FAN_IN] for start in range(0, len(level), FAN_IN))
        level = list(map(dask.delayed(_tasks.merged), groups))
    total = _tasks.summed(_fused(task).compute() for task in level)
    _tasks.check_arrived("partitions", total.partitions, len(partitions))
    return total


def _fused(task: Any) -> Any:
    """Make one task of each chain of them, as Dask does for arrays and not for data frames.

    The setting ``optimization.fuse.delayed`` would be the public way. But it leaves reading apart
    in Dask 2025.1, and later fails on a graph that still has tasks in the form of tuples.
    """
    from dask.delayed import Delayed

    try:
        from dask._task_spec import convert_legacy_graph, fuse_linear_task_spec
    except ImportError:
        warnings.warn("with this version of Dask, rows may move between workers", stacklevel=2)
        return task

    graph = convert_legacy_graph(dict(task.dask))
    return Delayed(task.key, fuse_linear_task_spec(graph, [task.key]))


def _sketch_partition(job: _tasks.Job, frame: Any) -> bytes:
    columns = [frame[name] for name in job.columns]
    for place, kind in enumerate(job.kinds):
        # Dask takes a column of objects for text, and decodes any bytes in it as UTF-8.
        if kind == "bytes" and columns[place].dtype == "string":
            pyarrow = _extras.need("pyarrow", "dask")
            columns[place] = pyarrow.array(columns[place]).cast(pyarrow.large_binary())
    return _tasks.sketched(job, [columns])
