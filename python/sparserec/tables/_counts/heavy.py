"""The keys with the largest counts or changes: exactly if they fit in memory, or in two passes."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

from sparserec import sketches
from sparserec._io.notes import InputError, Note, fault
from sparserec.tables._counts import feeding
from sparserec.tables._counts.inputs import Inputs, Pass, Rows
from sparserec.tables._counts.recipes import Recipe

# The defaults of `memory`. `top` needs less, since it is exact for heavy keys long after that.
TOP_MEMORY = 64 << 20
MEMORY = 256 << 20

# A sketch of this size stays in the cache, where it is two to four times as fast as a large one. On
# skewed keys it proves the exact answer, so it is tried first on files.
_QUICK_MEMORY = 1 << 20
_QUICK_BYTES_A_KEY = 4096
_ROWS_TRIED = 1 << 18

# The most that `TopKeys` lists, and ample memory for each key that it lists or must not miss.
_MOST_LISTED = 10**6
_BYTES_A_KEY = 400

# How counts were found. The kinds are those of `Counts.method`.
_EXACT = Note("exact", "Exact")
_PROVED = Note("exact", "Exact counts, from a sketch")
_RECOUNTED = Note("exact", "Exact counts, from a sketch and a second pass")
_ESTIMATED = Note("estimated", "Estimated by a sketch")
_ROUNDED = Note("rounded", "From rounded weights")

_EITHER_SIGN = ". For either sign, use `changes()`"


class Hit(NamedTuple):
    """A key, its count, the bounds on that, and whether only the start of the key is here."""

    key: Any
    estimate: int
    lower: int
    upper: int
    truncated: bool = False


class HeavyKeys(NamedTuple):
    """The keys, the sum of all weights, how they were found, and what may be missing."""

    hits: list[Hit]
    total: int
    method: Note
    doubt: Note | None = None


def negative(advice: str = "") -> InputError:
    """Return the error for a count that no number of rows can be."""
    return fault(None, "negative", "the weights of some key add up to less than 0" + advice)


def _incomplete(remark: str, **fields: Any) -> Note:
    return Note("incomplete", remark, **fields)


def _qualified(found: HeavyKeys, inputs: Inputs) -> HeavyKeys:
    """Take back any claim to be exact if parts were read differently, or weights were rounded."""
    origin = inputs.origin
    if doubt := origin.doubt():
        return found._replace(method=Note("doubtful", "In doubt: {doubt}", doubt=doubt))
    return found._replace(method=_ROUNDED) if origin.is_rounded else found


def top(inputs: Inputs, recipe: Recipe, k: int) -> HeavyKeys:
    """Return the k keys with the largest counts."""
    found = _top_of_saved(inputs, recipe, k) if inputs.has_saved else _top(inputs, recipe, k)
    if found.total < 0 or any(hit.upper < 0 for hit in found.hits):
        raise negative(_EITHER_SIGN)
    return _qualified(found, inputs)


def _top_of_saved(inputs: Inputs, recipe: Recipe, k: int) -> HeavyKeys:
    sketch = feeding.sketch(inputs, recipe, ["top", "top-keys"])
    if isinstance(sketch, sketches.TopKeys):
        hits = sketch.top()[:k]
        doubt = None
        if not hits.complete:
            doubt = _incomplete(
                "a key that is left out may have more. A sketch with a larger `memory` settles it"
            )
        elif len(hits) == sketch.k and sketch.k < k:
            remark = "the sketch lists {count:#key}. A larger `capacity` lists more"
            doubt = _incomplete(remark, count=sketch.k)
        return HeavyKeys(
            _listed(hits), sketch.total, _EXACT if sketch.exact else _method(hits), doubt
        )
    try:
        hits = sketch.heavy()[:k]
    except ValueError:
        raise negative(_EITHER_SIGN) from None
    is_short = len(hits) < k and sum(hits.lower.tolist()) < sketch.total
    remark = (
        "any other key holds less than 1/{k:,} of the total. A larger `capacity` finds smaller ones"
    )
    doubt = _incomplete(remark, k=sketch.k) if is_short else None
    return HeavyKeys(_listed(hits), sketch.total, _ESTIMATED, doubt)


def _top(inputs: Inputs, recipe: Recipe, k: int) -> HeavyKeys:
    # Spare keys let a second pass find one that the sketch ranks too low.
    listed = max(k, min(2 * k + 20, _MOST_LISTED))
    kinds = recipe.kinds(inputs.selection)
    memory = max(recipe.memory or TOP_MEMORY, _BYTES_A_KEY * max(listed, recipe.capacity or 0))
    make = functools.partial(sketches.TopKeys, listed, feeding.keys_of(kinds))
    quick = max(_QUICK_MEMORY, _QUICK_BYTES_A_KEY * listed)
    if inputs.can_reread and quick < memory:
        sketch = inputs.read(Pass(kinds), lambda stream: _tried(make(memory=quick), stream, k))
        if _is_settled(sketch, k):
            return HeavyKeys(_listed(sketch.top()[:k]), sketch.total, _EXACT)
    sketch = inputs.read(Pass(kinds), lambda stream: feeding.fed(make(memory=memory), stream))
    candidates = sketch.top()
    total = sketch.total
    hits = _listed(candidates)
    method = _EXACT if sketch.exact else _method(candidates[:k])
    if _is_settled(sketch, k):
        return HeavyKeys(hits[:k], total, method)
    if inputs.can_reread:
        hits = _recounted(inputs, kinds, hits, k, in_size=False)
        method = _RECOUNTED
    doubt = _incomplete("a key that is left out may have more. A larger `memory` settles it")
    return HeavyKeys(hits[:k], total, method, None if _are_top(hits, k, sketch) else doubt)


def _tried(sketch: sketches.TopKeys, stream: Iterator[Rows], k: int) -> sketches.TopKeys:
    """Feed the sketch for as long as it proves its answer, which is checked now and then."""
    count = 0
    checked = _ROWS_TRIED
    for rows in stream:
        feeding.update(sketch, rows)
        count += rows.batch.rows
        if count >= checked:
            if not _is_settled(sketch, k):
                break
            checked *= 2
    return sketch


def _is_settled(sketch: sketches.TopKeys, k: int) -> bool:
    """Whether the sketch proves which the top k keys are, and their exact counts."""
    if sketch.exact:
        return True
    hits = _listed(sketch.top())
    return all(hit.lower == hit.upper for hit in hits[:k]) and _are_top(hits, k, sketch)


def _method(hits: sketches.Hits) -> Note:
    is_exact = (hits.lower == hits.upper).all()
    return _PROVED if is_exact else _ESTIMATED


def _are_top(hits: list[Hit], k: int, sketch: sketches.TopKeys) -> bool:
    """Whether the first k of `hits`, which cover what the sketch lists, beat all other keys."""
    least = min((hit.lower for hit in hits[:k]), default=0)
    if len(hits) < k or any(hit.upper > least for hit in hits[k:]):
        return False
    # With every listed key moved to that count, the sketch itself tells if another may have more.
    listed = sketch.top()
    sketch = sketch.copy()
    keys = listed.keys.tolist()
    moves = least - listed.lower
    sketch.update(keys, moves)
    moved = sketch.top()
    return moved.complete and set(moved.keys.tolist()) == set(keys)


def changes(inputs: Inputs, recipe: Recipe, k: int) -> HeavyKeys:
    """Return the k keys whose counts changed most. There are none and no doubt if none changed."""
    return _qualified(_changes(inputs, recipe, k), inputs)


def _changes(inputs: Inputs, recipe: Recipe, k: int) -> HeavyKeys:
    if inputs.has_saved:
        sketch = feeding.sketch(inputs, recipe, ["changes"])
    else:
        kinds = recipe.kinds(inputs.selection)
        how = Pass(kinds, feeding.TEXT_BATCH[0], is_tallied=True)
        sketch = inputs.read(how, lambda stream: _tallied(stream, recipe, kinds, k))
        if isinstance(sketch, HeavyKeys):
            return sketch
    if sketch == sketch.empty():
        return HeavyKeys([], 0, Note("estimated", "By a sketch"))
    hits = _listed(sketch.heavy())
    method = _ESTIMATED
    if hits and inputs.can_reread:
        hits = _recounted(inputs, kinds, hits, k, in_size=True)
        method = Note(
            "exact", "Exact counts of the changes that a sketch found, from a second pass"
        )
    options = "`capacity`" if inputs.has_saved else "`memory` or `capacity`"
    doubt = None
    if not hits:
        doubt = _incomplete(f"keys changed, but none stands out. A larger {options} finds more")
    elif len(hits) < k:
        doubt = _incomplete(f"no other change stands out. A larger {options} finds more")
    return HeavyKeys(hits[:k], sketch.total, method, doubt)


def _tallied(stream: Iterator[Rows], recipe: Recipe, kinds: tuple[str, ...], k: int) -> Any:
    """Return the exact answer, or a sketch if the keys do not fit."""
    from sparserec.tables._counts.tally import Tally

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
    _, counts = tally.counts()
    return HeavyKeys(hits, int(counts.sum()), _EXACT)


def _recounted(
    inputs: Inputs, kinds: tuple[str, ...], hits: list[Hit], k: int, *, in_size: bool
) -> list[Hit]:
    """Return the best k of `hits`, by exact counts."""
    from sparserec.tables._counts import tally

    keys = [hit.key for hit in hits]
    cut = [hit.truncated for hit in hits]
    found = inputs.read(Pass(kinds, is_tallied=True), lambda rows: tally.recounted(rows, keys, cut))
    return [Hit(key, count, count, count) for key, count in found.largest(k, in_size=in_size)]


def _listed(hits: sketches.Hits) -> list[Hit]:
    fields = (hits.estimates, hits.lower, hits.upper, hits.truncated)
    return list(map(Hit, feeding.listed_keys(hits.keys), *(field.tolist() for field in fields)))
