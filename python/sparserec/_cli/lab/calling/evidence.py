"""The outcomes of a run, as they bear on each sample."""

from collections.abc import Sequence


class Evidence:
    """What the pools say of each sample, taken one by one.

    Attributes:
        against: For each sample, how many of its pools are negative.
        members: The samples of each positive pool.
    """

    def __init__(self, columns: Sequence[list[int]], outcomes: Sequence[bool | None]) -> None:
        self.against = [sum(outcomes[pool] is False for pool in pools) for pools in columns]
        self.members: dict[int, list[int]] = {p: [] for p, hot in enumerate(outcomes) if hot}
        for item, pools in enumerate(columns):
            for pool in pools:
                if outcomes[pool]:
                    self.members[pool].append(item)

    def likeliest(self, items: Sequence[int]) -> list[int]:
        """Return those of some samples that are in the fewest negative pools."""
        fewest = min((self.against[item] for item in items), default=0)
        return [item for item in items if self.against[item] == fewest]
