"""The work of sketching partitions. A report is a stored sketch, or is empty for no rows."""

import dataclasses
import zlib
from collections.abc import Iterable, Sequence
from typing import Any

from sparserec import _extras
from sparserec._stored import from_bytes
from sparserec.sketches import Sketch


@dataclasses.dataclass(frozen=True)
class Sketching:
    """What to make of each partition."""

    # An empty sketch, deflated: that of a `SparseVector` is all zeros, and packs to a thousandth.
    template: bytes
    keys: Sequence[str]
    kinds: Sequence[str]
    weight: str | None
    nulls: str
    # About the most bytes that one sketch takes.
    size: int

    def report(self, batches: Iterable[Any]) -> bytes:
        """Return the sketch of one partition."""
        sketch: Sketch | None = None
        for batch in filter(len, batches):
            if sketch is None:
                sketch = from_bytes(zlib.decompress(self.template))
            columns = [
                _keys(batch[key], kind) for key, kind in zip(self.keys, self.kinds, strict=True)
            ]
            keys = tuple(columns) if isinstance(sketch.keys, tuple) else columns[0]
            weights = None if self.weight is None else batch[self.weight]
            sketch.update(keys, weights, nulls=self.nulls)
        return b"" if sketch is None else sketch.to_bytes()

    def merged(self, reports: Iterable[bytes]) -> bytes:
        """Return the sum of some sketches, holding two at a time."""
        total: Sketch | None = None
        for report in filter(None, reports):
            if total is None:
                total = from_bytes(report)
            else:
                total += from_bytes(report)
        return b"" if total is None else total.to_bytes()


def _keys(column: Any, kind: str) -> Any:
    # Dask takes a column of objects for text, and decodes any bytes in it as UTF-8.
    if kind == "bytes" and getattr(column, "dtype", None) == "string":
        pyarrow = _extras.need("pyarrow", "dask")
        return pyarrow.array(column).cast(pyarrow.large_binary())
    return column
