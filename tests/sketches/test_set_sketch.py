import itertools
import json
import pickle

import numpy as np
import pyarrow as pa
import pytest

import sparserec as sr
from sparserec.hashing import BinaryField
from sparserec.sketches import SetSketch, SparseVector


def sketch_of(elements, capacity, bits=64):
    sketch = SetSketch(capacity, bits)
    sketch.update(elements)
    return sketch


def drawn(count, bits=64, seed=0):
    rng = np.random.default_rng(seed)
    if bits < 63:
        return rng.choice(2**bits, count, replace=False).astype(np.uint64)
    return rng.integers(0, 2**bits, count, np.uint64)


@pytest.fixture(scope="module")
def vectors(data):
    return json.loads((data / "minisketch_vectors.json").read_text())


def test_minisketch_bytes_both_ways(backend, vectors):
    faults = ("zero ignored", "high bits dropped", "overfull")
    cases = [case for case in vectors if not case["note"].startswith(faults)]
    assert {case["bits"] for case in cases} == set(range(2, 65))
    for case in cases:
        bits = case["bits"]
        capacity = case["capacity"]
        assert BinaryField(bits).modulus == int(case["modulus"], 16)
        ours = sketch_of(case["elements"], capacity, bits)
        theirs = SetSketch.from_minisketch(bytes.fromhex(case["hex"]), bits=bits, capacity=capacity)
        assert ours.to_minisketch().hex() == theirs.to_minisketch().hex() == case["hex"]
        assert ours.decode().tolist() == theirs.decode().tolist() == sorted(case["decoded"])


def test_the_faults_of_minisketch_are_reported(vectors):
    def cases(note):
        found = [case for case in vectors if case["note"].startswith(note)]
        assert found
        return [((c["elements"], c["capacity"], c["bits"]), c["hex"]) for c in found]

    for arguments, _ in cases("zero ignored"):
        assert sketch_of(*arguments).decode().tolist() == sorted(arguments[0])
        with pytest.raises(ValueError, match="element 0"):
            sketch_of(*arguments).to_minisketch()
    for arguments, _ in cases("high bits dropped"):
        with pytest.raises(ValueError, match="does not fit in 8 bits"):
            sketch_of(*arguments)
    for arguments, expected in cases("overfull"):
        assert sketch_of(*arguments).to_minisketch().hex() == expected
        with pytest.raises(sr.CapacityError):
            sketch_of(*arguments).decode()


@pytest.mark.parametrize("capacity", [1, 2, 3, 9])
def test_every_set_of_a_small_field_decodes_or_raises(capacity):
    for size in range(9):
        for elements in itertools.combinations(range(8), size):
            sketch = sketch_of(elements, capacity, 3)
            if size <= capacity:
                assert tuple(sketch.decode()) == elements
            else:
                with pytest.raises(sr.CapacityError, match=f"more than the {capacity} elements"):
                    sketch.decode()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("capacity", "bits"), [(1, 64), (7, 5), (128, 64), (255, 8), (600, 33), (1030, 32), (1100, 64)]
)
def test_sets_of_every_fullness(backend, capacity, bits):
    for count in {0, 1, capacity // 3, capacity - 1, capacity}:
        elements = drawn(count, bits, count)
        assert sketch_of(elements, capacity, bits).decode().tolist() == sorted(elements.tolist())
    with pytest.raises(sr.CapacityError):
        sketch_of(drawn(capacity + 1, bits), capacity, bits).decode()


def test_structured_sets():
    field = BinaryField(64)
    steps = np.arange(1024, dtype=np.uint64)
    # The 771st roots of unity have power sums that are nearly all zero.
    unity = np.unique(field.pow(drawn(20_000), (2**64 - 1) // 771))
    for elements in (steps, steps << 54, ~steps, field.pow(2, steps), unity):
        assert (sketch_of(elements, 1024).decode() == np.sort(elements)).all()


def test_a_subspace_whose_power_sums_vanish_is_not_taken_for_empty():
    sketch = sketch_of(range(4096, 8192), 20)
    assert not any(sketch.to_minisketch())
    with pytest.raises(sr.CapacityError):
        sketch.decode()


def test_the_check_stops_wrong_sets_that_the_syndromes_allow():
    fooled = 0
    for seed in range(300):
        sketch = sketch_of(drawn(5, 32, seed), 2, 32)
        with pytest.raises(sr.CapacityError):
            sketch.decode()
        bare = SetSketch.from_minisketch(sketch.to_minisketch(), bits=32, capacity=2)
        try:
            if len(bare.decode()) > 0:
                fooled += 1
        except sr.CapacityError:
            continue
    assert 100 < fooled < 200


def test_two_large_sets_reconcile(set_threads):
    ours = drawn(60_000)[:-2000]
    theirs = drawn(60_000)[2096:]
    set_threads(1)
    a = sketch_of(ours, 4096)
    b = sketch_of(theirs, 4096)
    assert ((a - b).decode() == np.setxor1d(ours, theirs)).all()
    assert a + b == a - b
    set_threads(3)
    assert sketch_of(ours, 4096).to_bytes() == a.to_bytes()


@pytest.mark.parametrize("bits", [20, 64])
def test_any_form_and_split_of_the_input_gives_the_same_bytes(bits):
    elements = drawn(5000, bits)
    whole = sketch_of(elements, 1700, bits)
    singly = SetSketch(1700, bits)
    for element in elements[:50].tolist():
        singly.update(element)
    for part in np.array_split(elements[50:], 9):
        singly.update(iter(part.tolist()))
    assert singly.to_bytes() == whole.to_bytes()
    assert whole == sketch_of(pa.array(elements), 1700, bits) == pickle.loads(pickle.dumps(whole))
    whole += whole
    assert whole == whole.empty()


def test_odd_weights_toggle():
    sketch = SetSketch(4)
    sketch.update([1, 2, 3, 4, 1], [1, -1, 2, 2**63 - 1, -3])
    assert sketch.decode().tolist() == [2, 4]


def test_one_word_per_element():
    overhead = len(SetSketch(1000).to_bytes()) - 8000
    assert overhead < 40
    assert len(SetSketch(1000, 12).to_bytes()) == 1500 + overhead


def test_minisketch_bytes_take_the_check_away():
    ours = sketch_of([1, 2, 3], 4)
    theirs = SetSketch.from_minisketch(sketch_of([2, 3, 4], 4).to_minisketch(), bits=64, capacity=4)
    difference = sr.from_bytes((ours - theirs).to_bytes())
    assert difference.decode().tolist() == [1, 4]
    assert (ours.checked, theirs.checked, difference.checked) == (True, False, False)


@pytest.mark.parametrize(
    "bad", [4096, [1, 4096], [*range(1, 4000), 4096], [1, -1], [1, 1.5], [1, None]]
)
def test_a_bad_element_changes_nothing(bad):
    sketch = sketch_of([5], 4, 12)
    with pytest.raises(ValueError, match=r"out of range|whole number|null"):
        sketch.update(bad)
    assert sketch == sketch_of([5], 4, 12)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: SetSketch(0), ValueError, "at least 1"),
        (lambda: SetSketch(2**40), ValueError, "from 1 to 1048576"),
        (lambda: SetSketch(4, 65), ValueError, "limit of 64"),
        (lambda: SetSketch(4) + SetSketch(5), ValueError, "capacity is 4 in one and 5"),
        (lambda: SetSketch(4) - SetSketch(4, 32), ValueError, "bits is 64 in one and 32"),
        (lambda: SetSketch(4) + SparseVector(4), TypeError, "different types"),
        (lambda: SetSketch.from_minisketch(b"a", bits=8, capacity=2), sr.FormatError, "2 bytes"),
        (lambda: SetSketch.from_minisketch(b"\x80", bits=3, capacity=2), sr.FormatError, "unused"),
        (lambda: SetSketch.from_minisketch("00", bits=8, capacity=2), TypeError, "bytes"),
    ],
)
def test_bad_arguments(call, error, cause):
    with pytest.raises(error, match=cause):
        call()
