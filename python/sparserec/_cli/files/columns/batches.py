"""Keys and weights that are ready for a sketch."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec._cli.files.columns import arrays, files, keys
from sparserec._cli.files.columns.quantities import Quantities
from sparserec._cli.files.columns.request import Chunk, Log, Request
from sparserec._cli.files.numbers import Notation
from sparserec._cli.files.reading import Reading, counted
from sparserec._cli.files.source import Source

_NUMERIC: dict[str, type[np.number[Any]]] = {
    "u32": np.uint64,
    "u64": np.uint64,
    "i64": np.int64,
    "f64": np.float64,
}


class Batch(NamedTuple):
    """Keys as a NumPy or an Arrow array, their weights if any, and the place of each row."""

    keys: Any
    weights: NDArray[np.int64] | None
    place: Callable[[int], str]


def read(
    source: Source, kind: str, request: Request, reading: Reading, log: Log
) -> Iterator[Batch]:
    """Yield a file's rows, with keys of the sketches' `kind`."""
    converter = None
    for chunk in files.chunks(source, request, reading, log):
        converter = converter or _Converter(kind, request, reading, log, chunk.separator)
        yield converter.convert(chunk)
    if converter and converter.empty_keys:
        rows = counted(converter.empty_keys, "row")
        log.note("no key", f"{source.name} has {rows} with no key, counted under the empty key")


def gathered(batches: Iterator[Batch], name: str, size: int) -> Iterator[Batch]:
    """Join batches of text keys into ones of about `size` bytes. Places become numbers of rows."""
    before = 0
    for first in batches:
        parts, held = [first[:2]], first.keys.nbytes
        while held < size and (batch := next(batches, None)):
            parts.append(batch[:2])
            held += batch.keys.nbytes
        texts, weights = zip(*parts, strict=True)
        yield Batch(
            pa.concat_arrays(texts),
            None if first.weights is None else np.concatenate(weights),
            functools.partial(_data_row, name, before),
        )
        before += sum(map(len, texts))
        del texts, weights


def _data_row(name: str, before: int, row: int) -> str:
    return f"{name}, row {before + row + 1:,} of the data"


class _Converter:
    def __init__(
        self, kind: str, request: Request, reading: Reading, log: Log, separator: str | None
    ) -> None:
        self._kind, self._verbatim, self._log = kind, request.verbatim, log
        self._numbers = kind in _NUMERIC and Quantities(
            "value" if kind == "f64" else "key",
            _NUMERIC[kind],
            Notation(reading.decimal, separator),
            log,
        )
        notation = Notation(reading.decimal, separator)
        self._weights = Quantities("weight", np.int64, notation, log, request.weight_scale)
        self.empty_keys = 0

    def convert(self, chunk: Chunk) -> Batch:
        column, *rest = chunk.columns
        good = np.ones(len(column), dtype=bool)
        weights = self._weights.read(rest[0], chunk.place, good) if rest else None
        if self._numbers:
            found = self._numbers.read(column, chunk.place, good)
        elif self._kind == "bytes":
            found = keys.as_bytes(column, self._log)
        else:
            found = keys.as_text(column, chunk.place, self._log, verbatim=self._verbatim)
        if self._kind in ("str", "bytes"):
            self.empty_keys += int(np.count_nonzero((np.diff(arrays.offsets(found)) == 0) & good))
        if good.all():
            return Batch(found, weights, chunk.place)
        kept = np.flatnonzero(good)
        return Batch(
            found.take(kept),
            None if weights is None else weights[kept],
            lambda row: chunk.place(int(kept[row])),
        )
