"""Pools first, then single tests."""

from sparserec import _arguments
from sparserec._core import designs as _native
from sparserec.designs._design import Design
from sparserec.designs._request import request


class TwoStage(Design[None], stored=True):
    """The pools of a first stage, after which every item that they do not clear is tested singly.

    The items are split into equal pools a few times, so that two items seldom meet twice. The
    sizes are those with the fewest tests on average over both stages, among pools of up to 1,024
    and up to 8 splits. Any number of defectives is found, so ``k`` is ``None``.

    The other arguments are those of `sparserec.design`.

    Args:
        n: The number of items, up to 2**24.
        prevalence: The chance that an item is defective, whatever the others are.

    Example:
        >>> design = sr.designs.TwoStage(384, 0.01, max_pool_size=32)
        >>> design.tests, round(design.expected_tests)
        (36, 50)
        >>> design.decode(design.measure([7])).possible.tolist()  # The second stage.
        [7]
    """

    __slots__ = ()

    def __init__(
        self,
        n: int,
        prevalence: float,
        *,
        max_pool_size: int | None = None,
        max_splits: int | None = None,
        seed: int | None = 0,
    ) -> None:
        asked = request(n, 1, seed=seed, caps=(max_pool_size, max_splits))
        self._native = _native.two_stage(asked, _arguments.probability(prevalence, "prevalence"))

    @property
    def expected_tests(self) -> float:
        """The exact mean number of tests over both stages, if every outcome is right."""
        return _native.two_stage_expected_tests(self._native)
