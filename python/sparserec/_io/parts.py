"""The files that one argument names: a file, a folder or a pattern."""

import glob
import os
import urllib.parse
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from sparserec._io.notes import fault

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"

# Such a table keeps the files of its old versions, and only its own log says which they are.
_VERSIONED = {"_delta_log": "Delta", ".hoodie": "Hudi", "metadata/*.metadata.json": "Iceberg"}


class Part(NamedTuple):
    """A file, and the columns that its folders give it, as in ``day=1/``.

    Attributes:
        partitions: Those of the folders inside the argument.
        ancestors: Those of the folders that the argument itself names, which may be no columns.
    """

    path: str
    partitions: dict[str, str]
    ancestors: dict[str, str]


def of(argument: str) -> list[Part]:
    """Return the files of an argument, in order."""
    path = Path(argument)
    if argument == "-" or path.exists() or not glob.has_magic(argument):
        is_folder = argument != "-" and path.is_dir()
        base = path if is_folder else path.parent
        found = [argument]
    else:
        path = path.expanduser()
        base = next(folder for folder in path.parents if not glob.has_magic(str(folder)))
        found = _matches(path, base)
    files = dict.fromkeys(file for name in found for file in _files(name))
    if not files and found:
        raise fault(argument, "no files", "it has no files")
    if not files:
        raise fault(argument, "no files", "no file matches it")
    ancestors = partitions(base.parts)
    inside = len(base.parts)
    return [
        Part(file, partitions(Path(file).parts[inside:-1]) if "=" in file else {}, ancestors)
        for file in files
    ]


def paths(arguments: Iterable[str]) -> list[str]:
    """Return the files of several arguments."""
    return [part.path for argument in arguments for part in of(argument)]


def is_aside(name: str) -> bool:
    """Whether a name is that of a marker such as ``_SUCCESS``, or is hidden."""
    return name.startswith((".", "_")) and "=" not in name


def partitions(folders: Sequence[str]) -> dict[str, str]:
    """Return the names and values of the folders that are hive partitions."""
    pairs = (folder.split("=", 1) for folder in folders if "=" in folder)
    unquote = urllib.parse.unquote
    return {unquote(name): "" if value == _NO_VALUE else unquote(value) for name, value in pairs}


def _matches(pattern: Path, base: Path) -> list[str]:
    """Return what a pattern matches. A wildcard does not lead into what is set aside."""
    named = [part for part in pattern.parts if is_aside(part)]
    found = []
    folders = {base}
    for name in sorted(glob.glob(str(pattern), recursive=True)):  # noqa: PTH207
        path = Path(name)
        aside = filter(is_aside, path.parts[len(base.parts) :])
        if all(_matches_any(part, named) for part in aside):
            found.append(name)
            folders.update(path.parents[: len(path.parts) - len(base.parts)])
    # A pattern may start in a partition, below the folder that has the table's log.
    while "=" in base.name:
        base = base.parent
        folders.add(base)
    for folder in sorted(folders):
        _refuse_versioned(folder)
    return found


def _matches_any(name: str, patterns: list[str]) -> bool:
    return any(Path(name).match(pattern) for pattern in patterns)


def _refuse_versioned(folder: Path) -> None:
    for marker, form in _VERSIONED.items():
        if any(folder.glob(marker)):
            cause = "it is a table of {form}, whose files may hold deleted rows. Export it first"
            raise fault(str(folder), "not read", cause, form=form)


def _files(name: str) -> Iterator[str]:
    if name == "-" or not os.path.isdir(name):  # noqa: PTH112
        yield name
        return
    _refuse_versioned(Path(name))
    for entry in sorted(os.scandir(Path(name)), key=lambda entry: entry.name):
        if is_aside(entry.name):
            continue
        path = entry.path.removeprefix(f".{os.sep}")
        yield from _files(path) if entry.is_dir() else [path]
