"""The planner: how small its designs are, and how long it takes."""

import sparserec as sr
from asv_benchmarks.common import figure

# The fewest tests of a known k-disjunct construction, from the tables of M. Demczyk,
# doi:10.20381/ruor-31271.
KNOWN = {(96, 2): 21, (384, 2): 35, (384, 5): 121, (384, 10): 232, (10**4, 3): 110, (10**6, 2): 121}


class SmallestDesigns:
    params = [list(KNOWN)]
    param_names = ["n, k"]

    @figure("x the smallest known", at_most=1)
    def track_tests(self, size):
        return sr.design(*size, guarantee="for-all").tests / KNOWN[size]


class Planner:
    params = [[(384, 2), (10**6, 10), (2**64, 2), (2**64, 1000)], ["for-each", "for-all", "list"]]
    param_names = ["n, k", "guarantee"]

    def time_design(self, size, guarantee):
        sr.design(*size, guarantee=guarantee)
