"""Counting the keys of tables: exactly where that fits, and else by sketches.

`inputs` gives the keys and weights of some sources in passes. `heavy`, `ranks` and `exact` answer
from them, and `feeding` makes a sketch of them. Only `inputs` may import the modules that need
pyarrow at their start, since a saved sketch is read without it.
"""
