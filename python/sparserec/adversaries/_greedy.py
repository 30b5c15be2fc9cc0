"""The adversary who knows everything."""

import numpy as np

from sparserec import _arguments
from sparserec._core import CapacityError
from sparserec._core import adversaries as _native
from sparserec._shown import shown
from sparserec.adversaries._adversary import Adversary, Attack, most_defectives
from sparserec.designs import Design


class Greedy(Adversary):
    """Knows the design and its decoder, and aims all its items and errors at one victim.

    It picks defectives that cover as many of the victim's tests as it can. Then it tries two
    attacks, and keeps one that works: hide the victim, by making its other tests read negative, or
    frame it, by making them read positive. It works at any n. Its failure is evidence, not proof.

    Args:
        false_positives: The tests that it may turn positive. The default is what the design covers.
        false_negatives: The tests that it may turn negative. Likewise.
        victims: How many victims it tries.
        candidates: How many items it looks at, if n is more than that.
    """

    def __init__(
        self,
        *,
        false_positives: int | None = None,
        false_negatives: int | None = None,
        victims: int = 16,
        candidates: int = 2**16,
    ) -> None:
        self._errors = [
            _arguments.optional(false_positives, "false_positives"),
            _arguments.optional(false_negatives, "false_negatives"),
        ]
        self._victims = _arguments.integer(victims, "victims", 1)
        self._candidates = _arguments.integer(candidates, "candidates", 1)

    def _attack(self, design: Design, rng: np.random.Generator) -> Attack:
        k = most_defectives(design)
        promise = design.guarantee
        raised, dropped = self._errors
        if raised is None:
            raised = promise.false_positives
        if dropped is None:
            dropped = promise.false_negatives
        seed = int(rng.integers(2**63))
        victim, others, _ = _native.greedy_cover(
            design._native, k, self._victims, self._candidates, seed
        )
        own = design.column(victim)

        attacks = []
        for cover in (others[: k - 1], others):
            framed = Attack._honest(design, cover)
            exposed = own[~framed.outcomes[own]]
            if len(cover) < k:
                hidden = Attack._honest(design, [*cover, victim])
                exposed_first = np.concatenate([exposed, np.setdiff1d(own, exposed)])
                hidden.outcomes[exposed_first[:dropped]] = False
                attacks.append(hidden)
            framed.outcomes[exposed[:raised]] = True
            attacks.append(framed)
        for attack in attacks:
            if _works(design, attack):
                return attack
        return attacks[-1] if raised else attacks[0]

    def __repr__(self) -> str:
        errors = dict(zip(("false_positives", "false_negatives"), self._errors, strict=True))
        return shown(self, **errors, victims=self._victims, candidates=self._candidates)


def _works(design: Design, attack: Attack) -> bool:
    try:
        return not np.array_equal(design.decode(attack.outcomes).items, attack.items)
    except CapacityError:
        return True
