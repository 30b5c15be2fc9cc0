"""How two tables differ, and the top keys, changes and quantiles of a table of any size.

A source is a path, a folder, a pattern, a `Database`, or a table of pandas, Polars, Arrow or
DuckDB. It needs the extra ``arrow``. Each option of the command is the keyword of the same name.
"""

from sparserec._io.notes import InputError, Note
from sparserec.tables._compare import diff
from sparserec.tables._database import Database
from sparserec.tables._queries import changes, quantiles, top
from sparserec.tables._results import Counts, Diff, Quantiles

__all__ = [
    "Counts",
    "Database",
    "Diff",
    "InputError",
    "Note",
    "Quantiles",
    "changes",
    "diff",
    "quantiles",
    "top",
]
