"""A design repeated on blocks of items."""

from sparserec import _arguments
from sparserec._core import designs as _native
from sparserec.designs._design import Design
from sparserec.designs._request import request


class Blocks(Design[int], stored=True):
    """Runs of consecutive items, each with its own for-all design, for independent defectives.

    The size of a block and the defectives that it takes are chosen so that no block has more,
    except with chance `delta`. `parameters` has both, and ``k`` is what all the blocks take
    together. `sparserec.design` also uses blocks to bring a large design under `max_pool_size`.

    The other arguments are those of `sparserec.design`.

    Args:
        prevalence: The chance that an item is defective, whatever the others are.
        delta: The chance, over the defectives, that they are not recovered.
    """

    __slots__ = ()

    def __init__(
        self,
        n: int,
        prevalence: float,
        *,
        delta: float = 1e-3,
        false_positives: int = 0,
        false_negatives: int = 0,
        max_pool_size: int | None = None,
        max_splits: int | None = None,
    ) -> None:
        caps = max_pool_size, max_splits
        asked = request(n, 1, false_positives, false_negatives, delta=delta, caps=caps)
        self._native = _native.blocks(asked, _arguments.probability(prevalence, "prevalence"))
