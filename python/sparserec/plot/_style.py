"""What the pictures share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from sparserec import _extras

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From Okabe and Ito's palette, whose colours stay apart for colour-blind readers.
RED = "#D55E00"
AMBER = "#E69F00"
BLUE = "#0072B2"
SKY = "#56B4E9"
GREY = "#B4B4B4"
PALE = "#E4E4E4"

_LONGEST_LABEL = 40


def matplotlib(part: str) -> Any:
    """Import a part of Matplotlib."""
    return _extras.need(f"matplotlib.{part}", "plot")


def axes(ax: Axes | None, width: float, height: float) -> Axes:
    """Return `ax`, or those of a new figure of this many inches."""
    if ax is None:
        ax = matplotlib("pyplot").subplots(figsize=(width, height), layout="constrained")[1]
    assert ax is not None
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def label(name: object, *, is_cut: bool = False) -> str:
    """Return a user's name or key as one short line."""
    text = name.decode("utf-8", "backslashreplace") if isinstance(name, bytes) else str(name)
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text) or "(empty)"
    if len(text) > _LONGEST_LABEL:
        text = f"{text[: _LONGEST_LABEL // 2 - 1]}…{text[-_LONGEST_LABEL // 2 :]}"
    return f"{text}…" if is_cut else text


def ticks(axis: Any, places: Sequence[int], labels: Sequence[str], **options: Any) -> None:
    """Label an axis with users' text, in which a dollar sign is no formula."""
    axis.set_ticks(places, labels, parse_math=False, **options)


def key(ax: Axes, entries: dict[str, dict[str, Any]]) -> None:
    """Put a legend of patches above the axes."""
    patches = [matplotlib("patches").Patch(label=name, **look) for name, look in entries.items()]
    ax.legend(
        handles=patches,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=len(patches),
        frameon=False,
        borderaxespad=0.2,
        handlelength=1,
        handletextpad=0.4,
        columnspacing=1.2,
    )
