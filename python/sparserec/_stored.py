"""Stored data: bytes, files and pickles."""

import importlib
import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar, get_args, get_origin, overload

from sparserec import _core, _files

_KINDS: dict[str, type["Stored"]] = {}

# The modules that have stored classes. Each adds its own to `_KINDS` when it is imported.
_HOMES = ("designs", "sketches", "hashing", "sensing", "search")

# The start of stored data that wraps a record and another stored object.
_RECORDED = b"SPRC\x01\x00\x08Recorded"


class Stored:
    """What can be saved. A class says ``stored=True`` to be opened under its own name."""

    __slots__ = ()

    def __init_subclass__(cls, *, stored: bool = False, **options: Any) -> None:
        super().__init_subclass__(**options)
        if stored:
            _KINDS[cls.__name__] = cls

    def to_bytes(self) -> bytes:
        """Return the stored form, which `sparserec.from_bytes` opens in every later release."""
        return self._stored()

    def _stored(self) -> bytes:
        raise NotImplementedError

    @classmethod
    def _from_bytes(cls, data: bytes) -> Self:
        raise NotImplementedError

    def __reduce__(self) -> tuple[Callable[[bytes], Any], tuple[bytes]]:
        return from_bytes, (self.to_bytes(),)


_Kind = TypeVar("_Kind", bound=Stored)


class Wrapper(Stored):
    """A stored object that is all in one object of the extension."""

    __slots__ = ("_native",)
    _native: Any
    _native_class: ClassVar[Any]

    @classmethod
    def _wrap(cls, native: Any) -> Self:
        wrapper = object.__new__(cls)
        wrapper._native = native
        return wrapper

    @classmethod
    def _from_bytes(cls, data: bytes) -> Self:
        return cls._wrap(cls._native_class.from_bytes(data))

    def _stored(self) -> bytes:
        return bytes(self._native.to_bytes())


def class_of(kind: str) -> type[Stored]:
    """Return the class that is stored under `kind`."""
    for home in _HOMES:
        if kind not in _KINDS:
            importlib.import_module(f"sparserec.{home}")
    if kind not in _KINDS:
        raise _core.FormatError(
            f"the data holds a {kind}, which this release does not know: upgrade sparserec"
        )
    return _KINDS[kind]


def with_record(data: bytes, record: bytes) -> bytes:
    """Return stored data with a record of how it was made, unless that is empty."""
    if not record:
        return data
    body = b"".join([_RECORDED, len(record).to_bytes(4, "little"), record, data])
    return body + zlib.crc32(body).to_bytes(4, "little")


def without_record(data: bytes) -> tuple[bytes, bytes]:
    """Return the two arguments of `with_record`."""
    if not data.startswith(_RECORDED):
        return data, b""
    _core.stored_kind(data)  # It checks the checksum.
    start = len(_RECORDED) + 4
    end = start + int.from_bytes(data[len(_RECORDED) : start], "little")
    inner = data[end:-4]
    if not inner or inner.startswith(_RECORDED):
        raise _core.FormatError("the stored data is damaged: no object follows its record")
    return inner, data[start:end]


@overload
def from_bytes(data: bytes | bytearray | memoryview, kind: None = None) -> Any: ...


@overload
def from_bytes(data: bytes | bytearray | memoryview, kind: type[_Kind]) -> _Kind: ...


def from_bytes(data: bytes | bytearray | memoryview, kind: type[Stored] | None = None) -> Any:
    """Open the result of any object's ``to_bytes``.

    Raises `FormatError` if the data is damaged, newer than this release, or not of the class
    `kind`. Unlike a pickle, it runs no code, so the data may come from anywhere.

    Example:
        >>> design = sr.design(1000, 2)
        >>> sr.from_bytes(design.to_bytes(), sr.designs.Design) == design
        True
    """
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(f"data must be bytes, not {type(data).__name__}")
    data, _ = without_record(bytes(data))
    held = class_of(_core.stored_kind(data))
    # A generic class may come with its parameters, as in Design[int].
    wanted = get_origin(kind) or (Stored if kind is None else kind)
    if not (isinstance(wanted, type) and issubclass(wanted, Stored)):
        raise TypeError(f"kind must be a class that can be saved, not {kind!r}")
    if not issubclass(held, wanted):
        raise _core.FormatError(f"the data holds a {held.__name__}, not a {wanted.__name__}")
    opened: Any = held._from_bytes(data)
    if get_args(kind) == (int,) and getattr(opened, "k", 0) is None:
        raise _core.FormatError(f"the data holds a {held.__name__} that has no k")
    return opened


# Pickles name this function, so they must name it where it will always be.
from_bytes.__module__ = "sparserec"


def save(obj: Stored, path: str | os.PathLike[str]) -> None:
    """Write a design, sketch or scheme to a file.

    It is atomic: after a kill or a full disk, `path` holds the old file or the new one, whole.
    """
    if not isinstance(obj, Stored):
        advice = "pickle it" if hasattr(obj, "design") else "call save(obj, path)"
        raise TypeError(f"a {type(obj).__name__} cannot be saved: {advice}")
    data = obj.to_bytes()
    with _files.replacing(path) as stream:
        stream.write(data)


@overload
def load(path: str | os.PathLike[str], kind: None = None) -> Any: ...


@overload
def load(path: str | os.PathLike[str], kind: type[_Kind]) -> _Kind: ...


def load(path: str | os.PathLike[str], kind: type[Stored] | None = None) -> Any:
    """Open a file that `save` wrote. With a class as `kind`, the result is checked and typed.

    Raises `FormatError` if the file is damaged, newer than this release, or of another class.
    """
    try:
        return from_bytes(Path(path).read_bytes(), kind)
    except _core.FormatError as error:
        raise _core.FormatError(f"{os.fspath(path)}: {error}") from None
