"""A stream that is not the sender's own, whole and in order, never gives an answer."""

import random
import zlib
from pathlib import Path

import pytest

import sparserec as sr
from isolated import run_capped
from sparserec.reconcile import Receiver, Sender

STORED = Path(__file__).parents[1] / "stored" / "streams"

# The sender's elements, their kind, and the receiver's.
FIXTURES = {
    "u64": (range(1000), "u64", range(20, 1010)),
    "list": (range(-20, 20), "i64", range(100, 200)),
    "hashes": (
        [bytes([n]) * 32 for n in range(200)],
        "bytes",
        [bytes([n]) * 32 for n in range(190)],
    ),
    "text": ([str(7**n) for n in range(300)], "str", [str(7**n) for n in range(3, 297)]),
}


def stream(there=range(1000), keys="u64", here=range(20, 1010), **options):
    sender = Sender(there, keys, **options)
    receiver = Receiver(here, keys, **options)
    parts = []
    while not (parts and receiver.receive(parts[-1])):
        parts.append(sender.send())
    return parts


def receiver(**options):
    return Receiver(range(20, 1010), **options)


def is_right(done):
    found = done.difference()
    return (found.only_there.tolist(), found.only_here.tolist()) == (
        list(range(20)),
        list(range(1000, 1010)),
    )


@pytest.mark.parametrize("name", FIXTURES)
def test_a_stored_stream_is_read_and_is_what_is_sent_today(name, backend):
    there, keys, here = FIXTURES[name]
    data = (STORED / f"{name}.v1.sprr").read_bytes()
    ours = Receiver(here, keys)
    assert ours.receive(data)
    assert ours.difference().only_there.tolist() == sorted(set(there) - set(here))
    assert ours.difference().only_here.tolist() == sorted(set(here) - set(there))
    sender = Sender(there, keys)
    sent = b""
    while len(sent) < len(data):
        sent += sender.send()
    assert sent == data


@pytest.mark.parametrize("size", [1, 7, 61, 10**6])
def test_bytes_may_be_cut_in_any_way(size):
    data = b"".join(stream())
    ours = receiver()
    answers = [ours.receive(memoryview(data)[at : at + size]) for at in range(0, len(data), size)]
    assert answers == [False] * (len(answers) - 1) + [True]
    assert ours.receive(b"anything")
    assert is_right(ours)


def test_no_answer_before_it_has_enough():
    ours = receiver()
    assert not ours.receive(b"".join(stream())[:-1])
    with pytest.raises(ValueError, match="not known yet"):
        ours.difference()
    with pytest.raises(TypeError, match="bytes"):
        ours.receive("text")


@pytest.mark.slow
def test_every_flipped_bit_is_refused_and_the_stream_can_go_on():
    data = b"".join(stream())
    for bit in range(8 * len(data)):
        ours = receiver()
        damaged = bytearray(data)
        damaged[bit // 8] ^= 1 << bit % 8
        with pytest.raises(sr.FormatError):
            ours.receive(damaged)
        assert ours.received <= bit // 8
        assert ours.receive(data[ours.received :])
        assert is_right(ours)


@pytest.mark.parametrize("order", [[1], [0, 0], [0, 2], [0, 1, 1], [0, 1, 3], [0, 1, 2, 1]])
def test_a_part_out_of_its_place_is_refused_at_once(order):
    parts = stream()
    ours = receiver()
    for place in order[:-1]:
        ours.receive(parts[place])
    with pytest.raises(sr.FormatError):
        ours.receive(parts[order[-1]])


def test_another_sender_is_refused():
    ours = receiver()
    ours.receive(stream()[0])
    with pytest.raises(sr.FormatError, match="another sender"):
        ours.receive(stream(range(1001))[1])
    with pytest.raises(ValueError, match="sender has keys i64, and the receiver u64"):
        receiver().receive(Sender([1], "i64").send())
    with pytest.raises(ValueError, match="sender has seed 5, and the receiver 0"):
        receiver().receive(Sender([1], seed=5).send())
    with pytest.raises(ValueError, match="sender has keys"):
        Receiver([], ("u64",) * 5).receive(Sender([], ("u64",) * 4 + ("u32",)).send())
    with pytest.raises(sr.FormatError, match="upgrade"):
        receiver().receive(b"SPRR\2\0")


def resealed(parts):
    checksum = 0
    sealed = []
    for part in parts:
        checksum = zlib.crc32(part[:-4], checksum)
        sealed.append(bytes(part[:-4]) + checksum.to_bytes(4, "little"))
    return b"".join(sealed)


def test_damage_behind_good_checksums_gives_no_wrong_answer():
    sender = Sender(range(1000))
    rng = random.Random(0)
    answered = 0
    parts = [sender.send() for _ in range(120)]
    assert resealed(parts) == b"".join(parts)
    for _ in range(200):
        ours = receiver()
        forged = list(map(bytearray, parts))
        part = rng.choice(forged[:5])
        part[rng.randrange(len(part) - 4)] ^= rng.randrange(1, 256)
        try:
            is_done = ours.receive(resealed(forged))
        except ValueError:
            continue
        assert not is_done or is_right(ours)
        if is_done:
            answered += 1
    # The list at the end makes up for a bad cell.
    assert answered > 100


@pytest.mark.parametrize("limit", ["max_bytes", "memory"])
@pytest.mark.parametrize("here", [range(3000, 50_000), range(0)])
def test_a_cap_stops_it(limit, here):
    data = b"".join(stream(range(50_000), here=here))
    ours = Receiver(here, **{limit: 10_000})
    for _ in range(2):
        with pytest.raises(sr.CapacityError, match="10000 bytes"):
            ours.receive(data[ours.received :])
        assert ours.received <= 10_000
    assert Receiver(here, max_bytes=len(data), memory=10**7).receive(data)


@pytest.mark.slow
def test_the_cap_on_memory_holds():
    script = """
        sender = sr.reconcile.Sender(np.arange(3 * 10**6))
        data = [sender.send() for _ in range(800)]
        receiver = sr.reconcile.Receiver([], memory=20 * 10**6)
        open("/proc/self/clear_refs", "w").write("5")
        size = lambda name: int(open("/proc/self/status").read().split(name)[1].split()[0])
        before = size("VmRSS:")
        try:
            any(map(receiver.receive, data))
        except sr.CapacityError:
            print(receiver.received, 1024 * (size("VmHWM:") - before))
    """
    received, grown = map(int, run_capped(script).split())
    assert received > 10**6
    assert grown < 20 * 10**6
