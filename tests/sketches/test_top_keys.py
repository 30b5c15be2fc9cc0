"""TopKeys against exact counting."""

import collections
import copy
import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import sparserec as sr
from sparserec.sketches import HeavyHitters, Hits, TopKeys

KEY_BYTES = 60
LIMIT = 2**63 - 1
KEYS = {
    "u64": lambda n: n * 0x9E3779B97F4A7C15 % 2**64,
    "str": lambda n: "\0" * (n % 3) + "é" * (n % 17) + str(n),
    ("u32", "bytes"): lambda n: (n % 2, b"\0" * (n // 2)),
}


def check(sketch, counts):
    """Hold everything that the sketch says to the true counts."""
    hits = sketch.top()
    live = {key: count for key, count in counts.items() if count}
    listed = hits.keys.tolist()
    true = np.array([live.get(key, 0) for key in listed], np.int64)
    assert sketch.total == sum(live.values())
    assert len(set(listed)) == len(listed)
    assert len(listed) <= sketch.k
    assert (hits.lower <= true).all()
    assert (true <= hits.upper).all()
    assert ((hits.lower <= hits.estimates) & (hits.estimates <= hits.upper)).all()
    assert hits.estimates.tolist() == sorted(hits.estimates.tolist(), reverse=True)
    for part in (hits, hits[:1], hits[:-1], hits[1:]):
        if part.complete and len(part):
            kept = set(part.keys.tolist())
            least = min(live.get(key, 0) for key in kept)
            assert all(count <= least for key, count in live.items() if key not in kept)
    if sketch.exact:
        assert hits.complete
        assert list(hits) == sorted(live.items(), key=lambda pair: (-pair[1], pair[0]))[: sketch.k]
        assert hits.lower.tolist() == hits.upper.tolist()
    return hits


SIDES = st.integers(0, 1)


class Machine(RuleBasedStateMachine):
    """Two sketches so small that they keep dropping keys."""

    @initialize(kind=st.sampled_from(list(KEYS)), k=st.integers(1, 4), room=st.integers(8, 40))
    def start(self, kind, k, room):
        self.spell = KEYS[kind]
        self.sketches = [TopKeys(k, kind, memory=room * KEY_BYTES) for _ in range(2)]
        self.counts = [collections.Counter(), collections.Counter()]

    def add(self, side, numbers, weights):
        keys = list(map(self.spell, numbers))
        self.sketches[side].update(keys, weights)
        for key, weight in zip(keys, weights or [1] * len(keys), strict=True):
            self.counts[side][key] += weight

    @rule(
        side=SIDES,
        seed=st.integers(0, 2**16),
        rows=st.sampled_from([3, 40, 700, 3000]),
        weights=st.sampled_from([None, (1, 3), (-3, 4), (-1, 0), (0, 1000)]),
        distinct=st.sampled_from([5, 30, 300]),
    )
    def stream(self, side, seed, rows, weights, distinct):
        rng = np.random.default_rng(seed)
        numbers = (rng.zipf(1.3, rows) + seed % 4) % distinct
        self.add(side, numbers.tolist(), weights and rng.integers(*weights, rows).tolist())

    @rule(side=SIDES, number=st.integers(0, 40), weight=st.integers(-5000, 5000))
    def one_key(self, side, number, weight):
        self.sketches[side].update(self.spell(number), weight)
        self.counts[side][self.spell(number)] += weight

    @rule(side=SIDES)
    def delete_the_leaders(self, side):
        for key, count in self.counts[side].most_common(3):
            self.sketches[side].update(key, -count)
            self.counts[side][key] = 0

    @precondition(lambda self: all(sketch.total < 2**40 for sketch in self.sketches))
    @rule(side=SIDES, other=SIDES, subtract=st.booleans())
    def merge(self, side, other, subtract):
        counts = self.counts[other].copy()
        if subtract:
            self.sketches[side] -= self.sketches[other]
            self.counts[side].subtract(counts)
        else:
            self.sketches[side] += self.sketches[other]
            self.counts[side].update(counts)

    @rule(side=SIDES)
    def store(self, side):
        before = self.sketches[side]
        after = sr.from_bytes(before.to_bytes())
        self.sketches[side] = after
        assert (after, after.top(), after.to_bytes()) == (before, before.top(), before.to_bytes())

    @invariant()
    def bounds_hold(self):
        for sketch, counts in zip(self.sketches, self.counts, strict=True):
            check(sketch, counts)
            # A key that is pushed to the top shows the bounds on one that was not listed.
            for key in sorted(counts)[:: len(counts) // 3 + 1]:
                pushed = sketch.copy()
                pushed.update(key, 2**55)
                hit = pushed.top()
                assert hit.keys[0] == key
                assert hit.lower[0] <= counts[key] + 2**55 <= hit.upper[0]


TestMachine = pytest.mark.slow(Machine.TestCase)
TestMachine.settings = settings(max_examples=150, stateful_step_count=20)

ROWS = 300_000
STREAMS = {
    "zipf": lambda rng: rng.zipf(1.1, ROWS),
    "sorted": lambda rng: np.sort(rng.zipf(1.2, ROWS)),
    "the heavy keys last": lambda rng: np.sort(rng.zipf(1.2, ROWS))[::-1],
    "flat": lambda rng: rng.integers(0, 5000, ROWS),
    "a cycle just too long": lambda rng: np.arange(ROWS) % 1001,
    "all distinct": lambda rng: np.arange(ROWS) << 32,
    "a drifting window": lambda rng: np.arange(ROWS) // 100 + rng.integers(0, 2000, ROWS),
}


@pytest.mark.parametrize("shape", STREAMS)
@pytest.mark.parametrize("calls", [1, 50])
def test_bounds_hold_and_are_narrow_on_any_stream(shape, calls):
    keys = STREAMS[shape](np.random.default_rng(1))
    held = 1000
    sketch = TopKeys(300, memory=held * KEY_BYTES)
    for part in np.array_split(keys, calls):
        sketch.update(part)
        assert sketch.nbytes <= sketch.memory
    counts = dict(zip(*(a.tolist() for a in np.unique(keys, return_counts=True)), strict=True))
    hits = check(sketch, counts)
    assert (len(hits), sketch.exact) == (300, False)
    assert (hits.upper - hits.lower).max() <= 3 * ROWS / held


def test_the_default_proves_the_top_of_a_long_tail_on_any_backend(filled, backend, set_threads):
    keys = np.random.default_rng(0).zipf(1.1, 10**6)
    sketch = filled(TopKeys(100), keys)
    assert (sketch.top().complete, sketch.exact, sketch.memory) == (True, False, 256 * 1024)
    counts = np.sort(np.unique(keys, return_counts=True)[1])[::-1]
    assert sketch.top().upper.tolist() == pytest.approx(counts[:100].tolist(), rel=0.02)
    set_threads(1)
    sr._core.set_backend("portable")
    assert filled(TopKeys(100), keys).to_bytes() == sketch.to_bytes()


@pytest.mark.parametrize("step", [1, 2**20, 2**32 + 1, 2**51])
def test_it_is_exact_until_the_last_key_that_fits_and_grows_as_needed(filled, step):
    keys = np.arange(4000, dtype=np.uint64) * np.uint64(step)
    sketch = filled(TopKeys(5, memory=4000 * KEY_BYTES), keys[:10])
    assert sketch.nbytes < 40 * KEY_BYTES
    assert filled(sketch, np.tile(keys, 40)).exact
    assert (sketch + sketch).exact
    assert not filled(sketch, 2**64 - 1).exact


def test_strings_fit_by_their_length(filled):
    keys = [f"{n:016}" for n in range(1000)] + [f"{n:0400}" for n in range(100)]
    memory = sum(KEY_BYTES + 8 + len(key) for key in keys)
    for ordered in (keys, keys[::-1]):
        sketch = filled(TopKeys(5, "str", memory=memory), ordered * 2)
        assert sketch.exact
        assert sketch.nbytes <= memory
    assert not filled(sketch, "").exact


def test_keys_that_come_and_go_stay_exact():
    sketch = TopKeys(3, memory=100 * KEY_BYTES)
    for start in range(0, 5000, 50):
        sketch.update(range(start, start + 50))
        sketch.update(range(start, start + 50), -1)
    assert (sketch.exact, len(sketch.top()), sketch) == (True, 0, sketch.empty())
    assert sketch.to_bytes() == sketch.empty().to_bytes()


def test_long_keys_come_back_whole_and_one_does_not_flush_the_rest(filled):
    long = ["x" * 100_000 + end for end in "abc"]
    sketch = filled(TopKeys(2, "str", memory=10_000), long * 5 + long[1:] + long[2:])
    assert list(sketch.top()) == [(long[2], 7), (long[1], 6)]
    assert sr.from_bytes(sketch.to_bytes()) == sketch
    counts = {str(n): 100 + n for n in range(40)}
    sketch = filled(filled(TopKeys(2, "str", memory=10_000), counts), long)
    assert check(sketch, counts | dict.fromkeys(long, 1)).complete
    assert filled(sketch, "0", 1000).top().upper[0] == 1100


def test_keys_with_one_id_are_counted_apart(filled):
    # The first word cancels a constant of the hash of short keys, so the second has no say in it.
    keys = [0x243F6A8885A308D3.to_bytes(8, "little") + bytes([n] * 8) for n in range(50)]
    rows = [key for n, key in enumerate(keys) for _ in range(100 + n)]
    for memory in (None, 2000):
        check(filled(TopKeys(5, "bytes", memory=memory), rows), collections.Counter(rows))


def test_overflow_is_refused_and_changes_nothing(filled):
    sketch = filled(TopKeys(2), [1, 2], [LIMIT, -LIMIT])
    before = sketch.to_bytes()
    for keys, weights in ([1], [1]), ([3, 2], [1, -1]), ([3, 4], [LIMIT, 1]):
        with pytest.raises(OverflowError):
            sketch.update(keys, weights)
    with pytest.raises(OverflowError):
        sketch += sketch
    assert sketch.to_bytes() == before
    assert list(filled(sketch, [1, 2], [-LIMIT, LIMIT - 5]).top()) == [(2, -5)]


def test_bad_arguments():
    with pytest.raises(ValueError, match="memory must be at least 12000 bytes for k = 100"):
        TopKeys(100, memory=1000)
    with pytest.raises(ValueError, match="the limit is 16 GiB"):
        TopKeys(100, memory=2**40)
    with pytest.raises(ValueError, match="keys is 'u64' in one and \\('u64',\\) in the other"):
        TopKeys(1) + TopKeys(1, ("u64",))


def test_complete_is_kept_beside_the_columns(filled):
    hits = filled(TopKeys(3), [7, 7, 7, 8, 8, 9]).top()
    plain = Hits(*vars(hits).values())
    assert (hits.complete, plain.complete, hits == plain) == (True, False, False)
    assert [hits[:2].complete, hits[1:].complete, hits[::2].complete] == [True, False, False]
    assert pickle.loads(pickle.dumps(hits)) == copy.deepcopy(hits) == copy.copy(hits) == hits
    assert dataclasses.replace(hits) == plain
    assert not filled(HeavyHitters(3), [7, 7]).heavy().complete
