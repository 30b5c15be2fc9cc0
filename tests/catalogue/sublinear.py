from functools import partial

from catalogue.designs import decoded
from sparserec import designs

_BUILDERS = {
    "list-disjunct": partial(designs.ListDisjunct, 2**64, 3, false_positives=9, seed=7),
    "disjunct": partial(designs.Disjunct, 2**40, 5, false_negatives=1),
    "disjunct-noise": partial(designs.Disjunct, 10**6, 3, noise=0.01),
    "tolerant-prefix": partial(designs.TolerantPrefix, 2**32, 4, false_positives=1, stride=3),
    "random-code": partial(designs.RandomCode, 1001, 3, guarantee="list", false_negatives=2),
    "explicit-prefix": partial(designs.ExplicitPrefix, 2**32, 3),
    "grouped-lists": partial(designs.GroupedLists, 5000, 3, false_negatives=2, load=2),
    "linked-chunks": partial(designs.LinkedChunks, 2**64, 3, false_negatives=4),
    "noisy-prefix": partial(designs.NoisyPrefix, 10**12, 3, noise=0.05),
}

SAMPLES = {name: (build, decoded) for name, build in _BUILDERS.items()}
