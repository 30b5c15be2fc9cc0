"""Keys and weights that are ready for a sketch."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec._io.arrow import arrays, kernels
from sparserec._io.arrow.batches import Batch
from sparserec._io.arrow.spelling import INSTANT, TEXT
from sparserec._io.notes import Note, fault
from sparserec._io.numbers import Notation
from sparserec._io.reading import Log
from sparserec.tables._counts import keys
from sparserec.tables._counts.keys import Cells
from sparserec.tables._counts.quantities import Quantities
from sparserec.tables._counts.recipes import Rounding, Selection
from sparserec.tables._counts.speller import Speller
from sparserec.tables._counts.times import Times, are_mostly_times

# A "number" is like an "f64", but stays an integer where a whole batch is of those, or of times.
_NUMERIC: dict[str, type[np.number[Any]]] = {
    "u32": np.uint64,
    "u64": np.uint64,
    "i64": np.int64,
    "f64": np.float64,
    "number": np.float64,
}
_VALUES = ("f64", "number")
_NO_VALUE = arrays.of_bytes([b"", *rb"NA N/A NULL null None \N NaN nan n/a #N/A <NA> -".split()])


class Keyed(NamedTuple):
    """An Arrow array for each column of the keys, their weights if any, and each row's place."""

    keys: list[pa.Array]
    weights: NDArray[np.int64] | None
    place: Callable[[int], str]

    @property
    def rows(self) -> int:
        """The number of rows."""
        return len(self.keys[0])

    def take(self, rows: NDArray[np.intp]) -> "Keyed":
        """Return some of the rows."""
        weights = None if self.weights is None else self.weights[rows]
        columns = [column.take(arrays.of_numbers(rows)) for column in self.keys]
        return Keyed(columns, weights, lambda row: self.place(int(rows[row])))


@dataclasses.dataclass
class Converter:
    """Turns the batches of one file into keys and weights.

    Attributes:
        kinds: The kind of each column of the keys, as the sketches name them, or "number".
        spellers: For each of those, what respells its text.
        parses_addresses: Whether to give addresses their usual form, which a sketch does itself.
    """

    kinds: Sequence[str]
    spellers: Sequence[Speller]
    selection: Selection
    log: Log
    times: Times
    rounding: Rounding
    parses_addresses: bool = False
    _readers: dict[tuple[int, bool], Quantities] = dataclasses.field(default_factory=dict)

    def keyed(self, batch: Batch) -> Keyed:
        """Return the good rows of a batch."""
        pairs = zip(batch.data.columns, batch.data.schema, strict=True)
        columns = [Cells.of(array, field, self.log) for array, field in pairs]
        if (kept := self._with_values(columns[0], batch)) is not None:
            columns = [cells.take(kept) for cells in columns]
            batch = batch.take(kept)
        good = np.ones(batch.data.num_rows, dtype=bool)
        width = len(self.kinds)
        weights = None
        if self.selection.weight is not None:
            weights = self._numbers(columns[width], width, batch, good)
        found = [self._keys(columns[column], column, batch, good) for column in range(width)]
        if list(self.kinds) in (["str"], ["bytes"]):
            ends = arrays.offsets(found[0])
            self.log.count("no key", int(np.count_nonzero((ends[1:] == ends[:-1]) & good)))
        keyed = Keyed(found, weights, batch.place)
        return keyed if good.all() else keyed.take(np.flatnonzero(good))

    def _with_values(self, cells: Cells, batch: Batch) -> NDArray[np.intp] | None:
        """Count the rows that have no value where one is needed, and return the others if any."""
        if self.kinds[0] in _VALUES and cells.array.type == pa.binary():
            texts = kernels.ascii_trim_whitespace(cells.array.view(pa.string()))
            is_empty = arrays.flags(kernels.is_in(texts.view(pa.binary()), _NO_VALUE))
        elif self.kinds[0] in _VALUES:
            is_empty = arrays.flags(cells.array.is_null(nan_is_null=True))
        elif batch.has_blank_rows and self.kinds[0] not in ("str", "bytes"):
            is_empty = np.diff(arrays.offsets(cells.array)) == 0
        else:
            return None
        reason = "no value" if self.kinds[0] in _VALUES else "blank rows"
        self.log.count(reason, int(is_empty.sum()))
        return np.flatnonzero(~is_empty) if is_empty.any() else None

    def _keys(self, cells: Cells, column: int, batch: Batch, good: NDArray[np.bool_]) -> pa.Array:
        kind = self.kinds[column]
        if kind == "number" and self.times.takes(cells):
            return arrays.of_numbers(self.times.read(cells, batch.place, self.log, good))
        if kind == "f64" and not self.log.reading.skip_bad_rows and are_mostly_times(cells):
            cause = (
                "its values are dates or timestamps, and this sketch holds only numbers. "
                "Give the files themselves to `quantiles()`, which takes times"
            )
            raise fault(self.log.name, "type", cause)
        if kind in _NUMERIC:
            values = self._numbers(cells, column, batch, good)
            if kind == "u32" and (is_large := values >= 2**32).any():
                self._refuse(batch, is_large, good, lambda row: str(values[row]), kind)
            return arrays.of_numbers(values)
        if kind == "bytes":
            return cells.as_bytes()
        speller = self.spellers[column] if kind == "str" else None
        texts = keys.as_text(
            cells,
            batch.place,
            self.log,
            Speller(INSTANT) if kind == "datetime" else speller,
            verbatim=self.selection.verbatim,
            has_commas=Notation(self.log.reading.decimal, batch.separator).mark == ",",
        )
        if kind == "datetime":
            return keys.as_times(texts, self.log)
        if kind not in keys.ADDRESSES or not self.parses_addresses:
            return texts
        found = keys.as_addresses(texts, kind)
        if (is_bad := np.diff(arrays.offsets(found)) == 0).any():
            self._refuse(batch, is_bad, good, lambda row: texts[row].as_py(), kind)
        return found

    def _refuse(
        self,
        batch: Batch,
        is_bad: NDArray[np.bool_],
        good: NDArray[np.bool_],
        key: Callable[[int], str],
        kind: str,
    ) -> None:
        if rows := np.flatnonzero(is_bad & good).tolist():
            cause = Note(
                "bad key", "the key {key:quoted} is not a valid {type}", key=key(rows[0]), type=kind
            )
            self.log.bad_rows(functools.partial(batch.place, rows[0]), cause, len(rows))
            good &= ~is_bad

    def _numbers(
        self, cells: Cells, column: int, batch: Batch, good: NDArray[np.bool_]
    ) -> NDArray[Any]:
        """Read a column of numbers. Only those that the file has as text have a locale."""
        literal = np.array([cells.kind != TEXT]) if cells.literal is None else cells.literal
        if literal.all() or not literal.any():
            reader = self._reader(column, batch.separator, is_typed=bool(literal.any()))
            return reader.read(cells, batch.place, good)
        good_typed = good & literal
        good_written = good & ~literal
        typed_reader = self._reader(column, batch.separator, is_typed=True)
        typed = typed_reader.read(cells, batch.place, good_typed)
        written_reader = self._reader(column, batch.separator, is_typed=False)
        written = written_reader.read(cells, batch.place, good_written)
        good &= good_typed | good_written
        return np.where(literal, typed, written)

    def _reader(self, column: int, separator: str | None, *, is_typed: bool) -> Quantities:
        """Return the one reader of a column, which learns its decimal mark as it goes."""
        if (column, is_typed) not in self._readers:
            notation = Notation("." if is_typed else self.log.reading.decimal, separator)
            if column == len(self.kinds):
                scale = self.selection.weight_scale
                made = Quantities("weight", np.int64, notation, self.log, scale, self.rounding)
            else:
                kind = self.kinds[column]
                what = "value" if kind in _VALUES else "key"
                is_exact = kind == "number"
                made = Quantities(what, _NUMERIC[kind], notation, self.log, is_exact=is_exact)
            self._readers[column, is_typed] = made
        return self._readers[column, is_typed]


def gathered(batches: Iterable[Keyed], name: str, size: int) -> Iterator[Keyed]:
    """Join batches into ones of about `size` bytes. Places become numbers of rows."""
    before = 0
    batches = iter(batches)
    for first in batches:
        parts = [(first.keys, first.weights)]
        held = first.keys[0].nbytes
        while held < size and (batch := next(batches, None)):
            parts.append((batch.keys, batch.weights))
            held += batch.keys[0].nbytes
        columns, weights = zip(*parts, strict=True)
        yield Keyed(
            list(map(pa.concat_arrays, zip(*columns, strict=True))),
            None if first.weights is None else np.concatenate(weights),
            functools.partial(_data_row, name, before),
        )
        before += sum(len(part[0]) for part in columns)
        del columns, weights


def _data_row(name: str, before: int, row: int) -> str:
    return f"{name}, row {before + row + 1:,} of the data"
