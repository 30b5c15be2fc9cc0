"""Comparing two tables.

Each side *scans* its rows by a `plan`: it names every row by a keyed hash, and reports the
`profiles` of its columns. From those, `matching` pairs the columns and `rules` settles how their
cells are read. The first plan comes from a sample. If the whole tables call for another, they are
scanned again, so the verdict rests on every cell and not on which came first. That is `scanning`.
Then `finding` reconciles the names and fetches the few rows that differ, and `comparing` pairs
them.

A `side` is `local`, `remote` at the far end of a link, in `postgres` or on a `cluster`. The last
two find the names by `summing`. Only `terms` and `wire` work without pyarrow.
"""
