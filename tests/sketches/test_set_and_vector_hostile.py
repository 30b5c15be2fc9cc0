"""Threads, forks, Ctrl-C and a small address space."""

import subprocess
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sparserec as sr
from isolated import ctrl_c_delay, posix_only
from sparserec.hashing import BchGenerator, PolynomialHash
from sparserec.sketches import SetSketch, SparseVector

MAKERS = [lambda: SetSketch(64), lambda: SetSketch(64, 32), lambda: SparseVector(64)]
KEYS = np.random.default_rng(0).integers(1, 2**63, 2**20, np.uint64)


def filled(sketch, keys):
    sketch.update(keys)
    return sketch


def run_python(script):
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


@pytest.mark.parametrize("make", MAKERS)
def test_eight_threads_lose_nothing_and_see_only_whole_updates(make):
    sketch = make()

    def work(thread):
        passing = np.arange(1000 + 4 * thread, 1004 + 4 * thread)
        for _ in range(40):
            sketch.update(np.tile(passing, 301))
            sketch.update(thread, 1)
            found = sketch.decode()
            keys = getattr(found, "indices", found)
            assert thread in keys
            assert (keys >= 1000).sum() % 4 == 0
            sketch.update(passing, -301)
            sketch.update(thread, -1)
        sketch.update(thread)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(work, range(8)))
    assert sketch == filled(make(), range(8))


@pytest.mark.parametrize("make", MAKERS)
def test_crossed_merges_do_not_deadlock(make):
    a = make()
    b = make()
    with ThreadPoolExecutor(2) as pool:
        merges = pool.map(
            lambda x, y: [x.__iadd__(y) for _ in range(2000)], (a, b), (b, a), timeout=60
        )
        assert len(list(merges)) == 2
    assert a == b == make()


def overfull(capacity):
    return SetSketch.from_minisketch(
        np.resize(KEYS, capacity).tobytes(), bits=64, capacity=capacity
    )


@posix_only
@pytest.mark.parametrize(
    ("build", "call"),
    [
        (lambda: SetSketch(1000), lambda s: s.update(np.tile(KEYS, 20))),
        (lambda: SetSketch(2**20), lambda s: s.update(KEYS)),
        (lambda: overfull(2**19), SetSketch.decode),
        (lambda: SparseVector(9, delta=1e-12), lambda s: s.update(np.tile(KEYS, 20))),
        (lambda: PolynomialHash(2**20), lambda h: h(np.tile(KEYS, 8))),
        (lambda: BchGenerator(2**16), lambda g: g(KEYS)),
    ],
)
def test_ctrl_c_stops_a_long_call_and_changes_nothing(build, call):
    subject = build()
    before = subject.to_bytes()
    assert ctrl_c_delay(lambda: call(subject)) < 1
    assert subject.to_bytes() == before


@posix_only
def test_a_forked_child_works_after_threads():
    run_python("""
import os, numpy as np, sparserec as sr
sr._core.set_thread_count(2)
keys, sketches = np.arange(300_000), [sr.sketches.SetSketch(64), sr.sketches.SparseVector(4)]
for sketch in sketches:
    sketch.update(keys)
if os.fork() == 0:
    for sketch in sketches:
        sketch.update(keys[3:], -1)
    os._exit(any(len(sketch.decode()) != 3 for sketch in sketches))
assert os.wait()[1] == 0
""")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_sizes_past_a_limit_or_the_address_space_are_refused():
    run_python("""
import resource, sparserec as sr
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
for call in (
    lambda: sr.sketches.SetSketch(2**40),
    lambda: sr.sketches.SparseVector(2**40),
    lambda: sr.sketches.SparseVector(10**7, "str", max_key_bytes=200),
    lambda: sr.hashing.PolynomialHash(2**40),
):
    try:
        call()
    except (ValueError, MemoryError):
        continue
    raise SystemExit("not refused")
""")


def resealed(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


@pytest.mark.parametrize(
    "sketch",
    [
        SetSketch(3, 11),
        SparseVector(2, delta=0.1),
        SparseVector(2, "str", delta=0.3, max_key_bytes=3),
    ],
)
def test_forged_payloads_are_refused_or_decode_to_what_they_hold(sketch):
    sketch = filled(sketch.empty(), ["a", "bc"] if sketch.keys == "str" else [5, 6])
    body = sketch.to_bytes()[:-4]
    opened = 0
    for place in range(len(body)):
        for byte in (0, 1, 255):
            try:
                forged = sr.from_bytes(resealed(body[:place] + bytes([byte]) + body[place + 1 :]))
                opened += 1
                found = forged.decode()
            except (sr.FormatError, sr.CapacityError):
                continue
            again = forged.empty()
            again.update(found if isinstance(forged, SetSketch) else found.to_dict())
            assert again == forged
    assert opened > 20
