"""Group-testing designs and checkers. Each class keeps its pools in every later release."""

from sparserec._planner._compare import Option, compare
from sparserec.designs import _classical, _sublinear
from sparserec.designs._classical import *
from sparserec.designs._design import Design
from sparserec.designs._guarantee import Guarantee
from sparserec.designs._matrix import Matrix
from sparserec.designs._prefix import Prefix
from sparserec.designs._sublinear import *

__all__ = ["Design", "Guarantee", "Matrix", "Option", "Prefix", "compare"]
__all__ += _classical.__all__
__all__ += _sublinear.__all__
