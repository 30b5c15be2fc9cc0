"""Draw how many tests it takes to find 100 items among 2**64, with each prefix design.

python examples/tests_picture.py docs/images/tests.png

Each point is a design that was sized for some other k, given 100 random defectives under new seeds.
"""

import functools
import math
import sys

import numpy as np

import sparserec as sr

N = 2**64
K = 100
TRIALS = 50
WIDE = sr.designs.WidePrefix

# For each curve: the design, and the values of k that it is sized for.
CURVES = {
    '"speed": Prefix': (sr.designs.Prefix, [86, 89, 91, 93, 95, 97, 100, 103]),
    "SoftPrefix": (sr.designs.SoftPrefix, [86, 89, 91, 93, 96, 100, 106]),
    '"balanced": WidePrefix': (WIDE, [83, 85, 87, 89, 91, 94, 100]),
    '"tests": WidePrefix': (functools.partial(WIDE, optimize="tests"), [92, 94, 96, 98, 100, 104]),
}


def recovers(design, seed):
    items = np.unique(np.random.default_rng(seed).integers(N, size=K, dtype=np.uint64))
    try:
        return np.array_equal(design.decode(design.measure(items)).items, items)
    except sr.CapacityError:
        return False


ax = None
for label, (kind, sizes) in CURVES.items():
    tests = [kind(N, k, delta=0.01).tests for k in sizes]
    rates = [
        np.mean([recovers(kind(N, k, delta=0.01, seed=seed), seed) for seed in range(TRIALS)])
        for k in sizes
    ]
    print(label, *zip(tests, map(float, rates), strict=True))
    ax = sr.plot.success(N, K, tests, rates, label=label, ax=ax)

barrier = sr.bounds.counting(N, K) / math.log(2)
ax.axvline(barrier, color="grey", linestyle=":", label="1.44 times the bound")
ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
ax.set_title("Finding 100 items among $2^{64}$", loc="left")
ax.figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "tests.png", dpi=90, bbox_inches="tight")
