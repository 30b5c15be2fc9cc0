"""Any source as Arrow batches, a block at a time. Import this only if pyarrow is there.

`table.of` opens a source. Typed sources keep their types. The cells of CSV and of JSON stay as they
are written, and their fields say so (`forms`), since their type may depend on another table.
"""
