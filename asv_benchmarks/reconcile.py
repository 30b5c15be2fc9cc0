"""Reconciling sets whose difference has a size that neither side knows."""

import functools
import sys

import numpy as np

from asv_benchmarks.cli import peak
from asv_benchmarks.common import ROOT, figure, seconds, speed, speedup
from sparserec.reconcile import Receiver, Sender
from sparserec.sketches import SparseVector

ELEMENTS = 10**6
BYTES = {(8, 100): 2.2, (8, 10**4): 1.6, (8, 10**5): 1.6, (32, 10**4): 1.3}


def sets(count, differing, width=8, seed=0):
    """Return two sets of `count` random elements, and their kind. Each has half the difference."""
    words = np.random.default_rng(seed).integers(
        2**64, size=(count + differing // 2, width // 8), dtype=np.uint64
    )
    pool = words[:, 0] if width == 8 else words.view(np.uint8)
    return pool[:count], pool[differing // 2 :], "u64" if width == 8 else "bytes"


def reconciled(there, here, keys):
    """Return the bytes that were sent, and the difference."""
    sender = Sender(there, keys)
    receiver = Receiver(here, keys)
    while not receiver.receive(sender.send()):
        pass
    return sender.sent, receiver.difference()


class Bytes:
    params = [list(BYTES)]
    param_names = ["width, d"]
    timeout = 300

    @figure("x the difference's own", at_most=BYTES, goal={(8, 10**4): 1.25, (8, 10**5): 1.25})
    def track_bytes(self, size):
        width, differing = size
        total = 0
        seeds = range(100 if differing == 100 else 10)
        for seed in seeds:
            sent, found = reconciled(*sets(ELEMENTS, differing, width, seed))
            assert len(found.only_here) == len(found.only_there) == differing // 2
            total += sent
        return total / (len(seeds) * width * differing)


class Work:
    timeout = 300

    def setup(self):
        self.sets = sets(ELEMENTS, 10**4)

    def time_both_sides(self):
        reconciled(*self.sets)

    @speed("one SparseVector update", at_least=1 / 5)
    def track_both_sides(self):
        return speedup(self.time_both_sides, lambda: SparseVector(10**4).update(self.sets[0]))

    @figure("x the time at a tenth of the elements and the difference", at_most=15)
    def track_time_growth(self):
        large = functools.partial(reconciled, *sets(10 * ELEMENTS, 10**5))
        slow, fast = seconds(large, self.time_both_sides, rounds=3)
        return slow / fast

    @figure("x the memory at a tenth of them", at_most=11)
    def track_memory_growth(self):
        script = (
            f"import sys; sys.path.insert(0, {str(ROOT)!r}); n = int(sys.argv[1]); "
            "from asv_benchmarks.reconcile import *; reconciled(*sets(n, n // 100))"
        )
        none, small, large = (
            peak([sys.executable, "-c", script, count]) for count in (0, ELEMENTS, 10 * ELEMENTS)
        )
        return (large - none) / (small - none)
