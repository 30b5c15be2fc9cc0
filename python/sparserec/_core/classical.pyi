"""The classical designs, the planner and the checkers."""

from typing import TypeAlias

from sparserec._core.designs import Design

__all__ = ["individual", "kautz_singleton"]

_Problem: TypeAlias = tuple[int, int, int, int, float, float]
_Limits: TypeAlias = tuple[int, int, float]

def individual(problem: _Problem) -> Design: ...
def kautz_singleton(problem: _Problem, limits: _Limits) -> Design: ...
