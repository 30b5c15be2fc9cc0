"""The query for Spark.

A report travels as rows of one piece each, since the JVM makes several copies of a whole row. No
column of ours is named by a word that any dialect of SQL reserves.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from sparserec import _extras
from sparserec.distributed import _reports
from sparserec.distributed._reports import Work

# The most reports that the last task merges. It is about the root of 1,000, which balances the two
# levels of the tree at that many partitions.
GROUPS = 32

# Large reports form fewer groups, to reach that task within this: a quarter of a default heap.
MERGED_BYTES = 2**28

PIECE_BYTES = 2**20

_SCHEMA = "group_number int, task_number int, piece_number int, piece_bytes binary"


def total(data: Any, places: Sequence[int], work: Work) -> bytes:
    """Return the sum of the reports on some columns of all the partitions."""
    _extras.need("pyarrow", "spark")
    from pyspark.sql import Observation, functions

    header = list(data.columns)
    names = [header[place] for place in places]
    variants = _variants(data, places)
    chosen = _numbered(data).select(*(f"c{place}" for place in places))
    seen = Observation()
    counted = chosen.observe(seen, functions.count(functions.lit(1)).alias("row_total"))
    groups = min(max(MERGED_BYTES // work.size, 1), GROUPS)
    report = functools.partial(_report, work, names, variants, groups)
    reports = counted.mapInArrow(report, _SCHEMA)
    levels = 2 if groups > 1 else 1
    for _ in range(levels):
        # With no count given, Spark puts small groups together, and runs fewer tasks.
        grouped = reports.repartition("group_number")
        in_order = grouped.sortWithinPartitions("task_number", "piece_number")
        reports = in_order.mapInArrow(functools.partial(_merged, work), _SCHEMA)
    pieces = ((row.task_number, row.piece_bytes) for row in reports.collect())
    # The last stage leaves one report, or none if the plan is empty.
    packed = next(_joined(pieces), None) or _reports.merged(work, [])
    found = _reports.Counted.of(packed)
    # Spark counted the rows as it read them. But it reports nothing for a plan that it finds empty,
    # and may count twice for a task that ran twice. Then a second pass settles it.
    if not found.rows or found.rows != seen.get.get("row_total"):
        _reports.check_arrived("rows", found.rows, data.count())
    return found.report


def from_first_rows(data: Any, look: Callable[[Any], Any]) -> Any:
    """Return what `look` makes of no rows, since Spark knows its types."""
    _extras.need("pyarrow", "spark")
    variants = _variants(data, range(len(data.columns)))
    return look(_named(_numbered(data).limit(0).toArrow(), data.columns, variants))


def _variants(data: Any, places: Sequence[int]) -> list[int]:
    """Return where among some columns the variants are."""
    kinds = [kind for _, kind in data.dtypes]
    return [at for at, place in enumerate(places) if kinds[place] == "variant"]


def _numbered(data: Any) -> Any:
    """Return a frame whose columns go by their places, so that no user's name is ever parsed."""
    columns = []
    for place, (_, kind) in enumerate(data.dtypes):
        column = f"c{place}"
        if kind == "variant":
            column = f"to_json({column})"
        elif kind == "interval" or kind.startswith(("interval year", "interval month")):
            # Spark cannot give these to Arrow.
            column = f"string({column})"
        columns.append(f"{column} as c{place}")
    return data.toDF(*(f"c{place}" for place in range(len(columns)))).selectExpr(*columns)


def _named(rows: Any, names: list[str], variants: list[int]) -> Any:
    """Return a batch or a table of Arrow under the user's names, with its variants as JSON."""
    from sparserec._io.arrow import forms

    schema = forms.with_json(rows.rename_columns(names).schema, variants)
    return type(rows).from_arrays(rows.columns, schema=schema)


def _report(
    work: Work, names: list[str], variants: list[int], groups: int, batches: Iterable[Any]
) -> Iterator[Any]:
    named = (_named(batch, names, variants) for batch in batches)
    yield from _in_pieces(_reports.of_partition(work, named), groups)


def _merged(work: Work, batches: Iterable[Any]) -> Iterator[Any]:
    pieces = (
        (task.as_py(), piece.as_py())
        for batch in batches
        for task, piece in zip(batch["task_number"], batch["piece_bytes"], strict=True)
    )
    reports = _joined(pieces)
    # Most tasks get no group, unless Spark has put them together.
    if (first := next(reports, None)) is not None:
        yield from _in_pieces(_reports.merged(work, itertools.chain([first], reports)), 1)


def _in_pieces(report: bytes, groups: int) -> Iterator[Any]:
    import pyarrow as pa
    from pyspark import TaskContext

    task = TaskContext.get().partitionId()
    for place, start in enumerate(range(0, len(report), PIECE_BYTES)):
        numbers = {"group_number": task % groups, "task_number": task, "piece_number": place}
        columns = {name: pa.array([number], pa.int32()) for name, number in numbers.items()}
        columns["piece_bytes"] = pa.array([report[start : start + PIECE_BYTES]])
        yield pa.record_batch(columns)


def _joined(pieces: Iterable[tuple[int, bytes]]) -> Iterator[bytes]:
    """Yield the report of each task, given pieces in order."""
    for _, own in itertools.groupby(pieces, lambda pair: pair[0]):
        yield b"".join(piece for _, piece in own)
