"""The keys that two files, or saved sketches, do not hold equally often."""

import dataclasses
from typing import Any

import sparserec as sr
from sparserec._cli.console import terminal
from sparserec._cli.console.output import Answer
from sparserec._cli.files.reading import counted
from sparserec._cli.streams import answers, feeding
from sparserec._cli.streams.inputs import Inputs
from sparserec._cli.streams.recipes import KINDS, Recipe

# Large weights make a sketch overestimate its keys, so it grows by no more than this in one pass.
_MOST_GROWTH = 64
_LARGEST = 10_000_000


def compared(inputs: Inputs, recipe: Recipe, first: str, second: str) -> tuple[Answer, bool]:
    """Return the answer, and whether anything differs."""
    found = _decoded(inputs, recipe)
    rows: list[list[Any]]
    if isinstance(found, sr.sketches.Entries):
        keys, changes = feeding.listed_keys(found.indices), found.values.tolist()
        rows = [
            [answers.plain_key(key), change, second if change > 0 else first, is_cut]
            for key, change, is_cut in zip(keys, changes, found.truncated.tolist(), strict=True)
        ]
    else:
        rows = [[key, None, None, False] for key in found.tolist()]
    footer = f"{counted(len(rows), 'key')} differ{'s' * (len(rows) == 1)}."
    return answers.keyed(["key", "difference", "more_in", "truncated"], rows, footer), bool(rows)


def _decoded(inputs: Inputs, recipe: Recipe) -> Any:
    """Decode the sketch of the difference. Files are read again into a larger one if need be."""
    may_grow = inputs.can_reread and recipe.capacity is None
    while True:
        sketch = feeding.sketch(inputs, recipe, ["diff", "set"])
        try:
            with terminal.progress(lambda: "Decoding"):
                return sketch.decode()
        except sr.CapacityError as error:
            needed, now = getattr(error, "estimated_k", 0), recipe.capacity or KINDS["diff"].least
        if not may_grow or now == _LARGEST:
            such = f", such as {needed}" if 0 < needed <= _LARGEST else ""
            fix = f"use a larger --capacity{such}" if now < _LARGEST else "no sketch holds more"
            raise ValueError(f"more keys differ than the sketch holds: {fix}")
        del sketch
        capacity = min(max(needed, 2 * now), _MOST_GROWTH * now, _LARGEST)
        recipe = dataclasses.replace(recipe, capacity=capacity)
