"""Any source as Arrow batches, a block at a time. Import this only if pyarrow is there.

`table.SourceTable` reads a source. Typed sources keep their types. The cells of CSV and JSON stay
as they are written, and their fields say so (`forms`), since their type may depend on another
table.
"""
