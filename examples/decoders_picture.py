"""Draw how often five decoders find 10 defectives among 500 items, against the number of tests.

python examples/decoders_picture.py docs/images/decoders.png

The designs are Bernoulli, with a new seed for each trial. The last decoder is a user's own.
"""

import sys

import numpy as np
from scipy.optimize import linprog

import sparserec as sr

N = 500
K = 10


class LinearProgram(sr.decoders.Decoder):
    """The lightest fractional set that fills each positive test, and is in no negative one."""

    def decode(self, design, outcomes, unknown):
        left = design.decode(outcomes, sr.decoders.Comp(), unknown=unknown).items
        if not len(left):
            return left
        positive = design.to_scipy().toarray()[outcomes][:, left]
        fit = linprog(np.ones(len(left)), A_ub=-positive, b_ub=-np.ones(len(positive)))
        return left if fit.x is None else left[fit.x >= 0.5]


DECODERS = {
    "COMP": sr.decoders.Comp(),
    "DD": sr.decoders.DefiniteDefectives(),
    "SCOMP": sr.decoders.Scomp(),
    "Belief propagation": sr.decoders.BeliefPropagation(sensitivity=0.999, specificity=0.999),
    "Linear program": LinearProgram(),
}


def bernoulli(tests, seed):
    return sr.designs.Bernoulli(N, K, tests=tests, seed=seed)


def draw(tests, trials):
    ax = None
    for label, decoder in DECODERS.items():
        ax = sr.plot.success(
            N, K, tests, bernoulli, decoder=decoder, trials=trials, label=label, ax=ax
        )
    ax.set_title(f"Finding {K} items among {N}", loc="left")
    return ax


if __name__ == "__main__":
    path = sys.argv[1] if len(sys.argv) > 1 else "decoders.png"
    draw(range(60, 261, 20), trials=500).figure.savefig(path, dpi=90, bbox_inches="tight")
