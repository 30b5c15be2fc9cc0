"""The decoders that finish on the survivors of the naive decoder.

They take every outcome to be right. Where their answer is not the best fit, the status is
"ambiguous".
"""

from sparserec.decoders._base import Decoder


class _Simple(Decoder):
    _is_built_in = True


class Comp(_Simple):
    """The naive decoder: ``items`` is everything that is in no negative test.

    It never misses a defective (Cheraghchi and Nakos, Definition 2.6).
    """

    _rule = "comp"


class DefiniteDefectives(_Simple):
    """``items`` is the survivors of `Comp` that are alone in a positive test.

    It never names an item wrongly.
    """

    _rule = "definite"


class Scomp(_Simple):
    """`DefiniteDefectives`, then whichever survivor explains most, until all is explained."""

    _rule = "scomp"
