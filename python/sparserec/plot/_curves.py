"""Success against tests, and the prefix walk."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sparserec import _arrays, bounds
from sparserec.adversaries import Oblivious, Simulation, simulate
from sparserec.decoders import Decoder
from sparserec.designs import Design
from sparserec.designs._prefix import Prefix
from sparserec.plot import _style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BOUND = "counting bound"


def success(
    n: int,
    k: int,
    tests: ArrayLike,
    rates: Sequence[Any] | Callable[[int, int], Design],
    *,
    decoder: Decoder | None = None,
    trials: int = 200,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw how often designs recover k items among n against their tests, and the counting bound.

    No method with t tests recovers a random set more often than 2**t / C(n, k). Call it again with
    the same `ax` to add another family of designs.

    Args:
        n: The number of items.
        k: The number of defectives.
        tests: The tests of each design.
        rates: Each design's result from `sparserec.adversaries.simulate`, whose confidence interval
            is drawn too, or its share of successes. Or a function from a number of tests and a seed
            to a design, which is then simulated on random sets of k.
        decoder: With a function, one to use in place of the designs' own.
        trials: With a function, the trials for each number of tests.
        label: The family's name in the legend.
        ax: Where to draw.
    """
    bound = bounds.counting(n, k)
    if callable(rates):
        asked = _arrays.items(tests, "tests").tolist()
        runs = [_simulated(n, k, functools.partial(rates, t), decoder, trials) for t in asked]
        tests = [used for used, _ in runs]
        rates = [rate for _, rate in runs]
    elif decoder is not None:
        raise ValueError(
            "rates are already measured: give the decoder to simulate, or give a function"
        )
    counts = np.asarray(tests, dtype=float)
    shares = np.array(list(map(_interval, rates)), dtype=float).reshape(-1, 3)
    if counts.shape != (len(shares),) or not len(shares):
        raise ValueError(f"there are {counts.size} numbers of tests and {len(shares)} rates")
    if not ((shares >= 0) & (shares <= 1)).all():
        raise ValueError("rates must be from 0 to 1")
    ax = _style.axes(ax, 6.5, 4)
    name = f"{_BOUND}, {bound:,.0f} tests"
    if name not in ax.get_legend_handles_labels()[1]:
        fewer = bound - np.linspace(min(12, bound), 0, 50)
        ax.plot(fewer, 2 ** (fewer - bound), color="black", linestyle="--", linewidth=1, label=name)
    order = np.argsort(counts)
    rate, low, high = shares[order].T
    name = _style.label(label or "measured").replace("$", r"\$")
    (line,) = ax.plot(counts[order], rate, marker="o", markersize=4, label=name)
    ax.fill_between(counts[order], low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.set(xlabel="tests", ylabel="recovered exactly", ylim=(-0.03, 1.03))
    ax.yaxis.set_major_formatter(_style.matplotlib("ticker").PercentFormatter(1))
    ax.legend(frameon=False)
    return ax


def _simulated(
    n: int, k: int, make: Callable[[int], Design], decoder: Decoder | None, trials: int
) -> tuple[int, Simulation]:
    """Return the tests that the designs have, which may be fewer than asked, and their rate."""
    sample = make(0)
    if not isinstance(sample, Design):
        raise TypeError(f"the function must return a design, not {type(sample).__name__}")
    if sample.n != n:
        raise ValueError(f"n is {n}, but the function gives a design for {sample.n} items")
    return sample.tests, simulate(make, Oblivious(size=k), trials=trials, decoder=decoder)


def _interval(result: Any) -> tuple[float, float, float]:
    if hasattr(result, "rate"):
        return result.rate, result.low, result.high
    return result, result, result


def walk(design: Prefix, outcomes: ArrayLike, *, ax: Axes | None = None) -> Axes:
    """Draw how many prefixes are alive at each level of the decoder's walk.

    The count stays within a few times k, however wide the tree grows. The filter then removes the
    false ones that reached a leaf.

    Args:
        design: A `sparserec.designs.Prefix`.
        outcomes: A 0 or 1 for each test.
        ax: Where to draw.
    """
    if not isinstance(design, Prefix):
        raise TypeError(f"only a Prefix design has a walk to draw, not a {type(design).__name__}")
    lengths, alive = np.array(design.trace(outcomes)).T
    items = design.decode(outcomes).items
    full = int(lengths[-1])
    levels = int(np.argmax(lengths == full)) + 1
    # The filter's stages stand to the right of the last level, as far apart as the levels are.
    step = int(np.median(np.diff(lengths[:levels]))) if levels > 1 else 1
    stages = len(lengths) - levels
    places = np.append(lengths[:levels], full + step * np.arange(1, stages + 1))

    # A bar stands over the bits that its level adds.
    widths = -np.diff(places, prepend=places[0] - step)

    ax = _style.axes(ax, 7.5, 3.6)
    for part, colour, name in (
        (slice(levels), _style.SKY, "after a level"),
        (slice(levels, None), _style.BLUE, "after a filter"),
    ):
        ax.bar(
            places[part], alive[part], widths[part], align="edge", fc=colour, ec="white", label=name
        )
    ax.axhline(len(items), color=_style.RED, label=f"{len(items):,} items found")
    spacing = max(1, 2 ** (full - 1).bit_length() // 8)
    ax.set_xticks([length for length in range(full, -1, -spacing) if length >= lengths[0]])
    ax.set(xlabel="bits of the prefix", ylabel="prefixes alive")
    ax.yaxis.set_major_locator(_style.matplotlib("ticker").MaxNLocator("auto", integer=True))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, borderaxespad=0.2)
    return ax
