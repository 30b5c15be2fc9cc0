"""Ways of choosing the defectives, from blind to all-knowing, and a count of a design's successes.

They follow Gilbert, Hemenway, Rudra, Strauss and Wootters, *Recovering Simple Signals*.
"""

from sparserec.adversaries._adversary import Adversary, Attack
from sparserec.adversaries._greedy import Greedy
from sparserec.adversaries._log_space import DeterministicLogSpace, LogSpace
from sparserec.adversaries._row_space import row_space_tail
from sparserec.adversaries._signals import BinarySymmetric, InformationBounded, Oblivious
from sparserec.adversaries._simulate import Simulation, simulate

__all__ = [
    "Adversary",
    "Attack",
    "BinarySymmetric",
    "DeterministicLogSpace",
    "Greedy",
    "InformationBounded",
    "LogSpace",
    "Oblivious",
    "Simulation",
    "row_space_tail",
    "simulate",
]
