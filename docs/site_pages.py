"""A hook for MkDocs: adds the README as a page, and an API reference from the docstrings."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from pygments.formatters import HtmlFormatter

import sparserec as sr

INTRODUCTION = """# API reference

Types are in the source, which ships with `py.typed`.
The examples assume `import numpy as np` and `import sparserec as sr`.
"""


def signature(member: Any) -> str:
    """Return the arguments and their defaults, without types or `self`."""
    try:
        parameters = inspect.signature(member).parameters.values()
    except (TypeError, ValueError):
        return ""
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


def heading(level: int, name: str, anchor: str, arguments: str) -> str:
    """Return a heading, and the whole call under it if there is one."""
    title = f"{'#' * level} `{name}` {{#{anchor}}}"
    call = textwrap.fill(name + arguments, 80, subsequent_indent="    ", break_on_hyphens=False)
    return f"{title}\n\n```python\n{call}\n```" if arguments else title


def prose(member: Any) -> str:
    """Return a docstring as Markdown, with its sections as lists."""
    docstring = (inspect.getdoc(member) or "").replace("``", "`")
    text, _, example = docstring.partition("\n\nExample:\n")
    text = re.sub(r"\n {8,}", " ", text)
    text = re.sub(r"^ {4}([\w*]+): ", r"- `\1`: ", text, flags=re.MULTILINE)
    text = re.sub(r"^ {4}", "", text, flags=re.MULTILINE)
    text = re.sub(r"^(Args|Attributes|Raises|Returns):\n *", r"\1:\n\n", text, flags=re.MULTILINE)
    text = re.sub(r"(?<=\w)\*\*(?=[\w(-])", "^", text)
    return f"{text}\n\n```pycon\n{textwrap.dedent(example)}\n```" if example else text


def members(cls: type, described: set[type], anchor: str) -> Iterator[str]:
    """Yield an entry for each public member, except those of a base that has its own entry."""
    bases = cls.__mro__[1:]
    inherited = {name for base in bases if base in described for name in dir(base)}
    own = {n for c in cls.__mro__ if c.__module__.startswith("sparserec") for n in vars(c)}
    for name in sorted(own - inherited):
        member = getattr(cls, name, None)
        is_public = not name.startswith("_") or name == "__call__"
        if is_public and (inspect.isroutine(member) or inspect.isdatadescriptor(member)):
            if callable(member):
                yield heading(4, f".{name}", f"{anchor}.{name.strip('_')}", signature(member))
                yield prose(member)
            else:
                yield f"**`.{name}`**: {prose(member)}"


def reference() -> str:
    """Return the whole page."""
    top_level = (getattr(sr, name) for name in sr.__all__)
    modules = [sr, *filter(inspect.ismodule, top_level)]
    public = {module: {n: getattr(module, n) for n in sorted(module.__all__)} for module in modules}
    classes = {m for names in public.values() for m in names.values() if inspect.isclass(m)}
    parts = [INTRODUCTION.strip()]
    for module, names in public.items():
        parts += [f"## {module.__name__}", prose(module)]
        for name, member in names.items():
            if inspect.ismodule(member):
                continue
            is_result = hasattr(member, "__dataclass_fields__") and "Args:" not in prose(member)
            anchor = f"{module.__name__}.{name}"
            parts += [
                heading(3, name, anchor, "" if is_result else signature(member)),
                prose(member),
            ]
            if inspect.isclass(member):
                bases = [base.__name__ for base in member.__mro__[1:] if base in classes]
                if bases:
                    parts.append(f"It has all that `{bases[0]}` has.")
                parts += members(member, classes, anchor)
    return "\n\n".join(filter(None, parts)) + "\n"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the two pages that are not in this folder, and the colours of code."""
    readme = (Path(__file__).parents[1] / "README.md").read_text("utf-8")
    readme = re.sub(r"\[([^]]+)\]\(LICENSE-\w+\)", r"\1", readme).replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=readme))
    files.append(File.generated(config, "reference.md", content=reference()))
    colours = HtmlFormatter().get_style_defs(".codehilite")
    files.append(File.generated(config, "code.css", content=colours))
    return files
