"""A stored sketch takes bytes in proportion to what it holds, and expands only within the limit."""

import zlib

import numpy as np
import pytest

import sparserec as sr
from isolated import run_capped
from sparserec.sketches import HeavyChanges, HeavyHitters, Quantiles


@pytest.mark.parametrize(
    ("make", "keys"),
    [
        (lambda: Quantiles(0.01, "f64"), [1.5, -2, 1e9]),
        (lambda: HeavyHitters(1000, "str"), [str(n) * 64 for n in range(10)]),
    ],
)
def test_few_keys_take_few_bytes(make, keys):
    sketch = make()
    sketch.update(keys, 10**6)
    assert len(sketch.to_bytes()) < 20_000
    assert sr.from_bytes(sketch.to_bytes()) == sketch


@pytest.mark.parametrize("sketch", [HeavyHitters(100), HeavyChanges(100), Quantiles(0.1, "u64")])
def test_a_full_sketch_takes_under_half_of_its_memory(sketch):
    rng = np.random.default_rng(0)
    sketch = sketch.empty()
    sketch.update(rng.integers(2**63, size=200_000), rng.integers(1, 1500, 200_000))
    assert len(sketch.to_bytes()) < sketch.nbytes / 2


@pytest.mark.slow
def test_counters_past_the_limit_are_refused_before_they_are_allocated():
    script = """
        import sys
        try:
            sr.from_bytes(bytes.fromhex(sys.argv[1]))
        except sr.FormatError as error:
            print(error, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
    """
    for count, cause in (
        (b"\x80\x80\x80\x80\x20", "would expand to 64 GiB, and the limit is 4 GiB"),
        (b"\x80\x80\x80\x80\x02", "counters to spare"),
    ):
        stored = HeavyHitters(1).to_bytes()[:-4]
        body = stored[:19] + count + b"\0" + count + stored[stored.index(b"\3u64") :]
        printed = run_capped(script, (body + zlib.crc32(body).to_bytes(4, "little")).hex())
        assert cause in printed
        assert int(printed.split()[-1]) < 100_000
