"""Updates, merges, subtractions, saves and loads on two sketches, against two dictionaries."""

import collections
import math

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

import sparserec as sr
from sparserec.sketches import AmsNorm, CountSketch, HeavyChanges, HeavyHitters, Quantiles

INTEGERS = st.integers(0, 5) | st.integers(0, 2**32 - 1)
TEXTS = st.text("aé", max_size=2) | st.text(max_size=4)
FLOATS = st.sampled_from([0.0, 0.5, -3.0]) | st.floats(allow_nan=False)
SIDES = st.integers(0, 1)


def check_hitters(sketch, counts):
    total = counts.total()
    listed = sketch.heavy().to_dict()
    assert {key for key, count in counts.items() if count * sketch.k >= total} <= listed.keys()
    assert all(total <= 2 * sketch.k * counts[key] <= 2 * sketch.k * n for key, n in listed.items())


def check_changes(sketch, counts):
    tail = sum(sorted(n * n for n in counts.values())[: -sketch.k])
    hits = sketch.heavy()
    assert {key for key, n in counts.items() if n * n * sketch.k >= tail} <= set(hits.keys.tolist())
    for key, lower, upper in zip(hits.keys.tolist(), hits.lower, hits.upper, strict=True):
        assert lower <= counts[key] <= upper
        assert 4 * counts[key] ** 2 * sketch.k >= tail


def check_moments(sketch, counts):
    norm = math.hypot(*counts.values())
    assert abs(sketch.norm() - norm) <= sketch.eps * norm
    if isinstance(sketch, CountSketch):
        assert (
            abs(sketch.estimate(list(counts)) - list(counts.values())) <= sketch.eps * norm
        ).all()


def check_quantiles(sketch, counts):
    for point in list(counts)[:4]:
        exact = sum(count for key, count in counts.items() if key <= point)
        assert abs(sketch.rank(point) - exact) <= sketch.eps * counts.total()


CASES = {
    "hitters": (HeavyHitters(4, keys="str", max_key_bytes=16), TEXTS, check_hitters),
    "list": (HeavyHitters(3, keys="u32", guarantee="list"), INTEGERS, check_hitters),
    "for-all": (HeavyHitters(3, keys="u32", guarantee="for-all"), INTEGERS, check_hitters),
    "changes": (HeavyChanges(4, keys="str", max_key_bytes=16), TEXTS, check_changes),
    "count": (CountSketch(0.2), INTEGERS, check_moments),
    "norm": (AmsNorm(0.2, keys="str"), TEXTS, check_moments),
    "quantiles": (Quantiles(0.5, keys="f64"), FLOATS, check_quantiles),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_sketch_follows_a_dictionary(case, tmp_path):
    template, keys, check = CASES[case]
    rows = st.tuples(keys, st.integers(1, 3) | st.integers(-5, 10**6))

    class Machine(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.sketches = [template.empty(), template.empty()]
            self.counts = [collections.Counter(), collections.Counter()]

        @rule(side=SIDES, row=rows)
        def update_one(self, side, row):
            self.sketches[side].update(*row)
            self.counts[side][row[0]] += row[1]

        @rule(side=SIDES, batch=st.lists(rows, max_size=8))
        def update_many(self, side, batch):
            self.sketches[side].update([key for key, _ in batch], [weight for _, weight in batch])
            for key, weight in batch:
                self.counts[side][key] += weight

        @rule(side=SIDES, row=rows)
        def fail_in_the_last_row(self, side, row):
            with pytest.raises(ValueError, match="row 1"):
                self.sketches[side].update([row[0], None], row[1])

        @rule(side=SIDES, other=SIDES)
        def merge(self, side, other):
            self.sketches[side] += self.sketches[other]
            self.counts[side].update(dict(self.counts[other]))

        @rule(side=SIDES, other=SIDES)
        def subtract(self, side, other):
            self.sketches[side] = self.sketches[side] - self.sketches[other]
            self.counts[side].subtract(dict(self.counts[other]))

        @rule(side=SIDES)
        def save_and_load(self, side):
            sr.save(self.sketches[side], tmp_path / "sketch")
            self.sketches[side] = sr.load(tmp_path / "sketch")

        @invariant()
        def the_first_agrees(self):
            # Looking at a sketch empties its buffer, so the second is seen only through merges.
            sketch = self.sketches[0]
            expected = template.empty()
            counts = collections.Counter({key: n for key, n in self.counts[0].items() if n})
            expected.update(counts)
            assert (sketch, sketch.total) == (expected, counts.total())
            if counts == +counts or not isinstance(sketch, HeavyHitters | Quantiles):
                check(sketch, counts)

    run_state_machine_as_test(Machine, settings=settings(max_examples=15, stateful_step_count=20))
