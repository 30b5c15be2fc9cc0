"""Plain lines, the fields between their spaces, and those of Apache and nginx access logs."""

import functools
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from sparserec._io import text
from sparserec._io.arrow import arrays, batches, forms, kernels
from sparserec._io.arrow.batches import Batch
from sparserec._io.notes import Note, fault
from sparserec._io.reading import Log
from sparserec._io.request import Request
from sparserec._io.source import Source

_QUOTED = r'(?:[^"\\]|\\.)*'
_WORD = r'(?:[^ "\\{}]|\\.)'

# The common and the combined format, with or without a virtual host before and anything after. A
# request may be any text at all. Then it has no method or path. A user may have spaces, but starts
# with no lone hyphen: that would be the ident, after a virtual host.
_ACCESS = (
    r"^(?:(?P<host>\S+) )??(?P<client>\S+) (?P<ident>\S+) (?P<user>-|(?:[^ -]|-[^ ]).*?) "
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


def _field(name: str, column: pa.Array) -> pa.Field:
    if column.type == pa.binary():
        return forms.field(name, forms.TEXT)
    return pa.field(name, column.type)


def _of_text(batch: Batch, names: Sequence[str], columns: Sequence[pa.Array]) -> Batch:
    fields = [_field(name, column) for name, column in zip(names, columns, strict=True)]
    rows = len(columns[0]) if columns else batch.data.num_rows
    return batch._replace(data=batches.record_batch(columns, fields, rows))


def whole(source: Source, first: int, block: bytes) -> Batch:
    """Return the lines of a block that are not blank."""
    ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n")) + 1
    keys = kernels.ascii_rtrim(arrays.strings(np.append(0, ends), block), "\r\n")
    batch = _of_text(
        Batch(None, lambda row: source.place(first + row)), [""], [keys.view(pa.binary())]
    )
    if arrays.any_blank(keys):
        trimmed_lengths = np.diff(arrays.offsets(kernels.ascii_trim_whitespace(keys)))
        return batch.take(np.flatnonzero(trimmed_lengths))
    return batch


def read(source: Source, blocks: Iterable[bytes], request: Request, log: Log) -> Iterator[Batch]:
    """Yield the lines that are not blank, as one column."""
    for line, block in text.numbered(blocks):
        batch = whole(source, line, block)
        if request.is_exact:
            log.count("blank rows", text.line_count(block) - batch.data.num_rows)
            column = batches.as_utf8(batch.data.column(0), batch.place, log)
            batch = _of_text(batch, [""], [column])
        yield batch


def access(source: Source, lines: Iterator[Batch], request: Request, log: Log) -> Iterator[Batch]:
    """Yield the wanted fields of an access log."""
    wanted = request.columns(source.name, _ACCESS_FIELDS)
    groups = [_ACCESS_FIELDS[place] for _, place in wanted] or ["client"]
    pattern = _ACCESS + _COMBINED if {"referrer", "agent"} & set(groups) else _ACCESS
    # Each group that captures takes time.
    pattern = re.sub(r"\(\?P<(\w+)>", lambda m: m[0] if m[1] in groups else "(?:", pattern)
    cause = Note("not a log", "it is not a line of an access log")
    for batch, columns in _extracted(lines, pattern + "(?: |$)", groups, log, cause):
        if "bytes" in groups:
            sizes = columns[groups.index("bytes")]
            log.count("no bytes", kernels.is_in(sizes, arrays.of_bytes([b"-"])).true_count)
        typed = list(map(_access_field, groups, columns))
        yield _of_text(batch, [name for name, _ in wanted], typed[: len(wanted)])


def _access_field(name: str, column: pa.Array) -> pa.Array:
    if name == "time":
        return kernels.strptime(column.view(pa.string()), "%d/%b/%Y:%H:%M:%S %z", "s")
    return kernels.replace_substring(column, "-", "0") if name == "bytes" else column


def fields(source: Source, lines: Iterator[Batch], request: Request, log: Log) -> Iterator[Batch]:
    """Yield fields by their numbers, as awk counts them, but with a quoted text as one field."""
    names = request.names
    if not names or not all(name.isdecimal() and 1 <= int(name) <= _LAST_FIELD for name in names):
        cause = "its fields have only numbers, from 1 to {last}"
        raise fault(source.name, "no column", cause, last=_LAST_FIELD)
    numbers = list(map(int, names))
    has_quotes = not log.reading.no_quotes
    field = r'"(?:[^"\\]|\\.|"")*"|[^ ]+' if has_quotes else "[^ ]+"
    parts = [
        f"(?P<f{number}>{field})" if number in numbers else f"(?:{field})"
        for number in range(1, max(numbers) + 1)
    ]
    pattern = f"^ *{' +'.join(parts)}(?: |$)"
    groups = [f"f{number}" for number in numbers]
    short = Note("width", "the line has fewer than {count:#field}", count=max(numbers))
    for batch, columns in _extracted(lines, pattern, groups, log, short):
        yield _of_text(batch, names, list(map(_bare, columns)) if has_quotes else columns)


def _bare(column: pa.Array) -> pa.Array:
    def inside(cells: pa.Array) -> pa.Array:
        return kernels.replace_substring_regex(kernels.binary_slice(cells, 1, -1), r'["\\]"', '"')

    return arrays.changed(column, kernels.match_substring_regex(column, '^".*"$'), inside)


def _extracted(
    lines: Iterator[Batch], pattern: str, groups: list[str], log: Log, cause: Note
) -> Iterator[tuple[Batch, list[pa.Array]]]:
    """Yield the lines that match, and what the groups took from them."""
    for batch in lines:
        found = kernels.extract_regex(batch.data.column(0), pattern)
        if found.null_count:
            is_good = arrays.flags(found.is_valid())
            first = functools.partial(batch.place, int(is_good.argmin()))
            log.bad_rows(first, cause, found.null_count)
            batch = batch.take(np.flatnonzero(is_good))
            found = found.drop_null()
        yield batch, [found.field(group) for group in groups]
