"""Keys of several columns, from a table or from tuples."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sparserec import _core, _extras
from sparserec._libraries import library
from sparserec.sketches import _columns


def is_one_key(keys: Any) -> bool:
    """Return whether `keys` is one tuple of values, and not many keys."""
    return isinstance(keys, tuple) and bool(keys) and all(map(_columns.is_single, keys))


def columns(keys: Any, kinds: tuple[str, ...]) -> tuple[Any, ...] | None:
    """Return the columns of a table as the extension reads them, or ``None`` if it is no table."""
    if (found := _split(keys)) is None:
        return None
    if len(found) != len(kinds):
        raise ValueError(f"keys={kinds} takes {len(kinds)} columns, and there are {len(found)}")
    read = map(_columns.column, found, kinds)
    return tuple(column if _columns.is_in_place(column) else list(column) for column in read)


def _split(keys: Any) -> list[Any] | None:
    if isinstance(keys, tuple | Mapping):
        parts = list(keys.values() if isinstance(keys, Mapping) else keys)
        # In a tuple, tuples are rows. Elsewhere, they are columns like any other sequence.
        are_rows = isinstance(keys, tuple) and all(isinstance(part, tuple) for part in parts)
        return None if are_rows or not parts or any(map(_columns.is_single, parts)) else parts
    if isinstance(keys, np.ndarray):
        if keys.dtype.names:
            return [keys[name] for name in keys.dtype.names]
        return list(keys.T) if keys.ndim == 2 else None
    libraries = library(keys)
    if "pandas" in libraries:
        return [column for _, column in keys.items()] if keys.ndim == 2 else None
    if "polars" in libraries and hasattr(keys, "get_columns"):
        return list(keys.get_columns())
    if not _columns.is_arrow(keys):
        return None
    pyarrow = _extras.need("pyarrow", "arrow")
    is_stream = hasattr(keys, "__arrow_c_stream__")
    rows = pyarrow.chunked_array(keys) if is_stream else pyarrow.array(keys)
    return list(rows.flatten()) if pyarrow.types.is_struct(rows.type) else [rows]


def transposed(rows: list[Any], kinds: tuple[str, ...], first_row: int) -> tuple[list[Any], ...]:
    """Return the columns of some tuples. A row that is ``None`` is null in every column."""
    if set(map(type, rows)) != {tuple} or set(map(len, rows)) != {len(kinds)}:
        rows = [(None,) * len(kinds) if row is None else row for row in rows]
        for place, row in enumerate(rows, first_row):
            if not isinstance(row, tuple | list) or len(row) != len(kinds):
                reason = f"a key of kind {kinds} is a tuple of {len(kinds)} values, not {row!r:.60}"
                if isinstance(row, Iterable) and not isinstance(row, str | bytes | tuple):
                    reason += ". Pass columns in a tuple or a table"
                raise _core.in_row(TypeError(reason), place)
    return tuple([row[place] for row in rows] for place in range(len(kinds)))
