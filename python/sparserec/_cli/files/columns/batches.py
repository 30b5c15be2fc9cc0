"""Keys and weights that are ready for a sketch."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sparserec._cli.files.columns import arrays, files, keys
from sparserec._cli.files.columns.quantities import Quantities
from sparserec._cli.files.columns.request import Log, Request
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

    def take(self, rows: NDArray[np.intp]) -> "Batch":
        """Return some of the rows."""
        weights = None if self.weights is None else self.weights[rows]
        return Batch(self.keys.take(rows), weights, lambda row: self.place(int(rows[row])))


def read(
    source: Source, kind: str, request: Request, reading: Reading, log: Log
) -> Iterator[Batch]:
    """Yield a file's rows, with keys of the sketches' `kind`."""
    empty_keys = 0

    @functools.cache
    def quantities(what: str, separator: str | None) -> Quantities:
        """Return the one reader of a column, which learns its decimal mark as it goes."""
        notation = Notation(reading.decimal, separator)
        if what == "weight":
            return Quantities(what, np.int64, notation, log, request.weight_scale)
        return Quantities(what, _NUMERIC[kind], notation, log)

    for (column, *rest), place, separator in files.chunks(source, request, reading, log):
        good = np.ones(len(column), dtype=bool)
        weights = quantities("weight", separator).read(rest[0], place, good) if rest else None
        if kind in _NUMERIC:
            what = "value" if kind == "f64" else "key"
            found = quantities(what, separator).read(column, place, good)
        elif kind == "bytes":
            found = keys.as_bytes(column, log)
        else:
            found = keys.as_text(column, place, log, verbatim=request.verbatim)
        if kind in ("str", "bytes"):
            empty_keys += int(np.count_nonzero((np.diff(arrays.offsets(found)) == 0) & good))
        batch = Batch(found, weights, place)
        yield batch if good.all() else batch.take(np.flatnonzero(good))
    if empty_keys:
        rows = counted(empty_keys, "row")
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
