"""Sketching on Dask and Spark."""
