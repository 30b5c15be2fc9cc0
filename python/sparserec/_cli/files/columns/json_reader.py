"""Fields of JSON Lines. A name such as ``user.id`` reaches into nested objects."""

import functools
import itertools
import json
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from sparserec._cli.files import text
from sparserec._cli.files.columns import arrays, rows
from sparserec._cli.files.columns.request import Chunk, Log, Request, matches
from sparserec._cli.files.reading import InputError
from sparserec._cli.files.source import Source

_Path = tuple[str, ...]

# The rows that the fields' types are taken from. A block that disagrees is read row by row.
_ROWS_SAMPLED = 200
_DEEPEST = 8


def chunks(
    source: Source, blocks: Iterator[tuple[int, bytes]], request: Request, log: Log
) -> Iterator[Chunk]:
    """Yield the wanted fields."""
    first = next(blocks, (1, b""))
    fields = _fields(source, first[1], request)
    for line, block in itertools.chain([first], blocks):
        yield _by_arrow(source, line, block, fields) or _by_rows(source, line, block, fields, log)


def spelled(value: Any) -> str:
    """Return a JSON value as a key. 404 and 404.0 are one, and null and NaN are the empty key."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if value is None or value != value:
        return ""
    return value if isinstance(value, str) else json.dumps(value)


def _lines(block: bytes, first: int) -> Iterator[tuple[int, bytes]]:
    return ((line, row) for line, row in enumerate(block.split(b"\n"), first) if row.strip())


def _record(row: bytes) -> dict[str, Any]:
    try:
        record = json.loads(text.undecoded(row), strict=False)
    except json.JSONDecodeError as error:
        raise ValueError(f"it is not JSON: {error.msg} at column {error.colno}") from None
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    if not isinstance(record, dict):
        raise ValueError("it is not a JSON object")
    return record


def _leaves(record: dict[str, Any], above: _Path = ()) -> Iterator[tuple[_Path, Any]]:
    for name, value in record.items():
        if isinstance(value, dict) and len(above) < _DEEPEST:
            yield from _leaves(value, (*above, name))
        else:
            yield (*above, name), value


def _fields(source: Source, block: bytes, request: Request) -> list[tuple[_Path, pa.DataType]]:
    """Return the path and the likely type of each wanted field."""
    seen: dict[_Path, list[Any]] = {}
    fault = InputError(source.name, "it is empty")
    for count, (line, row) in enumerate(_lines(block, 1)):
        try:
            for path, value in _leaves(_record(row)):
                seen.setdefault(path, []).append(value)
        except ValueError as error:
            if not count:
                fault = InputError(source.place(line), f"{error}. Each line must hold one object")
        is_time = count and count % _ROWS_SAMPLED == 0
        if is_time and all(matches(list(map(".".join, seen)), name) for name in request.names):
            break
    if not seen:
        raise fault
    paths, names = list(seen), list(map(".".join, seen))
    wanted = [paths[place] for place in request.columns(source.name, names)]
    return [(path, _type_of(seen[path])) for path in wanted]


def _type_of(values: list[Any]) -> pa.DataType:
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {int}:
        return pa.uint64() if max(filter(None, values), default=0) >= 2**63 else pa.int64()
    return pa.float64() if float in kinds else pa.bool_() if kinds == {bool} else pa.string()


def _struct(fields: list[tuple[_Path, pa.DataType]]) -> list[tuple[str, pa.DataType]]:
    inner: dict[str, list[tuple[_Path, pa.DataType]]] = {}
    for path, kind in fields:
        inner.setdefault(path[0], []).append((path[1:], kind))
    return [
        (name, pa.struct(_struct(parts)) if all(path for path, _ in parts) else parts[0][1])
        for name, parts in inner.items()
    ]


def _by_arrow(
    source: Source, line: int, block: bytes, fields: list[tuple[_Path, pa.DataType]]
) -> Chunk | None:
    if not block.startswith(b"{") or b"\nnull" in block:
        return None
    try:
        table = pyarrow.json.read_json(
            pa.BufferReader(block),
            pyarrow.json.ReadOptions(
                use_threads=pa.cpu_count() > 1, block_size=len(block) // pa.cpu_count() + (1 << 16)
            ),
            pyarrow.json.ParseOptions(
                explicit_schema=pa.schema(_struct(fields)), unexpected_field_behavior="ignore"
            ),
        )
        columns = [arrays.joined(table[path[0]]) for path, _ in fields]
        columns = [
            functools.reduce(lambda inner, name: pc.struct_field(inner, [name]), path[1:], column)
            for column, (path, _) in zip(columns, fields, strict=True)
        ]
    except pa.ArrowException:
        return None
    # A float would round a large whole number.
    floats = [column for column in columns if column.type == pa.float64()]
    if any((pc.max(pc.abs(column)).as_py() or 0) >= 2**53 for column in floats):
        return None
    lines = functools.cache(lambda: [number for number, _ in _lines(block, line)])
    if len(table) != text.line_count(block) and len(table) != len(lines()):
        return None
    return Chunk(columns, lambda row: source.place(lines()[row]))


def _by_rows(
    source: Source, first: int, block: bytes, fields: list[tuple[_Path, pa.DataType]], log: Log
) -> Chunk:
    columns: list[list[str]] = [[] for _ in fields]
    lines = []
    for line, row in _lines(block, first):
        try:
            record = _record(row)
            cells = [spelled(functools.reduce(_field, path, record)) for path, _ in fields]
            "".join(cells).encode("utf-8", "surrogateescape")
        except ValueError as error:
            log.bad_rows(functools.partial(source.place, line), str(error))
            continue
        lines.append(line)
        for column, cell in zip(columns, cells, strict=True):
            column.append(cell)
    return rows.chunk_of(columns, lines, source.place, None)


def _field(record: Any, name: str) -> Any:
    """Return a field, in whatever letter case this row has it."""
    if not isinstance(record, dict):
        return None
    if name in record:
        return record[name]
    return next((list(record.values())[place] for place in matches(list(record), name)), None)
