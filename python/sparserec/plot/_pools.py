"""A design with its outcomes, and a plate."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparserec import _arguments, _arrays, _wells
from sparserec._results import Recovery
from sparserec.designs._design import Design
from sparserec.plot import _style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# No screen or page shows more cells than this.
_MOST_CELLS = 1 << 22
_MOST_ITEMS = 1 << 16

# With more rows or columns than this, only some are labelled and none is ruled off.
_MOST_LABELS = 64

# With more than this, a cell may be narrower than a pixel, and neighbours are blended.
_MOST_SHARP = 600

_COLOURS = {
    "empty": "white",
    "band": "#FBE9DD",
    "in the test": _style.BLUE,
    "cleared": _style.GREY,
    "certain": _style.RED,
    "possible": _style.AMBER,
    "unknown band": "#EEF4FA",
}


def design(
    design: Design,
    outcomes: ArrayLike | None = None,
    *,
    unknown: _arrays.Integers | None = None,
    samples: Sequence[str] | None = None,
    pools: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw which items are in which tests, with a row for each test.

    With `outcomes`, positive tests are shaded, each item has the colour of its verdict, and the
    tests that the answer contradicts are marked.

    Args:
        design: One of at most 65,536 items and about four million cells.
        outcomes: A 0 or 1 for each test.
        unknown: Tests that gave no result.
        samples: The items' names. Without them, items count from 0.
        pools: The tests' names.
        ax: Where to draw.
    """
    n = design.n
    tests = design.tests
    if n > _MOST_ITEMS or n * tests > _MOST_CELLS:
        raise ValueError(
            f"{tests:,} tests of {n:,} items are too many to draw: the limits are {_MOST_ITEMS:,} "
            f"items and {_MOST_CELLS:,} cells. For a Prefix design, draw its walk"
        )
    for names, count, what in ((samples, n, "samples"), (pools, tests, "pools")):
        if names is not None and len(names) != count:
            raise ValueError(f"{what} has {len(names)} names, but the design has {count}")
    found = None if outcomes is None else design.decode(outcomes, unknown=unknown)
    signs = np.full(tests, "")
    if outcomes is not None:
        signs = np.where(np.asarray(outcomes) == 1, "+", "−")
        signs[_arrays.items([] if unknown is None else unknown)] = "?"

    # In inches: room for square cells and for a label on each row, within limits.
    height = max(1.5 + 7.5 * tests / n, 1.3 + 0.16 * tests, 2.4)
    ax = _style.axes(ax, 9, min(height, 8))
    colours = _style.matplotlib("colors").to_rgba_array(list(_COLOURS.values()))
    is_small = max(n, tests) <= _MOST_SHARP
    cells = colours[_cells(design, signs, found)]
    ax.imshow(cells, aspect="auto", interpolation="nearest" if is_small else "antialiased")
    if n <= 2 * _MOST_LABELS:
        ax.vlines(np.arange(n - 1) + 0.5, -0.5, tests - 0.5, color="white", linewidth=0.8)
    if tests <= _MOST_LABELS:
        ax.hlines(np.arange(tests - 1) + 0.5, -0.5, n - 0.5, color="white", linewidth=0.8)
    ax.set(xlim=(-0.5, n - 0.5), ylim=(tests - 0.5, -0.5))
    ax.set(
        xlabel="item" if samples is None else "sample", ylabel="test" if pools is None else "pool"
    )
    _name(ax.xaxis, n, samples, rotation=90)
    _name(ax.yaxis, tests, pools)
    if found is not None:
        _show_outcomes(ax, signs, found)
        if n > 2 * _MOST_LABELS:
            _mark_items(ax, design, found)
    return ax


def _cells(design: Design, signs: NDArray[np.str_], found: Recovery | None) -> NDArray[np.uint8]:
    code = list(_COLOURS).index
    cells = np.zeros((design.tests, design.n), np.uint8)
    cells[signs == "+"] = code("band")
    cells[signs == "?"] = code("unknown band")
    verdicts = np.full(design.n, code("in the test" if found is None else "cleared"))
    if found is not None:
        verdicts[found.possible] = code("possible")
        verdicts[found.certain] = code("certain")
    for item, verdict in enumerate(verdicts):
        cells[design.column(item), item] = verdict
    return cells


def _mark_items(ax: Axes, design: Design, found: Recovery) -> None:
    """Put dots on the items that matter, whose columns are too thin to see."""
    for item in found.possible[:_MOST_LABELS].tolist():
        tests = design.column(item)
        colour = "certain" if item in found.certain else "possible"
        ax.plot([item] * len(tests), tests, "o", color=_COLOURS[colour], markersize=5)


def _name(axis: Any, count: int, names: Sequence[str] | None, **options: Any) -> None:
    if names is None:
        axis.set_major_locator(_style.matplotlib("ticker").MaxNLocator(integer=True, min_n_ticks=1))
        return
    places = range(0, count, math.ceil(count / _MOST_LABELS))
    labels = [_style.label(names[place]) for place in places]
    _style.ticks(axis, places, labels, fontsize="small" if count <= 24 else "x-small", **options)


def _show_outcomes(ax: Axes, signs: NDArray[np.str_], found: Recovery) -> None:
    wrong = set(found.unexplained.tolist())
    for test, sign in enumerate(signs.tolist()):
        if test in wrong or len(signs) <= _MOST_LABELS:
            ax.annotate(
                f"{sign} looks wrong" if test in wrong else sign,
                (1, test),
                xycoords=("axes fraction", "data"),
                xytext=(4, 0),
                textcoords="offset points",
                va="center",
                fontsize="small",
                color=_style.RED if sign == "+" else "black",
            )
    entries = {"positive test": {"color": _COLOURS["band"]}}
    if "?" in signs:
        entries["no result"] = {"color": _COLOURS["unknown band"]}
    _style.key(
        ax,
        entries | {name: {"color": _COLOURS[name]} for name in ("certain", "possible", "cleared")},
    )


def plate(
    values: Mapping[str, Any] | Sequence[Any] | NDArray[Any],
    *,
    wells: Literal[96, 384] = 96,
    fill: Literal["rows", "columns"] = "rows",
    ax: Axes | None = None,
) -> Axes:
    """Draw a plate with what each well holds or reads.

    Args:
        values: Each well's value by its name, such as "A1", or the values in order from A1. Bools
            are outcomes, numbers are signals on a colour scale, and strings are names. ``None`` and
            NaN mark a well with no result.
        wells: The size of the plate.
        fill: Whether values in order run along rows or down columns.
        ax: Where to draw.
    """
    if wells not in _wells.PLATES:
        raise ValueError(f"wells must be 96 or 384, not {wells!r}")
    rows, columns = _wells.PLATES[wells]
    contents = _contents(values, wells, _arguments.choice(fill, "fill", ("rows", "columns")))
    # NaN is the one value that does not equal itself.
    known = {
        well: value for well, value in contents.items() if value is not None and value == value
    }
    is_outcomes = all(isinstance(value, bool | np.bool_) for value in known.values())
    is_names = any(isinstance(value, str) for value in known.values())
    signals = []
    if not is_outcomes and not is_names:
        signals = [_arguments.real(value, "a signal") for value in known.values()]

    ax = _style.axes(ax, 7.5, 5.2)
    scale = _style.matplotlib("cm").ScalarMappable(cmap="Oranges")
    if signals:
        scale.set_clim(min(*signals, 0), max(*signals, 0) or 1)
        ax.figure.colorbar(scale, ax=ax, shrink=0.7, label="signal")
    elif known and is_outcomes:
        _style.key(ax, {"positive": {"color": _style.RED}, "negative": {"color": _style.PALE}})
    size = 7.5 if wells == 96 else 4.5
    for well in (_wells.Well(row, column) for row in range(rows) for column in range(columns)):
        face = "white"
        text = "?" if well in contents else ""
        ink = "black"
        if well in known:
            face, text, ink = _look(known[well], scale if signals else None)
        edge = "#555555" if well in contents else _style.PALE
        centre = (well.column + 1, well.row)
        ax.add_patch(_style.matplotlib("patches").Circle(centre, 0.45, fc=face, ec=edge, lw=0.7))
        if text:
            longest_line = max(map(len, text.split("\n")))
            fitted = size * min(1.6 if is_outcomes else 1, 5.5 / longest_line)
            ax.text(*centre, text, ha="center", va="center", size=fitted, c=ink, parse_math=False)
    ax.set(xlim=(0.4, columns + 0.6), ylim=(rows - 0.4, -0.6), aspect="equal")
    ax.set_xticks(range(1, columns + 1))
    ax.set_yticks(range(rows), list(map(_wells.row_letter, range(rows))))
    ax.tick_params(length=0, labelsize="medium" if wells == 96 else "small")
    ax.spines[:].set_visible(True)
    return ax


def _contents(values: Any, size: int, fill: str) -> dict[_wells.Well, Any]:
    if not isinstance(values, Mapping):
        if len(values) > size or np.ndim(values) != 1:
            raise ValueError(f"values must be one list of at most {size}, for one plate")
        places = _wells.in_order(len(values), size, fill)
        return {well._replace(plate=""): value for well, value in zip(places, values, strict=True)}
    rows, columns = _wells.PLATES[size]
    contents = {}
    for name, value in values.items():
        well = _wells.parse(str(name))
        if well is None or well.row >= rows or well.column >= columns:
            raise ValueError(f"{name!r} is not a well of a {size}-well plate")
        if well in contents:
            raise ValueError(f"the well {well.label} is given twice")
        contents[well] = value
    return contents


def _look(value: Any, scale: Any) -> tuple[Any, str, str]:
    """Return a well's colour, its text and the colour of that."""
    if scale is not None:
        text = f"{value:.0f}" if 1000 <= abs(value) < 1e6 else f"{value:.3g}"
        face = scale.to_rgba(value)
        ink = "white" if scale.norm(value) > 0.6 else "black"
        return face, text, ink
    if isinstance(value, bool | np.bool_):
        return (_style.RED, "+", "white") if value else (_style.PALE, "−", "black")
    text = _style.label(value)
    width = max(7, math.ceil(math.sqrt(2 * len(text))))
    # A line is all that is left if that fits, or else ends at a gap, or else is full.
    lines = re.findall(f".{{1,{width}}}$|.{{2,{width}}}[ _-]|.{{{width}}}", text)
    return "#DCECF7", "\n".join(lines), "black"
