"""The search behind the greedy adversary."""

from sparserec._core.designs import Design

def greedy_cover(
    design: Design, budget: int, victims: int, candidates: int, seed: int
) -> tuple[int, list[int], list[int]]: ...
