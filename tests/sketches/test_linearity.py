import copy
import pickle

import numpy as np
import pytest

import sparserec as sr
from sparserec import _core
from sparserec.sketches import HeavyChanges, HeavyHitters, Quantiles

LIMIT = 2**63 - 1


def zipf(rows, seed=0):
    return np.random.default_rng(seed).zipf(1.2, rows).astype(np.uint64) * np.uint64(2**40 + 1)


@pytest.mark.parametrize("weights", [[1], [1, -1], [-1], [1, 1, -1, 0, 3, -200, 2**40]])
def test_any_split_order_or_merge_gives_the_same_bytes(make, filled, weights):
    keys = zipf(12_000)
    random = np.random.default_rng(1)
    weights = random.choice(weights, len(keys))
    whole = filled(make(), keys, weights)

    order = random.permutation(len(keys))
    parts = np.split(order, [0, 1, 40, 1500, 3000])
    assert sum(filled(make(), keys[part], weights[part]) for part in parts) == whole

    singly = make()
    for key, weight in zip(keys.tolist(), weights.tolist(), strict=True):
        singly.update(key, weight)
    assert singly.to_bytes() == whole.to_bytes()
    assert whole.total == weights.sum()

    assert whole != make()
    assert filled(whole, keys[order], -weights[order]).to_bytes() == make().to_bytes()


@pytest.mark.parametrize("kind", [HeavyHitters, HeavyChanges])
@pytest.mark.parametrize("weights", [[1], [1, -1, 5]])
def test_a_long_batch_of_strings_equals_their_totals(filled, kind, weights):
    ranks = np.random.default_rng(2).zipf(1.2, 40_000)
    keys = [str(rank) * (rank % 7) for rank in ranks.tolist()]
    weights = np.random.default_rng(3).choice(weights, len(keys))
    totals = dict.fromkeys(keys, 0)
    for key, weight in zip(keys, weights.tolist(), strict=True):
        totals[key] += weight
    singly = kind(4, keys="str", max_key_bytes=20)
    whole = filled(singly.empty(), keys, weights)
    for key, total in totals.items():
        singly.update(key, total)
    assert singly == whole


def test_backends_give_the_same_bytes_and_answers(make, filled, backend):
    def outcome():
        sketch = filled(make(), zipf(9_000))
        asked = [getattr(sketch, name)() for name in ("heavy", "norm") if hasattr(sketch, name)]
        return sketch.to_bytes(), asked

    ours = outcome()
    _core.set_backend("portable")
    assert ours == outcome()


@pytest.mark.parametrize("sketch", [HeavyHitters(20), HeavyChanges(5), Quantiles(0.2, keys="u64")])
def test_threads_give_the_same_bytes(filled, set_threads, sketch):
    keys = zipf(600_001)
    values, counts = np.unique(keys, return_counts=True)
    expected = filled(sketch.empty(), values, counts)
    for threads in (1, 2, 5):
        set_threads(threads)
        assert filled(sketch.empty(), keys) == expected


def test_a_sketch_combines_with_itself(make, filled):
    sketch = filled(make(), [1, 2, 2])
    sketch += sketch
    assert sketch == filled(make(), [1, 2], [2, 4])
    assert -sketch == filled(make(), [1, 2], [-2, -4])
    sketch -= sketch
    assert sketch == make()


def test_copies_and_results_are_independent(make, filled):
    sketch = filled(make(seed=None), 5)
    others = [sketch.copy(), copy.copy(sketch), copy.deepcopy(sketch), sum([sketch])]
    others += [sketch + sketch.empty(), pickle.loads(pickle.dumps(sketch))]
    assert all(other == sketch and type(other) is type(sketch) for other in others)
    for other in others:
        other.update(6)
    assert sketch == filled(type(sketch)(**sketch.arguments), 5) != others[0]


def test_memory_does_not_grow(make, filled):
    sketch = filled(make(), zipf(5_000))
    assert len(make().to_bytes()) < len(sketch.to_bytes()) < sketch.nbytes
    assert sketch.nbytes == make().nbytes


def test_the_stated_sizes():
    assert HeavyHitters(100).nbytes <= 2**20
    assert HeavyHitters(1000).nbytes <= 6 * 2**20


@pytest.mark.parametrize("change", [{"seed": 1}, {"delta": 0.01}, {"keys": "i64"}])
def test_a_mismatch_is_named(make, filled, change):
    ours = filled(make(), 1)
    theirs = filled(make(**change), 1)
    assert ours != theirs
    for combine in (ours.__iadd__, ours.__isub__, ours.__add__, ours.__sub__):
        with pytest.raises(ValueError, match=f"{next(iter(change))} is .* in one and"):
            combine(theirs)
    assert ours == filled(make(), 1)


def test_other_mismatches_are_named():
    with pytest.raises(ValueError, match="k is 5 in one and 6 in the other"):
        HeavyHitters(5) + HeavyHitters(6)
    with pytest.raises(ValueError, match="guarantee is 'for-each' in one and 'list'"):
        HeavyHitters(5) + HeavyHitters(5, guarantee="list")
    with pytest.raises(ValueError, match="max_key_bytes is 64 in one and 63"):
        HeavyHitters(5, keys="str") + HeavyHitters(5, keys="str", max_key_bytes=63)
    with pytest.raises(TypeError, match="HeavyHitters and HeavyChanges"):
        HeavyHitters(5) + HeavyChanges(5)
    with pytest.raises(TypeError):
        HeavyHitters(5) + 1
    assert HeavyHitters(5) != HeavyChanges(5)


@pytest.mark.parametrize("sign", [1, -1])
def test_overflow_is_refused_and_changes_nothing(make, filled, sign):
    sketch = make()
    sketch.update(9, sign * (LIMIT - 1))
    sketch.update(9, sign)
    before = sketch.to_bytes()
    attempts = [
        lambda: sketch.update(9, sign),
        lambda: sketch.update([9] * 3, [-sign, sign, sign]),
        lambda: sketch.update(np.full(5_000, 9), sign),
        lambda: sketch.__iadd__(sketch),
        lambda: sketch.__isub__(-sketch),
        lambda: sr.from_bytes(before).update(9, sign),
        # These wrap all the way round to a small sum.
        lambda: make().update([9] * 4, sign * 2**62),
        lambda: make().update([1] * 4 + [2] * 4, [2**62] * 4 + [-(2**62)] * 4),
        lambda: sketch.update(1, 2**63),
        lambda: sketch.update([1], [-(2**200)]),
        lambda: sketch.update([1], np.array([2**63], dtype=np.uint64)),
        lambda: sketch.update([1], np.array([-(2**63)])),
    ]
    for attempt in attempts:
        with pytest.raises(OverflowError):
            attempt()
        assert sketch.to_bytes() == before
    assert sketch.total == sign * LIMIT


def test_huge_weights_that_cancel_are_not_an_overflow(make, filled):
    sketch = filled(make(), [9] * 7, [LIMIT] * 3 + [-LIMIT] * 3 + [5])
    for _ in range(4):
        sketch.update(3, 2**62)
        sketch.update(3, -(2**62))
    assert sketch == filled(make(), 9, 5)
