"""The base of all decoders, and how a user's own is run."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Generic, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from sparserec import _arrays
from sparserec._core.decoders import judge
from sparserec._results import Recovery
from sparserec._shown import shown
from sparserec._typevar import TypeVar

if TYPE_CHECKING:
    import sparserec as sr

Found_co = TypeVar("Found_co", bound=Recovery, covariant=True, default=Recovery)

# The unknown tests and the doubtful ones, if there are any.
Gaps: TypeAlias = tuple[list[int], list[int]] | None


class Decoder(Generic[Found_co]):
    """The base of all decoders. By itself it stands for the design's own decoder.

    To write a decoder, subclass it and override `decode`. It only picks the items. The design's own
    decoder then says how far they can be trusted: its status stands if it picks the same items,
    or finds that no set fits, and otherwise the status is "ambiguous". Its ``possible`` gains the
    items, and its ``certain`` keeps only those among them. If it raises `sparserec.CapacityError`,
    ``possible`` is just the items, and the status is "ambiguous" if they fit or else
    "inconsistent".

    Example:
        >>> class InEveryPositive(sr.decoders.Decoder):
        ...     def decode(self, design, outcomes, unknown):
        ...         return np.flatnonzero(design.to_scipy().T @ outcomes == outcomes.sum())
        >>> design = sr.designs.Sperner(20)
        >>> found = design.decode(design.measure([7]), InEveryPositive())
        >>> found.items.tolist(), found.status
        ([7], 'exact')
    """

    _rule: ClassVar[str | None] = None
    _is_built_in: ClassVar[bool] = False

    def decode(
        self, design: sr.designs.Design, outcomes: NDArray[np.bool_], unknown: NDArray[np.uint64]
    ) -> _arrays.Integers:
        """Return the numbers of the items that it takes to be defective, in any order.

        Args:
            design: The design.
            outcomes: For each test, whether it read positive. An unknown test did not.
            unknown: The tests that gave no result, or a doubtful one, in order.
        """
        flags = _arrays.flags(outcomes, "outcomes", 1).tobytes()
        skipped = gaps(design, unknown, None)
        if not self._is_built_in:
            return design._native.best_items(flags, skipped)
        return self._decode(design, flags, skipped).items

    def _decode(self, design: sr.designs.Design, outcomes: bytes, gaps: Gaps) -> Found_co:
        # A call of `cast` would show in the time of a small decoding.
        return Recovery._of(design._native.decode(outcomes, gaps, self._rule))  # type: ignore[return-value]

    def _decode_many(
        self, design: sr.designs.Design, rows: NDArray[np.uint8], gaps: Gaps
    ) -> list[Found_co]:
        decoded = design._native.decode_many(rows, gaps, self._rule)
        return cast("list[Found_co]", [Recovery._of(fields) for fields in decoded])

    def __repr__(self) -> str:
        return shown(self)


class _Judged(Decoder):
    """Runs a user's decoder, and has the core judge its items."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder

    def _decode(self, design: sr.designs.Design, outcomes: bytes, gaps: Gaps) -> Recovery:
        positive = as_row(design, outcomes)[0].astype(np.bool_)
        missing, doubtful = gaps or ([], [])
        unknown = np.union1d(missing, doubtful).astype(np.uint64)
        positive[unknown] = False
        items = picked(self._decoder, design, positive, unknown)
        return Recovery._of(judge(design._native, outcomes, gaps, items))

    def _decode_many(
        self, design: sr.designs.Design, rows: NDArray[np.uint8], gaps: Gaps
    ) -> list[Recovery]:
        return [self._decode(design, row.tobytes(), gaps) for row in rows]


def picked(
    decoder: Decoder,
    design: sr.designs.Design,
    outcomes: NDArray[np.bool_],
    unknown: NDArray[np.uint64],
) -> NDArray[np.uint64]:
    """Return the items that a decoder picks, checked and in order."""
    name = f"what {type(decoder).__name__}.decode returns"
    returned = decoder.decode(design, outcomes, unknown)
    items = np.unique(_arrays.members(returned, design.n, name))
    if len(items) and int(items[-1]) >= design.n:
        raise ValueError(f"{name} has the item {items[-1]}, but items are 0 to {design.n - 1}")
    return items


def is_users(decoder: Decoder) -> bool:
    """Return whether a decoder has a `decode` of its own."""
    return type(decoder).decode is not Decoder.decode


def runnable(decoder: Decoder) -> Decoder:
    """Return the decoder whose private methods run `decoder`."""
    # The usual case comes first and makes no call, since a small decoding takes microseconds.
    kind = type(decoder)
    if getattr(kind, "_is_built_in", False) and kind.decode is Decoder.decode:
        return decoder
    if not isinstance(decoder, Decoder):
        raise TypeError(f"decoder must be one such as sparserec.decoders.Comp(), not {decoder!r}")
    if is_users(decoder):
        return _Judged(decoder)
    if kind is not Decoder:
        raise TypeError(
            f"{type(decoder).__name__} must override decode(self, design, outcomes, unknown), "
            "and return the items"
        )
    return decoder


def gaps(
    design: sr.designs.Design, unknown: _arrays.Integers | None, doubtful: _arrays.Integers | None
) -> Gaps:
    """Check the tests whose entries in the outcomes are not to be taken as they stand."""

    def checked(tests: _arrays.Integers | None, name: str) -> list[int]:
        listed = [] if tests is None else _arrays.members(tests, design.tests, name).tolist()
        if listed and max(listed) >= design.tests:
            last = design.tests - 1
            raise ValueError(f"test {max(listed)} is out of range: tests are 0 to {last}")
        return listed

    return checked(unknown, "unknown"), checked(doubtful, "doubtful")


def as_row(design: sr.designs.Design, outcomes: bytes) -> NDArray[np.uint8]:
    """Return one run's outcomes as the only row of an array."""
    if len(outcomes) != design.tests:
        raise ValueError(
            f"there are {len(outcomes)} outcomes, but the design has {design.tests} tests"
        )
    return np.frombuffer(outcomes, np.uint8)[np.newaxis]
