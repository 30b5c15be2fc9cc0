"""What a user asks of the planner."""

import dataclasses
from typing import Literal


@dataclasses.dataclass(frozen=True)
class Request:
    """The arguments of `sparserec.design`, already checked."""

    n: int
    k: int
    guarantee: Literal["for-each", "for-all", "list"]
    delta: float
    noise: float
    false_positives: int
    false_negatives: int
    max_pool_size: int | None
    max_splits: int | None
    seed: int
