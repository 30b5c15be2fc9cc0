"""Group-testing designs. Each class keeps its pools in every later release."""

from sparserec.designs._classical import *
from sparserec.designs._design import Design as Design
from sparserec.designs._guarantee import Guarantee as Guarantee
from sparserec.designs._matrix import Matrix as Matrix
from sparserec.designs._prefix import Prefix as Prefix
from sparserec.designs._sublinear import *
