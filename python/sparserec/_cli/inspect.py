"""``sparserec inspect``, which takes the files of both `lab` and `streams`."""

from typing import Any

import click

import sparserec as sr
from sparserec import _stored
from sparserec._cli.console import options, terminal
from sparserec._cli.console.output import Answer, Output
from sparserec._io import source
from sparserec._io.writing import Cell
from sparserec.lab._designs import plan_file
from sparserec.tables._counts import origins
from sparserec.tables._counts.recipes import KINDS

_SPELLINGS = {
    origins.GUESSED: "typed",
    origins.TYPED: "typed",
    origins.DECLARED: "typed",
    origins.WRITTEN: "as written",
    origins.UNSTYLED: "as written",
    origins.WORDS: "as written",
}


@click.command(short_help="Say what a saved sketch, design or plan is.")
@click.argument("path", metavar="FILE")
@options.printing
def inspect(path: str, output: Output) -> None:
    """Show the kind, the options and the size of a saved sketch, design or plan.

    \b
    Examples:
      sparserec inspect monday.sketch
      sparserec inspect run1/design.json --format json
    """
    fields: dict[str, Cell] = {}
    record = b""
    with source.opened(path) as file:
        if path != "-" and plan_file.starts(file.head):
            plan = sr.lab.load(path)._named
            saved = plan.design
            fields["plan"] = plan.code
            fields |= {"stages": plan.stages, "controls": len(plan.controls)}
        else:
            saved, record = file.stored()
    fields = {"type": type(saved).__name__} | fields | _described(saved)
    if record:
        fields |= _recorded(origins.Origin.of_record(record, file.name))
    fields["stored_bytes"] = len(_stored.with_record(saved.to_bytes(), record))
    names = [name.replace("_", " ") for name in fields]
    shown = [f"{value:,}" if isinstance(value, int) else str(value) for value in fields.values()]
    output.write(Answer.of_fields(fields, lambda: terminal.pairs(names, shown)))


def _described(saved: Any) -> dict[str, Cell]:
    fields: dict[str, Any] = {}
    if isinstance(saved, sr.designs.Design):
        fields = {"samples": saved.n, "positives": saved.k, "pools": saved.tests}
        fields |= {"guarantee": str(saved.guarantee)} | saved.parameters
    elif isinstance(saved, sr.sketches.Sketch):
        uses = [name for name, kind in KINDS.items() if isinstance(saved, kind.build)]
        fields = {"for": next(iter(uses), None)} | saved.arguments
        fields |= {"total": getattr(saved, "total", None), "memory_bytes": saved.nbytes}
    else:
        fields["description"] = repr(saved)
    return {name: value for name, value in fields.items() if value is not None}


def _recorded(origin: origins.Origin) -> dict[str, Cell]:
    fields: dict[str, Cell] = {}
    spellings = [_spelling(marks) for marks in origin.spellings]
    if any(spellings):
        fields["spelling"] = ", ".join(own or "any" for own in spellings)
    if len(origin.stated_scales) == 1:
        fields["weight_scale"] = origin.stated_scales[0]
    if origin.is_rounded:
        fields["weights"] = "rounded"
    if doubt := origin.doubt():
        fields["doubt"] = str(doubt)
    return fields


def _spelling(marks: frozenset[str]) -> str:
    return " and ".join(sorted({_SPELLINGS[mark] for mark in marks if mark in _SPELLINGS}))
