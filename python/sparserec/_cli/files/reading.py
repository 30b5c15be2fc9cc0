"""What every reader is told, and how it complains."""

import dataclasses
from collections.abc import Callable, Iterable

# More names than this in one message are hard to take in.
_MOST_LISTED = 8


class InputError(ValueError):
    """A fault in a user's file. The message starts with the file and the line."""

    def __init__(self, place: str, cause: str) -> None:
        super().__init__(f"{place}: {cause}")


class WrongFormError(InputError):
    """The table is not of the kind that was looked for, so another sheet may be."""


@dataclasses.dataclass(frozen=True)
class Reading:
    """The options that settle what a file leaves open. ``None`` means to find out.

    Attributes:
        note: Takes each remark on what was assumed or left out.
        encoding: The encoding of text that has no byte-order mark.
        separator: What separates the cells of a row.
        decimal: The decimal mark, "." or ",".
    """

    note: Callable[[str], None]
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None


def listed(names: Iterable[object], *, most: int | None = _MOST_LISTED, word: str = "and") -> str:
    """Join names as in a sentence: "1, 2 and 3"."""
    texts = list(map(str, names))
    if most is not None and len(texts) > most + 1:
        texts[most:] = [f"{len(texts) - most:,} more"]
    return f" {word} ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def counted(count: int, noun: str) -> str:
    """Return "1 pool" or "2 pools"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def quoted(text: str) -> str:
    """Show a cell in a message."""
    return f'"{text[:57]}..."' if len(text) > 60 else f'"{text}"'
