import concurrent.futures
import multiprocessing
import os
import struct
import subprocess
import sys
import threading
import zlib
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import sparserec as sr
from catalogue.sketches import SAMPLES
from isolated import ctrl_c_delay
from sparserec.sketches import CountSketch, HeavyChanges, HeavyHitters, Quantiles

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and timers")


def together(*jobs):
    with concurrent.futures.ThreadPoolExecutor(len(jobs)) as pool:
        for future in [pool.submit(job) for job in jobs]:
            future.result(timeout=120)


@pytest.mark.parametrize("options", [{}, {"guarantee": "list"}])
def test_eight_threads_lose_nothing(filled, options):
    sketch = HeavyHitters(4, keys="u32", **options)
    batch = np.arange(6_000) % 3

    def work():
        for _ in range(4):
            sketch.update(batch)
            for key in range(600):
                sketch.update(key % 3)
            sketch.update([0, 1, 2])
            sketch.__iadd__(filled(sketch.empty(), [0, 1, 2]))
            assert sorted(sketch.heavy().keys) == [0, 1, 2]

    together(*[work] * 8)
    assert sketch == filled(sketch.empty(), [0, 1, 2], 8 * 4 * 2202)


def test_a_query_never_sees_half_a_batch():
    sketch = HeavyChanges(2)
    batch = np.repeat([1, 2], 20_000)

    def watch():
        for _ in range(300):
            first, second = sketch.estimate([1, 2])
            assert first == second

    together(watch, lambda: [sketch.update(batch) for _ in range(50)])


def test_opposite_merges_do_not_deadlock():
    a = HeavyHitters(20)
    b = HeavyHitters(20)
    together(*(lambda x=x, y=y: [x.__iadd__(y) for _ in range(500)] for x, y in [(a, b), (b, a)]))
    assert a == b == a.empty()


def in_child(sketch, keys):
    before = sketch.total
    sketch.update(keys)
    sys.exit(sketch.total != before + len(keys))


@posix
@pytest.mark.filterwarnings("ignore:.*fork.*")
def test_a_fork_works_even_while_threads_are_updating(set_threads):
    set_threads(3)
    sketch = HeavyHitters(4)
    keys = np.arange(400_000)
    stop = threading.Event()
    sketch.update(keys)

    def hammer():
        while not stop.is_set():
            sketch.update(keys[:1000])
            sketch.heavy()

    def fork():
        try:
            for _ in range(8):
                child = multiprocessing.get_context("fork").Process(
                    target=in_child, args=(sketch, keys)
                )
                child.start()
                child.join(30)
                child.kill()
                assert child.exitcode == 0
        finally:
            stop.set()

    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        hammers = [pool.submit(hammer) for _ in range(2)]
        fork()
        assert [hammer.result() for hammer in hammers] == [None, None]


@pytest.mark.slow
@posix
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_an_update_and_changes_nothing(make, filled, set_threads, threads):
    set_threads(threads)
    sketch = filled(make(), 7)
    endless = pa.chunked_array([np.arange(10**6)] * 3000)
    assert ctrl_c_delay(lambda: sketch.update(endless)) < 1
    assert sketch == filled(make(), 7)


@posix
def test_ctrl_c_stops_a_generator_and_a_query(filled):
    sketch = filled(HeavyHitters(30, guarantee="for-all"), 7)
    assert ctrl_c_delay(lambda: sketch.update(range(10**12))) < 1
    assert ctrl_c_delay(lambda: sketch.estimate(np.arange(5 * 10**6))) < 1
    assert sketch == filled(sketch.empty(), 7)


@posix
def test_a_signal_handler_may_use_the_sketch(filled):
    sketch = filled(HeavyHitters(4), 7)
    seen = []

    def handler(*_):
        seen.append(sketch.heavy().to_dict())
        raise KeyboardInterrupt

    ctrl_c_delay(lambda: sketch.update(pa.chunked_array([np.arange(10**6)] * 3000)), handler)
    assert seen == [{7: 1}]


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: HeavyHitters(0), "k must be at least 1"),
        (lambda: HeavyHitters(2.5), "whole number"),
        (lambda: HeavyHitters(5, keys="f64"), "keys must be one of"),
        (lambda: HeavyHitters(5, guarantee="all"), "guarantee must be one of"),
        (lambda: HeavyHitters(5, seed=-1), "seed"),
        (lambda: HeavyChanges(5, delta=1e-13), "delta must be at least 1e-12"),
        (lambda: HeavyChanges(5, keys="str", max_key_bytes=0), "max_key_bytes"),
        (lambda: CountSketch(0), "eps"),
        (lambda: Quantiles(1), "eps"),
        (lambda: Quantiles(0.1, keys="str"), "keys must be one of"),
    ],
)
def test_bad_arguments(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()


def test_the_smallest_delta_works(make, filled):
    assert filled(make(delta=1e-12), [1, 2]).total == 2


LIMITS = """
import resource, time
from sparserec.sketches import *
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
start = time.process_time()
for call in '''
    HeavyHitters(10**6+1) HeavyChanges(2**63) HeavyChanges(10**6) HeavyHitters(10**6,keys="str")
    HeavyHitters(20001,guarantee="list") HeavyHitters(10**4,guarantee="for-all")
    HeavyHitters(5,keys="str",max_key_bytes=4097) CountSketch(1e-4) AmsNorm(1e-300)
    Quantiles(1e-6) Quantiles(1e-300,keys="f64") HeavyHitters(500000)
'''.split():
    try:
        eval(call)
    except (ValueError, MemoryError) as error:
        print(type(error).__name__)
print(time.process_time() - start < 1)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
def test_refusals_past_the_limits_are_quick_under_a_memory_cap():
    run = subprocess.run([sys.executable, "-c", LIMITS], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["ValueError"] * 11 + ["MemoryError", "True"]


@pytest.mark.parametrize("name", SAMPLES)
def test_forged_payloads_are_refused_or_answered(name):
    build, answer = SAMPLES[name]
    body = build().to_bytes()[:-4]
    random = np.random.default_rng(0)
    opened = 0
    # Version 1 has the sizes first, and can hold any counters. Version 2 has the sizes last.
    old = Path(__file__).parents[1] / "stored" / "v1" / f"{name}.sprc"
    forgeries = [
        own[:at] + bytes([to]) + own[at + 1 :]
        for own in (body, old.read_bytes()[:-4] if old.exists() else b"")
        for at in [*range(20, 80), *range(-60, -1)]
        for to in (0, 255)
    ]
    if body[4] > 1 and old.exists():
        body = old.read_bytes()[:-4]
        for value in (2**63 - 1, 1):
            forgeries.append(
                body[: len(body) % 8 + 96] + struct.pack("<q", value) * (len(body) // 8 - 12)
            )
    forgeries.append(body[:96] + random.bytes(max(len(body) - 96, 0)))
    for forged in forgeries:
        try:
            sketch = sr.from_bytes(forged + struct.pack("<I", zlib.crc32(forged)))
            opened += 1
            answer(sketch)
        except (ValueError, sr.CapacityError):
            pass
    assert 0 < opened < len(forgeries)
