"""What a user asks of the planner."""

import dataclasses
from typing import Literal, TypeAlias

Promise: TypeAlias = Literal["for-each", "for-all", "list"]


@dataclasses.dataclass(frozen=True)
class Request:
    """The arguments of `sparserec.design`, already checked. `delta` allows for any leaked bits."""

    n: int
    k: int
    guarantee: Promise
    delta: float
    noise: float
    false_positives: int
    false_negatives: int
    max_pool_size: int | None
    max_splits: int | None
    seed: int
