"""The keys that two sources do not hold equally often, by a sketch of their difference.

This serves saved sketches, weights and kinds of key. Plain columns are compared as rows are.
"""

import dataclasses
from typing import Any, NamedTuple

from sparserec import sketches
from sparserec._core import CapacityError
from sparserec._io.notes import Note
from sparserec.tables import _progress
from sparserec.tables._counts import feeding
from sparserec.tables._counts.inputs import Inputs
from sparserec.tables._counts.recipes import KINDS, Recipe

# Large weights make a sketch overestimate its keys, so it grows by no more than this in one pass.
_MOST_GROWTH = 64
MOST_KEYS = 10_000_000


class KeyChange(NamedTuple):
    """A key, its count in the second less that in the first if known, and whether it was cut."""

    key: Any
    difference: int | None
    truncated: bool = False


def differences(inputs: Inputs, recipe: Recipe) -> list[KeyChange]:
    """Return every key that differs."""
    found = _decoded(inputs, recipe)
    if not isinstance(found, sketches.Entries):
        return [KeyChange(key, None) for key in found.tolist()]
    keys = feeding.listed_keys(found.indices)
    return list(map(KeyChange, keys, found.values.tolist(), found.truncated.tolist()))


def _decoded(inputs: Inputs, recipe: Recipe) -> Any:
    """Decode the sketch of the difference. Files are read again into a larger one if need be."""
    may_grow = inputs.can_reread and recipe.capacity is None
    while True:
        sketch = feeding.sketch(inputs, recipe, ["diff", "set"])
        _progress.current().start("Decoding")
        try:
            return sketch.decode()
        except CapacityError as error:
            needed = getattr(error, "estimated_k", 0)
        now = recipe.capacity or KINDS["diff"].least
        if not may_grow or now == MOST_KEYS:
            cause = _too_many(now, needed)
            if doubts := inputs.origin.notes():
                cause = Note(cause.kind, "{cause}. Also, {doubt}", cause=cause, doubt=doubts[0])
            raise CapacityError(cause)
        del sketch
        capacity = min(max(needed, 2 * now), _MOST_GROWTH * now, MOST_KEYS)
        recipe = dataclasses.replace(recipe, capacity=capacity)


def _too_many(capacity: int, needed: int) -> Note:
    if capacity >= MOST_KEYS:
        fix = "no sketch holds more"
    elif 0 < needed <= MOST_KEYS:
        fix = "use a larger `capacity`, such as {needed}"
    else:
        fix = "use a larger `capacity`"
    return Note("too many", "more keys differ than the sketch holds: " + fix, needed=needed)
