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
    start, rest = 0, b""
    for line, block in blocks:
        is_in_doubt = escape is None and b"\\" in block and b'\\"' in block
        if is_in_doubt or escape == "backslash":
            separator = separator or delimited.find_separator(text.undecoded(block))
            mark = re.escape(separator).encode()
        if is_in_doubt:
            by_quote, by_backslash = (
                _reach(block, quoted, mark) for quoted in (_DOUBLED, _ESCAPED)
            )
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
        end = _reach(block, _ESCAPED, mark)
        if not _OPEN.match(block, end) or len(block) > text.LONGEST_ROW:
            end = len(block)
        block, rest = block[:end], block[end:]
        if b"\\\\" in block:
            yield start, re.sub(rb"(?s)(?<![^ \n%s])%s" % (mark, _ESCAPED), _cell, block)
        elif block:
            yield start, block.replace(b'\\"', b'""')
        start += text.line_count(block)
    if rest:
        yield start, rest


def _reach(block: bytes, quoted: bytes, mark: bytes) -> int:
    """Return where the rows end that are well formed, if a cell in quotes is like `quoted`."""
    cell = rb'(?: *+%s *+\r?|(?! *")[^\n%s]*+)' % (quoted, mark)
    match = re.match(rb"(?s)(?:%s(?:%s%s)*+\n)*+" % (cell, mark, cell), block)
    return match.end() if match else 0


def _cell(match: re.Match[bytes]) -> bytes:
    return b"\\".join(part.replace(b'\\"', b'""') for part in match[0].split(b"\\\\"))
