"""Sketch a Dask or Spark DataFrame where its partitions are."""

from sparserec.distributed._sketch import sketch

__all__ = ["sketch"]
