"""``sparserec demo``."""

import dataclasses
import secrets
import time
from typing import get_args

import click
import numpy as np
from numpy.typing import NDArray

import sparserec as sr
from sparserec._cli.console import options
from sparserec._cli.console.output import Answer, Output
from sparserec.designs._planner import Optimize

_ITEMS = 2**64

# A demo should not fail, and a smaller chance of that takes more tests.
_DELTA = 1e-6

# The choices are compared at the chance for which the manual gives their figures.
_COMPARED_DELTA = 0.01

# Past this k, the slowest choice would take many seconds.
_MOST_COMPARED = 10_000

# The first decoding also pays for starting up, so the best of a few is shown, if they are quick.
_TIMINGS = 5
_TIMING_SECONDS = 0.5


@dataclasses.dataclass(frozen=True)
class _Trial:
    """How a design did on the hidden items."""

    design: sr.designs.Design[int]
    right: int
    wrong: int
    status: str
    seconds: float


def _tried(design: sr.designs.Design[int], hidden: NDArray[np.uint64]) -> _Trial:
    outcomes = design.measure(hidden)
    times: list[float] = []
    while len(times) < _TIMINGS and sum(times) < _TIMING_SECONDS:
        start = time.perf_counter()
        try:
            found = design.decode(outcomes)
        except sr.CapacityError:
            return _Trial(design, 0, 0, "failed", time.perf_counter() - start)
        times.append(time.perf_counter() - start)
    right = len(np.intersect1d(found.items, hidden))
    return _Trial(design, right, len(found.items) - right, found.status, min(times))


def _side_by_side(trials: dict[str, _Trial], count: int, bound: float) -> list[str]:
    lines = [
        "",
        f"Fewer tests take more time. Sized to fail once in {1 / _COMPARED_DELTA:.0f} runs:",
        "",
        f"{'optimize':<10}{'design':<12}{'tests':>8}{'x bound':>9}{'time':>14}  recovered",
    ]
    for optimize, trial in trials.items():
        name = type(trial.design).__name__
        tests = trial.design.tests
        lines.append(
            f"{optimize:<10}{name:<12}{tests:>8,}{tests / bound:>9.2f}"
            f"{1000 * trial.seconds:>11,.2f} ms  {trial.right:,} of {count:,} ({trial.status})"
        )
    return lines


@click.command(short_help="Hide 1,000 items among 2^64, and find them.")
@click.option(
    "-k", type=click.IntRange(1, 10**6), default=1000, show_default=True, help="Items to hide."
)
@click.option("--seed", type=options.SEED, help="Chooses the items.  [default: random]")
@options.printing
def demo(k: int, seed: int | None, output: Output) -> None:
    """Hide items among 2^64, and recover them from the yes or no of each test alone.

    Up to k = 10,000, it also shows what each choice of `optimize` takes in tests and in time.

    \b
    Examples:
      sparserec demo
      sparserec demo -k 100000 --seed 1
    """
    seed = secrets.randbits(64) if seed is None else seed
    hidden = np.unique(np.random.default_rng(seed).integers(_ITEMS, size=k, dtype=np.uint64))
    bound = sr.bounds.counting(_ITEMS, k)
    main = _tried(sr.designs.Prefix(_ITEMS, k, delta=_DELTA), hidden)
    tests = main.design.tests
    fields: dict[str, str | float] = {
        "hidden": len(hidden),
        "recovered": main.right,
        "wrong": main.wrong,
        "status": main.status,
        "tests": tests,
        "counting_bound": round(bound, 1),
        "seconds": main.seconds,
        "backend": sr.backend(),
        "seed": seed,
    }
    recovered = f"{main.right:,} of {len(hidden):,}, and {main.wrong:,} wrong ({main.status})"
    lines = [
        f"Hid {len(hidden):,} random items among 2^64 = {_ITEMS:,}.",
        "",
        f"recovered       {recovered}",
        f"tests           {tests:,}, or {tests / bound:.2f} times the counting bound",
        f"sized to fail   once in {1 / _DELTA:,.0f} runs",
        f"counting bound  {bound:,.0f}: no method can use fewer tests",
        f"time            {1000 * main.seconds:,.2f} ms to decode",
        f"backend         {sr.backend()}",
    ]
    if k <= _MOST_COMPARED:
        trials = {}
        for optimize in get_args(Optimize):
            design = sr.design(_ITEMS, k, delta=_COMPARED_DELTA, optimize=optimize)
            trials[optimize] = _tried(design, hidden)
            fields[f"{optimize}_tests"] = design.tests
            fields[f"{optimize}_seconds"] = trials[optimize].seconds
            fields[f"{optimize}_recovered"] = trials[optimize].right
        lines += _side_by_side(trials, len(hidden), bound)
    output.write(Answer.of_fields(fields, lambda: lines))
    if main.wrong or main.right < len(hidden):
        raise ValueError(f"the items of --seed {seed} were not recovered exactly")
