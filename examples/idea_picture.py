"""Draw the picture of the idea: a walk down the tree of 32 items, of which two are defective.

python examples/idea_picture.py docs/images/idea.png
"""

import itertools
import sys
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np

BITS = 5
POOLS = "ABCD"
DEFECTIVES = [6, 25]
KEPT = "#c0392b"
DROPPED = "#5d7285"
UNSEEN = "#dfe3e8"


class Level(NamedTuple):
    """The pool of each group, the positive pools, and the groups that are looked at and kept."""

    pools: np.ndarray
    positive: set[str]
    seen: list[int]
    alive: list[int]


def walk(seed):
    """Return each level, by its depth."""
    rng = np.random.default_rng(seed)
    alive = [0, 1]
    levels = {}
    for depth in range(2, BITS + 1):
        pools = rng.permutation(np.resize(list(POOLS), 2**depth))
        positive = {pools[item >> (BITS - depth)] for item in DEFECTIVES}
        seen = [2 * parent + bit for parent in alive for bit in (0, 1)]
        alive = [group for group in seen if pools[group] in positive]
        levels[depth] = Level(pools, positive, seen, alive)
    return levels


# The first walk that follows a false lead, and still ends at the two defectives.
levels = next(
    found
    for found in map(walk, itertools.count())
    if len(found[3].alive) == 3 and found[BITS].alive == DEFECTIVES
)

figure, ax = plt.subplots(figsize=(10.5, 3.8), layout="constrained")
for depth, (pools, positive, seen, alive) in levels.items():
    width = 2 ** (BITS - depth)
    for group, pool in enumerate(pools):
        if group in alive:
            colour = KEPT
        elif group in seen:
            colour = DROPPED
        else:
            colour = UNSEEN
        ax.barh(depth, width - 0.12, 0.5, left=group * width - 0.44, color=colour)
        middle = (group + 0.5) * width - 0.5
        ink = "white" if group in seen else "#77808a"
        ax.text(middle, depth, pool, ha="center", va="center", color=ink, weight="bold")
        if group in seen and depth > 2:
            ax.plot([middle, middle], [depth - 0.75, depth - 0.25], color=DROPPED, linewidth=1)
    ax.text(32, depth, f"positive: {', '.join(sorted(positive))}", va="center", color=KEPT)

ax.set_yticks(list(levels), ["groups of 8", "groups of 4", "groups of 2", "single items"])
ax.set(xticks=range(2**BITS), xlim=(-0.7, 36), ylim=(BITS + 0.4, 1.5))
ax.tick_params(length=0)
ax.spines[:].set_visible(False)
keys = [plt.Rectangle((0, 0), 1, 1, color=colour) for colour in (KEPT, DROPPED, UNSEEN)]
names = ["its pool is positive: look inside", "its pool is negative: drop it", "never looked at"]
figure.legend(keys, names, loc="outside upper center", ncols=3, frameon=False)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "idea.png", dpi=90)
