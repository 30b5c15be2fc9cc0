"""Updates, merges and round trips in any order, against an exact dictionary."""

from collections import Counter

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

import sparserec as sr
from sparserec.sketches import SetSketch, SparseVector

SIZE = 6
NUMBERS = st.integers(0, 9) | st.sampled_from([2**63, 2**64 - 1])
CASES = {
    "vector of u64": (lambda: SparseVector(SIZE, delta=1e-9), NUMBERS),
    "vector of str": (lambda: SparseVector(SIZE, "str", delta=1e-9), st.text("aé\0", max_size=3)),
    "set of 64 bits": (lambda: SetSketch(SIZE), NUMBERS),
    "set of 4 bits": (lambda: SetSketch(SIZE, 4), st.integers(0, 15)),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_sketch_follows_a_dictionary(case, tmp_path):
    make, keys = CASES[case]
    weights = st.integers(-2, 2) | st.integers(-(2**30), 2**30)
    batches = st.lists(st.tuples(keys, weights), max_size=5)

    def of(rows):
        sketch = make()
        sketch.update([key for key, _ in rows], [weight for _, weight in rows])
        return sketch

    class Machine(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.sketch = make()
            self.counts = Counter()

        @rule(key=keys, weight=weights)
        def update(self, key, weight):
            self.sketch.update(key, weight)
            self.counts[key] += weight

        @rule(key=keys)
        def delete(self, key):
            self.sketch.update([key], -self.counts.pop(key, 0))

        @rule(rows=batches, sign=st.sampled_from([1, -1]))
        def merge(self, rows, sign):
            self.sketch = self.sketch + of(rows) if sign > 0 else self.sketch - of(rows)
            for key, weight in rows:
                self.counts[key] += sign * weight

        @rule()
        def double(self):
            self.sketch += self.sketch
            self.counts.update(dict(self.counts))

        @rule()
        def save_and_load(self):
            sr.save(self.sketch, tmp_path / "sketch")
            self.sketch = sr.load(tmp_path / "sketch")

        @invariant()
        def agrees(self):
            assert self.sketch.to_bytes() == of(self.counts.items()).to_bytes()
            if isinstance(self.sketch, SetSketch):
                left = sorted(key for key, count in self.counts.items() if count % 2)
            else:
                left = sorted((key, count) for key, count in self.counts.items() if count)
            try:
                assert list(self.sketch.decode()) == left
            except sr.CapacityError:
                assert len(left) > SIZE

    run_state_machine_as_test(Machine, settings=settings(max_examples=15, stateful_step_count=25))
