"""Keys and weights that are ready for a sketch."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sparserec._cli.files.columns import arrays, exports, keys, spelling
from sparserec._cli.files.columns.exports import Speller
from sparserec._cli.files.columns.quantities import Quantities
from sparserec._cli.files.columns.request import Chunk, Log, Request
from sparserec._cli.files.numbers import Notation
from sparserec._cli.files.reading import Reading, quoted

# A "number" is like an "f64", but stays an integer where a whole batch is of those.
_NUMERIC: dict[str, type[np.number[Any]]] = {
    "u32": np.uint64,
    "u64": np.uint64,
    "i64": np.int64,
    "f64": np.float64,
    "number": np.float64,
}
_VALUES = ("f64", "number")
_NO_VALUE = arrays.of_bytes(
    [word.encode() for word in (*exports.MISSING, "NaN", "nan", "n/a", "#N/A", "<NA>", "-")]
)


class Batch(NamedTuple):
    """An Arrow array for each column of the keys, their weights if any, and each row's place."""

    keys: list[pa.Array]
    weights: NDArray[np.int64] | None
    place: Callable[[int], str]

    @property
    def rows(self) -> int:
        """The number of rows."""
        return len(self.keys[0])

    def take(self, rows: NDArray[np.intp]) -> "Batch":
        """Return some of the rows."""
        weights = None if self.weights is None else self.weights[rows]
        columns = [column.take(arrays.of_numbers(rows)) for column in self.keys]
        return Batch(columns, weights, lambda row: self.place(int(rows[row])))


@dataclasses.dataclass
class Converter:
    """Turns the chunks of one file into batches.

    Attributes:
        kinds: The kind of each column of the keys, as the sketches name them, or "number".
        spellers: For each of those, what respells its text, if anything does.
        parses_addresses: Whether to give addresses their usual form, which a sketch does itself.
    """

    kinds: Sequence[str]
    spellers: Sequence[Speller | None]
    request: Request
    reading: Reading
    log: Log
    parses_addresses: bool = False
    _readers: dict[tuple[int, bool], Quantities] = dataclasses.field(default_factory=dict)

    def batch(self, chunk: Chunk) -> Batch:
        """Return the good rows of a chunk."""
        if self.kinds[0] in _VALUES:
            chunk = self._without_nulls(chunk)
        elif chunk.has_blank_rows and self.kinds[0] not in ("str", "bytes"):
            kept = np.flatnonzero(np.diff(arrays.offsets(chunk.columns[0])))
            self.log.count("blank", len(chunk.columns[0]) - len(kept))
            chunk = chunk.take(kept)
        good, width = np.ones(len(chunk.columns[0]), dtype=bool), len(self.kinds)
        weights = self._numbers(chunk, width, good) if self.request.weight else None
        columns = [self._keys(chunk, column, good) for column in range(width)]
        if list(self.kinds) in (["str"], ["bytes"]):
            ends = arrays.offsets(columns[0])
            self.log.count("no key", int(np.count_nonzero((ends[1:] == ends[:-1]) & good)))
        batch = Batch(columns, weights, chunk.place)
        return batch if good.all() else batch.take(np.flatnonzero(good))

    def _keys(self, chunk: Chunk, column: int, good: NDArray[np.bool_]) -> pa.Array:
        array, kind = chunk.columns[column], self.kinds[column]
        if kind in _NUMERIC:
            values = self._numbers(chunk, column, good)
            if kind == "u32" and (is_large := values >= 2**32).any():
                self._refuse(chunk, is_large, good, lambda row: str(values[row]), kind)
            return arrays.of_numbers(values)
        if kind == "bytes":
            return keys.as_bytes(array, self.log)
        speller = self.spellers[column] if kind == "str" else None
        if kind == "datetime":
            speller = Speller({"timestamp"})
        verbatim, mark = self.request.verbatim, Notation(self.reading.decimal, chunk.separator).mark
        texts = keys.as_text(array, chunk, self.log, speller, verbatim=verbatim, mark=mark)
        if kind == "datetime":
            return keys.as_times(texts, self.log)
        if kind not in keys.ADDRESSES or not self.parses_addresses:
            return texts
        found = keys.as_addresses(texts, kind)
        if (is_bad := np.diff(arrays.offsets(found)) == 0).any():
            self._refuse(chunk, is_bad, good, lambda row: texts[row].as_py(), kind)
        return found

    def _refuse(
        self,
        chunk: Chunk,
        is_bad: NDArray[np.bool_],
        good: NDArray[np.bool_],
        key: Callable[[int], str],
        kind: str,
    ) -> None:
        if rows := np.flatnonzero(is_bad & good).tolist():
            cause = f"the key {quoted(key(rows[0]))} is not a valid {kind}"
            self.log.bad_rows(functools.partial(chunk.place, rows[0]), cause, len(rows))
            good &= ~is_bad

    def _numbers(self, chunk: Chunk, column: int, good: NDArray[np.bool_]) -> NDArray[Any]:
        """Read a column of numbers. Only those that the file has as text have a locale."""
        array = chunk.columns[column]
        is_typed = spelling.kind_of(array) not in ("text", "bytes")
        literal = chunk.literal[column] if chunk.literal else np.bool_(is_typed)
        if literal.all() or not literal.any():
            reader = self._reader(column, chunk.separator, is_typed=bool(literal.any()))
            return reader.read(array, chunk.place, good)
        masks = {True: good & literal, False: good & ~literal}
        typed, written = (
            self._reader(column, chunk.separator, is_typed=flag).read(array, chunk.place, mask)
            for flag, mask in masks.items()
        )
        good &= masks[True] | masks[False]
        return np.where(literal, typed, written)

    def _reader(self, column: int, separator: str | None, *, is_typed: bool) -> Quantities:
        """Return the one reader of a column, which learns its decimal mark as it goes."""
        if (column, is_typed) not in self._readers:
            notation = Notation("." if is_typed else self.reading.decimal, separator)
            if column == len(self.kinds):
                made = Quantities("weight", np.int64, notation, self.log, self.request.weight_scale)
            else:
                kind = self.kinds[column]
                what = "value" if kind in _VALUES else "key"
                made = Quantities(
                    what, _NUMERIC[kind], notation, self.log, is_exact=kind == "number"
                )
            self._readers[column, is_typed] = made
        return self._readers[column, is_typed]

    def _without_nulls(self, chunk: Chunk) -> Chunk:
        array = chunk.columns[0]
        if spelling.kind_of(array) in ("text", "bytes"):
            texts = pc.ascii_trim_whitespace(keys.as_bytes(array, self.log).view(pa.string()))
            is_null = pc.is_in(texts.view(pa.binary()), _NO_VALUE)
        else:
            is_null = array.is_null(nan_is_null=True)
        self.log.count("null", is_null.true_count)
        return chunk.take(np.flatnonzero(~arrays.flags(is_null))) if is_null.true_count else chunk


def gathered(batches: Iterable[Batch], name: str, size: int) -> Iterator[Batch]:
    """Join batches into ones of about `size` bytes. Places become numbers of rows."""
    before, batches = 0, iter(batches)
    for first in batches:
        parts, held = [first[:2]], first.keys[0].nbytes
        while held < size and (batch := next(batches, None)):
            parts.append(batch[:2])
            held += batch.keys[0].nbytes
        columns, weights = zip(*parts, strict=True)
        yield Batch(
            list(map(pa.concat_arrays, zip(*columns, strict=True))),
            None if first.weights is None else np.concatenate(weights),
            functools.partial(_data_row, name, before),
        )
        before += sum(len(part[0]) for part in columns)
        del columns, weights


def _data_row(name: str, before: int, row: int) -> str:
    return f"{name}, row {before + row + 1:,} of the data"
