"""The types that a user's checker must see. It is checked with the manual, and never run."""

import datetime
from typing import assert_type

import sparserec as sr
from sparserec.decoders import BeliefPropagation, Comp, PosteriorRecovery
from sparserec.designs import Design, Matrix

design = sr.design(100, 2)
outcomes = design.measure([3])

assert_type(design.k, int)
assert_type(sr.designs.Prefix(100, 2).k, int)
assert_type(Matrix.from_pools([[0]], 1, k=1).k, int)
assert_type(Matrix([[1]]).k, None)
assert_type(sr.load("design.sprc", Design[int]).k, int)
assert_type(sr.load("design.sprc", sr.designs.Prefix), sr.designs.Prefix)

assert_type(design.decode(outcomes), sr.Recovery)
assert_type(design.decode(outcomes, Comp()), sr.Recovery)
assert_type(design.decode(outcomes, BeliefPropagation()), PosteriorRecovery)
assert_type(design.decode_many([outcomes], BeliefPropagation()), list[PosteriorRecovery])

named = design.named(str(item) for item in range(100))
assert_type(named.decode(outcomes).items, list[str])
assert_type(named.decode(outcomes, BeliefPropagation()).probabilities, dict[str, float])
assert_type(sr.search.find_defectives(lambda pool: "a" in pool, ["a", "b"]).items, list[str])

assert_type(sr.sketches.Quantiles(0.1).quantile(0.5), float)
assert_type(sr.sketches.Quantiles(0.1, "datetime").quantile(0.5), datetime.datetime)
