"""`top`, `changes` and `quantiles`."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, Unpack

import numpy as np

from sparserec import _arguments
from sparserec._io.notes import Note, Notes, fault
from sparserec._io.reading import Reading, ReadingOptions
from sparserec.tables import _sources
from sparserec.tables._counts import heavy, ranks
from sparserec.tables._counts.inputs import Inputs
from sparserec.tables._counts.recipes import KEY_TYPES, Recipe, Selection
from sparserec.tables._results import Counts, Quantiles
from sparserec.tables._sources import Column, Columns, Source, SourceOptions

KeyType = Literal["str", "bytes", "u32", "u64", "i64", "ipv4", "ipv6", "uuid"]

SHARES = (0.01, 0.25, 0.5, 0.75, 0.9, 0.99)

_LARGEST_SCALE = 10**12


class CountingOptions(SourceOptions, total=False):
    """The keywords of every function that counts keys."""

    weight: Column | None
    weight_scale: int | None
    verbatim: bool
    typed: bool
    memory: int | None
    seed: int | None
    threads: int | None


class KeyOptions(CountingOptions, total=False):
    """Those of the functions that list keys."""

    capacity: int | None
    key_type: KeyType | Sequence[KeyType]
    max_key_bytes: int | None


@contextlib.contextmanager
def opened(
    sources: Source | Sequence[Source],
    key: Columns | None,
    options: Any,
    *,
    is_difference: bool = False,
) -> Iterator[tuple[Inputs, Recipe, Notes]]:
    """Check a call's options, and give its inputs, the sizes of its sketch and its notes."""
    given = dict(options)
    weight = _sources.names_of(given.pop("weight", None), "weight")
    if len(weight) > 1:
        raise TypeError("weight must be one column")
    selection = Selection(
        _sources.names_of(key, "key"),
        weight[0] if weight else None,
        _arguments.optional(given.pop("weight_scale", None), "weight_scale", 1, _LARGEST_SCALE),
        bool(given.pop("verbatim", False)),
        bool(given.pop("typed", False)),
    )
    key_type = given.pop("key_type", ())
    key_types = [key_type] if isinstance(key_type, str) else key_type
    shares = {name: given.pop(name, None) for name in ("eps", "error")}
    recipe = Recipe(
        capacity=_arguments.optional(given.pop("capacity", None), "capacity", 1),
        key_type=tuple(_arguments.choice(kind, "key_type", KEY_TYPES) for kind in key_types),
        max_key_bytes=_arguments.optional(given.pop("max_key_bytes", None), "max_key_bytes", 1),
        seed=_arguments.optional(given.pop("seed", None), "seed"),
        memory=_arguments.optional(given.pop("memory", None), "memory", 1),
        **{n: _arguments.probability(share, n) for n, share in shares.items() if share is not None},
    )
    threads = given.pop("threads", None)
    notes = Notes()
    chosen = {name: given.pop(name) for name in list(given) if name in ("table", "query")}
    reading = Reading.of(notes.add, ReadingOptions(**given))  # type: ignore[typeddict-item]
    every: list[Any] = list(sources) if isinstance(sources, list | tuple) else [sources]
    if not every:
        raise ValueError("there is no source to read")
    _sources.check_pipes(every)
    with _sources.on_threads(threads), contextlib.ExitStack() as stack:
        every = _sources.resolved(every, chosen, stack)
        inputs = Inputs(every, selection, reading, is_difference=is_difference)
        yield stack.enter_context(inputs), recipe, notes


def top(
    source: Source | Sequence[Source],
    key: Columns | None = None,
    k: int = 10,
    **options: Unpack[KeyOptions],
) -> Counts:
    r"""Return the k keys with the most rows or weight, in bounded memory.

    Counts are exact, by a second pass if need be, unless they come from a pipe or a saved sketch.

    Args:
        source: A file, a folder, a pattern or a saved sketch; a table of pandas, Polars, Arrow or
            DuckDB; a `Database`; or a list of those, which are added up.
        key: A column, by its name or its number from 1, or several. Without it, it is the only
            column, or each whole line.
        k: How many keys to list.
        **options: Those of ``sparserec top``, such as ``weight="bytes"`` or ``no_header=True``.
            Keys are text, in one spelling for each typed value, unless `key_type` says otherwise.

    Raises:
        InputError: A source cannot be read as asked.

    Example:
        >>> import pathlib, tempfile
        >>> log = pathlib.Path(tempfile.mkdtemp(), "log.csv")
        >>> _ = log.write_text("path,bytes\n/,120\n/logo,900\n/,120\n")
        >>> sr.tables.top(log, "path", 2, weight="bytes").to_dict()
        {'/logo': 900, '/': 240}
    """
    count = _arguments.integer(k, "k", 1)
    with opened(source, key, options) as (inputs, recipe, notes):
        return _counts(heavy.top(inputs, recipe, count), inputs, recipe, notes)


def changes(
    first: Source,
    second: Source,
    key: Columns | None = None,
    k: int = 10,
    **options: Unpack[KeyOptions],
) -> Counts:
    """Return the k keys whose counts rose or fell most. A count is the second's less the first's.

    They are exact if the keys fit in `memory`. If not, a sketch finds the changes that stand out.
    The arguments are as for `top`.
    """
    count = _arguments.integer(k, "k", 1)
    with opened([first, second], key, options, is_difference=True) as (inputs, recipe, notes):
        return _counts(heavy.changes(inputs, recipe, count), inputs, recipe, notes)


def quantiles(
    source: Source | Sequence[Source],
    key: Column | None = None,
    q: float | Iterable[float] = SHARES,
    *,
    eps: float | None = None,
    **options: Unpack[CountingOptions],
) -> Quantiles:
    """Return quantiles of a column of numbers, dates or timestamps, leaving out rows with no value.

    Each is the least value with a share `q` of the values at or below it. They are exact, unless a
    pipe has more values than fit in `memory`: then they are within `eps` in rank. The other
    arguments are as for `top`.
    """
    asked = q if isinstance(q, Iterable) else [q]
    shares = [_arguments.probability(share, "q", zero=True, one=True) for share in asked]
    if len(_sources.names_of(key, "key")) > 1:
        raise fault(None, "option", "quantiles are of one column: give `key` once")
    with opened(source, key, {**options, "eps": eps}) as (inputs, recipe, notes):
        values, total, method = ranks.quantiles(inputs, recipe, shares)
    kinds = {note.kind for note in notes}
    if method.kind == "exact" and "rounded" in kinds:
        method = Note("rounded", "with rounded weights")
    elif method.kind == "exact" and "cut digits" in kinds:
        method = Note("rounded", "to 16 digits")
    return Quantiles(shares, values, total, method, list(notes))


def _counts(found: heavy.HeavyKeys, inputs: Inputs, recipe: Recipe, notes: Notes) -> Counts:
    most_bytes = None if inputs.has_saved else recipe.max_key_bytes
    keys = np.empty(len(found.hits), object)
    truncated = np.zeros(len(keys), bool)
    for place, hit in enumerate(found.hits):
        keys[place] = cut(hit.key, most_bytes)
        truncated[place] = hit.truncated or keys[place] != hit.key
    counts = [(hit.estimate, hit.lower, hit.upper) for hit in found.hits]
    estimates, lower, upper = np.array(counts, np.int64).reshape(-1, 3).T
    if found.doubt:
        notes.add(found.doubt)
    for array in (keys, estimates, lower, upper, truncated):
        array.flags.writeable = False
    return Counts(keys, estimates, lower, upper, truncated, found.total, found.method, list(notes))


def cut(key: Any, most_bytes: int | None) -> Any:
    """Return a key with no more than so many bytes of each text."""
    if isinstance(key, tuple):
        return tuple(cut(field, most_bytes) for field in key)
    if isinstance(key, str):
        return key.encode()[:most_bytes].decode("utf-8", "ignore")
    return key[:most_bytes] if isinstance(key, bytes) else key
