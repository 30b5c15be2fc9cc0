"""Checks programs with mypy --strict, and looks for results of ours that are `Any` in them."""

import os

from mypy import build, main, nodes, types
from mypy.server.subexpr import get_subexpressions

# Packages that have no types are not ours to answer for.
SETTINGS = f"""
[mypy]
strict = True
disable_error_code = import-untyped
incremental = False
cache_dir = {os.devnull}

[mypy-dask.*,distributed.*,pyspark.*]
follow_imports = skip
"""


def faults(programs, folder):
    """Return a line for each fault in `programs`, which maps names to code."""
    paths = {name: folder / f"page_{name.replace('-', '_')}.py" for name in programs}
    for name, code in programs.items():
        paths[name].write_text(code, "utf-8")
    (folder / "mypy.ini").write_text(SETTINGS)
    arguments = [f"--config-file={folder / 'mypy.ini'}", *map(str, paths.values())]
    sources, options = main.process_options(arguments)
    options.export_types = True
    options.preserve_asts = True
    checked = build.build(sources, options)

    found = [line.partition("page_")[2] for line in checked.errors if ": error:" in line]
    for name, path in paths.items():
        for expression in get_subexpressions(checked.files[path.stem]):
            if is_ours(expression, checked.types) and is_any(checked.types.get(expression)):
                line = programs[name].splitlines()[expression.line - 1]
                found.append(f"{name}.py:{expression.line}: Any in {line.strip()}")
    return found


def is_ours(expression, inferred):
    """Whether `expression` is a name in our package or on an object of ours, or a call of one."""
    if isinstance(expression, nodes.CallExpr):
        return is_ours(expression.callee, inferred)
    if not isinstance(expression, nodes.RefExpr):
        return False
    owner = types.get_proper_type(inferred.get(getattr(expression, "expr", None)))
    is_member = isinstance(owner, types.Instance) and owner.type.fullname.startswith("sparserec.")
    return is_member or expression.fullname.startswith("sparserec.")


def is_any(kind):
    """Whether a type is `Any`. That of an Arrow table does not count, nor that of a user's keys."""
    kind = types.get_proper_type(kind)
    if isinstance(kind, types.UnionType | types.TupleType):
        return any(map(is_any, kind.items))
    return isinstance(kind, types.AnyType) and kind.missing_import_name is None
