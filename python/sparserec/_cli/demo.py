"""``sparserec demo``."""

import secrets
import time

import click
import numpy as np

import sparserec as sr
from sparserec._cli.console import options
from sparserec._cli.console.output import Answer, Output

_ITEMS = 2**64

# A demo should not fail, and a smaller chance of that takes more tests.
_DELTA, _BENCHMARK_DELTA = 1e-6, 0.01

# The first decoding also pays for starting up, so the best of a few is shown.
_TIMINGS = 5


@click.command(short_help="Hide 1,000 items among 2^64, and find them.")
@click.option(
    "-k", type=click.IntRange(1, 10**6), default=1000, show_default=True, help="Items to hide."
)
@click.option("--seed", type=options.SEED, help="Chooses the items.  [default: random]")
@options.printing
def demo(k: int, seed: int | None, output: Output) -> None:
    """Hide items among 2^64, and recover them from the yes or no of each test alone.

    \b
    Examples:
      sparserec demo
      sparserec demo -k 100000 --seed 1
    """
    seed = secrets.randbits(64) if seed is None else seed
    hidden = np.unique(np.random.default_rng(seed).integers(_ITEMS, size=k, dtype=np.uint64))
    design = sr.designs.Prefix(_ITEMS, k, delta=_DELTA)
    outcomes = design.measure(hidden)
    times = []
    for _ in range(_TIMINGS):
        start = time.perf_counter()
        found = design.decode(outcomes)
        times.append(time.perf_counter() - start)
    right, bound = len(np.intersect1d(found.items, hidden)), sr.bounds.counting(_ITEMS, k)
    wrong = len(found.items) - right
    usual = sr.designs.Prefix(_ITEMS, k, delta=_BENCHMARK_DELTA).tests
    fields: dict[str, str | float] = {
        "hidden": len(hidden),
        "recovered": right,
        "wrong": wrong,
        "status": found.status,
        "tests": design.tests,
        "counting_bound": round(bound, 1),
        "seconds": min(times),
        "backend": sr.backend(),
        "seed": seed,
    }
    lines = [
        f"Hid {len(hidden):,} random items among 2^64 = {_ITEMS:,}.",
        "",
        f"recovered       {right:,} of {len(hidden):,}, and {wrong:,} wrong ({found.status})",
        f"tests           {design.tests:,}, or {design.tests / bound:.2f} times the counting bound",
        f"sized to fail   once in {1 / _DELTA:,.0f} runs; for once in {1 / _BENCHMARK_DELTA:.0f}, "
        f"{usual / bound:.2f} times would do",
        f"counting bound  {bound:,.0f}: no method can use fewer tests",
        f"time            {1000 * min(times):,.2f} ms to decode (best of {_TIMINGS})",
        f"backend         {sr.backend()}",
    ]
    output.write(Answer.of_fields(fields, lambda: lines))
    if not np.array_equal(found.items, hidden):
        raise ValueError(f"the items of --seed {seed} were not recovered exactly")
