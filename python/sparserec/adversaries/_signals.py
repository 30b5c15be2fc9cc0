"""Signal models that know little or nothing of the design.

They follow section 2.2 of Gilbert, Hemenway, Rudra, Strauss and Wootters.
"""

import numpy as np

from sparserec import _arguments, _arrays
from sparserec._core import CapacityError
from sparserec.adversaries._adversary import Adversary, Attack, most_defectives, random_set
from sparserec.designs import Design

_MOST_EXPECTED = 2**25


class BinarySymmetric(Adversary):
    """Each item is defective independently, so there may be more than k.

    Args:
        prevalence: The chance for each item. The default is k/n.
    """

    def __init__(self, prevalence: float | None = None) -> None:
        if prevalence is not None:
            prevalence = _arguments.probability(prevalence, "prevalence", zero=True, one=True)
        self._prevalence = prevalence

    def _attack(self, design: Design, rng: np.random.Generator) -> Attack:
        n = design.n
        chance = most_defectives(design) / n if self._prevalence is None else self._prevalence
        if n * chance > _MOST_EXPECTED:
            raise ValueError(f"a prevalence of {chance} would give {n * chance:.3g} defectives")
        # Past the range of NumPy's binomial, it is a Poisson to within 2**-37.
        size = rng.binomial(n, chance) if n < 2**62 else rng.poisson(n * chance)
        return Attack._honest(design, random_set(n, size, rng))


class Oblivious(Adversary):
    """The defectives are chosen without sight of the design: what "for-each" promises to handle.

    Args:
        items: One fixed set. The default is a new random set each time.
        size: The size of the random set. The default is k.
    """

    def __init__(self, items: _arrays.Integers | None = None, *, size: int | None = None) -> None:
        if items is not None and size is not None:
            raise ValueError("give items or size, not both")
        self._items = None if items is None else _arrays.items(items).copy()
        self._size = _arguments.optional(size, "size", 0, _MOST_EXPECTED)

    def _attack(self, design: Design, rng: np.random.Generator) -> Attack:
        if self._items is not None:
            return Attack._honest(design, self._items)
        size = most_defectives(design) if self._size is None else self._size
        return Attack._honest(design, random_set(design.n, size, rng))


class InformationBounded(Adversary):
    """The defectives depend on the design only through a message of a few bits.

    It draws 2**bits sets blindly. An accomplice who sees the design then names one that decodes
    wrongly, if there is one. That comes close to `sparserec.bounds.leak_failure`, the most that any
    message of that length can do.

    Args:
        bits: The length of the message, up to 24. An attack costs up to 2**bits decodings.
    """

    def __init__(self, bits: int) -> None:
        self._bits = _arguments.integer(bits, "bits", 0, 24)

    def _attack(self, design: Design, rng: np.random.Generator) -> Attack:
        for _ in range(2**self._bits):
            attack = Attack._honest(design, random_set(design.n, most_defectives(design), rng))
            try:
                if not np.array_equal(design.decode(attack.outcomes).items, attack.items):
                    break
            except CapacityError:
                break
        return attack
