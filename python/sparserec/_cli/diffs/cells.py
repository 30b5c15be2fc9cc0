"""The cells of whole rows: what kind they are, their spelling, and the hash that names a row."""

import json
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from sparserec._cli.diffs.rules import STRING, TEXT, Outline, Rule
from sparserec._cli.files.columns import arrays, exports, keys, spelling
from sparserec._cli.files.columns.request import Chunk, Log
from sparserec._cli.files.numbers import Notation
from sparserec._core import reconcile


class Cells:
    """Reads the columns of the chunks of one file."""

    def __init__(self, log: Log, decimal: str | None) -> None:
        self._log, self._decimal = log, decimal

    def outline(self, name: str, chunk: Chunk, place: int) -> Outline:
        """Return what one column of a chunk shows."""
        array = chunk.columns[place]
        kind = spelling.kind_of(array)
        if chunk.has_bytes or kind not in ("text", "bytes"):
            return Outline(name, [STRING if kind in (None, "text") else kind], None, [])
        # A workbook marks its fractions, and JSON that is read row by row its numbers.
        has_numbers = bool(chunk.literal and chunk.literal[place].any())
        texts = self._text(array, chunk, None).unique()
        pointed = keys.with_points(texts) if self._mark(chunk) == "," else texts
        styles, comma = exports.styles_of(pointed), "" if pointed.equals(texts) else ","
        return Outline(
            name,
            [TEXT, *["number"] * has_numbers],
            None if styles is None else [[kind, style + comma] for kind, style in styles],
            texts.filter(exports.is_missing(texts)).to_pylist(),
        )

    def spelled(self, array: pa.Array | None, chunk: Chunk, rule: Rule) -> pa.Array:
        """Return the text of each cell. A column that the file lacks is empty."""
        if array is None:
            return arrays.strings(np.zeros(len(chunk.columns[0]) + 1), b"")
        speller = exports.Speller()
        for kind in rule.kinds:
            speller.saw(kind)
        texts = self._text(array, chunk, speller if rule.kinds else None)
        if rule.nulls and not rule.kinds:
            texts = arrays.emptied(texts, pc.is_in(texts, arrays.of_texts(rule.nulls)))
        if rule.joins_returns and not rule.kinds and (arrays.data(texts) == ord("\r")).any():
            texts = pc.replace_substring_regex(texts, r"\r\n?", "\n")
        return texts

    def _mark(self, chunk: Chunk) -> str:
        return Notation(self._decimal, chunk.separator).mark

    def _text(self, array: pa.Array, chunk: Chunk, speller: exports.Speller | None) -> pa.Array:
        if pa.types.is_nested(array.type):
            nested = (
                value is not None and json.dumps(value, default=str) for value in array.tolist()
            )
            return arrays.of_texts([value or "" for value in nested])
        verbatim = not (chunk.is_padded or speller)
        return keys.as_text(
            array, chunk, self._log, speller, verbatim=verbatim, mark=self._mark(chunk)
        )


def can_spell(array: pa.Array) -> bool:
    """Whether its type has a spelling. Lists and maps are spelled as JSON."""
    return bool(spelling.kind_of(array) or pa.types.is_nested(array.type))


def names(columns: Sequence[pa.Array], key: bytes) -> tuple[NDArray[np.uint64], int]:
    """Return the name of each row of spelled cells, and a sum that checks them all."""
    return reconcile.name_rows(list(map(arrays.buffers, columns)), key)


def columns_of(rows: Sequence[Sequence[str]]) -> list[pa.Array]:
    """Return the columns of some rows."""
    return list(map(arrays.of_texts, zip(*rows, strict=True)))
