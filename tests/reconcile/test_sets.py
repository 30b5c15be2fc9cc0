"""A receiver finds what Python's sets find, for every kind of element."""

import datetime as dt
import hashlib
import ipaddress
import itertools
import uuid

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isolated import ctrl_c_delay
from sparserec.reconcile import Receiver, Sender


def reconciled(there, here, keys="u64", **options):
    sender = Sender(there, keys, **options)
    receiver = Receiver(here, keys, **options)
    while not receiver.receive(sender.send()):
        pass
    assert receiver.received == sender.sent
    found = receiver.difference()
    return found.only_there.tolist(), found.only_here.tolist(), sender.sent


def digest(number):
    return hashlib.sha256(b"%d" % number).digest()


def path(number):
    repeats = 71 if number % 97 == 0 else 1
    return f"/é/{number}" * repeats


KINDS = {
    "u32": lambda n: n << 12,
    "u64": lambda n: -n % 2**64,
    "i64": lambda n: n - 50,
    "f64": lambda n: (n - 50) / 4,
    "ipv4": ipaddress.IPv4Address,
    "ipv6": lambda n: ipaddress.IPv6Address(n << 100),
    "uuid": lambda n: uuid.UUID(int=n),
    "str": path,
    "bytes": digest,
    "datetime": lambda n: dt.datetime(2024, 1, 1) + dt.timedelta(seconds=n),
    ("ipv4", "str"): lambda n: (ipaddress.IPv4Address(n % 7), "\0" * (n % 3) + str(n)),
    ("u32", "i64"): lambda n: (n % 7, -n),
}


@pytest.mark.parametrize("keys", KINDS, ids=str)
@pytest.mark.parametrize("shift", [0, 1, 100, 1500, 3000])
def test_each_kind_gives_the_difference_in_order(keys, shift):
    there, here = (set(map(KINDS[keys], range(start, start + 3000))) for start in (0, shift))
    *found, sent = reconciled(there, here, keys)
    assert found == [sorted(there - here), sorted(here - there)]
    assert shift or sent <= 100
    if shift == 100:
        assert sent < reconciled(there, [], keys)[2] / 4


@pytest.mark.slow
@given(*[st.lists(st.binary(max_size=3) | st.binary(max_size=600))] * 2, st.integers(0, 2**64 - 1))
def test_any_bytes_come_back_whole_from_cells_or_from_the_list(there, here, seed):
    expected = [sorted(set(there) - set(here)), sorted(set(here) - set(there))]
    for shared in ([], [b"shared" + digest(n)[: n % 30] for n in range(20_000)]):
        assert [*reconciled(there + shared, shared + here, "bytes", seed=seed)[:2]] == expected


@pytest.mark.parametrize("width", [1, 2, 3, 7, 9, 20, 32, 33, 255, 4096, 5000])
def test_elements_of_any_width(width):
    rows = np.random.default_rng(width).integers(256, size=(2000, width), dtype=np.uint8)
    there, here = ({row.tobytes() for row in part} for part in (rows[:-40], rows[40:]))
    *found, sent = reconciled(rows[:-40], list(here), "bytes")
    assert found == [sorted(there - here), sorted(here - there)]
    assert sent < 200 + 2.5 * 80 * width


def test_a_hash_keeps_the_zeros_that_end_it_and_text_does_not():
    hashes = list(map(digest, range(2000)))
    assert any(value.endswith(b"\0") for value in hashes)
    for dtype in ("S32", "V32"):
        assert reconciled(np.array(hashes, dtype), hashes, "bytes")[:2] == ([], [])
    assert reconciled(np.array([b"a", b"abc"]), [b"abc"], "bytes")[:2] == ([b"a"], [])


def test_elements_of_another_width_are_only_here():
    hashes = list(map(digest, range(1000)))
    found = reconciled(hashes, [b"", *hashes[1:], b"short"], "bytes")
    assert found[:2] == ([hashes[0]], [b"", b"short"])
    assert found[2] < 1000


@pytest.mark.parametrize("keys", ["u64", "str"])
def test_a_repeated_element_counts_once(keys):
    numbers = np.random.default_rng(0).zipf(1.2, 100_000) % 10**9
    there, here = (list(map(KINDS[keys], part.tolist())) for part in (numbers, numbers[500:]))
    assert reconciled(there, here * 2, keys)[:2] == (sorted(set(there) - set(here)), [])
    assert f"elements={len(set(there))}," in repr(Sender(there, keys))


def test_columns_and_tables():
    pd = pytest.importorskip("pandas")
    pl = pytest.importorskip("polars")
    there = {"id": [1, 2, 3], "name": ["a", "b", None]}
    here = {"id": [2, 9], "name": ["b", "a"]}
    found = reconciled(pd.DataFrame(there), pl.DataFrame(here), ("u64", "str"), nulls="skip")
    assert found[:2] == ([(1, "a")], [(9, "a")])
    assert reconciled({1: "x", 5: "y"}, (n for n in range(2, 200_000)))[0] == [1]
    with pytest.raises(ValueError, match=r"row 2: .*null"):
        Sender(pl.Series(there["name"]), "str")
    with pytest.raises(TypeError):
        Receiver(["a"])


@pytest.mark.parametrize(
    ("there", "here"), [(0, 0), (0, 9000), (9000, 0), (9000, 9000), (50, 9000)]
)
@pytest.mark.parametrize("keys", ["u32", "u64", "bytes", "str"])
def test_disjoint_sets_cost_at_most_twice_the_set(there, here, keys):
    ours, theirs = (list(map(KINDS[keys], r)) for r in (range(there), range(10**4, 10**4 + here)))
    size = {"u32": 4, "u64": 8, "bytes": 32}.get(keys)
    plain = size * there if size else sum(len(text.encode()) for text in ours)
    found = reconciled(ours, theirs, keys)
    assert found[:2] == (sorted(ours), sorted(theirs))
    assert found[2] <= max(2 * plain, 100)


@pytest.mark.parametrize(("differing", "runs", "most"), [(100, 200, 1.9), (5000, 10, 1.25)])
@pytest.mark.parametrize("step", [1, 2**32, 0x9E3779B97F4A7C15])
def test_bytes_follow_the_difference_on_regular_sets_too(differing, runs, most, step):
    pool = np.arange(20 * differing, dtype=np.uint64) * np.uint64(step)
    half = differing // 2
    total = 0
    for seed in range(runs):
        there, here, sent = reconciled(pool[:-half], pool[half:], seed=seed)
        assert (there, here) == (sorted(pool[:half].tolist()), sorted(pool[-half:].tolist()))
        total += sent
    assert total / runs <= most * 8 * differing


def test_a_difference_past_the_first_table():
    there, here, sent = reconciled(np.arange(400_000), np.arange(50_000, 400_000))
    assert (there, here) == (list(range(50_000)), [])
    assert sent < 1.25 * 8 * 50_000


def test_one_stream_without_end_serves_many_receivers():
    sender = Sender(range(2000), seed=None)
    stream = [sender.send() for _ in range(1000)]
    assert all(stream)
    for start in (0, 3, 300, 5000):
        receiver = Receiver(range(start, 2000), seed=None)
        assert [receiver.receive(data) for data in stream][-1]
        assert receiver.difference().only_there.tolist() == list(range(min(start, 2000)))
        assert bool(receiver.difference()) == bool(start)


@pytest.mark.slow
def test_ctrl_c_stops_it():
    elements = np.random.default_rng(0).integers(2**64, size=10**7, dtype=np.uint64)
    assert ctrl_c_delay(lambda: [Sender(elements) for _ in itertools.count()]) < 1
