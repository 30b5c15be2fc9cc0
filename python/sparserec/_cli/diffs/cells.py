"""The cells of the rows that differ, as a report shows them. An object's fields are columns."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa

from sparserec._core import tables as _native
from sparserec._io.arrow import arrays, forms
from sparserec._io.arrow.spelling import JSON, OBJECT, TEXT
from sparserec.tables._diff.comparing import ComparedCells, Comparison
from sparserec.tables._diff.matching import Pair


class Quoted(str):
    """Text that is a string, and not the spelling of another value."""

    __slots__ = ()


# A null is None, where its table tells it from empty text.
Cell = str | None


class ReportColumn(NamedTuple):
    """One column of a report.

    Attributes:
        place: That of the compared column that it is, or is a field of.
        sides: Its cell in each row of each side.
        is_field: Whether it is a field.
        is_hidden: Whether it is shown only where it changed and none of its fields did.
    """

    name: str
    place: int
    sides: tuple[list[Cell], list[Cell]]
    is_field: bool = False
    is_hidden: bool = False


def columns_of(found: Comparison) -> list[ReportColumn]:
    """Return the columns of the report."""
    columns = []
    is_paired = any(own.asked.is_key for own in found.matching.pairs)
    for place, pair in enumerate(found.matching.pairs):
        name = pair.names[0]
        first, second = (rows.cells[place] for rows in found.rows)
        whole = ReportColumn(name, place, (_cells(first, pair, 0), _cells(second, pair, 1)))
        kinds = {*first.kinds.tolist(), *second.kinds.tolist()} - {0}
        fields = []
        if kinds == {OBJECT} and _has_fields(pair):
            texts = pa.concat_arrays([first.texts, second.texts]).view(pa.binary())
            fields = list(_fields(name, texts))
        count = len(first.kinds)
        for path, cells in fields:
            columns.append(ReportColumn(path, place, (cells[:count], cells[count:]), is_field=True))
        is_shell = forms.SHELL in pair.profiles[0].hints and kinds <= {OBJECT}
        is_hidden = is_shell or (bool(fields) and (is_paired or _say_it_all(fields, whole)))
        columns.append(whole._replace(is_hidden=is_hidden))
    return _without_clashes(columns)


def _without_clashes(columns: list[ReportColumn]) -> list[ReportColumn]:
    """Show an object whole, and none of its fields, if one of them has another column's name."""
    taken = {column.name for column in columns if not column.is_field}
    clashing = {column.place for column in columns if column.is_field and column.name in taken}
    return [
        column._replace(is_hidden=False) if column.place in clashing else column
        for column in columns
        if not (column.is_field and column.place in clashing)
    ]


def _say_it_all(fields: list[tuple[str, list[Cell]]], whole: ReportColumn) -> bool:
    """Whether fields tell all the objects apart. One that is missing looks like a null."""
    looks = set(zip(*(cells for _, cells in fields), strict=True))
    return len(looks) == len({*whole.sides[0], *whole.sides[1]})


def _cells(cells: ComparedCells, pair: Pair, side: int) -> list[Cell]:
    profile = pair.profiles[side]
    is_text = profile.is_text or forms.LACKS_EMPTY in profile.hints
    null = "" if is_text and pair.settled.rules[side].merges_empty else None
    found: list[Cell] = cells.texts.to_pylist()
    for row, kind in enumerate(cells.kinds.tolist()):
        if kind == TEXT:
            found[row] = Quoted(found[row])
        elif not kind:
            found[row] = null
    return found


def _has_fields(pair: Pair) -> bool:
    """Whether both sides have a column as structs or as JSON Lines' objects."""
    is_whole = any(
        own.is_text or own.shape.is_map or own.shape.kinds & JSON for own in pair.profiles
    )
    return not is_whole and not pair.asked.is_key


def _fields(name: str, objects: pa.Array) -> Iterator[tuple[str, list[Cell]]]:
    records = _native.Records(objects)
    for place, field in enumerate(records.names()):
        column = arrays.binary(*records.column(place))
        values = [value.decode() for value in column.to_pylist()]
        is_object = all(value[:1] in ("{", "") or value == "null" for value in values)
        inner = list(_fields(f"{name}.{field}", column)) if is_object else []
        if inner:
            yield from inner
        else:
            yield f"{name}.{field}", list(map(_of_json, values))


def _of_json(value: str) -> Cell:
    if value in ("", "null"):
        return None
    return Quoted(json.loads(value)) if value.startswith('"') else value
