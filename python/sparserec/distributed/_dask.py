"""The task graph for Dask.

The scheduler may move the result of any task to another worker. For its usual readers, Dask makes
one task of reading a partition and of what `map_partitions` does to it, so that no task has rows as
its result.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sparserec import _extras
from sparserec.distributed import _reports
from sparserec.distributed._reports import Work

# The reports that one task merges: 1,000 partitions take four levels.
FAN_IN = 8

# The types of Python's objects are judged by so many rows at first.
_FIRST_ROWS = 10_000


def total(data: Any, places: Sequence[int], work: Work) -> bytes:
    """Return the sum of the reports on some columns of all the partitions."""
    dask = _extras.need("dask", "dask")
    # Selecting first lets Dask read only these columns from Parquet.
    names = list(dict.fromkeys(data.columns[place] for place in places))
    chosen = data if len(names) == len(data.columns.unique()) else data[names]
    level = _each(chosen, functools.partial(_report, work))
    count = len(level)
    merge = dask.delayed(functools.partial(_merged, work))
    while len(level) > 1:
        level = [merge(level[start : start + FAN_IN]) for start in range(0, len(level), FAN_IN)]
    found = _reports.Counted.of(level[0].compute().iloc[0])
    _reports.check_arrived("partitions", found.partitions, count)
    return found.report


def from_first_rows(data: Any, look: Callable[[Any], Any]) -> Any:
    """Return what `look` makes of a few rows, where they lie."""
    first = _each(data.partitions[0], functools.partial(_looked_at, look))[0]
    return first.compute().iloc[0]


def _each(data: Any, call: Callable[[Any], Any]) -> list[Any]:
    """Return a task for each partition. `call` travels inside it, and is not a second input."""
    meta = _boxed(None).iloc[:0]
    mapped = data.map_partitions(call, meta=meta, enforce_metadata=False, clear_divisions=True)
    return list(mapped.to_delayed())


def _boxed(value: object) -> Any:
    """Dask takes the result for a partition to be of pandas."""
    import pandas as pd

    box = np.empty(1, object)
    box[0] = value
    return pd.Series(box, dtype=object)


def _own_index(frame: Any) -> Any:
    """An index of integers with no name is only what is left of reading the partition."""
    index = frame.index
    if index.names == [None] and index.dtype.kind in "iu":
        return frame.reset_index(drop=True)
    return frame


def _report(work: Work, frame: Any) -> Any:
    return _boxed(_reports.of_partition(work, [_own_index(frame)]))


def _merged(work: Work, boxes: list[Any]) -> Any:
    return _boxed(_reports.merged(work, (box.iloc[0] for box in boxes)))


def _looked_at(look: Callable[[Any], Any], frame: Any) -> Any:
    return _boxed(look(_own_index(frame.iloc[:_FIRST_ROWS])))
