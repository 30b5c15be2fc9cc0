"""A user's `Decoder` is called, and its items are judged."""

import numpy as np
import pytest

import sparserec as sr
from reference import assert_well_formed, dense, fitting_sets, survivors
from sparserec.decoders import Comp, Decoder

DESIGN = sr.designs.KautzSingleton(100, 2)


class Fixed(Decoder):
    def __init__(self, answer):
        self.answer = answer
        self.calls = []

    def decode(self, design, outcomes, unknown):
        self.calls.append((design, outcomes.copy(), unknown.tolist()))
        return self.answer


class Naive(Decoder):
    def decode(self, design, outcomes, unknown):
        outcomes[unknown] = True
        return survivors(dense(design), outcomes)


def test_it_gets_the_design_the_outcomes_and_the_unknown_tests():
    decoder = Fixed([77, 3, 3])
    outcomes = DESIGN.measure([3, 77])
    lost = DESIGN.column(3)[0]
    found = DESIGN.decode(outcomes.astype(int).tolist(), decoder, unknown=[lost])
    [(design, given, unknown)] = decoder.calls
    assert design is DESIGN
    assert np.flatnonzero(given != outcomes).tolist() == unknown == [lost]
    assert found.items.tolist() == [3, 77]


def test_no_status_claims_more_than_brute_force_shows():
    rng = np.random.default_rng(0)
    seen = set()
    for _ in range(600):
        matrix = rng.random((rng.integers(2, 9), 6)) < 0.4
        truth = np.flatnonzero(rng.random(6) < 0.25)
        outcomes = matrix[:, truth].any(axis=1) ^ (rng.random(len(matrix)) < 0.05)
        answer = truth if rng.random() < 0.6 else np.flatnonzero(rng.random(6) < 0.3)
        design = sr.designs.Matrix(matrix, 2)
        found = design.decode(outcomes, Fixed(answer))
        fits = fitting_sets(matrix, outcomes, 2)
        assert_well_formed(design, outcomes, found)
        assert found.items.tolist() == answer.tolist()
        assert (found.status == "inconsistent") == (not fits)
        assert (found.status == "exact") == (fits == [set(answer)])
        if found.status == "likely":
            assert set(answer) == fits[0]
            assert len(fits[0]) < len(fits[1])
        assert all(set(found.certain) <= fit <= set(found.possible) for fit in fits)
        seen.add(found.status)
    assert len(seen) == 4


def test_many_runs_call_it_for_each():
    rows = [DESIGN.measure(items) for items in ([], [5], [9, 60])]
    found = DESIGN.decode_many(rows, Naive())
    assert [run.items.tolist() for run in found] == [[], [5], [9, 60]]
    assert {run.status for run in found} == {"exact"}


def test_a_simulation_counts_its_successes():
    def make(seed):
        return sr.designs.Bernoulli(100, 3, tests=45, seed=seed)

    def successes(decoder):
        return sr.adversaries.simulate(make, decoder=decoder, trials=60).successes

    naive = successes(Naive())
    assert successes(Fixed([])) == 0
    assert naive == successes(Comp())
    assert 0 < naive < successes(None)


def test_it_may_stand_on_one_of_ours():
    class FirstOnly(Comp):
        def decode(self, design, outcomes, unknown):
            return super().decode(design, outcomes, unknown)[:1]

    found = DESIGN.decode(DESIGN.measure([3, 77]), FirstOnly())
    assert (found.status, found.items.tolist()) == ("ambiguous", [3])
    assert found.possible.tolist() == [3, 77]
    assert len(found.unexplained)


def test_it_works_among_2_to_the_64_items():
    design = sr.designs.Prefix(2**64, 2)
    outcomes = design.measure([5, 2**63 + 1])
    assert design.decode(outcomes, Fixed([2**63 + 1, 5])).status == "exact"
    hopeless = np.ones(design.tests, dtype=bool)
    assert design.decode(hopeless, Fixed([5])).status == "inconsistent"


class Misspelt(Decoder):
    def decoder(self, design, outcomes, unknown):
        return []


class Failing(Decoder):
    def decode(self, design, outcomes, unknown):
        raise RuntimeError("from the user")


@pytest.mark.parametrize(
    ("decoder", "error", "message"),
    [
        (Misspelt(), TypeError, "Misspelt must override decode"),
        (Failing(), RuntimeError, "from the user"),
        (Fixed(None), TypeError, "Fixed.decode returns"),
        (Fixed([0.5]), ValueError, "Fixed.decode returns"),
        (Fixed([100]), ValueError, "the item 100"),
        (Fixed(np.arange(100) == 7), TypeError, "flatnonzero"),
        (Fixed((np.arange(100) == 7).astype(int)), ValueError, "flatnonzero"),
        (Comp, TypeError, "decoder must be"),
    ],
)
def test_a_decoder_that_cannot_be_used_is_an_error_everywhere(decoder, error, message):
    outcomes = DESIGN.measure([7])
    with pytest.raises(error, match=message):
        DESIGN.decode(outcomes, decoder)
    with pytest.raises(error, match=message):
        DESIGN.decode_many([outcomes], decoder)
    with pytest.raises(error, match=message):
        sr.adversaries.simulate(DESIGN, decoder=decoder, trials=1)
