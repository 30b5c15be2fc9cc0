"""Heavy keys, interactions, and a recovered spectrum."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from sparserec import _arguments
from sparserec.plot import _style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sparserec._results import SparseSignal
    from sparserec.sketches import Hits
    from sparserec.spectral import Interactions

# How many of the largest entries of a spectrum get their index written on them.
_ENTRIES_NAMED = 5


def heavy(hits: Hits, *, top: int = 20, ax: Axes | None = None) -> Axes:
    """Draw the heaviest keys as bars, each with its lower and upper bound.

    Args:
        hits: The result of a sketch's ``top`` or ``heavy``.
        top: The most keys to draw.
        ax: Where to draw.
    """
    hits = hits[: _arguments.integer(top, "top", 1)]
    places = range(len(hits))
    ax = _style.axes(ax, 7.5, 1.2 + 0.25 * max(len(hits), 2))
    colours = np.where(hits.estimates < 0, _style.AMBER, _style.SKY).tolist()
    ax.barh(places, hits.estimates, color=colours)
    estimates = hits.estimates.astype(float)
    spans = [estimates - hits.lower, hits.upper - estimates]
    ax.errorbar(estimates, places, xerr=spans, fmt="none", color="black", capsize=2, linewidth=1)
    keys = [", ".join(map(_style.label, k)) if type(k) is tuple else k for k in hits.keys.tolist()]
    named = zip(keys, hits.truncated.tolist(), strict=True)
    _style.ticks(ax.yaxis, places, [_style.label(key, is_cut=is_cut) for key, is_cut in named])
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set(xlabel="estimate, with its lower and upper bound", ylim=(max(len(hits), 1) - 0.4, -0.6))
    return ax


def interactions(
    found: Interactions,
    *,
    names: Iterable[object] | None = None,
    top: int = 20,
    ax: Axes | None = None,
) -> Axes:
    """Draw the largest terms of a function of switches as bars, without its constant.

    Args:
        found: The result of `fit_interactions` or `learn_interactions`.
        names: A name for each variable, in place of its number.
        top: The most terms to draw.
        ax: Where to draw.
    """
    named = list(range(found.n) if names is None else names)
    if len(named) != found.n:
        raise ValueError(f"there are {len(named)} names for {found.n} variables")
    end = 1 + _arguments.integer(top, "top", 1)
    terms = found.terms[1:end]
    places = range(min(len(found), end) - 1)
    ax = _style.axes(ax, 7.5, 1.4 + 0.25 * max(len(terms), 2))
    colours = [_style.SKY if len(term) == 1 else _style.AMBER for term in terms]
    ax.barh(places, found.values[1:end], color=colours)
    labels = [" × ".join(_style.label(named[variable]) for variable in term) for term in terms]
    _style.ticks(ax.yaxis, places, labels)
    _style.key(ax, {"one variable": {"color": _style.SKY}, "interaction": {"color": _style.AMBER}})
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_xlabel(f"value, with on as +1 and off as −1 (R² = {found.r2:.3f})")
    ax.set_ylim(max(len(terms), 1) - 0.4, -0.6)
    return ax


def spectrum(found: SparseSignal, *, n: int | None = None, ax: Axes | None = None) -> Axes:
    """Draw the entries of a sparse spectrum or vector as stems, and name the largest.

    Args:
        found: The result of `sparse_fft`, `sparse_wht` or a scheme's ``decode``. Complex values are
            drawn by their magnitude.
        n: The length of the whole spectrum, for the axis, if `found` does not tell it.
        ax: Where to draw.
    """
    if len(found) and found.indices.dtype.kind not in "iu":
        raise TypeError("the indices must be integers, to have a place on an axis")
    is_complex = np.iscomplexobj(found.values)
    heights = np.abs(found.values) if is_complex else found.values.astype(float)
    places = found.indices.astype(float)
    n = getattr(found, "n", None) if n is None else n
    length = None if n is None else float(_arguments.integer(n, "n", 1, 2**64))

    ax = _style.axes(ax, 7.5, 3.6)
    ax.vlines(places, 0, heights, color=_style.BLUE, linewidth=1)
    ax.plot(places, heights, "o", color=_style.BLUE, markersize=4)
    ax.axhline(0, color="black", linewidth=0.8)
    if length:
        ax.set_xlim(-0.03 * length, 1.03 * length)
    ax.margins(y=0.12)
    width = np.ptp(ax.get_xlim())
    named = list[int]()
    for entry in np.argsort(-np.abs(heights))[:_ENTRIES_NAMED].tolist():
        text = str(found.indices[entry])
        is_near = np.abs(places[named] - places[entry]) < 0.014 * len(text) * width
        is_level = np.abs(heights[named] - heights[entry]) < 0.07 * np.ptp(ax.get_ylim())
        if not (is_near & is_level).any():
            named.append(entry)
            ax.annotate(
                text,
                (places[entry], heights[entry]),
                xytext=(0, 5 if heights[entry] >= 0 else -12),
                textcoords="offset points",
                ha="center",
                fontsize="small",
            )
    ax.set(xlabel="index", ylabel="magnitude" if is_complex else "value")
    return ax
