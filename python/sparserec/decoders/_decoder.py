"""The decoders that finish on the survivors of the naive decoder."""

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sparserec._core.designs import Design
from sparserec._results import Recovery
from sparserec._shown import shown


class Decoder:
    """The base of all decoders. By itself it stands for the design's own decoder.

    The simple decoders take every outcome to be right. Where their answer is not the best fit, the
    status is "ambiguous".
    """

    _rule: ClassVar[str | None] = None

    def _decode(self, design: Design, outcomes: bytes, unknown: list[int] | None) -> Recovery:
        return Recovery._of(design.decode(outcomes, unknown, self._rule))

    def _decode_many(
        self, design: Design, rows: NDArray[np.uint8], unknown: list[int]
    ) -> list[Recovery]:
        return [Recovery._of(fields) for fields in design.decode_many(rows, unknown, self._rule)]

    def __repr__(self) -> str:
        return shown(self)


class Comp(Decoder):
    """The naive decoder: ``items`` is everything that is in no negative test.

    It never misses a defective (Cheraghchi and Nakos, Definition 2.6).
    """

    _rule = "comp"


class DefiniteDefectives(Decoder):
    """``items`` is the survivors of `Comp` that are alone in a positive test.

    It never names an item wrongly.
    """

    _rule = "definite"


class Scomp(Decoder):
    """`DefiniteDefectives`, then whichever survivor explains most, until all is explained."""

    _rule = "scomp"
