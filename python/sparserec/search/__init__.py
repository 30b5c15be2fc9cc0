"""Adaptive search, and learning which few variables a function depends on."""

from sparserec.search._bisect import Bisection, bisect
from sparserec.search._gradient import SparseGradient, sparse_gradient
from sparserec.search._learning import learn_conjunction, learn_disjunction
from sparserec.search._search import NamedSearchRecovery, Search, SearchRecovery, find_defectives

__all__ = [
    "Bisection",
    "NamedSearchRecovery",
    "Search",
    "SearchRecovery",
    "SparseGradient",
    "bisect",
    "find_defectives",
    "learn_conjunction",
    "learn_disjunction",
    "sparse_gradient",
]
