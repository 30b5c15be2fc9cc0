"""From files, and from saved sketches, to one sketch."""

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sparserec as sr
from sparserec import _core, _extras
from sparserec._cli.console import terminal
from sparserec._cli.files import source
from sparserec._cli.files.columns.request import Log, Request
from sparserec._cli.files.reading import InputError, Reading, listed, quoted
from sparserec._cli.files.source import Source
from sparserec._cli.streams.recipes import KINDS, Recipe

if TYPE_CHECKING:
    from sparserec._cli.files.columns.batches import Batch

# The least and the most bytes of text keys in one update. Each update brings the sketch's tables of
# names into the cache, so batches of half the sketch's size were two to five times faster than
# those of one block. Past that they gained little.
_TEXT_BATCH = (8 << 20, 128 << 20)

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
        raise InputError(name, f"it cannot be combined with the others: {error}") from None
    return total


@dataclasses.dataclass(frozen=True)
class Feeder:
    """Reads files as the options say."""

    request: Request
    reading: Reading

    def sketch(
        self,
        paths: Sequence[str],
        recipe: Recipe,
        kinds: Sequence[str],
        *,
        listed_keys: int = 0,
        is_difference: bool = False,
    ) -> Any:
        """Return the sum of files and saved sketches, or the second less the first.

        Files are sketched like a saved sketch among them, or else as the first of `kinds`.
        """
        if paths.count("-") > 1:
            raise ValueError("standard input can be read only once")
        total = None
        # Saved sketches come first, since they choose the parameters.
        for place, path in sorted(enumerate(paths), key=lambda pair: _rank(pair[1])):
            sign = -1 if is_difference and place == 0 else 1
            with source.opened(path) as file:
                if file.is_stored:
                    part = _checked(file.stored(), file.name, kinds)
                    if total is None and recipe.given():
                        terminal.note(
                            f"{file.name} is saved, so {listed(recipe.given())} is unused"
                        )
                    total = added(
                        part.empty() if total is None else total, part, file.name, sign=sign
                    )
                    continue
                total = recipe.make(kinds[0], listed_keys) if total is None else total
                part = total if sign > 0 else total.empty()
                self._feed(part, file)
                total = total if sign > 0 else added(total, part, file.name, sign=sign)
        return total

    def _feed(self, sketch: Any, file: Source) -> None:
        _extras.need("pyarrow", "arrow").set_cpu_count(_core.thread_count())
        from sparserec._cli.files.columns import batches

        is_set = isinstance(sketch, sr.sketches.SetSketch)
        if is_set and self.request.weight:
            raise ValueError("a set has no weights: leave out --weight")
        log, rows = Log(file.name, self.request, self.reading), 0

        def describe() -> str:
            share = file.share_read()
            return f"{file.name}: {rows:,} rows" + ("" if share is None else f", {share:.0%}")

        with terminal.progress(describe):
            found = batches.read(file, sketch.keys, self.request, self.reading, log)
            if sketch.max_key_bytes:
                size = min(max(_TEXT_BATCH[0], sketch.nbytes // 2), _TEXT_BATCH[1])
                found = batches.gathered(found, file.name, size)
            # A pipe may block for ever, and nothing could stop the thread that reads it.
            for batch in _ahead(found) if file.size and _core.thread_count() > 1 else found:
                _update(sketch, batch, log)
                rows += len(batch.keys)
                del batch
        log.close()


def _ahead(batches: Iterator["Batch"]) -> Iterator["Batch"]:
    """Read each batch while the one before it is sketched."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, batches, None)
        while batch := coming.result():
            coming = reader.submit(next, batches, None)
            yield batch


def _rank(path: str) -> int:
    """Return 0 for a saved sketch, 1 for a pipe, which may hold one, and 2 for another file."""
    if path == "-" or (Path(path).exists() and not Path(path).is_file()):
        return 1
    with source.opened(path) as file:
        return 0 if file.is_stored else 2


def _checked(saved: Any, name: str, kinds: Sequence[str]) -> Any:
    if not isinstance(saved, tuple(KINDS[kind].build for kind in kinds)):
        found, wanted = type(saved).__name__, KINDS[kinds[0]].build.__name__
        fix = f"Make a sketch for this with `sparserec sketch --for {kinds[0]}`"
        raise InputError(name, f"it holds a {found}, not a {wanted}. {fix}")
    return saved


def _update(sketch: Any, batch: "Batch", log: Log) -> None:
    """Add a batch, without the rows whose keys the sketch refuses."""
    columns = [batch.keys] if batch.weights is None else [batch.keys, batch.weights]
    pieces = [(0, len(batch.keys))]
    while pieces:
        start, end = pieces.pop()
        try:
            sketch.update(*(column[start:end] for column in columns))
        except OverflowError as error:
            cause = getattr(error, "reason", f"from here on, {error}")
            raise InputError(batch.place(start + getattr(error, "row", 0)), cause) from None
        except ValueError as error:
            if not hasattr(error, "row"):
                raise
            row = start + error.row
            (key,) = batch.keys[row : row + 1].tolist()
            cause = f"the key {quoted(str(key))} is not a valid {sketch.keys}"
            log.bad_rows(functools.partial(batch.place, row), cause)
            later = range(row + 1, end, _ROWS_AFTER_A_FAULT)
            pieces += [(first, min(first + later.step, end)) for first in reversed(later)]
            pieces.append((start, row))
