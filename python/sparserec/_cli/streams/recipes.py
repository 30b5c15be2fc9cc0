"""The sketch behind each command."""

import dataclasses
from typing import Any, NamedTuple

from sparserec import sketches
from sparserec._cli.files.columns.request import Request
from sparserec.sketches import Sketch

KEY_TYPES = ("str", "bytes", "u32", "u64", "i64", "ipv4", "ipv6", "uuid")


class Kind(NamedTuple):
    """A class of sketch, its capacity for each key to be listed, and its least capacity."""

    build: type[Sketch]
    per_key: int = 0
    least: int = 0


# These and the other defaults decide whether sketches from two runs merge, so they must stay.
#
# HeavyHitters(k) lists the keys that hold 1/k of the total. The tenth path of a real web log holds
# 1.5%, and its count is wanted to a few percent, so the capacity is far above what is listed.
KINDS = {
    "top": Kind(sketches.HeavyHitters, 10, 400),
    "changes": Kind(sketches.HeavyChanges, 4, 200),
    "quantiles": Kind(sketches.Quantiles),
    "diff": Kind(sketches.SparseVector, 1, 10_000),
    "set": Kind(sketches.SetSketch, 1, 1000),
    "top-keys": Kind(sketches.TopKeys, 1, 100),
    "histogram": Kind(sketches.Histogram),
}
_EPS = 0.005
_ERROR = 0.01

# Most paths and e-mail addresses fit. A sketch grows with it, almost in proportion.
_KEY_BYTES = 96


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

    def kinds(self, request: Request) -> tuple[str, ...]:
        """Return the kind of each column of the keys."""
        width = max(1, len(request.keys))
        if width == 1:
            return self.key_type[-1:] or ("str",)
        if len(self.key_type) not in (0, 1, width):
            raise ValueError("give --key-type once, or once for each --key")
        return self.key_type if len(self.key_type) == width else (self.key_type or ("str",)) * width

    def make(self, kind: str, kinds: tuple[str, ...], listed: int = 0) -> Any:
        """Return an empty sketch of one of `KINDS`, from which `listed` keys will be wanted."""
        build: Any
        (build, per_key, least), seed = KINDS[kind], self.seed or 0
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
                raise ValueError("a set holds whole numbers: its --key-type is u32 or u64")
            return build(capacity, bits=32 if keys == "u32" else 64)
        self._refuse(kind, "eps")
        key_bytes = self.max_key_bytes or _KEY_BYTES
        return build(capacity, keys, max_key_bytes=key_bytes, seed=seed)

    def given(self) -> list[str]:
        """Return the options that the user gave."""
        return [_option(name) for name, value in vars(self).items() if value not in (None, ())]

    def _refuse(self, kind: str, *names: str) -> None:
        for option in set(self.given()) & set(map(_option, names)):
            raise ValueError(f"{option} does not apply to a sketch for {kind}")


def _option(name: str) -> str:
    return f"--{name.replace('_', '-')}"
