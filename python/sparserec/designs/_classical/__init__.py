"""The classical and algebraic designs, and the checkers."""

from sparserec.designs._classical._checks import (
    Check,
    check_disjunct,
    check_list_disjunct,
    check_separable,
)
from sparserec.designs._classical._explicit import (
    Bch,
    BitTest,
    Blocks,
    Concatenated,
    Individual,
    KautzSingleton,
    Packing,
    PoratRothschild,
    Sperner,
)
from sparserec.designs._classical._random import Bernoulli, ConstantColumn, Isolation

__all__ = [
    "Bch",
    "Bernoulli",
    "BitTest",
    "Blocks",
    "Check",
    "Concatenated",
    "ConstantColumn",
    "Individual",
    "Isolation",
    "KautzSingleton",
    "Packing",
    "PoratRothschild",
    "Sperner",
    "check_disjunct",
    "check_list_disjunct",
    "check_separable",
]
