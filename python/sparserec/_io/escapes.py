r"""Whether the quotes inside a cell are doubled, or escaped as ``\"`` as Spark and MySQL do."""

import re
from collections.abc import Iterable

from sparserec._core import tables as _native
from sparserec._io import text
from sparserec._io.delimited import Dialect

# Once one way has this many more faults than the other, the rest of the text is not looked at.
_CLEAR_LEAD = 8

_ESCAPE = re.compile(rb'\\["\\\n]')


def is_in_doubt(block: bytes) -> bool:
    """Whether the two ways may read a block differently."""
    return b"\\" in block and b'"' in block and bool(_ESCAPE.search(block))


def lead(blocks: Iterable[bytes], dialect: Dialect) -> int:
    """Return how many more faults some text has with doubled quotes than with backslashes."""
    ways = [dialect._replace(has_backslashes=False), dialect._replace(has_backslashes=True)]
    rests = [b"", b""]
    faults = [0, 0]
    for block in blocks:
        for place, way in enumerate(ways):
            data = rests[place] + block
            taken, strays = _native.count_strays(data, way)
            rests[place] = data[taken:]
            faults[place] += strays
        if is_clear(faults[0] - faults[1]) or max(map(len, rests)) > text.LONGEST_ROW:
            break
    # Text that is left over is a row whose quote never closes, which is one more fault.
    for place, rest in enumerate(rests):
        if rest:
            faults[place] += 1
    return faults[0] - faults[1]


def is_clear(found: int) -> bool:
    """Whether a `lead` leaves no doubt."""
    return abs(found) >= _CLEAR_LEAD
