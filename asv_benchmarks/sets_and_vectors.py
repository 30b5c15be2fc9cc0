"""Exact recovery. Set SPARSEREC_MINISKETCH to a built libminisketch to compare with it."""

import ctypes
import os
import timeit

import numpy as np

from asv_benchmarks.common import figure, seconds, speed
from sparserec.sketches import SetSketch, SparseVector

IMPLEMENTATIONS = ["generic", "clmul"]
CAPACITIES = [128, 1024, 4096]


def elements(count):
    return np.random.default_rng(count).integers(1, 2**64, count, np.uint64)


def filled(sketch, keys, weights=None):
    sketch.update(keys, weights)
    return sketch


class Minisketch:
    """A 64-bit sketch of the C library."""

    def __init__(self, implementation, capacity):
        if not os.environ.get("SPARSEREC_MINISKETCH"):
            raise NotImplementedError("SPARSEREC_MINISKETCH is not set")
        library = ctypes.CDLL(os.environ["SPARSEREC_MINISKETCH"])
        pointer = ctypes.c_void_p
        size = ctypes.c_size_t
        small = ctypes.c_uint32
        library.minisketch_create.argtypes = small, small, size
        library.minisketch_create.restype = pointer
        library.minisketch_add_uint64.argtypes = pointer, ctypes.c_uint64
        library.minisketch_decode.argtypes = pointer, size, pointer
        library.minisketch_decode.restype = ctypes.c_ssize_t
        self.library = library
        self.capacity = capacity
        self.handle = library.minisketch_create(64, IMPLEMENTATIONS.index(implementation), capacity)
        if not self.handle:
            raise NotImplementedError(f"this minisketch lacks its {implementation} code")

    def update(self, keys, weights=None):
        add = self.library.minisketch_add_uint64
        handle = self.handle
        for key in keys:
            add(handle, key)

    def decode(self):
        found = np.zeros(self.capacity, np.uint64)
        count = self.library.minisketch_decode(self.handle, self.capacity, found.ctypes.data)
        return np.sort(found[: max(count, 0)])


class AddAgainstMinisketch:
    params = IMPLEMENTATIONS
    param_names = ["implementation"]

    def setup(self, implementation):
        self.peer = Minisketch(implementation, 128)
        self.idle = Minisketch(implementation, 1)

    @speed("minisketch", at_least=10)
    def track_capacity_128(self, implementation):
        """The cost of ctypes, measured at capacity 1, is taken off minisketch's time."""
        keys = elements(20_000)
        listed = keys.tolist()
        ours, peer, overhead = seconds(
            lambda: filled(SetSketch(128), keys).to_bytes(),
            lambda: self.peer.update(listed),
            lambda: self.idle.update(listed),
        )
        return (peer - overhead) / ours


class DecodeAgainstMinisketch:
    params = [IMPLEMENTATIONS, CAPACITIES]
    param_names = ["implementation", "capacity"]
    timeout = 300

    def setup(self, implementation, capacity):
        self.peer = filled(Minisketch(implementation, capacity), elements(capacity).tolist())
        self.ours = filled(SetSketch(capacity), elements(capacity))

    @speed("minisketch", at_least=10, goal={(name, 4096): 50 for name in IMPLEMENTATIONS})
    def track_full(self, implementation, capacity):
        def peer():
            assert (self.peer.decode() == expected).all()

        expected = self.ours.decode()
        assert len(expected) == capacity
        if capacity < 4096:
            our_time, peer_time = seconds(self.ours.decode, peer, rounds=5)
            return peer_time / our_time
        # One run of the peer takes seconds.
        return timeit.timeit(peer, number=1) / seconds(self.ours.decode)[0]


class Sets:
    params = [8, 128, 1024, 4096, 32768]
    param_names = ["capacity"]

    def setup(self, capacity):
        self.keys = elements(100_000)
        self.full = filled(SetSketch(capacity), elements(capacity))

    def time_add(self, capacity):
        filled(SetSketch(capacity), self.keys)

    def time_decode(self, capacity):
        self.full.decode()

    def peakmem_decode(self, capacity):
        self.full.decode()


class Vectors:
    def setup(self):
        self.keys = elements(10**6)
        self.small, self.large = (
            filled(SparseVector(k), elements(k), np.arange(1, k + 1)) for k in (10**4, 10**5)
        )

    def time_update(self):
        filled(self.large.empty(), self.keys)

    def time_decode(self):
        self.large.decode()

    def peakmem_decode(self):
        self.large.decode()

    @figure("bytes per k", at_most=40)
    def track_size(self):
        return max(self.large.nbytes, len(self.large.to_bytes())) / 10**5

    @figure("x the time per key at k = 10^4", at_most=3)
    def track_decode_at_100_000(self):
        small, large = seconds(self.small.decode, self.large.decode)
        return large / 10 / small
