"""Write reference.md from the signatures and docstrings of the public names."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sparserec as sr

INTRODUCTION = """# API reference

Built from the docstrings by `make docs`. Types are in the source, which ships with `py.typed`.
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


def prose(member: Any) -> str:
    """Return a docstring as Markdown, with its sections as lists."""
    text, _, example = (inspect.getdoc(member) or "").replace("``", "`").partition("\n\nExample:\n")
    text = re.sub(r"\n {8,}", " ", text)
    text = re.sub(r"^ {4}([\w*]+): ", r"- `\1`: ", text, flags=re.MULTILINE)
    text = re.sub(r"^(Args|Attributes|Raises|Returns):\n *", r"\1:\n\n", text, flags=re.MULTILINE)
    text = re.sub(r"(?<=\d)\*\*(?=[\w(-])", "^", text)
    return f"{text}\n\n```pycon\n{textwrap.dedent(example)}\n```" if example else text


def members(cls: type, described: set[type]) -> Iterator[str]:
    """Yield a line for each public member, except those of a base that has its own entry."""
    bases = cls.__mro__[1:]
    inherited = {name for base in bases if base in described for name in dir(base)}
    own = {n for c in cls.__mro__ if c.__module__.startswith("sparserec") for n in vars(c)}
    for name in sorted(own - inherited):
        member = getattr(cls, name, None)
        is_public = not name.startswith("_") or name == "__call__"
        if is_public and (inspect.isroutine(member) or inspect.isdatadescriptor(member)):
            title = f"`.{name}{signature(member) if callable(member) else ''}`"
            yield f"- {title}: " + re.sub(r"\n(?=.)", "\n  ", prose(member))


def reference() -> str:
    """Return the whole page."""
    modules = [sr, *(m for name in sr.__all__ if inspect.ismodule(m := getattr(sr, name)))]
    public = {module: {n: getattr(module, n) for n in sorted(module.__all__)} for module in modules}
    classes = {m for names in public.values() for m in names.values() if inspect.isclass(m)}
    parts = [INTRODUCTION.strip()]
    for module, names in public.items():
        parts += [f"## {module.__name__}", prose(module)]
        for name, member in names.items():
            if inspect.ismodule(member):
                continue
            is_result = hasattr(member, "__dataclass_fields__") and "Args:" not in prose(member)
            parts += [f"### `{name}{'' if is_result else signature(member)}`", prose(member)]
            if inspect.isclass(member):
                bases = [base.__name__ for base in member.__mro__[1:] if base in classes]
                parts += [f"It has all that `{bases[0]}` has."] if bases else []
                parts.append("\n".join(members(member, classes)))
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(reference(), "utf-8")
