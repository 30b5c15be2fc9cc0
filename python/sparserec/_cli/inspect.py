"""``sparserec inspect``, which takes the files of both `lab` and `streams`."""

from typing import Any

import click

import sparserec as sr
from sparserec._cli.console import options, terminal
from sparserec._cli.console.output import Answer, Output
from sparserec._io import source
from sparserec._io.writing import Cell
from sparserec.lab._designs import plan_file
from sparserec.tables._counts.recipes import KINDS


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
    with source.opened(path) as file:
        if path != "-" and plan_file.starts(file.head):
            plan = sr.lab.load(path)._named
            saved = plan.design
            fields["plan"] = plan.code
            fields |= {"stages": plan.stages, "controls": len(plan.controls)}
        else:
            saved = file.stored()
    fields = {"type": type(saved).__name__} | fields | _described(saved)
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
    fields["stored_bytes"] = len(saved.to_bytes())
    return {name: value for name, value in fields.items() if value is not None}
