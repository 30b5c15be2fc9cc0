"""Tables in memory: pandas, Polars, Arrow, DuckDB, or anything else that gives an Arrow stream."""

import contextlib
import tempfile
from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa

from sparserec._io.arrow import forms
from sparserec._io.notes import fault
from sparserec._libraries import library

# Gives the batches afresh.
Batches = Callable[[], Iterator[pa.RecordBatch]]


def opened(frame: Any, name: str, stack: contextlib.ExitStack) -> tuple[pa.Schema, Batches]:
    """Return a table's schema and its batches, which can be read any number of times."""
    libraries = library(frame)
    if "pandas" in libraries and hasattr(frame, "columns"):
        frame = _of_pandas(frame, name)
    elif "polars" in libraries and hasattr(frame, "collect_schema"):
        frame = _of_polars(frame.collect() if hasattr(frame, "collect") else frame, name)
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

    def batches() -> Iterator[pa.RecordBatch]:
        copy.seek(0)
        yield from pa.ipc.open_stream(copy)

    return batches


def _of_pandas(frame: Any, name: str) -> pa.Table:
    """Return the columns, after the levels of the index that have names."""
    index = frame.index
    named = [(level, index.get_level_values(at)) for at, level in enumerate(index.names)]
    named = [(level, own) for level, own in named if level is not None and level not in frame]
    named += [(label, frame.iloc[:, place]) for place, label in enumerate(frame.columns)]
    fields = []
    columns = []
    for label, values in named:
        try:
            column = pa.array(values, from_pandas=True)
        except (pa.ArrowException, OverflowError) as error:
            cause = "the column {column:quoted} is of no one type ({error})"
            raise fault(name, "type", cause, column=str(label), error=str(error)) from None
        field = pa.field(str(label), column.type)
        if pa.types.is_floating(column.type) and not hasattr(values.dtype, "pyarrow_dtype"):
            field = forms.hinted(field, forms.LACKS_NAN)
        fields.append(field)
        columns.append(column)
    return pa.Table.from_arrays(columns, schema=pa.schema(fields))


def _of_polars(frame: Any, name: str) -> pa.Table:
    for column, kind in frame.schema.items():
        if str(kind) in ("Object", "Int128", "UInt128"):
            cause = "the column {column:quoted} is of {type}, which Arrow lacks: cast it first"
            raise fault(name, "type", cause, column=column, type=str(kind))
    return frame.to_arrow()
