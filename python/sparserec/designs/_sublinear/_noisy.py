"""The design for outcomes that are flipped at random."""

from sparserec import _arguments
from sparserec._core import sublinear as _native
from sparserec.designs._classical._problem import problem
from sparserec.designs._design import Design


class NoisyPrefix(Design, stored=True):
    """Recovers any one set of at most k items among up to 2**64, though outcomes flip at random.

    It walks the prefix tree by likelihood, fits the likeliest set, sets its tests aside and walks
    again. Its delta is measured, not proved.

    Any set can give any outcomes, so the status is never "exact". ``certain`` has the items that
    lead every alternative that the decoder met by odds of 1/delta, and ``possible`` adds the
    alternatives within those odds. ``unexplained`` is then the tests that were flipped. Too many of
    those, or more than k items, make the status "inconsistent".

    Args:
        n: The number of items.
        k: The most defectives.
        noise: The chance that each outcome is flipped, above 0 and below 0.5.
        false_positives: How many more negative tests may read positive, wherever they fall.
        false_negatives: How many more positive tests may read negative.
        delta: The chance, over the seed and the noise, that ``items`` is wrong.
        seed: Chooses the pools. ``None`` draws one from the operating system.
    """

    __slots__ = ()

    def __init__(
        self,
        n: int,
        k: int,
        *,
        noise: float,
        false_positives: int = 0,
        false_negatives: int = 0,
        delta: float = 1e-3,
        seed: int | None = 0,
    ) -> None:
        asked = problem(n, k, false_positives, false_negatives, noise, delta)
        self._native = _native.noisy_prefix(asked, _arguments.seed(seed))
