"""Tables in memory: pandas, Polars, Arrow, DuckDB, or anything else that gives an Arrow stream."""

import contextlib
import datetime
import math
import reprlib
import tempfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from sparserec._io.arrow import batches, forms
from sparserec._io.notes import InputError, fault
from sparserec._libraries import library

# Gives the batches afresh.
Batches = Callable[[], Iterator[pa.RecordBatch]]

# Arrow holds a column of any one of these as it is, or refuses it.
_KEPT_WHOLE = {str, bytes, bool, int, float, Decimal, datetime.date}


def opened(frame: Any, name: str, stack: contextlib.ExitStack) -> tuple[pa.Schema, Batches]:
    """Return a table's schema and its batches, which can be read any number of times."""
    libraries = library(frame)
    if "pandas" in libraries and hasattr(frame, "columns"):
        frame = _of_pandas(frame, name)
    elif "polars" in libraries and hasattr(frame, "collect_schema"):
        frame = _of_polars(frame.collect() if hasattr(frame, "collect") else frame, name)
    elif libraries & {"duckdb", "_duckdb"} and hasattr(frame, "types"):
        frame = of_duckdb(frame, name)
    if isinstance(frame, pa.RecordBatch):
        frame = pa.Table.from_batches([frame])
    if isinstance(frame, pa.Table):
        return frame.schema, lambda: iter(frame.to_batches())
    if not hasattr(frame, "__arrow_c_stream__"):
        raise TypeError(
            f"{name} must be a path, or a table of pandas, Polars, Arrow or DuckDB, "
            f"not {type(frame).__name__}"
        )
    try:
        reader = pa.RecordBatchReader.from_stream(frame)
    except pa.ArrowInvalid as error:
        raise TypeError(f"{name} must be a table, not {type(frame).__name__} ({error})") from None
    return reader.schema, _kept(reader, stack)


def _kept(reader: pa.RecordBatchReader, stack: contextlib.ExitStack) -> Batches:
    """Copy a stream to a temporary file. A query may give its rows once, or in any order."""
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    with pa.ipc.new_stream(copy, reader.schema) as writer:
        for data in reader:
            writer.write(data)

    def again() -> Iterator[pa.RecordBatch]:
        copy.seek(0)
        yield from pa.ipc.open_stream(copy)

    return again


def _of_pandas(frame: Any, name: str) -> pa.Table:
    """Return the levels of the index that have names, the columns, and then the other levels."""
    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    named = [(own.name, own) for own in levels if own.name is not None and own.name not in frame]
    named += [(label, frame.iloc[:, place]) for place, label in enumerate(frame.columns)]
    found = [_of_series(values, str(label), name) for label, values in named]
    for at, own in enumerate(levels):
        is_copy = own.name in frame and np.array_equal(own, frame[own.name])
        is_count = np.array_equal(own, np.arange(len(own)))
        if (own.name is None or own.name in frame) and not is_copy and not is_count:
            field, column = _of_series(own, f"__index_level_{at}__", name)
            found.append((forms.hinted(field, forms.INDEX), column))
    schema = pa.schema([field for field, _ in found])
    return pa.Table.from_arrays([column for _, column in found], schema=schema)


def _of_series(values: Any, label: str, name: str) -> tuple[pa.Field, pa.Array]:
    try:
        column = _of_objects(values) if values.dtype == object else pa.array(values)
    except (pa.ArrowException, ValueError, OverflowError) as error:
        cause = "the column {column:quoted} is of no one type ({error})"
        raise fault(name, "type", cause, column=label, error=str(error)) from None
    field = pa.field(label, column.type)
    if pa.types.is_floating(column.type) and not hasattr(values.dtype, "pyarrow_dtype"):
        field = forms.hinted(field, forms.LACKS_NAN)
    return field, column


def _of_objects(values: Any) -> pa.Array:
    """Return Python's objects, or raise. Arrow alone would force them into the first one's type."""
    is_missing = np.asarray(values.isna())
    objects = values.to_numpy()
    column = pa.array(objects, mask=is_missing, from_pandas=False)
    present = objects[~is_missing]
    types = set(map(type, present))
    if len(types) > 1 or not types <= _KEPT_WHOLE:
        for given, kept in zip(present, column.drop_null().to_pylist(), strict=True):
            if not _is_kept(given, kept):
                raise ValueError(f"{reprlib.repr(given)} would become {reprlib.repr(kept)}")
    return column


def _is_kept(given: Any, kept: Any) -> bool:
    if isinstance(given, np.ndarray) and given.dtype != object:
        given = pa.array(given).to_pylist()
    if isinstance(kept, list):
        return not isinstance(given, set) and all(map(_is_kept, given, kept))
    if isinstance(kept, dict):
        return isinstance(given, dict) and all(_is_kept(given.get(k), kept[k]) for k in kept)
    is_nan = isinstance(kept, float) and math.isnan(kept)
    return is_nan or (given == kept and _is_boolean(given) == _is_boolean(kept))


def _is_boolean(value: Any) -> bool:
    return isinstance(value, bool | np.bool_)


def of_duckdb(relation: Any, name: str) -> pa.RecordBatchReader:
    """Return the rows of a relation, unless a column would change on its way to Arrow."""
    for column, kind in zip(relation.columns, relation.types, strict=True):
        # Arrow would get the first with no zone, and the second with a sign.
        if "TIME WITH TIME ZONE" in str(kind) or "UHUGEINT" in str(kind):
            raise _lacking(name, column, kind)
    reader = pa.RecordBatchReader.from_stream(relation)
    if not (places := duckdb_json(relation)):
        return reader
    schema = forms.with_json(reader.schema, places)
    marked = (batches.record_batch(data.columns, schema, data.num_rows) for data in reader)
    return pa.RecordBatchReader.from_batches(schema, marked)


def duckdb_json(relation: Any) -> list[int]:
    """Return the places of the columns of JSON, which reach Arrow as plain strings."""
    return [place for place, kind in enumerate(relation.types) if str(kind) == "JSON"]


def _lacking(name: str, column: str, kind: object) -> InputError:
    cause = "the column {column:quoted} is of {type}, which Arrow lacks: cast it first"
    return fault(name, "type", cause, column=column, type=str(kind))


def _of_polars(frame: Any, name: str) -> pa.Table:
    for column, kind in frame.schema.items():
        if str(kind) in ("Object", "Int128", "UInt128"):
            raise _lacking(name, column, kind)
    return frame.to_arrow()
