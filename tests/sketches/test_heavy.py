import collections
import pickle

import numpy as np
import pandas as pd
import pytest

from sparserec.sketches import HeavyChanges, HeavyHitters

GUARANTEES = ("for-each", "list", "for-all")


def keys_of(shape, count, random):
    if shape == "random":
        return random.integers(0, 2**64, count, dtype=np.uint64)
    return np.arange(count, dtype=np.uint64) << np.uint64({"consecutive": 0, "spaced": 44}[shape])


def borderline(k):
    """Keys with exactly total/k, keys just below total/(2k), and dust."""
    return np.array([1000] * (k // 2) + [499] * (k // 2) + [1] * (501 * (k // 2)))


@pytest.mark.parametrize("shape", ["random", "consecutive", "spaced"])
@pytest.mark.parametrize(("k", "delta"), [(2, 0.05), (4, 0.01), (32, 0.05)])
def test_hitters_never_miss_and_seldom_fail(filled, shape, k, delta):
    counts = borderline(k)
    trials = 120
    failures = 0
    keys = keys_of(shape, len(counts), np.random.default_rng(0))
    exact = dict(zip(keys.tolist(), counts.tolist(), strict=True))
    for seed in range(trials):
        hits = filled(HeavyHitters(k, delta=delta, seed=seed), keys, counts).heavy()
        true = np.array([exact.get(key, 0) for key in hits.keys.tolist()])
        assert (true == 1000).sum() == k // 2
        assert len(set(hits.keys)) == len(hits)
        assert (hits.upper >= true).all()
        if (true < 500).any() or (hits.lower > true).any():
            failures += 1
    assert failures <= delta * trials + 2


@pytest.mark.parametrize("guarantee", GUARANTEES)
@pytest.mark.parametrize("k", [1, 2, 7, 32])
def test_k_keys_that_are_each_just_heavy(filled, guarantee, k):
    hits = filled(HeavyHitters(k, keys="u32", guarantee=guarantee), range(k), 3).heavy()
    assert sorted(hits.keys) == list(range(k))


def filled_counters(sketch):
    """Yield the places of the counters that are not 0, by the layout in docs/format.md."""
    data = sketch.to_bytes()
    rest = iter(data[7 + data[6] :])

    def varint():
        byte = next(rest)
        return byte if byte < 128 else byte - 128 + 128 * varint()

    place = 0
    count = varint()
    while place < count:
        if varint():
            yield place
            place += 1
        else:
            place += varint()


def keys_that_frame(template, victim):
    """Keys that share counters with `victim`, one for each of its counters that any does."""

    def counters(key):
        sketch = template.empty()
        sketch.update(key)
        return set(filled_counters(sketch)) - {0}

    wanted = counters(victim)
    found = []
    for key in range(1, 20_000):
        if shared := wanted & counters(key):
            wanted -= shared
            found.append(key)
        if not wanted:
            return found
    raise AssertionError("the search is too short")


def test_input_aimed_at_the_seed_fools_for_each_and_no_other_seed(filled):
    template = HeavyHitters(8, keys="u32", delta=0.1)
    keys = keys_that_frame(template, victim=0)
    assert 0 in filled(template, keys).heavy().keys
    for options in ({"seed": 1}, {"guarantee": "for-all"}):
        assert sorted(filled(HeavyHitters(8, keys="u32", **options), keys).heavy().keys) == keys


@pytest.mark.parametrize("shape", ["random", "consecutive", "spaced"])
@pytest.mark.parametrize(
    ("guarantee", "options"), [("list", {}), ("for-all", {}), ("for-all", {"code": "random"})]
)
def test_the_promises_for_all_inputs(filled, shape, guarantee, options):
    k = 6
    random = np.random.default_rng(1)
    template = HeavyHitters(k, guarantee=guarantee, **options)
    for counts in (borderline(k), random.zipf(1.5, 500), np.full(2 * k + 1, 7), np.full(k + 1, 9)):
        keys = keys_of(shape, len(counts), random)
        total = counts.sum()
        sketch = filled(template.empty(), keys, counts)
        listed = set(sketch.heavy().keys)
        (lower, upper) = sketch.bounds(keys)
        assert set(keys[counts * k >= total]) <= listed
        assert len(listed) <= 2 * k
        assert ((lower <= counts) & (counts <= upper)).all()
        if guarantee == "for-all":
            assert listed <= set(keys[counts * 2 * k > total])
            assert ((upper - lower) * (2 * k - 1) <= total).all()


def test_the_two_codes_do_not_mix():
    explicit = HeavyHitters(3, guarantee="for-all")
    assert explicit == HeavyHitters(3, guarantee="for-all", code="reed-solomon")
    with pytest.raises(ValueError, match="code is 'reed-solomon' in one and 'random' in the other"):
        explicit + HeavyHitters(3, guarantee="for-all", code="random")
    with pytest.raises(ValueError, match="only guarantee='for-all' has a code"):
        HeavyHitters(3, code="random")


@pytest.mark.parametrize("guarantee", GUARANTEES)
def test_a_negative_counter_points_to_heavy_changes(filled, guarantee):
    sketch = filled(HeavyHitters(3, guarantee=guarantee), 1, 50)
    assert sketch.heavy().to_dict() == {1: 50}
    sketch.update(2, -1)
    for broken in (sketch, filled(sketch.empty(), 1, 50) - filled(sketch.empty(), 2)):
        with pytest.raises(ValueError, match="HeavyChanges"):
            broken.heavy()
        with pytest.raises(ValueError, match="HeavyChanges"):
            broken.estimate(1)
    assert filled(sketch, 2).heavy().to_dict() == {1: 50}


@pytest.mark.filterwarnings("error")
def test_for_all_warns_of_wide_keys_under_a_public_seed():
    for kind in ("str", "bytes", "uuid", "ipv6", ("u32", "u64")):
        for seed in (0, 42):
            with pytest.warns(UserWarning, match="at most 64 bits"):
                HeavyHitters(2, kind, guarantee="for-all", seed=seed)
        HeavyHitters(2, kind, guarantee="for-all", seed=2**63 + 12345)
        HeavyHitters(2, kind)
    for kind in ("u32", "u64", "i64", "ipv4", "datetime"):
        HeavyHitters(2, kind, guarantee="for-all")


@pytest.mark.filterwarnings("ignore:guarantee='for-all' covers")
@pytest.mark.parametrize("guarantee", GUARANTEES)
def test_a_key_that_is_heavy_only_after_a_subtraction_has_its_name(filled, guarantee):
    crowd = [f"user {n}" for n in range(300)]
    everything = filled(HeavyHitters(3, keys="str", guarantee=guarantee), [*crowd, "hidden"])
    assert not everything.heavy()
    assert (everything - filled(everything.empty(), crowd)).heavy().to_dict() == {"hidden": 1}


@pytest.mark.parametrize("kind", [HeavyHitters, HeavyChanges])
def test_long_keys_stay_apart_and_come_back_cut(filled, kind):
    start = "☃" * 4
    keys = [start + "a" * 5000, start + "a" * 4999 + "b", start[:3] + "z", start[:3]]
    sketch = filled(kind(8, keys="str", max_key_bytes=10), keys, [9, 8, 7, 6])
    hits = sketch.heavy()
    assert list(hits) == [(start[:3], 9), (start[:3], 8), (keys[2], 7), (keys[3], 6)]
    assert hits.truncated.tolist() == [True, True, False, False]
    assert sketch.estimate([*keys, start + "a"]).tolist() == [9, 8, 7, 6, 0]
    with pytest.raises(ValueError, match="alike once cut"):
        hits.to_dict()


@pytest.mark.parametrize("kind", [HeavyHitters, HeavyChanges])
@pytest.mark.parametrize("pattern", ["{:p>64}", "{:s<64}", "p" * 30 + "{}" + "s" * 30])
def test_shared_prefixes_and_suffixes_do_not_collide(filled, kind, pattern):
    keys = [pattern.format(n) for n in range(51)]
    for seed in range(3):
        hits = filled(kind(51, keys="str", seed=seed), keys).heavy()
        assert sorted(hits.keys) == sorted(keys)


@pytest.mark.parametrize("kind", [HeavyHitters, HeavyChanges])
def test_queries_on_an_empty_sketch(kind):
    for keys, key in (("u64", 1), ("str", "")):
        sketch = kind(5, keys=keys)
        assert (len(sketch.heavy()), sketch.estimate(key), sketch.total) == (0, 0, 0)


def test_hits_are_a_frozen_table(filled):
    hits = filled(HeavyHitters(10, keys="str"), collections.Counter(b=2, a=2, c=5)).heavy()
    assert list(hits) == [("c", 5), ("a", 2), ("b", 2)]
    assert list(hits[1:]) == [("a", 2), ("b", 2)]
    assert pickle.loads(pickle.dumps(hits)) == hits != hits[:2]
    assert pd.DataFrame(vars(hits)).shape == (3, 5)
    assert not any(field.flags.writeable for field in vars(hits).values())


def hard_counts(tail, k, random):
    """2k or k keys that are only just heavy, over a tail, with random signs."""
    # Each tail has the energy of k of the heavy keys.
    share = {"equal": 1, "halves": 4, "quarters": 16, "dust": 400}[tail]
    sizes = np.array([2000] * k + [2000 // int(share**0.5)] * (share * k))
    return sizes * random.choice([-1, 1], len(sizes))


def changes_fail(hits, keys, counts, k):
    tau = np.sqrt(np.sort(counts.astype(float) ** 2)[:-k].sum() / k)
    exact = dict(zip(keys, counts.tolist(), strict=True))
    true = np.array([exact.get(key, 0) for key in hits.keys.tolist()])
    assert len(set(hits.keys)) == len(hits)
    missed = (np.abs(true) >= tau).sum() < (np.abs(counts) >= tau).sum()
    outside = (true < hits.lower) | (true > hits.upper)
    return missed or (np.abs(true) < tau / 2).any() or outside.any()


@pytest.mark.parametrize("tail", ["equal", "halves", "quarters", "dust"])
@pytest.mark.parametrize(("k", "trials"), [(1, 40), (8, 150), (64, 12)])
def test_changes_are_found_over_any_tail(filled, tail, k, trials):
    for seed in range(trials):
        random = np.random.default_rng(seed)
        counts = hard_counts(tail, k, random)
        keys = keys_of(("random", "consecutive", "spaced")[seed % 3], len(counts), random)
        hits = filled(HeavyChanges(k, seed=seed), keys, counts).heavy()
        assert not changes_fail(hits, keys.tolist(), counts, k)


@pytest.mark.parametrize("tail", ["equal", "halves", "quarters", "dust"])
def test_the_names_of_changes_are_read_over_any_tail(filled, tail):
    for seed in range(3):
        counts = hard_counts(tail, 8, np.random.default_rng(seed))
        keys = [f"{n:/>64}" for n in range(len(counts))]
        hits = filled(HeavyChanges(8, keys="str", seed=seed), keys, counts).heavy()
        assert not changes_fail(hits, keys, counts, 8)


def test_equal_rises_and_falls_on_neighbouring_keys_are_exact(filled):
    crowd = np.random.default_rng(0).zipf(1.1, 20_000)
    for seed in range(10):
        yesterday = filled(HeavyChanges(64, seed=seed), crowd)
        today = filled(yesterday.copy(), range(64), [5, -5] * 32)
        hits = (today - yesterday).heavy()
        assert hits.to_dict() == dict(enumerate([5, -5] * 32))
        assert (hits.lower == hits.upper).all()


def test_changes_of_every_size_are_exact(filled):
    counts = {key: (-4) ** key for key in range(31)}
    assert list(filled(HeavyChanges(31), counts).heavy()) == list(counts.items())[::-1]
