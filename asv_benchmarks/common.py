"""Timing against a peer in one run, and the targets that figures are held to."""

import contextlib
import functools
import importlib
import math
import runpy
import statistics
import time
from pathlib import Path
from types import SimpleNamespace

from sparserec import _core

# Benchmarks use one thread unless they say otherwise.
_core.set_thread_count(1)

SAMPLE_SECONDS = 0.02

# asv runs a benchmark in another folder, and with this one not on the path.
ROOT = Path(__file__).parents[1]


@contextlib.contextmanager
def threads(count):
    _core.set_thread_count(count)
    try:
        yield
    finally:
        _core.set_thread_count(1)


def one_blas_thread():
    """Return a context in which NumPy multiplies matrices on one thread."""
    return need("threadpoolctl").threadpool_limits(1)


def need(module):
    """Import a peer, or skip the benchmark."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise NotImplementedError(f"{error.name} is not installed") from None


def example(name, folder="examples"):
    """Load a program of the repository, which asv cannot import, or skip if it lacks a package."""
    try:
        return SimpleNamespace(**runpy.run_path(ROOT / folder / f"{name}.py"))
    except ImportError as error:
        raise NotImplementedError(f"{error.name} is not installed") from None


def _sample(call, repeats):
    start = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - start) / repeats


def seconds(*calls, rounds=7):
    """Return the best time of each call. After a warm-up they take turns, to share any noise."""
    repeats = [math.ceil(SAMPLE_SECONDS / max(_sample(call, 1), 1e-6)) for call in calls]
    samples = [list(map(_sample, calls, repeats)) for _ in range(rounds)]
    return [min(times) for times in zip(*samples, strict=True)]


def speedup(ours, peer, rounds=7):
    """Return how many times faster `ours` is than `peer`."""
    return speedup_over_quickest(ours, [peer], rounds)


def speedup_over_quickest(ours, peers, rounds=7):
    """Return how many times faster `ours` is than the quickest of `peers`."""
    our_time, *peer_times = seconds(ours, *peers, rounds=rounds)
    return min(peer_times) / our_time


def speedup_in_turns(ours, peer, turns=2000):
    """Return `speedup` for calls that alternate, so that each finds the cache as the other left it.

    The times are medians: the best of so many single calls would be a lucky one.
    """
    samples = [(_sample(ours, 1), _sample(peer, 1)) for _ in range(turns)]
    our_time, peer_time = map(statistics.median, zip(*samples, strict=True))
    return peer_time / our_time


def figure(unit, *, at_most=None, goal=None):
    """Give a `track_` benchmark its unit, its target and a further goal.

    asv takes lower for better, so a figure is a cost or an error. Each limit is a number, or a dict
    from the benchmark's parameter (a tuple if it has several) to one.
    """

    def mark(benchmark):
        benchmark.unit = unit
        benchmark.limits = {"target": at_most, "goal": goal}
        benchmark.peer = None
        return benchmark

    return mark


def speed(peer, *, at_least=None, goal=None):
    """Make a `track_` benchmark of a function that says how many times faster we are than `peer`.

    asv gets the inverse, which is our time over the peer's. The limits are speed-ups.
    """

    def mark(measure):
        @functools.wraps(measure)
        def benchmark(*arguments):
            return 1 / measure(*arguments)

        benchmark.unit = f"of the time of {peer}"
        benchmark.limits = {"target": at_least, "goal": goal}
        benchmark.peer = peer
        return benchmark

    return mark
