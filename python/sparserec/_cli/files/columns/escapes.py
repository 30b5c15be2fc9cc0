r"""CSV whose quotes inside a cell are escaped as ``\"``, as Spark and MySQL write them."""

import re
from collections.abc import Iterator

from sparserec._cli.files import delimited, text
from sparserec._cli.files.columns.request import Log

_DOUBLED = rb'"(?:[^"]++|"")*+"'
_ESCAPED = rb'"(?:[^"\\]++|\\.)*+"'
_OPEN = re.compile(rb'(?:%s|[^"\n])*+"(?:[^"\\]++|\\.)*+\Z' % _ESCAPED, re.DOTALL)


def doubled(
    blocks: Iterator[tuple[int, bytes]], escape: str | None, separator: str | None, log: Log
) -> Iterator[tuple[int, bytes]]:
    """Yield blocks in which such quotes are doubled, as is usual.

    Unless `escape` says which way the file has them, the first block that only one way explains
    decides.
    """
    marks = re.escape(separator or "".join(delimited.SEPARATORS)).encode()
    usual, escaped = (_rows(quoted, marks) for quoted in (_DOUBLED, _ESCAPED))
    cells = re.compile(rb"(?<![^ \n%s])%s" % (marks, _ESCAPED), re.DOTALL)
    start, rest = 0, b""
    for line, block in blocks:
        if escape is None and b"\\" in block and b'\\"' in block:
            by_quote, by_backslash = (_reach(rows, block) for rows in (usual, escaped))
            if by_quote != by_backslash:
                escape = "quote" if by_quote > by_backslash else "backslash"
            if escape == "backslash":
                remark = f'\\" is read as a quote in {log.name}. If not, give --escape quote'
                log.note("escape", remark)
        if escape != "backslash":
            yield line, block
            continue
        start, block = start if rest else line, rest + block
        # A row whose quote is still open waits for the next block.
        end = _reach(escaped, block)
        if not _OPEN.match(block, end) or len(block) > text.LONGEST_ROW:
            end = len(block)
        block, rest = block[:end], block[end:]
        if block:
            yield (
                start,
                cells.sub(_cell, block) if b"\\\\" in block else block.replace(b'\\"', b'""'),
            )
        start += text.line_count(block)
    if rest:
        yield start, rest


def _rows(quoted: bytes, marks: bytes) -> re.Pattern[bytes]:
    cell = rb' *+(?:%s *+\r?|[^"\n%s][^\n%s]*+|)' % (quoted, marks, marks)
    return re.compile(rb"(?:%s(?:[%s]%s)*+\n)*+" % (cell, marks, cell), re.DOTALL)


def _reach(rows: re.Pattern[bytes], block: bytes) -> int:
    """Return where the rows that are well formed end."""
    match = rows.match(block)
    return match.end() if match else 0


def _cell(match: re.Match[bytes]) -> bytes:
    return b"\\".join(part.replace(b'\\"', b'""') for part in match[0].split(b"\\\\"))
