"""What `plan` says of the designs that fit."""

import shlex
from collections.abc import Iterator
from pathlib import Path

import sparserec as sr
from sparserec._cli.console import terminal
from sparserec._cli.files.writing import Cell
from sparserec._cli.lab.planning.choosing import Wishes
from sparserec._io.notes import counted


def mean_tests(option: sr.designs.Option) -> float:
    """Return the tests that a run takes on average, with its retests."""
    design = option.design
    return design.expected_tests if isinstance(design, sr.designs.TwoStage) else design.tests


def one_stage(rows: list[list[Cell]], design: sr.designs.Design, wishes: Wishes) -> Iterator[str]:
    """Yield the table of designs, and what the chosen one promises."""
    n, k = design.n, wishes.most_positives(design.n)
    if (chance := wishes.chance_of_more(n, k)) is not None:
        yield f"The chance of more than {counted(k, 'positive')} is {100 * chance:.2g}%."
    yield ""
    titles = ["", "design", "pools", "pool size", "splits per sample", "errors tolerated", ""]
    yield from terminal.table(titles, [[*row[:6], "<- chosen" * bool(row[6])] for row in rows])
    yield ""
    wrong = f", even with {counted(wishes.errors, 'wrong result')}" * bool(wishes.errors)
    if design.guarantee == "for-all":
        yield f"{counted(design.tests, 'pool')} find any {counted(k, 'positive')} or fewer{wrong}."
    else:
        sure = f"in at least {100 * (1 - wishes.risk):g}% of runs"
        yield f"{counted(design.tests, 'pool')} find every positive {sure}{wrong}."


def side_by_side(best: dict[int, sr.designs.Option], wishes: Wishes) -> Iterator[str]:
    """Yield what one stage and two would take."""
    n = best[2].design.n
    rows: list[list[Cell]] = [
        [
            stages,
            option.tests,
            option.largest_pool,
            option.splits,
            round(tests := mean_tests(option), 1),
            round(tests / n, 3),
            f"{1 - tests / n:.0%}",
            "<- chosen" * (stages == wishes.stages),
        ]
        for stages, option in best.items()
    ]
    titles = [
        "stages",
        "pools",
        "pool size",
        "splits",
        "mean tests",
        "tests a sample",
        "saving",
        "",
    ]
    yield ""
    yield from terminal.table(titles, rows)
    yield ""
    retests = f"{mean_tests(best[2]) - best[2].tests:,.1f} samples on average"
    yield f"At {100 * wishes.rate(n):.3g}% positive, a second stage retests {retests}, singly."
    if wishes.stages == 1:
        yield "Give --stages 2 for that plan." + " It corrects no wrong pool." * bool(wishes.errors)


def next_steps(written: list[Path]) -> Iterator[str]:
    """Yield the files that were written, and what to do with them."""
    if not written:
        yield "Give --out FOLDER to write its sheets, and --choose N for another design."
        return
    uses = ("the design: keep it", "what to pipette", "to fill in", "to print")
    yield ""
    yield from terminal.pairs(map(str, written), uses)
    yield ""
    yield f"Then run: sparserec decode {shlex.join(map(str, written[::2]))}"
