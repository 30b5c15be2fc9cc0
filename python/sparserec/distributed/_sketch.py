"""One call for both engines.

The sum of the partitions' sketches is a sketch of all the rows, whatever the split and the order of
merging.
"""

import zlib
from collections.abc import Sequence
from typing import Any, Literal, TypeVar, cast

from sparserec import _arguments
from sparserec._stored import from_bytes
from sparserec.distributed import _engines
from sparserec.distributed._sketching import Sketching
from sparserec.sketches import Sketch

_Sketch = TypeVar("_Sketch", bound=Sketch)


def sketch(
    data: Any,
    template: _Sketch,
    *,
    key: str | Sequence[str],
    weight: str | None = None,
    nulls: Literal["error", "skip"] = "error",
) -> _Sketch:
    """Return what `template` would be after an update with every row of `data`.

    Each partition is sketched where it lies, and the sketches are merged in a tree.
    The result equals that of one machine, byte for byte, also when the engine runs a task again.
    A `TopKeys` that has to drop keys is the exception: it may differ, and its bounds still hold.
    Every worker must have sparserec installed.

    No row travels, except for a step of your own such as a shuffle, ``repartition``, ``persist`` or
    ``from_pandas``. After ``from_delayed``, ``read_json``, ``concat`` or
    ``read_parquet(filesystem="arrow")``, Dask reads in a task of its own, and an idle worker may
    take over a partition that another has read.

    Dask's ``from_pandas`` and ``from_map`` fail on bytes that are not UTF-8, unless the column has
    the type ``binary[pyarrow]``. Spark has no unsigned integers: its ``decimal(20, 0)`` serves for
    "u64" keys.

    Args:
        data: A Dask DataFrame, with the extra ``dask``, or a PySpark DataFrame, with the extra
            ``spark``. Dask runs on the current client or scheduler.
        template: Any sketch from `sparserec.sketches`. It is not changed, and what it holds already
            is counted once.
        key: The column of keys, or a list of columns if the sketch's keys are tuples.
        weight: The column of whole weights. Without it, each row counts once.
        nulls: With "skip", rows that have a null in those columns are left out.

    Raises:
        ValueError: A column is missing. An error on a worker, as for a null key, arrives as the
            engine reports it.
        RuntimeError: The engine lost some of the sketches without an error of its own.
    """
    if not _engines.is_frame(data):
        raise TypeError(
            f"data must be a Dask or PySpark DataFrame, not {type(data).__name__}. "
            "On one machine, call the sketch's update"
        )
    if not isinstance(template, Sketch):
        raise TypeError(f"template must be a sketch such as HeavyHitters(100), not {template!r}")
    keys: list[Any] = list(key) if isinstance(key, list | tuple) else [key]
    kinds = template.keys if isinstance(template.keys, tuple) else (template.keys,)
    if len(keys) != len(kinds):
        raise ValueError(
            f"key names {len(keys)} columns, but the sketch has keys={template.keys!r}"
        )
    work = Sketching(
        zlib.compress(template.empty().to_bytes()),
        keys,
        kinds,
        weight,
        _arguments.choice(nulls, "nulls", ("error", "skip")),
        max(template.nbytes, template.arguments.get("memory", 1)),
    )
    columns = list(data.columns)
    wanted = keys if weight is None else [*keys, weight]
    for name in wanted:
        if (count := columns.count(name)) != 1:
            raise ValueError(f"data has {count or 'no'} columns called {name!r}: it has {columns}")
    places = sorted(set(map(columns.index, wanted)))
    total = template.copy()
    if report := _engines.of(data).total(data, places, work):
        total += cast(_Sketch, from_bytes(report))
    return total
