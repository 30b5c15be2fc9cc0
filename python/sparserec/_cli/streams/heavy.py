"""The keys with the largest counts or changes: exactly if they fit in memory, or in two passes."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import sparserec as sr
from sparserec._cli.files.reading import counted
from sparserec._cli.streams import feeding
from sparserec._cli.streams.inputs import Inputs, Pass, Rows
from sparserec._cli.streams.recipes import Recipe

NEGATIVE = "the weights of some key add up to less than 0"

# The defaults of --memory. `top` needs less, since it is exact for heavy keys long after that.
TOP_MEMORY, MEMORY = 64 << 20, 256 << 20

# A sketch of this size stays in the cache, where it is two to four times as fast as a large one. On
# skewed keys it proves the exact answer, so it is tried first on files.
_QUICK_MEMORY, _QUICK_BYTES_A_KEY = 1 << 20, 4096
_ROWS_TRIED = 1 << 18

# The most that `TopKeys` lists, and ample memory for each key that it lists or must not miss.
_MOST_LISTED = 10**6
_BYTES_A_KEY = 400

_EXACT = "Exact"


class Hit(NamedTuple):
    """A key, its count, the bounds on that, and whether only the start of the key is here."""

    key: Any
    estimate: int
    lower: int
    upper: int
    truncated: bool = False


class Found(NamedTuple):
    """The keys, the sum of all weights, how they were found, and what may be missing."""

    hits: list[Hit]
    total: int
    method: str
    doubt: str = ""


def top(inputs: Inputs, recipe: Recipe, k: int) -> Found:
    """Return the k keys with the largest counts."""
    found = _top_of_saved(inputs, recipe, k) if inputs.has_saved else _top(inputs, recipe, k)
    if found.total < 0 or any(hit.upper < 0 for hit in found.hits):
        raise ValueError(f"{NEGATIVE}. For either sign, use `sparserec changes`")
    return found


def _top_of_saved(inputs: Inputs, recipe: Recipe, k: int) -> Found:
    sketch = feeding.sketch(inputs, recipe, ["top", "top-keys"])
    if isinstance(sketch, sr.sketches.TopKeys):
        hits, doubt = sketch.top()[:k], ""
        if not hits.complete:
            doubt = (
                "a key that is left out may have more. A sketch with a larger --memory settles it"
            )
        elif len(hits) == sketch.k < k:
            doubt = f"the sketch lists {counted(sketch.k, 'key')}. A larger --capacity lists more"
        return Found(_listed(hits), sketch.total, _EXACT if sketch.exact else _method(hits), doubt)
    try:
        hits = sketch.heavy()[:k]
    except ValueError:
        raise ValueError(f"{NEGATIVE}. For either sign, use `sparserec changes`") from None
    is_short = len(hits) < k and sum(hits.lower.tolist()) < sketch.total
    doubt = (
        f"any other key holds less than 1/{sketch.k:,} of the total. "
        "A larger --capacity finds smaller ones"
    )
    return Found(_listed(hits), sketch.total, "Estimated by a sketch", doubt * is_short)


def _top(inputs: Inputs, recipe: Recipe, k: int) -> Found:
    # Spare keys let a second pass find one that the sketch ranks too low.
    listed, kinds = max(k, min(2 * k + 20, _MOST_LISTED)), recipe.kinds(inputs.request)
    memory = max(recipe.memory or TOP_MEMORY, _BYTES_A_KEY * max(listed, recipe.capacity or 0))
    make = functools.partial(sr.sketches.TopKeys, listed, feeding.keys_of(kinds))
    quick = max(_QUICK_MEMORY, _QUICK_BYTES_A_KEY * listed)
    if inputs.can_reread and quick < memory:
        sketch = inputs.read(Pass(kinds), lambda stream: _tried(make(memory=quick), stream, k))
        if _is_settled(sketch, k):
            return Found(_listed(sketch.top()[:k]), sketch.total, _EXACT)
    sketch = inputs.read(Pass(kinds), lambda stream: feeding.fed(make(memory=memory), stream))
    candidates, total = sketch.top(), sketch.total
    hits, method = _listed(candidates), _EXACT if sketch.exact else _method(candidates[:k])
    if _is_settled(sketch, k):
        return Found(hits[:k], total, method)
    if inputs.can_reread:
        hits = _recounted(inputs, kinds, hits, k, in_size=False)
        method = "Exact counts, from a sketch and a second pass"
    doubt = "a key that is left out may have more. A larger --memory settles it"
    return Found(hits[:k], total, method, "" if _are_top(hits, k, sketch) else doubt)


def _tried(sketch: sr.sketches.TopKeys, stream: Iterator[Rows], k: int) -> sr.sketches.TopKeys:
    """Feed the sketch for as long as it proves its answer, which is checked now and then."""
    count, checked = 0, _ROWS_TRIED
    for rows in stream:
        feeding.update(sketch, rows)
        if (count := count + rows.batch.rows) >= checked:
            if not _is_settled(sketch, k):
                break
            checked *= 2
    return sketch


def _is_settled(sketch: sr.sketches.TopKeys, k: int) -> bool:
    """Whether the sketch proves which the top k keys are, and their exact counts."""
    if sketch.exact:
        return True
    hits = _listed(sketch.top())
    return all(hit.lower == hit.upper for hit in hits[:k]) and _are_top(hits, k, sketch)


def _method(hits: sr.sketches.Hits) -> str:
    is_exact = (hits.lower == hits.upper).all()
    return "Exact counts, from a sketch" if is_exact else "Estimated by a sketch"


def _are_top(hits: list[Hit], k: int, sketch: sr.sketches.TopKeys) -> bool:
    """Whether the first k of `hits`, which cover what the sketch lists, beat all other keys."""
    least = min((hit.lower for hit in hits[:k]), default=0)
    if len(hits) < k or any(hit.upper > least for hit in hits[k:]):
        return False
    # With every listed key moved to that count, the sketch itself tells if another may have more.
    listed, sketch = sketch.top(), sketch.copy()
    keys, moves = listed.keys.tolist(), least - listed.lower
    sketch.update(keys, moves)
    moved = sketch.top()
    return moved.complete and set(moved.keys.tolist()) == set(keys)


def changes(inputs: Inputs, recipe: Recipe, k: int) -> Found:
    """Return the k keys whose counts changed most. There are none and no doubt if none changed."""
    if inputs.has_saved:
        sketch = feeding.sketch(inputs, recipe, ["changes"])
    else:
        kinds = recipe.kinds(inputs.request)
        how = Pass(kinds, feeding.TEXT_BATCH[0], is_tallied=True)
        sketch = inputs.read(how, lambda stream: _tallied(stream, recipe, kinds, k))
        if isinstance(sketch, Found):
            return sketch
    if sketch == sketch.empty():
        return Found([], 0, "By a sketch")
    hits, method = _listed(sketch.heavy()), "Estimated by a sketch"
    if hits and inputs.can_reread:
        hits = _recounted(inputs, kinds, hits, k, in_size=True)
        method = "Exact counts of the changes that a sketch found, from a second pass"
    fix = f"A larger {'--capacity' if inputs.has_saved else '--memory or --capacity'} finds more"
    if not hits:
        return Found([], sketch.total, method, f"keys changed, but none stands out. {fix}")
    doubt = f"no other change stands out. {fix}" * (len(hits) < k)
    return Found(hits[:k], sketch.total, method, doubt)


def _tallied(stream: Iterator[Rows], recipe: Recipe, kinds: tuple[str, ...], k: int) -> Any:
    """Return the exact answer, or a sketch if the keys do not fit."""
    from sparserec._cli.streams.tally import Tally

    tally = Tally(recipe.memory or MEMORY)
    for rows in stream:
        tally.add(rows)
        if tally.is_full:
            sketch = recipe.make("changes", kinds, k)
            columns, counts = tally.counts()
            sketch.update(feeding.keys_of(columns), counts)
            del tally, columns, counts
            return feeding.fed(sketch, stream)
    hits = [Hit(key, count, count, count) for key, count in tally.largest(k, in_size=True)]
    return Found(hits, int(tally.counts()[1].sum()), _EXACT)


def _recounted(
    inputs: Inputs, kinds: tuple[str, ...], hits: list[Hit], k: int, *, in_size: bool
) -> list[Hit]:
    """Return the best k of `hits`, by exact counts."""
    from sparserec._cli.streams import tally

    keys, cut = [hit.key for hit in hits], [hit.truncated for hit in hits]
    found = inputs.read(Pass(kinds, is_tallied=True), lambda rows: tally.recounted(rows, keys, cut))
    return [Hit(key, count, count, count) for key, count in found.largest(k, in_size=in_size)]


def _listed(hits: sr.sketches.Hits) -> list[Hit]:
    fields = (hits.estimates, hits.lower, hits.upper, hits.truncated)
    return list(map(Hit, feeding.listed_keys(hits.keys), *(field.tolist() for field in fields)))
