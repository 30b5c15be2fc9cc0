"""How the cells of each pair of columns are spelled, so that a table equals its own export."""

from collections.abc import Sequence
from typing import NamedTuple

from sparserec._cli.files import text

# The kinds of column that are not typed values: text that may stand for any type, as in CSV, and
# text that its file declares to be text.
TEXT, STRING = "text", "string"

# No real text is this, which PostgreSQL and MySQL write for a null.
_SURELY_NULL = "\\N"


class Outline(NamedTuple):
    """What the start of one column shows.

    Attributes:
        name: Its name, which no other column of the table has.
        kinds: `TEXT`, `STRING` or the kinds of its typed values, over all the files of the table.
        styles: Each kind and style that all of its `TEXT` is in, or ``None`` if none tells.
        missing: The words in its `TEXT` that may stand for a null.
    """

    name: str
    kinds: list[str]
    styles: list[list[str]] | None
    missing: list[str]


class Rule(NamedTuple):
    """How one column of one table is spelled.

    Attributes:
        name: The column's name in that table.
        kinds: Text that is a value of one of these is respelled.
        nulls: The words that stand for a null.
        joins_returns: Whether a lone carriage return is a line feed, as it becomes in a CSV.
    """

    name: str
    kinds: list[str]
    nulls: list[str]
    joins_returns: bool


def paired(wanted: Sequence[str], names: Sequence[str]) -> list[int | None]:
    """Return where each wanted name is among `names`: exactly, or else but for case and spaces."""
    exact, taken = {name: place for place, name in enumerate(names)}, set(wanted)
    near = {text.fold(name): place for name, place in exact.items() if name not in taken}
    return [exact[name] if name in exact else near.pop(text.fold(name), None) for name in wanted]


def settled(pairs: Sequence[tuple[Outline, Outline]]) -> list[Rule]:
    """Return the rule for each pair of columns, under the name of the first."""
    # A word stands for a null in a file if it is among the values of a typed column there. If it
    # does so in both files, they agree as they are.
    words: tuple[set[str], set[str]] = (set(), set())
    for pair in pairs:
        is_typed = any(_typed(column) or column.styles for column in pair)
        for own, column in zip(words, pair, strict=True):
            own |= {word for word in column.missing if is_typed or word == _SURELY_NULL}
    nulls = sorted(words[0] ^ words[1])
    rules = []
    for first, second in pairs:
        has_text = TEXT in (*first.kinds, *second.kinds)
        rules.append(Rule(first.name, _kinds(first, second), nulls if has_text else [], has_text))
    return rules


def _typed(column: Outline) -> set[str]:
    return set(column.kinds) - {TEXT, STRING}


def _kinds(first: Outline, second: Outline) -> list[str]:
    if typed := _typed(first) | _typed(second):
        return sorted(typed)
    if STRING in (*first.kinds, *second.kinds):
        return []
    told = [set(map(tuple, side.styles)) for side in (first, second) if side.styles is not None]
    if not told:
        return []
    kinds = set.intersection(*({kind for kind, _ in styles} for styles in told))
    # Numbers that are written alike need no respelling, which would take 1.10 for 1.1.
    if len(told) == 2 and any(kind == "number" for kind, _ in told[0] & told[1]):
        kinds.remove("number")
    return sorted(kinds)
