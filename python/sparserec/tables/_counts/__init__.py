"""Counting the keys of tables: exactly where that fits, and else by sketches.

`inputs` gives the keys and weights of some sources in passes. `heavy`, `ranks` and `exact` answer
from them, and `feeding` makes a sketch of them. `origins` says whether parts were read alike. The
modules that need pyarrow are imported late, since a saved sketch is read without it.
"""
