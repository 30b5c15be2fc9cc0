"""The files that one argument names: a file, a folder or a pattern. It needs no pyarrow."""

import glob
import os
import urllib.parse
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from sparserec._cli.files.reading import InputError

_NO_VALUE = ("__HIVE_DEFAULT_PARTITION__", "NULL")

# Such a table keeps the files of its old versions, and only its own log says which they are.
_VERSIONED = {"_delta_log": "Delta", ".hoodie": "Hudi", "metadata/*.metadata.json": "Iceberg"}


class Part(NamedTuple):
    """A file, and the columns that its folders give it, as in ``day=1/``."""

    path: str
    partitions: dict[str, str]


def of(argument: str) -> list[Part]:
    """Return the files of an argument, in order."""
    path = Path(argument)
    if argument == "-" or path.exists() or glob.escape(argument) == argument:
        found = [argument]
    else:
        matched = sorted(glob.glob(str(path.expanduser()), recursive=True))  # noqa: PTH207
        found = [name for name in matched if not is_aside(Path(name).name)]
    files = dict.fromkeys(file for name in found for file in _files(name))
    if not files:
        raise InputError(argument, "it has no files" if found else "no file matches it")
    return [Part(file, partitions(file)) for file in files]


def paths(arguments: Iterable[str]) -> list[str]:
    """Return the files of several arguments."""
    return [part.path for argument in arguments for part in of(argument)]


def is_aside(name: str) -> bool:
    """Whether a name is that of a marker such as ``_SUCCESS``, or is hidden."""
    return name.startswith((".", "_")) and "=" not in name


def partitions(path: str) -> dict[str, str]:
    """Return the names and values of the folders in a path that are hive partitions."""
    pairs = (folder.split("=", 1) for folder in Path(path).parent.parts if "=" in folder)
    unquote = urllib.parse.unquote
    return {unquote(name): "" if value in _NO_VALUE else unquote(value) for name, value in pairs}


def _files(name: str) -> Iterator[str]:
    if name == "-" or not Path(name).is_dir():
        yield name
        return
    for marker, form in _VERSIONED.items():
        if any(Path(name).glob(marker)):
            cause = f"it is a table of {form}, whose files may hold deleted rows. Export it first"
            raise InputError(name, cause)
    for entry in sorted(Path(name).iterdir()):
        if not is_aside(entry.name):
            yield from _files(os.fspath(entry))
