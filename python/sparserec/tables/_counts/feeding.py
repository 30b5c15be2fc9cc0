"""From files, and from saved sketches, to one sketch."""

import functools
import importlib.util
from collections.abc import Iterator, Sequence
from typing import Any

from numpy.typing import NDArray

from sparserec import sketches
from sparserec._io.notes import Note, fault
from sparserec.tables._counts import origins
from sparserec.tables._counts.inputs import Inputs, Pass, Rows
from sparserec.tables._counts.origins import Origin
from sparserec.tables._counts.recipes import KINDS, Recipe

# The least and the most bytes of text keys in one update. Each update brings the sketch's tables of
# names into the cache, so batches of half the sketch's size were two to five times faster than
# those of one block. Past that they gained little.
TEXT_BATCH = (8 << 20, 128 << 20)

# A sketch refuses a short update before it does any work. A long one may first allocate a second
# sketch, which would be dear where many rows are bad.
_ROWS_AFTER_A_FAULT = 1024


def added(total: Any, part: Any, name: str, *, sign: int = 1) -> Any:
    """Add or subtract the sketch from the file called `name`."""
    try:
        if sign > 0:
            total += part
        else:
            total -= part
    except (TypeError, ValueError, OverflowError) as error:
        cause = "it cannot be combined with the others: {error}"
        raise fault(name, "misfit", cause, error=str(error)) from None
    return total


def origin_of(saved: Any, record: bytes, name: str, *, is_alone: bool) -> Origin:
    """Return how the rows of a saved sketch were read, as far as that matters and is known."""
    if record:
        return Origin.of_record(record, name)
    if is_alone or _is_empty(saved):
        return Origin()
    kinds = _kinds_of(saved)
    spellings = (
        _marks_shown(saved, column) if kind == "str" else frozenset()
        for column, kind in enumerate(kinds)
    )
    return Origin(tuple(spellings), frozenset([origins.UNKNOWN_SCALE]))


def _is_empty(saved: Any) -> bool:
    return getattr(saved, "total", 0) == 0 and saved == saved.empty()


def _kinds_of(sketch: Any) -> tuple[str, ...]:
    keys = "f64" if isinstance(sketch, sketches.Histogram) else sketch.keys
    return keys if isinstance(keys, tuple) else (keys,)


def _marks_shown(saved: Any, column: int) -> frozenset[str]:
    """Return what the keys that a sketch lists show of the spelling of one column."""
    if not isinstance(saved, sketches.TopKeys) or not importlib.util.find_spec("pyarrow"):
        return frozenset([origins.UNKNOWN])
    from sparserec.tables._counts import speller

    keys = saved.top().keys.tolist()
    texts = [key[column] if isinstance(key, tuple) else key for key in keys]
    lists_all = saved.exact and len(keys) < saved.k
    return speller.marks_of(texts) or frozenset([origins.PLAIN if lists_all else origins.UNKNOWN])


def _remarks(inputs: Inputs) -> list[Note]:
    """Return what an answer from saved sketches must say of how their rows were read."""
    if not inputs.has_saved:
        return []
    notes = inputs.origin.notes()
    if inputs.saved_origin.is_rounded:
        remark = (
            "rounding changed some weights of a saved sketch, so a key may be missing or out of "
            "place. One made with a larger `weight_scale` loses less"
        )
        notes.append(Note("rounded", remark))
    return notes


def sketch(inputs: Inputs, recipe: Recipe, uses: Sequence[str], *, is_saved: bool = False) -> Any:
    """Return one sketch of all the inputs.

    Tables are sketched like a saved sketch among them, or else for the first of `uses`.
    """
    total = _summed(inputs, recipe, uses, is_saved=is_saved)
    for remark in _remarks(inputs):
        inputs.reading.note(remark)
    return total


def _summed(inputs: Inputs, recipe: Recipe, uses: Sequence[str], *, is_saved: bool) -> Any:
    total = None
    for saved, record, name, sign in inputs.saved():
        part = _checked(saved, name, uses)
        inputs.saved_origin |= origin_of(part, record, name, is_alone=inputs.is_one_sketch)
        if total is None and recipe.given():
            remark = "{name} is saved, so {options:options} is unused"
            inputs.reading.note(Note("unused", remark, name=name, options=recipe.given()))
        total = added(part.empty() if total is None else total, part, name, sign=sign)
    if total is None:
        total = recipe.make(uses[0], recipe.kinds(inputs.selection))
    if not inputs.has_tables:
        return total
    if isinstance(total, sketches.SetSketch) and inputs.selection.weight:
        raise fault(None, "misfit", "a set has no weights: leave out `weight`")
    kinds = _kinds_of(total)
    if len(kinds) != max(1, len(inputs.selection.keys)):
        cause = "the keys of this sketch have {count:#column}: give as many `key`"
        raise fault(None, "misfit", cause, count=len(kinds))
    least_bytes, most_bytes = TEXT_BATCH
    gather = min(max(least_bytes, total.nbytes // 2), most_bytes)
    is_part = is_saved or inputs.has_saved
    # Sketches that earlier releases saved hold text as it was written, and must go on matching.
    keeps_text = is_part and not isinstance(total, sketches.TopKeys)
    how = Pass(
        kinds,
        gather if total.max_key_bytes else 0,
        keeps_text=keeps_text and len(kinds) == 1,
        is_part=is_part,
    )
    part = inputs.read(how, lambda stream: fed(total.empty(), stream))
    return added(part, total, "the saved sketch") if inputs.has_saved else part


def fed(sketch: Any, stream: Iterator[Rows]) -> Any:
    """Return the sketch, with the rows added."""
    for rows in stream:
        update(sketch, rows)
        del rows
    return sketch


def keys_of(columns: Sequence[Any]) -> Any:
    """Return the columns of keys, or their kinds, as a sketch takes them."""
    return tuple(columns) if len(columns) > 1 else columns[0]


def listed_keys(keys: NDArray[Any]) -> list[Any]:
    """Return the keys of an answer as a list. Times stay NumPy's, which has nanoseconds."""
    return list(keys) if keys.dtype.kind == "M" else list(keys.tolist())


def _checked(saved: Any, name: str, kinds: Sequence[str]) -> Any:
    if not isinstance(saved, tuple(KINDS[kind].build for kind in kinds)):
        cause = "it holds a {found}, not a {wanted}. Make a sketch with " + f"`for={kinds[0]}`"
        wanted = KINDS[kinds[0]].build.__name__
        raise fault(name, "misfit", cause, found=type(saved).__name__, wanted=wanted)
    return saved


def update(sketch: Any, rows: Rows) -> None:
    """Add a batch, without the rows whose keys the sketch refuses."""
    batch, sign, log = rows
    # In a set, to take a key away is to add it.
    is_signed = sign < 0 and not isinstance(sketch, sketches.SetSketch)
    pieces = [(0, batch.rows)]
    while pieces:
        start, end = pieces.pop()
        weights: Any = None
        if batch.weights is not None:
            weights = sign * batch.weights[start:end]
        elif is_signed:
            weights = sign
        try:
            sketch.update(keys_of([column[start:end] for column in batch.keys]), weights)
        except OverflowError as error:
            reason = getattr(error, "reason", f"from here on, {error}")
            place = batch.place(start + getattr(error, "row", 0))
            raise fault(place, "overflow", "{reason}", reason=reason) from None
        except ValueError as error:
            if not hasattr(error, "row"):
                raise
            row = start + error.row
            key = keys_of([column[row].as_py() for column in batch.keys])
            remark = "the key {key:quoted} is not a valid {type}"
            cause = Note("bad key", remark, key=str(key), type=str(sketch.keys))
            log.bad_rows(functools.partial(batch.place, row), cause)
            later = range(row + 1, end, _ROWS_AFTER_A_FAULT)
            pieces += [(first, min(first + later.step, end)) for first in reversed(later)]
            pieces.append((start, row))
