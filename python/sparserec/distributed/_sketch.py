"""One call for both engines.

Sketches are linear, so the sum of the partitions' sketches is the sketch of all the rows, whatever
the split and the order of merging.
"""

from typing import Any, TypeVar

from sparserec._stored import from_bytes
from sparserec.distributed import _dask, _spark
from sparserec.sketches import Sketch

_Sketch = TypeVar("_Sketch", bound=Sketch)

_ENGINES = {"dask": _dask.parts, "pyspark": _spark.parts}


def sketch(data: Any, template: _Sketch, *, key: str, weight: str | None = None) -> _Sketch:
    """Return what `template` would be after an update with every row of `data`.

    Each partition is sketched where it lies, and the sketches are merged in a tree. No row travels.
    The result equals that of one machine, byte for byte, also when the engine runs a task again.
    Every worker must have sparserec installed.

    Args:
        data: A Dask DataFrame, with the extra ``dask``, or a PySpark DataFrame, with the extra
            ``spark``. Dask runs on the current client or scheduler.
        template: Any sketch from `sparserec.sketches`. It is not changed, and what it holds already
            is counted once.
        key: The column of keys.
        weight: The column of whole weights. Without it, each row counts once.

    Raises:
        ValueError: A column is missing. An error on a worker, as for a null key, arrives as the
            engine reports it.
    """
    parts = _ENGINES.get(type(data).__module__.partition(".")[0])
    if parts is None or not hasattr(type(data), "columns") or hasattr(type(data), "to_frame"):
        raise TypeError(
            f"data must be a Dask or PySpark DataFrame, not {type(data).__name__}. "
            "On one machine, call the sketch's update"
        )
    if not isinstance(template, Sketch):
        raise TypeError(f"template must be a sketch such as HeavyHitters(100), not {template!r}")
    columns = [key] if weight is None else [key, weight]
    for name in columns:
        if (count := list(data.columns).count(name)) != 1:
            raise ValueError(
                f"data has {count or 'no'} columns called {name!r}: it has {list(data.columns)}"
            )
    total = template.copy()
    for part in parts(data, template.empty().to_bytes(), columns):
        total += from_bytes(part)
    return total
