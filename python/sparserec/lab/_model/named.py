"""A design under the user's own names."""

import dataclasses
import functools
import itertools
import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from sparserec import _wells
from sparserec._io import numbers, text
from sparserec._io.notes import fault
from sparserec._wells import Well
from sparserec.designs import Design, Matrix, Named
from sparserec.lab._model.controls import Control

# A design that is read from a table takes a byte for each sample and pool while it is built.
MOST_CELLS = 1 << 30
_MOST_NAMES = 1 << 24

_NUMBERED = re.compile(r"(?:(?:pool|test|group|tube|plate)[ #.-]*)?0*(\d{1,18})(?:[.,]0+)?")
_EXPONENT = re.compile(r"[\d.,]+e\+\d\d")


@functools.lru_cache(1 << 16)
def key(name: str) -> str:
    """Return what two spellings of one pool or plate share, as "Pool 07" and "7" do."""
    folded = text.fold(name)
    if match := _NUMBERED.fullmatch(folded):
        return match[1]
    if _EXPONENT.fullmatch(folded) and (whole := numbers.whole(folded)) is not None:
        return str(whole)
    plate, colon, label = folded.rpartition(":")
    if well := _wells.parse(label):
        return f"{key(plate)}:{well.label}" if colon else well.label
    return folded


def number(name: str) -> int | None:
    """Return the number of a pool that has no other name."""
    return int(key(name)) if re.fullmatch(r"\d{1,18}", key(name), re.ASCII) else None


def natural(name: str) -> list[str | int]:
    """Return a sort key that puts 2 before 10."""
    parts = re.split(r"([0-9]{1,18})", key(name))
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]


@dataclasses.dataclass(frozen=True)
class NamedDesign:
    """A design and what its samples and pools are called.

    Attributes:
        samples: Their names, or ``None`` if they count from 1.
        pools: Their names.
        wells: Where each pool is, if that is known.
        is_ordered: Whether the pools have an order that results without names can follow.
        code: What a plan writes on its results sheet.
        sources: Where each sample is, if that is known.
        controls: The wells that are reserved on the plates of pools.
        stages: 2 if every sample that no pool clears is to be tested singly.
        plate_size: The wells on a plate of pools, if that is known.
    """

    design: Design
    samples: list[str] | None
    pools: list[str]
    wells: list[Well] | None = None
    is_ordered: bool = True
    code: str = ""
    sources: list[Well] | None = None
    controls: tuple[Control, ...] = ()
    stages: int = 1
    plate_size: int | None = None
    # What messages call the things that are tested.
    noun = "pool"

    def sample_names(self, items: Iterable[int] | NDArray[np.uint64]) -> list[str]:
        """Return the names of some items."""
        if not self.samples:
            return [str(item + 1) for item in map(int, items)]
        return self.by_name._names.of(np.fromiter(items, np.uint64))

    @functools.cached_property
    def by_name(self) -> Named[str]:
        """The design under the samples' names."""
        return self.design.named(self.names)

    @functools.cached_property
    def names(self) -> list[str]:
        """Every sample's name."""
        if self.design.n > _MOST_NAMES:
            cause = "the design's samples are too many to name: the limit is {most:,}"
            raise fault(None, "too large", cause, most=_MOST_NAMES)
        return self.samples or numbered(self.design.n)

    @functools.cached_property
    def columns(self) -> list[list[int]]:
        """The pools of every sample."""
        ends, pools = (part.tolist() for part in self.design._native.all_columns())
        return [pools[start:end] for start, end in itertools.pairwise([0, *ends])]

    @functools.cached_property
    def members(self) -> list[list[int]]:
        """The samples of every pool."""
        members: list[list[int]] = [[] for _ in self.pools]
        for item, pools in enumerate(self.columns):
            for pool in pools:
                members[pool].append(item)
        return members

    @functools.cached_property
    def places(self) -> dict[Well, int]:
        """The pool in each well."""
        return {well: pool for pool, well in enumerate(self.wells or [])}

    @functools.cached_property
    def plates(self) -> list[str]:
        """The plates that hold the pools."""
        return sorted(_wells.plates_of(list(self.places)), key=natural)

    def placed_pools(self) -> list[list[str]]:
        """Return each pool's name, plate and well."""
        places = zip(self.pools, self.wells or [], strict=True)
        return [[name, well.plate, well.label] for name, well in places]

    def pool_label(self, pool: int) -> str:
        """Return a pool's name, with its well if that is something else."""
        name = self.pools[pool]
        if not self.wells:
            return name
        well = self._labels[pool]
        return name if key(name) == key(well) else f"{name} ({well})"

    def find(self, name: str, plate: str = "") -> int | None:
        """Return the pool that has this name or lies in this well."""
        index = self._index
        return index.get(key(f"{plate}:{name}"), index.get(key(name)))

    def pool_labels(self, pools: Iterable[int]) -> list[str]:
        """Return the `pool_label` of some pools, in order."""
        return list(map(self.pool_label, sorted(pools)))

    def at(self, well: str, plate: str = "") -> int | None:
        """Return the pool for a cell that is known to name a well."""
        return self.find(well, plate)

    def control_at(self, well: str, plate: str = "") -> Control | None:
        """Return the control for which a well is reserved."""
        name = key(well if len(self.plates) == 1 or ":" in well else f"{plate}:{well}")
        with_plate = ":" in name
        for control in self.controls:
            if key(control.well.named(with_plate=with_plate)) == name:
                return control
        return None

    @functools.cached_property
    def _labels(self) -> list[str]:
        return _wells.labels(self.wells or [])

    @functools.cached_property
    def _index(self) -> dict[str, int]:
        spellings = (self._labels, self.pools)
        return {key(name): pool for names in spellings for pool, name in enumerate(names)}

    def contents(self) -> set[tuple[str, str]]:
        """Return each sample's name with each of its pools' keys."""
        pools = enumerate(self.pools)
        return {(name, key(label)) for pool, label in pools for name in self.by_name.pool(pool)}


def numbered(count: int) -> list[str]:
    """Return the names of things that have none."""
    return [str(index + 1) for index in range(count)]


def from_matrix(
    pools_by_samples: NDArray[np.bool_], samples: list[str] | None, pools: list[str] | None
) -> NamedDesign:
    """Name a matrix."""
    return _placed(Matrix(pools_by_samples), samples, pools or numbered(len(pools_by_samples)))


def _placed(
    design: Design, samples: list[str] | None, pools: list[str], *, is_ordered: bool = True
) -> NamedDesign:
    """Pools that are all named as wells lie in those wells."""
    halves = (pool.rpartition(":") for pool in pools)
    places = [_wells.parse(label, plate) for plate, _, label in halves]
    known = [well for well in places if well]
    lie_in = known if len(known) == len(pools) else None
    return NamedDesign(design, samples, pools, lie_in, is_ordered)


def from_members(where: str, members: dict[str, Sequence[str]]) -> NamedDesign:
    """Build a design from the pools of each sample. The pools are put in their natural order."""
    spellings = {key(pool): pool for pools in reversed(members.values()) for pool in pools}
    names = sorted(spellings.values(), key=natural)
    if not names:
        raise fault(where, "no design", "no sample is in any pool")
    contents: dict[str, list[int]] = {key(name): [] for name in names}
    for item, pools in enumerate(members.values()):
        for pool in pools:
            contents[key(pool)].append(item)
    # Only one series, such as 1, 2, 3 or P1, P2, P3, has an order that everyone agrees on.
    series = {re.sub(r"\d+$|^[a-z]$", "", key(name)) for name in names}
    design = Matrix.from_pools(contents, len(members))
    return _placed(design, list(members), names, is_ordered=len(series) == 1)
