"""From the keys and weights that users pass to the lists and columns that the extension reads."""

import datetime
import decimal
import ipaddress
import itertools
import uuid
from collections.abc import Iterable, Iterator, Mapping, Set, Sized
from typing import Any, Literal, Protocol, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from sparserec import _arguments
from sparserec.sketches import _tables
from sparserec.sketches._columns import PIECE_ROWS, column, is_arrow, is_in_place, is_single
from sparserec.sketches._objects import simplified

OneKind: TypeAlias = Literal[
    "u32", "u64", "i64", "ipv4", "ipv6", "uuid", "str", "bytes", "datetime"
]
AnyKind: TypeAlias = OneKind | Literal["f64"]
KeyKind: TypeAlias = OneKind | tuple[AnyKind, ...]
KEY_KINDS: tuple[OneKind, ...] = get_args(OneKind)
ANY_KINDS = (*KEY_KINDS, "f64")

# What a sketch's keys are: the name of a kind, or one for each column.
Kinds: TypeAlias = str | tuple[str, ...]

Key: TypeAlias = (
    int
    | float
    | str
    | bytes
    | np.generic
    | decimal.Decimal
    | datetime.date
    | datetime.timedelta
    | uuid.UUID
    | ipaddress.IPv4Address
    | ipaddress.IPv6Address
)
Counts: TypeAlias = NDArray[np.int64]


class _ArrowArray(Protocol):
    def __arrow_c_array__(self) -> object: ...


class _ArrowStream(Protocol):
    def __arrow_c_stream__(self) -> object: ...


Keys: TypeAlias = Iterable[Any] | _ArrowArray | _ArrowStream


def kind_name(keys: Any, kinds: tuple[str, ...]) -> str:
    """Return the extension's name for one of `kinds`, or for a tuple of any kinds."""
    if isinstance(keys, tuple | list) and keys and "str" in kinds:
        names = ",".join(_arguments.choice(kind, "each of keys", ANY_KINDS) for kind in keys)
        return f"({names})"
    return _arguments.choice(keys, "keys", kinds)


def key_arguments(
    keys: Any, max_key_bytes: Any, seed: Any, kinds: tuple[str, ...] = KEY_KINDS
) -> tuple[str, int, int]:
    """Return the checked arguments that say how a sketch encodes its keys."""
    return (
        kind_name(keys, kinds),
        _arguments.integer(max_key_bytes, "max_key_bytes", 1),
        _arguments.seed(seed),
    )


def is_one_key(keys: Any, kinds: Kinds) -> bool:
    """Return whether `keys` is one key, and not a collection of them."""
    return is_single(keys) or (isinstance(kinds, tuple) and _tables.is_one_key(keys))


def _listed(keys: Any, kinds: Kinds) -> Any:
    """Return keys that are no table as a column that is read in place, or as an iterable."""
    if is_one_key(keys, kinds):
        return [keys]
    return iter(keys) if isinstance(kinds, tuple) else column(keys, kinds)


def query_column(keys: Any, kinds: Kinds) -> Any:
    """Return one key or many as a list, a column, or a tuple of those."""
    if isinstance(kinds, tuple):
        table = _tables.columns(keys, kinds)
        return table or _tables.transposed(list(_listed(keys, kinds)), kinds, 0)
    listed = _listed(keys, kinds)
    return listed if is_in_place(listed) else list(listed)


def pieces(keys: Any, weights: Any, kinds: Kinds) -> Iterator[tuple[Any, Any, int]]:
    """Yield an update's rows as (keys, weights, the number of the first row), at least once."""
    table = _tables.columns(keys, kinds) if isinstance(kinds, tuple) else None
    if isinstance(keys, Mapping) and not table:
        if weights is not None:
            raise TypeError("a mapping gives its own weights, so pass no others")
        weights = iter(keys.values())
        keys = iter(keys.keys())
    is_weighted = weights is not None and not is_single(weights)
    if is_weighted and (isinstance(keys, Set) or isinstance(weights, Set | Mapping)):
        raise TypeError(
            "keys and weights are paired by position, so neither may be a set or mapping"
        )
    keys = table[0] if table else _listed(keys, kinds)
    if is_weighted:
        weights = column(weights, "weight")
        if isinstance(keys, Sized) and isinstance(weights, Sized) and len(keys) != len(weights):
            raise ValueError(
                f"keys and weights differ in length: {len(keys)} keys and {len(weights)} weights"
            )
    elif weights is not None:
        weights = simplified(weights, "weight")

    if table or is_in_place(keys):
        if is_weighted and not is_in_place(weights):
            weights = _listed_weights(weights, keys)
        yield table or keys, weights, 0
        return

    def shaped(rows: list[Any], first_row: int) -> Any:
        return _tables.transposed(rows, kinds, first_row) if isinstance(kinds, tuple) else rows

    if is_arrow(weights) and not hasattr(weights, "__getitem__"):
        yield shaped(list(keys), 0), weights, 0
        return
    key_pieces = _cut(keys)
    weight_pieces = _cut(weights) if is_weighted else None
    for first_row in itertools.count(0, PIECE_ROWS):
        piece = next(key_pieces)
        own_weights = weights if weight_pieces is None else next(weight_pieces)
        yield shaped(piece, first_row), own_weights, first_row
        if len(piece) < PIECE_ROWS:
            return


def _listed_weights(weights: Iterable[Any], keys: Any) -> list[Any]:
    """Return the weights as a list. An iterator may be endless, so it stops one past the keys."""
    if isinstance(weights, Iterator) and hasattr(keys, "__len__"):
        return list(itertools.islice(weights, len(keys) + 1))
    return list(weights)


def _cut(values: Any) -> Iterator[Any]:
    """Yield pieces of `PIECE_ROWS` rows, then a shorter one, then empty ones."""
    if isinstance(values, list) or is_in_place(values):
        for start in itertools.count(0, PIECE_ROWS):
            yield values[start : start + PIECE_ROWS]
    rows = iter(values)
    while True:
        yield list(itertools.islice(rows, PIECE_ROWS))
