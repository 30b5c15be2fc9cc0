"""Fields of JSON Lines. A name such as ``user.id`` reaches into nested objects."""

import contextlib
import functools
import itertools
import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from sparserec._cli.files import text
from sparserec._cli.files.columns import arrays, spelling
from sparserec._cli.files.columns.request import Chunk, Cursor, Log, Request, matches
from sparserec._cli.files.reading import InputError
from sparserec._cli.files.source import Source

_Path = tuple[str, ...]

# The rows that the fields' types are taken from. A block that disagrees is read row by row.
_ROWS_SAMPLED = 200
_DEEPEST = 8


def chunks(
    source: Source, blocks: Iterator[tuple[int, bytes]], request: Request, log: Log
) -> Iterator[Chunk]:
    """Yield the wanted fields. One that is wanted by name may first appear in any row."""
    first = next(blocks, (1, b""))
    seen = _sampled(first[1], request.names)
    if not seen:
        _refuse_start(source, first[1])
    known, names = list(seen), list(map(".".join, seen))
    unseen = {n for n in request.names if not n.isdecimal() and not matches(names, n)}
    known += [tuple(name.split(".")) for name in unseen]
    dotted = list(map(".".join, known))
    # Rows may differ in the letter case of a name, which does not make two fields of it.
    found = [matches(dotted, name)[:1] for name in request.names]
    places = (
        [one[0] for one in found] if found and all(found) else request.columns(source.name, dotted)
    )
    paths = [known[place] for place in places]
    for line, block in itertools.chain([first], blocks):
        chunk = _by_arrow(source, line, block, paths, seen)
        if chunk is None:
            seen = _sampled(block, request.names)
            chunk = _by_arrow(source, line, block, paths, seen)
        chunk = chunk or _by_rows(source, line, block, paths, log)
        if unseen:
            pairs = zip(request.names, chunk.columns, strict=True)
            unseen -= {name for name, column in pairs if column.null_count < len(column)}
        yield chunk
    if unseen:
        request.columns(source.name, names)


def whole_rows(
    source: Source, blocks: Iterator[tuple[int, bytes]], request: Request, log: Log
) -> Iterator[Chunk]:
    """Yield the fields that the request chooses, which it does again whenever there are more."""
    seen: dict[_Path, list[Any]] = {}
    paths: list[_Path] = []
    places: list[int] = []
    cursor = request.cursor or Cursor()
    for line, block in blocks:
        if cursor.passes(cursor.sizes.get((source.name, line))):
            continue
        chunk = _by_arrow(source, line, block, paths, seen, is_whole=True) if paths else None
        if chunk is not None:
            cursor.sizes[source.name, line] = len(chunk.columns[0])
        else:
            for path, values in _sampled(block, None).items():
                seen[path] = values + seen.get(path, [])[:_ROWS_SAMPLED]
            if not seen:
                _refuse_start(source, block)
                raise InputError(source.name, "its rows have no fields")
            paths = _outermost(seen)
            places = request.columns(source.name, list(map(".".join, paths)))
            chunk = _by_arrow(source, line, block, paths, seen, is_whole=True)
            chunk = chunk or _by_rows(source, line, block, paths, log)
        yield chunk._replace(
            columns=[chunk.columns[place] for place in places],
            literal=chunk.literal and [chunk.literal[place] for place in places],
        )


def _outermost(seen: dict[_Path, list[Any]]) -> list[_Path]:
    """Return the fields. An object is taken whole if some rows have a plain value in its place."""
    filled = {path for path, values in seen.items() if values.count(None) < len(values)}
    objects = {path[:depth] for path in seen for depth in range(1, len(path))}
    return [
        path
        for path in seen
        if path not in objects - filled and not any(path[:n] in filled for n in range(len(path)))
    ]


def _spelled(value: Any) -> str | None:
    """Return a JSON value as a key."""
    if isinstance(value, float):
        return spelling.number(repr(value))
    return value if value is None or isinstance(value, str) else json.dumps(value)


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


def _sampled(block: bytes, names: list[str] | None) -> dict[_Path, list[Any]]:
    """Return the values of each field in the first rows, and in more until all `names` are seen.

    With no names, that is in every row.
    """
    seen: dict[_Path, list[Any]] = {}
    for count, (_, row) in enumerate(_lines(block, 1), 1):
        with contextlib.suppress(ValueError):
            for path, value in _leaves(_record(row)):
                seen.setdefault(path, []).append(value)
        if names is not None and count % _ROWS_SAMPLED == 0:
            filled = [".".join(p) for p, values in seen.items() if values.count(None) < len(values)]
            if all(name.isdecimal() or matches(filled, name) for name in names):
                break
    return seen


def _refuse_start(source: Source, block: bytes) -> None:
    """Raise what is wrong with the first row, unless it is an object."""
    line, row = next(_lines(block, 1), (0, b""))
    if not row:
        raise InputError(source.name, "it is empty")
    try:
        _record(row)
    except ValueError as error:
        raise InputError(source.place(line), f"{error}. Each line must hold one object") from None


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
    source: Source,
    line: int,
    block: bytes,
    paths: list[_Path],
    seen: dict[_Path, list[Any]],
    *,
    is_whole: bool = False,
) -> Chunk | None:
    """Read a block at once if that is safe. If it `is_whole`, it may have no other fields."""
    if not block.startswith(b"{") or b"\nnull" in block:
        return None
    fields = [(path, _type_of(seen.get(path, []))) for path in paths]
    try:
        table = pyarrow.json.read_json(
            pa.BufferReader(block),
            pyarrow.json.ReadOptions(
                use_threads=pa.cpu_count() > 1, block_size=len(block) // pa.cpu_count() + (1 << 16)
            ),
            pyarrow.json.ParseOptions(
                explicit_schema=pa.schema(_struct(fields)),
                unexpected_field_behavior="error" if is_whole else "ignore",
            ),
        )
        columns = [arrays.joined(table[path[0]]) for path, _ in fields]
        columns = [
            functools.reduce(lambda inner, name: pc.struct_field(inner, [name]), path[1:], column)
            for column, (path, _) in zip(columns, fields, strict=True)
        ]
    except pa.ArrowException:
        return None
    pairs = zip(columns, paths, strict=True)
    if not is_whole and any(column.null_count and _may_hide(block, path) for column, path in pairs):
        return None
    # A float would round a large whole number.
    floats = [column for column in columns if column.type == pa.float64()]
    if any((pc.max(pc.abs(column)).as_py() or 0) >= 2**53 for column in floats):
        return None
    lines = functools.cache(lambda: [number for number, _ in _lines(block, line)])
    if len(table) != text.line_count(block) and len(table) != len(lines()):
        return None
    return Chunk(columns, lambda row: source.place(lines()[row]))


def _may_hide(block: bytes, path: _Path) -> bool:
    """Whether some row may have the field in a spelling that only `_field` finds."""
    names = [name.encode() for name in path]
    if not all(name.isascii() for name in names):
        return True
    if len(path) > 1 and b".".join(names[-2:]).lower() in block.lower():
        return True
    if b"." in names[0] and b'"%s"' % names[0].partition(b".")[0] in block:
        return True
    folded = block.lower().replace(b"_", b" ")
    for name in names:
        words = b" +".join(map(re.escape, name.lower().replace(b"_", b" ").split()))
        if len(re.findall(rb'" *%s *"' % words, folded)) > block.count(b'"%s"' % name):
            return True
    return False


def _by_rows(source: Source, first: int, block: bytes, paths: list[_Path], log: Log) -> Chunk:
    lines, found, texts = [], [], []
    for line, row in _lines(block, first):
        try:
            record = _record(row)
            values = [_field(record, path) for path in paths]
            cells = [
                cell and cell.encode("utf-8", "surrogateescape") for cell in map(_spelled, values)
            ]
        except ValueError as error:
            log.bad_rows(functools.partial(source.place, line), str(error))
            continue
        lines.append(line)
        found.append([isinstance(value, int | float) for value in values])
        texts.append(cells)
    columns = [pa.array([cells[c] for cells in texts], pa.binary()) for c in range(len(paths))]
    literal = list(np.array(found, bool).reshape(-1, len(paths)).T)
    return Chunk(columns, lambda row: source.place(lines[row]), literal=literal)


def _field(record: Any, path: _Path) -> Any:
    """Return a field, in whatever letter case this row has it, and nested or with dots."""
    if not path or not isinstance(record, dict):
        return None if path else record
    if path[0] in record:
        return _field(record[path[0]], path[1:])
    for depth in range(1, len(path) + 1):
        for place in matches(list(record), ".".join(path[:depth])):
            return _field(list(record.values())[place], path[depth:])
    return _field(record, (*path[0].split("."), *path[1:])) if "." in path[0] else None
