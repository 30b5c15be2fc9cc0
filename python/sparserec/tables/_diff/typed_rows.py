"""The rows of a comparison as Arrow tables."""

import contextlib
import json
import uuid
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec._io.arrow import arrays, forms, kernels, spelling
from sparserec.tables._diff.comparing import ComparedCells, Comparison, Fetched
from sparserec.tables._results import Diff

# The types that text of each kind is tried as, after the type of the other side.
_TYPES = {
    spelling.NUMBER: [pa.int64(), pa.uint64(), pa.float64()],
    spelling.BOOLEAN: [pa.bool_()],
    spelling.NAIVE: [pa.date32(), pa.timestamp("us"), pa.timestamp("ns")],
    spelling.ZONED: [pa.timestamp("us", "UTC"), pa.timestamp("ns", "UTC")],
    spelling.SPAN: [pa.duration("us"), pa.duration("ns")],
    spelling.BYTES: [pa.binary()],
}
_UNITS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def diff_of(found: Comparison) -> Diff:
    """Return a comparison as the library's answer."""
    names = found.columns
    typed = [
        [_typed(rows, pair.names[side]) for pair in found.matching.pairs]
        for side, rows in enumerate(found.rows)
    ]
    tables = []
    for side, rows in enumerate(found.rows):
        columns = []
        for place, (own, other) in enumerate(zip(typed[side], typed[1 - side], strict=True)):
            if own is None:
                seen = [side.cells[place].kinds for side in found.rows]
                own = _parsed(rows.cells[place], None if other is None else other.type, seen)
            columns.append(own)
        tables.append(pa.Table.from_arrays(columns, names))

    def taken(side: int, which: NDArray[np.bool_]) -> pa.Table:
        places = found.places[which, side]
        rows = np.repeat(places, found.rows[side].copies[places])
        return tables[side].take(arrays.of_numbers(rows)) if names else tables[side]

    has_before, has_after = (found.places >= 0).T
    return Diff(
        found.is_same,
        dict(zip(names, found.differs.sum(axis=0).tolist(), strict=True)),
        added=taken(1, ~has_before),
        removed=taken(0, ~has_after),
        before=taken(0, has_before & has_after),
        after=taken(1, has_before & has_after),
        rows=found.counts,
        notes=found.notes,
    )


def _typed(rows: Fetched, name: str) -> pa.ChunkedArray | None:
    """Return a column as its table has it, if that is in one type."""
    parts = []
    # A batch with no rows is there only to show the types where no other does.
    for data in list(filter(len, rows.data)) or rows.data:
        place = data.schema.get_field_index(name)
        if place >= 0 and forms.form_of(data.schema.field(place)):
            return None
        column = data.column(place) if place >= 0 else pa.nulls(data.num_rows)
        parts.append(pa.Table.from_arrays([column], [name]))
    with contextlib.suppress(pa.ArrowException):
        return pa.concat_tables(parts, promote_options="permissive")[0] if parts else None
    return None


def _parsed(
    cells: ComparedCells, other: pa.DataType | None, seen: list[NDArray[np.uint16]]
) -> pa.Array:
    """Return text in the first type that holds each of its values exactly, or else as strings."""
    texts = arrays.with_nulls(cells.texts, cells.kinds == 0)
    kind = int(np.bitwise_or.reduce(cells.kinds))
    kind = kind or int(np.bitwise_or.reduce(np.concatenate(seen)))
    for candidate in _candidates(texts, kind, other):
        with contextlib.suppress(pa.ArrowException, ValueError, TypeError, ArithmeticError):
            found = _cast(texts, candidate)
            found_kind = spelling.kind_of(pa.field("", found.type))
            if found_kind in (kind, spelling.OBJECT) and _holds(found, cells):
                return found
    return texts


def _candidates(
    texts: pa.Array, kind: int, other: pa.DataType | None
) -> Iterator[pa.DataType | None]:
    if other is not None:
        yield other
    yield from _TYPES.get(kind, [])
    if kind & (spelling.NUMBER | spelling.LIST | spelling.OBJECT):
        # Arrow chooses: a decimal that is wide enough, or a nested type.
        yield None


def _holds(found: pa.Array, cells: ComparedCells) -> bool:
    spelled = spelling.spelled(found)
    if pa.types.is_floating(found.type):
        # A key for NaN is empty.
        return bool(spelled.equals(kernels.replace_substring(cells.texts, "NaN", "")))
    return pa.types.is_nested(found.type) or bool(spelled.equals(cells.texts))


def _cast(texts: pa.Array, kind: pa.DataType | None) -> pa.Array:
    if kind is None:
        values = [_loaded(text) for text in texts.to_pylist()]
        if not any(isinstance(value, list | dict) for value in values):
            return pa.array([own and Decimal(own) for own in texts.to_pylist()])
        found = pa.array(values)
        if found.to_pylist() != values:
            raise ValueError("the values are of no one type")
        return found
    if pa.types.is_nested(kind):
        values = [_loaded(text) for text in texts.to_pylist()]
        found = pa.array([_of_json(value, kind) for value in values], kind)
        if [_loaded(text or None) for text in spelling.spelled(found).to_pylist()] != values:
            raise ValueError("the values are not of this type")
        return found
    if spelling.kind_of(pa.field("", kind)) in (spelling.SPAN, spelling.BYTES, spelling.UUID):
        return pa.array([_of_json(text, kind) for text in texts.to_pylist()], kind)
    return texts.cast(kind)


def _loaded(text: str | None) -> Any:
    return None if text is None else json.loads(text)


def _of_json(value: Any, kind: pa.DataType) -> Any:
    """Return a value that was read from its one spelling as Arrow takes it for a type."""
    if value is None:
        return None
    if pa.types.is_map(kind):
        return [
            (_of_json(key, kind.key_type), _of_json(own, kind.item_type))
            for key, own in dict(value).items()
        ]
    if pa.types.is_struct(kind):
        return {field.name: _of_json(dict(value).get(field.name), field.type) for field in kind}
    if pa.types.is_nested(kind):
        return [_of_json(item, kind.value_type) for item in value]
    own = spelling.kind_of(pa.field("", kind))
    if own == spelling.UUID:
        return uuid.UUID(str(value)).bytes
    if own == spelling.BYTES:
        return str(value).encode().decode("unicode_escape").encode("latin-1")
    if own == spelling.SPAN and hasattr(kind, "unit"):
        hours, minutes, seconds = map(Decimal, str(value).lstrip("-").split(":"))
        size = int((3600 * hours + 60 * minutes + seconds) * _UNITS[kind.unit])
        return -size if str(value).startswith("-") else size
    return arrays.of_texts([str(value)]).cast(kind)[0].as_py()
