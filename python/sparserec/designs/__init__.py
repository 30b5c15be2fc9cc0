"""Group-testing designs and checkers. Each class keeps its pools in every later release."""

from sparserec._names import NamedRecovery
from sparserec.designs._algebraic import Bch, Concatenated, KautzSingleton, PoratRothschild
from sparserec.designs._blocks import Blocks
from sparserec.designs._checks import Check, check_disjunct, check_list_disjunct, check_separable
from sparserec.designs._combinatorial import BitTest, Individual, Packing, Sperner
from sparserec.designs._design import Design
from sparserec.designs._guarantee import Guarantee
from sparserec.designs._matrix import Matrix
from sparserec.designs._named import Named, NamedPosterior
from sparserec.designs._planner import Option, compare
from sparserec.designs._prefix import Prefix, SoftPrefix, WidePrefix
from sparserec.designs._random import Bernoulli, ConstantColumn, Isolation
from sparserec.designs._sieves import (
    Disjunct,
    ExplicitPrefix,
    GroupedLists,
    LinkedChunks,
    ListDisjunct,
    NoisyPrefix,
    RandomCode,
    TolerantPrefix,
)
from sparserec.designs._two_stage import TwoStage

__all__ = [
    "Bch",
    "Bernoulli",
    "BitTest",
    "Blocks",
    "Check",
    "Concatenated",
    "ConstantColumn",
    "Design",
    "Disjunct",
    "ExplicitPrefix",
    "GroupedLists",
    "Guarantee",
    "Individual",
    "Isolation",
    "KautzSingleton",
    "LinkedChunks",
    "ListDisjunct",
    "Matrix",
    "Named",
    "NamedPosterior",
    "NamedRecovery",
    "NoisyPrefix",
    "Option",
    "Packing",
    "PoratRothschild",
    "Prefix",
    "RandomCode",
    "SoftPrefix",
    "Sperner",
    "TolerantPrefix",
    "TwoStage",
    "WidePrefix",
    "check_disjunct",
    "check_list_disjunct",
    "check_separable",
    "compare",
]
