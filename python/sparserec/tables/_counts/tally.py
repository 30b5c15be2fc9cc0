"""Exact counts of either sign. Import it only once pyarrow is known to be there."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec._io.arrow import arrays, kernels
from sparserec.tables._counts.inputs import Rows

# While rows are grouped, Arrow holds each key three times, and about this much more for it.
_BYTES_A_ROW = 128
# Grouping fewer bytes of rows at once would take longer.
_LEAST_WAITING = 32 << 20

Counts = NDArray[np.int64]


class Tally:
    """The keys whose weights do not add up to 0, with those sums."""

    def __init__(self, memory: int) -> None:
        self._memory = memory
        self._parts: list[tuple[list[pa.Array], Counts]] = []
        self._held = 0
        self._waiting = 0
        self._mass = 0.0

    @property
    def is_full(self) -> bool:
        """Whether the keys take more than its memory."""
        return self._held > self._memory

    def add(self, rows: Rows) -> None:
        """Count some rows."""
        keys, weights, _ = rows.batch
        weights = np.ones(rows.batch.rows, np.int64) if weights is None else weights
        self._mass += np.abs(weights.astype(np.float64)).sum()
        if self._mass >= 2**62:
            raise OverflowError(f"{rows.log.name}: the weights add up to more than 2**62")
        self._parts.append((list(map(_large, keys)), rows.sign * weights))
        self._waiting += _size(keys)
        room = max(self._memory - self._held, self._memory // 4)
        if self._waiting > min(max(self._held, _LEAST_WAITING), room):
            self.counts()

    def counts(self) -> tuple[list[pa.Array], Counts]:
        """Return the columns of the keys, and their counts."""
        if not self._parts:
            return [], np.zeros(0, np.int64)
        if self._waiting:
            self._add_up()
        return self._parts[0]

    def _add_up(self) -> None:
        """Replace the parts by one, which has each key once and no count of 0."""
        columns = _joined([keys for keys, _ in self._parts])
        weights = np.concatenate([weights for _, weights in self._parts])
        self._parts.clear()
        groups, count = _grouped(columns[0])
        for column in columns[1:]:
            codes, size = _grouped(column)
            groups, count = _grouped(arrays.of_numbers(groups.astype(np.int64) * size + codes))
        sums = np.zeros(count, np.int64)
        example = np.zeros(count, np.intp)
        np.add.at(sums, groups, weights)
        example[groups] = np.arange(len(groups))
        kept = arrays.of_numbers(example[sums != 0])
        keys = [column.take(kept) for column in columns]
        self._parts = [(keys, sums[sums != 0])]
        self._held = _size(keys)
        self._waiting = 0

    def largest(self, k: int, *, in_size: bool) -> list[tuple[Any, int]]:
        """Return the k largest counts, or largest in size. Ties go to the lesser key."""
        columns, counts = self.counts()
        if not len(counts):
            return []
        sizes = np.abs(counts) if in_size else counts
        fields = [arrays.of_numbers(-sizes), *columns]
        table = pa.Table.from_arrays(fields, list(map(str, range(len(fields)))))
        best = kernels.select_k_unstable(
            table, k, [(name, "ascending") for name in table.column_names]
        )
        keys = zip(*(column.take(best).to_pylist() for column in columns), strict=True)
        pairs = zip(keys, counts[best.to_pylist()].tolist(), strict=True)
        return [(key if len(key) > 1 else key[0], count) for key, count in pairs]


def recounted(stream: Iterator[Rows], keys: Sequence[Any], cut: Sequence[bool]) -> Tally:
    """Count exactly at least the `keys` that a sketch gave, and all that start as a `cut` one."""
    tally = Tally(_LEAST_WAITING)
    wanted = None
    as_tuples = (key if isinstance(key, tuple) else (key,) for key in keys)
    fields = list(zip(*as_tuples, strict=True))
    for rows in stream:
        columns = rows.batch.keys
        wanted = wanted or [
            _Wanted(field, cut, column.type) for field, column in zip(fields, columns, strict=True)
        ]
        is_wanted = [test.mask(column) for test, column in zip(wanted, columns, strict=True)]
        places = np.flatnonzero(np.all(is_wanted, axis=0))
        tally.add(rows._replace(batch=rows.batch.take(places)))
    return tally


class _Wanted:
    """The values, and the starts of values, that are looked for in one column."""

    def __init__(self, values: Sequence[Any], cut: Sequence[bool], kind: pa.DataType) -> None:
        # Nothing is known of a field that was cut off.
        self._is_any = None in values
        self._starts: dict[int | None, pa.Array] = {}
        if self._is_any:
            return
        if pa.types.is_integer(kind):
            self._starts[None] = arrays.of_numbers(np.array(values, str(kind)))
            return
        found: dict[int | None, list[bytes]] = {}
        for value, is_cut in zip(values, cut, strict=True):
            data = value if isinstance(value, bytes) else str(value).encode()
            length = len(data) if is_cut else None
            found.setdefault(length, []).append(data)
        self._starts = {length: arrays.of_bytes(starts) for length, starts in found.items()}

    def mask(self, column: pa.Array) -> NDArray[np.bool_]:
        column = column.view(pa.binary()) if column.type == pa.string() else column
        found = np.full(len(column), self._is_any)
        for length, values in self._starts.items():
            starts = column if length is None else kernels.binary_slice(column, 0, length)
            found |= arrays.flags(kernels.is_in(starts, values))
        return found


def _large(column: pa.Array) -> pa.Array:
    """Return text in the type whose arrays may pass 2 GiB."""
    kinds = {pa.string(): pa.large_string(), pa.binary(): pa.large_binary()}
    return column.cast(kinds.get(column.type, column.type))


def _joined(parts: list[list[pa.Array]]) -> list[pa.Array]:
    """Return the columns of some parts, each as one array."""
    return [pa.concat_arrays(pieces) for pieces in zip(*parts, strict=True)]


def _size(columns: list[pa.Array]) -> int:
    return int(3 * sum(column.nbytes for column in columns)) + _BYTES_A_ROW * len(columns[0])


def _grouped(column: pa.Array) -> tuple[NDArray[np.int32], int]:
    coded = column.dictionary_encode()
    return arrays.numbers(coded.indices, np.int32), len(coded.dictionary)
