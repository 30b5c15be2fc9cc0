"""Plain lines, the fields between their spaces, and those of Apache and nginx access logs."""

import functools
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparserec._cli.files.columns import arrays
from sparserec._cli.files.columns.request import Chunk, Log, Request
from sparserec._cli.files.reading import InputError, counted
from sparserec._cli.files.source import Source

_QUOTED = r'(?:[^"\\]|\\.)*'
_WORD = r'(?:[^ "\\{}]|\\.)'

# The common and the combined format, with or without a virtual host before and anything after. A
# request may be any text at all. Then it has no method or path.
_ACCESS = (
    r"^(?:(?P<host>\S+) )??(?P<client>\S+) (?P<ident>\S+) (?P<user>\S+) "
    r"\[(?P<time>\d\d/\w{3}/\d{4}(?::\d\d){3} [+-]\d{4})\] "
    rf'"(?P<request>(?P<method>[A-Z]+) (?P<url>(?P<path>{_WORD.format("?")}*)'
    rf"(?:\?(?P<query>{_WORD.format('')}*))?)(?: (?P<protocol>{_QUOTED}))?|{_QUOTED})\" "
    r"(?P<status>\d{3}|-) (?P<bytes>\d+|-)"
)
_COMBINED = rf'(?: "(?P<referrer>{_QUOTED})" "(?P<agent>{_QUOTED})")?'
_ACCESS_FIELDS = list(re.compile(_ACCESS + _COMBINED).groupindex)

# A log that was cut by size starts in the middle of a line.
_LINES_TRIED = 3
_LONGEST_TRIED = 1 << 14

# Arrow's patterns repeat nothing more often.
_LAST_FIELD = 1000


def is_access_log(start: bytes) -> bool:
    """Whether text starts as an access log does."""
    first = start[:_LONGEST_TRIED].lstrip().splitlines()[:_LINES_TRIED]
    return any(re.match(_ACCESS.encode(), line) for line in first)


def whole(source: Source, first: int, block: bytes) -> Chunk:
    """Return the lines of a block that are not blank."""
    ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n")) + 1
    keys = pc.ascii_rtrim(arrays.strings(np.append(0, ends), block), "\r\n")
    chunk = Chunk([keys.view(pa.binary())], lambda row: source.place(first + row))
    if arrays.any_blank(keys):
        return chunk.take(np.flatnonzero(np.diff(arrays.offsets(pc.ascii_trim_whitespace(keys)))))
    return chunk


def access(source: Source, lines: Iterator[Chunk], request: Request, log: Log) -> Iterator[Chunk]:
    """Yield the wanted fields of an access log."""
    names = [_ACCESS_FIELDS[place] for place in request.columns(source.name, _ACCESS_FIELDS)]
    pattern = _ACCESS + _COMBINED * bool({"referrer", "agent"} & set(names)) + "(?: |$)"
    # Each group that captures takes time.
    pattern = re.sub(r"\(\?P<(\w+)>", lambda m: m[0] if m[1] in names else "(?:", pattern)
    for chunk in _extracted(lines, pattern, names, log, "it is not a line of an access log"):
        yield chunk._replace(columns=list(map(_access_field, names, chunk.columns)))


def _access_field(name: str, column: pa.Array) -> pa.Array:
    if name == "time":
        return pc.strptime(column.view(pa.string()), "%d/%b/%Y:%H:%M:%S %z", "s")
    return pc.replace_substring(column, "-", "0") if name == "bytes" else column


def fields(source: Source, lines: Iterator[Chunk], request: Request, log: Log) -> Iterator[Chunk]:
    """Yield fields by their numbers, as awk counts them, but with a quoted text as one field."""
    if not all(name.isdecimal() and 1 <= int(name) <= _LAST_FIELD for name in request.names):
        raise InputError(source.name, f"its fields have only numbers, from 1 to {_LAST_FIELD}")
    numbers = list(map(int, request.names))
    field = "[^ ]+" if request.no_quotes else r'"(?:[^"\\]|\\.|"")*"|[^ ]+'
    parts = [
        f"(?P<f{number}>{field})" if number in numbers else f"(?:{field})"
        for number in range(1, max(numbers) + 1)
    ]
    pattern, names = f"^ *{' +'.join(parts)}(?: |$)", [f"f{number}" for number in numbers]
    cause = f"the line has fewer than {counted(max(numbers), 'field')}"
    for chunk in _extracted(lines, pattern, names, log, cause):
        yield (
            chunk if request.no_quotes else chunk._replace(columns=list(map(_bare, chunk.columns)))
        )


def _bare(column: pa.Array) -> pa.Array:
    def inside(cells: pa.Array) -> pa.Array:
        return pc.replace_substring_regex(pc.binary_slice(cells, 1, -1), r'["\\]"', '"')

    return arrays.changed(column, pc.match_substring_regex(column, '^".*"$'), inside)


def _extracted(
    lines: Iterator[Chunk], pattern: str, names: list[str], log: Log, cause: str
) -> Iterator[Chunk]:
    for chunk in lines:
        found = pc.extract_regex(chunk.columns[0], pattern)
        chunk = chunk._replace(columns=[found.field(name) for name in names])
        if found.null_count:
            is_good = arrays.flags(found.is_valid())
            log.bad_rows(
                functools.partial(chunk.place, int(is_good.argmin())), cause, found.null_count
            )
            chunk = chunk.take(np.flatnonzero(is_good))
        yield chunk
