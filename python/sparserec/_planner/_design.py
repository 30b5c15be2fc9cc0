"""The design with the fewest tests that keeps a promise."""

import contextlib
from typing import Literal

from sparserec import _arguments, designs
from sparserec._core import classical as _native
from sparserec.designs._classical import _problem
from sparserec.designs._design import Design, wrap
from sparserec.designs._request import Request
from sparserec.designs._sublinear._offers import offers


def design(
    n: int,
    k: int,
    *,
    guarantee: Literal["for-each", "for-all", "list"] = "for-each",
    delta: float = 1e-3,
    noise: float = 0.0,
    false_positives: int = 0,
    false_negatives: int = 0,
    max_pool_size: int | None = None,
    max_splits: int | None = None,
    seed: int | None = 0,
) -> Design:
    """Return the design with the fewest tests that keeps the promise and decodes quickly."""
    problem = _problem.problem(n, k, false_positives, false_negatives, noise, delta)
    limits = _problem.limits(max_pool_size, max_splits)._replace(work=2**24)
    _arguments.choice(guarantee, "guarantee", ("for-each", "for-all", "list"))
    seed = _arguments.seed(seed)
    n, k, false_positives, false_negatives, noise, delta = problem
    found = []
    with contextlib.suppress(ValueError):
        found.append(wrap(_native.kautz_singleton(problem, limits)))
    if max_pool_size is None and max_splits is None:
        with contextlib.suppress(ValueError):
            found.insert(0, wrap(_native.individual(problem)))
        errors = false_positives, false_negatives
        found.extend(offers(Request(n, k, guarantee, delta, noise, *errors, None, None, seed)))
        if guarantee == "for-each" and not (noise or any(errors)):
            with contextlib.suppress(ValueError):
                found.append(designs.Prefix(n, k, delta=delta, seed=seed))
    if not found:
        raise ValueError(f"no design keeps this promise for n = {n} and k = {k}")
    return min(found, key=lambda candidate: candidate.tests)
