"""What a design promises."""

import dataclasses
from typing import Any, Literal, Self

from sparserec._arguments import complement

_PROMISES = {
    "none": "nothing is known about which sets it recovers",
    "for-each": "recovers any one set of at most k items that was chosen without sight of the seed",
    "for-all": "recovers every set of at most k items",
    "list": "gives, for every set of at most k items, a list of at most {list_size} that holds it",
    "approximate": "does not promise to recover the whole set",
}


@dataclasses.dataclass(frozen=True, eq=False)
class Guarantee:
    """What a design promises, and on what grounds.

    ``str()`` says it in words. It equals the name of its kind: ``design.guarantee == "for-all"``.

    Attributes:
        kind: "for-each", "for-all" or "list", as in `sparserec.design`; "approximate" for a weaker
            promise that `note` states; or "none".
        basis: "deterministic" if it always holds, "proved" if it holds with probability
            1 - `delta` over ideal random hashing, "measured" if failures were counted. A measured
            design is "modelled" at a `delta` below 0.001, where they were not.
        delta: The chance that it fails.
        list_size: For "list", the most items in ``possible``.
        false_positives: How many negative tests may read positive, in the worst case.
        false_negatives: How many positive tests may read negative, in the worst case.
        noise: The chance of each outcome being flipped that it allows for. If it allows for more of
            one kind of error, this is the rate of the other.
        note: Anything else that bears on it.
        sensitivity: The chance that it assumes of a test with a defective reading positive.
        specificity: The same, of a test without one reading negative.
    """

    kind: Literal["none", "for-each", "for-all", "list", "approximate"]
    basis: Literal["deterministic", "proved", "measured", "modelled"]
    delta: float
    list_size: int | None
    false_positives: int
    false_negatives: int
    noise: float
    note: str
    sensitivity: float = 1.0
    specificity: float = 1.0

    def __post_init__(self) -> None:
        for name in ("sensitivity", "specificity"):
            vars(self)[name] = min(getattr(self, name), complement(self.noise))

    def __setstate__(self, fields: dict[str, Any]) -> None:
        """Open a pickle, which may have the noise alone."""
        vars(self).update(fields)
        self.__post_init__()

    @classmethod
    def _of(cls, fields: tuple[Any, ...]) -> Self:
        kind, basis, delta, list_size, false_positives, false_negatives, rates, note = fields
        errors = false_positives, false_negatives, min(rates)
        return cls(kind, basis, delta, list_size, *errors, note, *map(complement, rates))

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Guarantee):
            return vars(self) == vars(other)
        return self.kind == other if isinstance(other, str) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.kind)

    def __str__(self) -> str:
        text = f"{self.kind}: {_PROMISES[self.kind].format(list_size=self.list_size)}"
        errors = []
        for count, noun in ((self.false_positives, "positive"), (self.false_negatives, "negative")):
            if count == 1:
                errors.append(f"up to 1 false {noun}")
            elif count:
                errors.append(f"up to {count} false {noun}s")
        if self.sensitivity != self.specificity:
            errors.append(f"sensitivity {self.sensitivity:.15g}")
            errors.append(f"specificity {self.specificity:.15g}")
        elif self.noise:
            errors.append(f"each outcome flipped with chance {self.noise:g}")
        if errors:
            text += f", with {' and '.join(errors)}"
        if self.kind != "none":
            chance = f" to fail with chance at most {self.delta:g}" if self.delta else ""
            text += f" ({self.basis}{chance})"
        return f"{text}. {self.note}".strip()
