"""Lower bounds on tests, and bounds on the work and the failure of designs."""

from sparserec.bounds._failure import catalan_budget, catalan_trees, informed_failure, leak_failure
from sparserec.bounds._tests import counting, disjunct, entropy

__all__ = [
    "catalan_budget",
    "catalan_trees",
    "counting",
    "disjunct",
    "entropy",
    "informed_failure",
    "leak_failure",
]
