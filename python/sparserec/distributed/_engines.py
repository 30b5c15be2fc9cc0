"""What Dask and Spark are both asked to do: report on each partition, and add the reports up."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from sparserec.distributed import _dask, _spark
from sparserec.distributed._reports import Work


class Engine(Protocol):
    """The module of one engine."""

    def total(self, data: Any, places: Sequence[int], work: Work) -> bytes:
        """Return the sum of the reports on some columns of all the partitions."""

    def from_first_rows(self, data: Any, look: Callable[[Any], Any]) -> Any:
        """Return what `look` makes of a few rows, or of none if they would not show more."""


def is_frame(data: object) -> bool:
    """Whether it is a DataFrame of Dask or PySpark."""
    kind = type(data)
    library = kind.__module__.partition(".")[0]
    if library == "pyspark":
        return hasattr(kind, "mapInArrow")
    return library == "dask" and hasattr(kind, "columns") and not hasattr(kind, "to_frame")


def of(data: object) -> Engine:
    """Return the engine of a frame."""
    if type(data).__module__.startswith("pyspark"):
        return _spark
    return _dask
