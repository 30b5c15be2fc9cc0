"""The application's folders import one way, and the library imports none of them."""

import ast
import graphlib
from pathlib import Path

import sparserec as sr

PACKAGE = Path(sr.__file__).parent
APPLICATION = PACKAGE / "_cli"


def imported_folders(file):
    """Yield the folder of each of the application's modules that a file imports."""
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else []:
            name = f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
            path = PACKAGE.parent.joinpath(*name.split("."))
            if path.is_relative_to(APPLICATION):
                yield next(folder for folder in (path, *path.parents) if folder.is_dir())


def test_only_main_imports_the_application():
    outside = [file for file in PACKAGE.rglob("*.py") if not file.is_relative_to(APPLICATION)]
    assert [file.name for file in outside if any(imported_folders(file))] == ["__main__.py"]


def test_the_folders_import_one_way():
    uses = {}
    for file in APPLICATION.rglob("*.py"):
        uses.setdefault(file.parent, set()).update(set(imported_folders(file)) - {file.parent})
    graphlib.TopologicalSorter(uses).prepare()  # It raises on a cycle.

    def part(folder):
        return "".join(folder.relative_to(APPLICATION).parts[:1])

    between = {(part(user), part(used)) for user in uses for used in uses[user]}
    assert {(user, used) for user, used in between if user not in ("", used)} == {
        ("console", "files"),
        *((family, lower) for family in ("lab", "streams") for lower in ("console", "files")),
    }
