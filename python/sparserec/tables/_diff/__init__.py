"""Comparing two tables.

Each side *scans* its rows by a `plan`: it names every row by a keyed hash, and reports the
`profiles` of its columns. From those, `matching` pairs the columns and `rules` settles how their
cells are read. The first plan comes from a sample. If the whole tables call for another, they are
scanned again, so the verdict rests on every cell and not on which came first. `comparing` then
reconciles the names, and fetches and pairs the few rows that differ.

A side is `local`, or `remote` at the far end of a link. Only `terms` and `wire` work without
pyarrow.
"""
