"""From bytes to text: encodings, line ends, and the spelling of names.

What a file marks is followed. Unmarked text that is not UTF-8 is read as Windows-1252, with a note,
if it looks Western. Other bytes stay as lone surrogates, so they are a fault only in a cell that is
used: `legible` then asks for the code page.
"""

import codecs
import contextlib
import functools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from sparserec._io.notes import Note, fault, quoted, unfit
from sparserec._io.reading import Reading
from sparserec._io.source import Source

LONGEST_ROW = 32 << 20

# UTF-32's mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "gbk", "cp949")

_UNDECODED = re.compile("[\udc80-\udcff]")
# Western words have two accented letters in a row at most, and none of the bytes that start most
# Japanese characters.
_NOT_WESTERN = re.compile("[\udc80-\udcff]{3}|[\udc81-\udc83\udc88\udc8d\udc8f\udc90\udc9d]")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_LONE_RETURN = re.compile(rb"\r(?!\n)")
_CONTROLS = bytes([*range(0x01, 0x09), *range(0x0E, 0x1A)])
PADDING = "".join(chr(code) for code in range(0x3001) if chr(code).isspace()) + "\0\u200b\ufeff"


def tidy(text: str) -> str:
    """Trim a cell, and give accented letters and no-break spaces their usual spelling."""
    if text.isascii():
        return text.strip(PADDING)
    return unicodedata.normalize("NFC", text.strip(PADDING).replace("\u00a0", " "))


def is_tidy_inside(text: str) -> bool:
    """Whether `tidy` would change nothing but the ends."""
    return "\u00a0" not in text and unicodedata.is_normalized("NFC", text)


@functools.lru_cache(1 << 14)
def fold(text: str) -> str:
    """Reduce a header or a keyword to what matters: no case, width or style of spacing."""
    caseless = unicodedata.normalize("NFKC", tidy(text)).casefold()
    return " ".join(caseless.replace("_", " ").split())


def undecoded(data: bytes) -> str:
    """Decode UTF-8, and keep any other bytes as lone surrogates."""
    return data.decode("utf-8", "surrogateescape")


def is_legible(text: str) -> bool:
    """Whether every byte of it was decoded."""
    return text.isascii() or not _UNDECODED.search(text)


def as_western(text: str) -> str:
    """Read the undecoded bytes as Windows-1252, if that is what they look like."""
    return text if is_legible(text) or _NOT_WESTERN.search(text) else text.translate(_WESTERN)


def western_note(name: str) -> Note:
    """Say that `as_western` changed something."""
    remark = "{name} is not UTF-8, so it was read as Windows-1252. If not, give `encoding`"
    return Note("encoding", remark, name=name)


def legible(text: str, place: str) -> str:
    """Return `text`, or ask for its code page."""
    if is_legible(text):
        return text
    data = text.encode("utf-8", "surrogateescape")
    readings = []
    for page in _CODE_PAGES:
        with contextlib.suppress(UnicodeError):
            readings.append(f"{quoted(data.decode(page))} in {page}")
    hint = " It reads {readings:or}." if readings else ""
    cause = f"the text is not UTF-8.{hint} Name its code page with `encoding`"
    raise fault(place, "encoding", cause, readings=readings)


def decoded(text: str, place: Callable[[], str], name: str, note: Callable[[Note], None]) -> str:
    """Return a cell of the file called `name` with every byte decoded, or ask for its code page."""
    if is_legible(text):
        return text
    western = as_western(text)
    if not is_legible(western):
        legible(text, place())
    note(western_note(name))
    return western


def line_count(data: bytes) -> int:
    """Count line feeds, several times faster than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def blocks(source: Source, reading: Reading, size: int) -> Iterator[bytes]:
    """Yield whole lines, about `size` bytes at a time. Each ends in LF, CR LF or CR.

    The bytes are UTF-8 if the encoding is marked or given.
    """
    rest = b""
    for part in _transcoded(source, reading, size):
        end = part.rfind(b"\n") + 1
        if not end:
            # A return at the very end may be the first half of a line end.
            end = part.rfind(b"\r", 0, -1) + 1
        if end:
            yield rest + memoryview(part)[:end]
            rest = part[end:]
            continue
        rest += part
        if len(rest) > LONGEST_ROW:
            cause = "a line is past the limit of {mebibytes} MiB"
            raise fault(source.name, "too large", cause, mebibytes=LONGEST_ROW >> 20)
    if rest:
        yield rest + b"\n"


def numbered(some: Iterable[bytes]) -> Iterator[tuple[int, bytes]]:
    """Yield `blocks` after the number of their first line, with LF in place of each lone CR."""
    line = 1
    for block in map(_without_lone_returns, some):
        yield line, block
        line += line_count(block)


def _without_lone_returns(block: bytes) -> bytes:
    if b"\r" in block:
        data = np.frombuffer(block, np.uint8)
        if block.endswith(b"\r") or ((data[:-1] == ord("\r")) & (data[1:] != ord("\n"))).any():
            return _LONE_RETURN.sub(b"\n", block)
    return block


def _encoding(source: Source, reading: Reading) -> str | None:
    head = source.head
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if head.startswith(codecs.BOM_UTF8):
        return None
    if reading.encoding:
        return reading.encoding
    # UTF-16 gives each ASCII letter a zero byte, always on the same side of it.
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    quarter = len(head) / 4
    if max(even, odd) > quarter and 8 * min(even, odd) < quarter:
        return "utf-16-be" if even > odd else "utf-16-le"
    controls = len(head) - len(head.translate(None, _CONTROLS))
    if controls > max(2, len(head) / 32):
        raise unfit(source.name, "not text, nor any other kind of table that is read")
    return None


def _transcoded(source: Source, reading: Reading, size: int) -> Iterator[bytes]:
    encoding = _encoding(source, reading)
    if source.head.startswith(codecs.BOM_UTF8):
        source.read(len(codecs.BOM_UTF8))
    if encoding is None:
        yield from iter(lambda: source.read(size), b"")
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    while True:
        part = source.read(size)
        try:
            data = decoder.decode(part, final=not part).encode()
        except UnicodeDecodeError as error:
            line += error.object[: error.start].decode(error.encoding, "replace").count("\n")
            cause = "the text is not {encoding} ({reason}). Check `encoding`"
            place = source.place(line)
            raise fault(place, "encoding", cause, encoding=encoding, reason=error.reason) from None
        yield data
        line += line_count(data)
        if not part:
            return
