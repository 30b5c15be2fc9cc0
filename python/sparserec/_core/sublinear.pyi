"""Designs for all inputs and for wrong outcomes, with sublinear decoding."""

from typing import TypeAlias

from sparserec._core.designs import Design

__all__ = ["explicit_prefix", "grouped", "noisy_prefix", "scanned", "walked"]

_Problem: TypeAlias = tuple[int, int, int, int, float, float]

def walked(
    problem: _Problem, for_all: bool, list_size: int | None, stride: int | None, seed: int
) -> Design: ...
def scanned(problem: _Problem, for_all: bool, list_size: int | None, seed: int) -> Design: ...
def explicit_prefix(problem: _Problem, stride: int) -> Design: ...
def grouped(problem: _Problem, load: int | None, linked: bool, seed: int) -> Design: ...
def noisy_prefix(problem: _Problem, seed: int) -> Design: ...
