"""Benchmarks for asv. `python -m asv_benchmarks` prints their figures beside their targets."""
