"""What `plan` says of the designs that fit."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sparserec._cli.console import terminal
from sparserec._io.notes import counted
from sparserec._io.writing import Cell
from sparserec.lab import Plan


def lines(plan: Plan, rate: float, written: list[Path]) -> Iterator[str]:
    """Yield the designs and the promise of the chosen one. `rate` is the share of positives."""
    n = plan.design.n
    yield f"{counted(n, 'sample')}, from {plan.samples[0]} to {plan.samples[-1]}."
    (chosen,) = (row for row in plan.options if row["chosen"])
    if plan.stages == 1:
        titles = ["", "design", "pools", "pool size", "splits per sample", "errors tolerated", ""]
        figures = "choice", "design", "pools", "pool_size", "splits", "errors"
        one_stage = (row for row in plan.options if row["stages"] == 1)
        rows = [[*(row[name] for name in figures), _mark(row)] for row in one_stage]
        yield ""
        yield from terminal.table(titles, rows)
        yield ""
        yield from (f"{note}." for note in plan.notes if note.kind == "promise")
    best = [row for row in plan.options if row is chosen or row["stages"] != plan.stages]
    if best[-1]["stages"] == 2:
        yield from _side_by_side(best, n, rate)
    if plan.stages == 1 and len(best) > 1:
        caveat = " They correct no wrong pool." if chosen["errors"] else ""
        yield "Give --stages 2 for two stages." + caveat
    if chosen["mean_tests"] >= n:
        yield "Pooling saves no tests here."
    yield from _next_steps(written)


def _mark(row: dict[str, Any]) -> str:
    return "<- chosen" if row["chosen"] else ""


def _side_by_side(best: list[dict[str, Any]], n: int, rate: float) -> Iterator[str]:
    """Yield what one stage and two would take."""
    titles = ["stages", "pools", "pool size", "splits", "mean tests", "tests a sample", "saving"]
    two_stages = best[-1]
    is_simulated = two_stages["found"] is not None
    if is_simulated:
        titles.append("positives found")
    figures = "stages", "pools", "pool_size", "splits", "mean_tests"
    rows = []
    for row in best:
        cells: list[Cell] = [row[name] for name in figures]
        tests_a_sample = row["mean_tests"] / n
        cells += [round(tests_a_sample, 3), f"{1 - tests_a_sample:.0%}"]
        if is_simulated:
            cells.append(f"{row['found']:.1%}")
        rows.append([*cells, _mark(row)])
    yield ""
    yield from terminal.table([*titles, ""], rows)
    yield ""
    retests = f"{two_stages['mean_tests'] - two_stages['pools']:,.1f} samples on average"
    yield f"At {100 * rate:.3g}% positive, a second stage retests {retests}, singly."
    if is_simulated:
        yield "The runs are simulated, with each retest that `decode` asks for. Those err too."
    else:
        yield "That is if no test errs. For real ones, give --sensitivity and --specificity."


def _next_steps(written: list[Path]) -> Iterator[str]:
    """Yield the files that were written, and what to do with them."""
    if not written:
        yield "Give --out FOLDER to write its sheets, and --choose N for another design."
        return
    uses = ("the design: keep it", "what to pipette", "to fill in", "to print")
    yield ""
    yield from terminal.pairs(map(str, written), uses)
    yield ""
    design, _, results, _ = map(str, written)
    yield f"Then run: sparserec decode {shlex.join([design, results])}"
