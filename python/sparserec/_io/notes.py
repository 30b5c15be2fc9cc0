"""Remarks and errors as data, and the wording that they share."""

import re
import string
from collections.abc import Callable, Iterable
from typing import Any, Self

# More names than this in one message are hard to take in.
_MOST_LISTED = 8


def listed(names: Iterable[object], *, most: int | None = _MOST_LISTED, word: str = "and") -> str:
    """Join names as in a sentence: "1, 2 and 3"."""
    texts = list(map(str, names))
    if most is not None and len(texts) > most + 1:
        texts[most:] = [f"{len(texts) - most:,} more"]
    all_but_last = ", ".join(texts[:-1])
    return f" {word} ".join(filter(None, [all_but_last, *texts[-1:]]))


def counted(count: int, noun: str) -> str:
    """Return "1 pool" or "2 pools"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def quoted(text: str | int) -> str:
    """Show a cell in a message. A column's number has no quotes."""
    if isinstance(text, int):
        return str(text)
    return f'"{text[:57]}..."' if len(text) > 60 else f'"{text}"'


def one_line(text: str) -> str:
    """Return another program's message without its line breaks."""
    return " ".join(text.split())


class _Wording(string.Formatter):
    """Fills a template, in which options stand between backquotes, as keywords.

    ``{x:quoted}`` is in quotes. ``{x:names}`` is a list of the first few in quotes, ``{x:all}`` of
    all and ``{x:any}`` of choices. ``{x:and}`` and ``{x:or}`` are lists without quotes.
    ``{x:options}`` is a list of options, and ``{x:#row}`` so many rows.
    """

    def __init__(self, option: Callable[[str], str]) -> None:
        self._option = option

    def worded(self, template: str, fields: dict[str, Any]) -> str:
        with_options = re.sub("`(.+?)`", lambda match: self._option(match[1]), template)
        return self.format(with_options, **fields)

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Note):
            return value.worded(self._option)
        if format_spec == "quoted":
            return quoted(value)
        if format_spec == "names":
            return listed(map(quoted, value), most=20)
        if format_spec == "any":
            return listed(map(quoted, value), word="or")
        if format_spec == "all":
            return listed(map(quoted, value), most=None)
        if format_spec in ("and", "or"):
            return listed((self.format_field(each, "") for each in value), word=format_spec)
        if format_spec == "options":
            return listed(map(self._option, value))
        if format_spec.startswith("#"):
            return counted(value, format_spec[1:])
        return format(value, format_spec)


class Note(str):
    """What was assumed, left out or found beside an answer. It is its own text, and also data.

    Attributes:
        kind: What it is about, such as ``"header"``. Test this, since the wording may change.
        fields: The names and numbers in it.
    """

    kind: str
    fields: dict[str, Any]
    _template: str

    def __new__(cls, kind: str, template: str, /, **fields: Any) -> Self:
        note = super().__new__(cls, _Wording(str).worded(template, fields))
        note.kind = kind
        note.fields = fields
        note._template = template
        return note

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, Any]]:
        return (self.kind, self._template), self.fields

    def __repr__(self) -> str:
        return f"Note(kind={self.kind!r}, text={str(self)!r})"

    def worded(self, option: Callable[[str], str]) -> str:
        """Return its text, with `option` applied to each keyword, such as ``no_header=True``."""
        return _Wording(option).worded(self._template, self.fields)


class Notes(list[Note]):
    """The notes of one call. Each is there once, however many passes make it."""

    def add(self, remark: str) -> None:
        """Keep a note, unless it is here."""
        if remark not in self:
            self.append(
                remark if isinstance(remark, Note) else Note("input", "{text}", text=remark)
            )


def noted(place: str, kind: str, template: str, /, **fields: Any) -> Note:
    """Return a `Note` on one place in a file."""
    return placed(place, Note(kind, template, **fields))


def placed(place: str, remark: str) -> Note:
    """Return a remark on one place in a file."""
    if not isinstance(remark, Note):
        return Note("input", "{place}: {remark}", place=place, remark=remark)
    return Note(remark.kind, "{place}: " + remark._template, **remark.fields | {"place": place})


class InputError(ValueError):
    """A fault in a table, or a request that does not fit it. The message starts with the place.

    Attributes:
        kind: What is wrong, such as ``"no column"``.
        fields: The names and numbers in the message, with the file and the line as ``"place"``.
    """

    def __init__(self, place: str, cause: str | None = None) -> None:
        note = place if cause is None else placed(place, cause)
        super().__init__(note)
        self.kind: str = getattr(note, "kind", "input")
        self.fields: dict[str, Any] = getattr(note, "fields", {})


class WrongFormError(InputError):
    """The table is not of the kind that was looked for, so another sheet may be."""


def fault(place: str | None, kind: str, template: str, /, **fields: Any) -> InputError:
    """Return the error for a `Note`, at a place if there is one."""
    note = Note(kind, template, **fields)
    return InputError(note) if place is None else InputError(place, note)


def wrong_form(place: str, kind: str, template: str, /, **fields: Any) -> WrongFormError:
    """Return the error for a table that is of another kind than was looked for."""
    return WrongFormError(place, Note(kind, template, **fields))


def unfit(place: str, what: str) -> InputError:
    """Return the error for a file that holds no table that is read."""
    return fault(place, "not read", "this is {what}", what=what)


def damaged(place: str, error: object) -> InputError:
    """Return the error for a file that cannot be unpacked."""
    return fault(place, "damaged", "it is damaged or cut short ({error})", error=str(error))
