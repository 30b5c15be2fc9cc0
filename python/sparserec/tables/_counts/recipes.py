"""What a call counts, and the sketch that it counts with."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

from sparserec import sketches
from sparserec._io.notes import Note, fault
from sparserec._io.reading import Reading
from sparserec.sketches import Sketch
from sparserec.tables import _sources

KEY_TYPES = ("str", "bytes", "u32", "u64", "i64", "ipv4", "ipv6", "uuid")


class SketchKind(NamedTuple):
    """A class of sketch, its capacity for each key to be listed, and its least capacity."""

    build: type[Sketch]
    per_key: int = 0
    least: int = 0


# These and the other defaults decide whether sketches from two runs merge, so they must stay.
#
# HeavyHitters(k) lists the keys that hold 1/k of the total. The tenth path of a real web log holds
# 1.5%, and its count is wanted to a few percent, so the capacity is far above what is listed.
KINDS = {
    "top": SketchKind(sketches.HeavyHitters, 10, 400),
    "changes": SketchKind(sketches.HeavyChanges, 4, 200),
    "quantiles": SketchKind(sketches.Quantiles),
    "diff": SketchKind(sketches.SparseVector, 1, 10_000),
    "set": SketchKind(sketches.SetSketch, 1, 1000),
    "top-keys": SketchKind(sketches.TopKeys, 1, 100),
    "histogram": SketchKind(sketches.Histogram),
}
_EPS = 0.005
_ERROR = 0.01

# Most paths and e-mail addresses fit. A sketch grows with it, almost in proportion.
_KEY_BYTES = 96


@dataclasses.dataclass(frozen=True)
class Selection:
    """The columns that are counted.

    Attributes:
        keys: The header or the number of each column of the keys. None for whole lines.
        weight: That of the weights' column.
        weight_scale: What weights are multiplied by before they are rounded.
        verbatim: Whether text keys stay exactly as they are written.
        typed: Whether every text key that looks like a typed value is spelled as that value.
    """

    keys: tuple[str, ...] = ()
    weight: str | None = None
    weight_scale: int | None = None
    verbatim: bool = False
    typed: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        """The keys' columns, and the weight's if there is one."""
        keys = self.keys or ("",)
        return keys if self.weight is None else (*keys, self.weight)

    def check(self, reading: Reading) -> None:
        """Refuse options that need another."""
        if self.weight is not None and not self.keys:
            raise fault(None, "option", "`weight` needs `key`")
        if reading.no_header and not self.keys:
            raise fault(None, "option", "`no_header=True` needs `key` with a column's number")
        if self.weight_scale is not None and self.weight is None:
            raise fault(None, "option", "`weight_scale` needs `weight`")
        _sources.check_spelling(verbatim=self.verbatim, typed=self.typed)


@dataclasses.dataclass
class Rounding:
    """How many weights were rounded, how far they moved in all, and the sum of all their sizes."""

    rows: int = 0
    moved: float = 0.0
    size: float = 0.0

    def report(self, selection: Selection, note: Callable[[str], None]) -> None:
        """Say what the rounding lost, if anything."""
        if self.rows:
            remark = (
                "rounding changed {rows:#weight}, by {share:.3g}% of the total, so a key may be "
                "missing or out of place. A larger `weight_scale`, such as {finer}, loses less"
            )
            share = round(100 * self.moved / self.size, 10)
            finer = 100 * (selection.weight_scale or 1)
            note(Note("rounded", remark, rows=self.rows, share=share, finer=finer))


@dataclasses.dataclass(frozen=True)
class Recipe:
    """The options that size a sketch. ``None`` is the default."""

    capacity: int | None = None
    eps: float | None = None
    key_type: tuple[str, ...] = ()
    max_key_bytes: int | None = None
    seed: int | None = None
    memory: int | None = None
    error: float | None = None

    def kinds(self, selection: Selection) -> tuple[str, ...]:
        """Return the kind of each column of the keys."""
        width = max(1, len(selection.keys))
        if width == 1:
            return self.key_type[-1:] or ("str",)
        if len(self.key_type) not in (0, 1, width):
            raise fault(None, "misfit", "give `key_type` once, or once for each `key`")
        if len(self.key_type) == width:
            return self.key_type
        return (self.key_type or ("str",)) * width

    def make(self, kind: str, kinds: tuple[str, ...], listed: int = 0) -> Any:
        """Return an empty sketch of one of `KINDS`, from which `listed` keys will be wanted."""
        build: Any
        build, per_key, least = KINDS[kind]
        seed = self.seed or 0
        capacity = self.capacity or max(least, per_key * listed)
        keys = kinds if len(kinds) > 1 else kinds[0]
        if kind == "histogram":
            self._refuse(kind, "capacity", "eps", "key_type", "max_key_bytes", "seed")
            return build(self.error or _ERROR)
        self._refuse(kind, "error")
        if kind == "top-keys":
            self._refuse(kind, "eps", "max_key_bytes", "seed")
            return build(capacity, keys, memory=self.memory)
        if kind == "quantiles":
            self._refuse(kind, "capacity", "max_key_bytes")
            return build(self.eps or _EPS, kinds[0] if self.key_type else "f64", seed=seed)
        if kind == "set":
            self._refuse(kind, "eps", "max_key_bytes", "seed")
            if self.key_type and kinds[0] not in ("u32", "u64"):
                raise fault(
                    None, "misfit", "a set holds whole numbers: its `key_type` is u32 or u64"
                )
            return build(capacity, bits=32 if keys == "u32" else 64)
        self._refuse(kind, "eps")
        key_bytes = self.max_key_bytes or _KEY_BYTES
        return build(capacity, keys, max_key_bytes=key_bytes, seed=seed)

    def given(self) -> list[str]:
        """Return the options that the user gave."""
        return [name for name, value in vars(self).items() if value not in (None, ())]

    def _refuse(self, kind: str, *names: str) -> None:
        if unfit := [name for name in self.given() if name in names]:
            cause = "{options:options} does not apply to a sketch for {use}"
            raise fault(None, "misfit", cause, options=unfit[:1], use=kind)
