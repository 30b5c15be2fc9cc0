"""Counting how often a design succeeds."""

import contextlib
import dataclasses
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sparserec import _arguments
from sparserec._core import CapacityError
from sparserec._core.bounds import least_float
from sparserec.adversaries._adversary import Adversary
from sparserec.adversaries._signals import Oblivious
from sparserec.decoders._base import Decoder, is_users, picked, runnable
from sparserec.designs import Design


@dataclasses.dataclass(frozen=True)
class Simulation:
    """A success rate, with its exact (Clopper-Pearson) confidence interval.

    Attributes:
        rate: The share of trials that succeeded.
        low: The lower end of the interval.
        high: The upper end.
        successes: How many succeeded.
        trials: How many were run.
        confidence: The least chance that such an interval holds the true rate.
    """

    rate: float
    low: float
    high: float
    successes: int
    trials: int
    confidence: float


def simulate(
    design: Design | Callable[[int], Design],
    adversary: Adversary | None = None,
    *,
    trials: int = 1000,
    noise: float = 0.0,
    sensitivity: float = 1.0,
    specificity: float = 1.0,
    decoder: Decoder | None = None,
    confidence: float = 0.95,
    seed: int | None = 0,
) -> Simulation:
    """Count how often a design recovers what an adversary chose.

    A trial succeeds if ``items`` is exactly the defectives. For a "list" design it succeeds if
    ``possible`` holds them and is no longer than promised. For a decoder of your own, that list is
    what it returns. A `CapacityError` is a failure.

    Args:
        design: A design, or a function from a seed to one, which is called anew for each trial.
            A for-each promise is about the choice of seed, so test it with the second form.
        adversary: Chooses the defectives. The default is random sets of k.
        trials: How many trials to run.
        noise: The chance that each outcome is flipped, after the adversary's turn.
        sensitivity: The chance that a positive outcome is read as positive, in place of `noise`.
        specificity: The chance that a negative one is read as negative.
        decoder: One to use in place of the design's own.
        confidence: That of the interval.
        seed: Fixes the trials.

    Example:
        >>> sr.adversaries.simulate(sr.designs.KautzSingleton(100, 2), trials=20).rate
        1.0
    """
    adversary = Oblivious() if adversary is None else adversary
    if not isinstance(adversary, Adversary):
        raise TypeError(f"adversary must be one such as Greedy(), not {adversary!r}")
    if not (isinstance(design, Design) or callable(design)):
        raise TypeError(f"design must be a design or a function, not {type(design).__name__}")
    decoder = Decoder() if decoder is None else decoder
    runnable(decoder)
    trials = _arguments.integer(trials, "trials", 1, 10**8)
    dropout, stray = _arguments.error_rates(noise, sensitivity, specificity)
    confidence = _arguments.probability(confidence, "confidence")
    rng = np.random.default_rng(_arguments.seed(seed))

    successes = 0
    for _ in range(trials):
        design_seed, attack_seed = rng.integers(2**63, size=2).tolist()
        current = design if isinstance(design, Design) else design(design_seed)
        attack = adversary.attack(current, seed=attack_seed)
        outcomes = attack.outcomes
        if dropout or stray:
            flipped = rng.random(current.tests) < np.where(outcomes, dropout, stray)
            outcomes = outcomes ^ flipped
        with contextlib.suppress(CapacityError):
            if _recovers(current, decoder, outcomes, attack.items):
                successes += 1

    tail = (1 - confidence) / 2
    low = _lowest(successes, trials, tail)
    high = 1 - _lowest(trials - successes, trials, tail)
    return Simulation(successes / trials, low, high, successes, trials, confidence)


def _recovers(
    design: Design, decoder: Decoder, outcomes: NDArray[np.bool_], items: NDArray[np.uint64]
) -> bool:
    promise = design.guarantee
    list_size = promise.list_size if promise == "list" else None
    if list_size is not None and not is_users(decoder):
        found = design.decode(outcomes, decoder).possible
    else:
        found = picked(decoder, design, outcomes, np.zeros(0, np.uint64))
    if list_size is None:
        return np.array_equal(found, items)
    return len(found) <= list_size and bool(np.isin(items, found).all())


def _lowest(count: int, trials: int, tail: float) -> float:
    """Return the rate at which `count` or more of `trials` has chance `tail`."""
    if count == 0:
        return 0.0
    counts = np.arange(count, trials + 1)
    # Each binomial coefficient is the one before it times a ratio, so their logarithms add up.
    ln_first = math.lgamma(trials + 1) - math.lgamma(count + 1) - math.lgamma(trials - count + 1)
    ln_ratios = np.log((trials + 1 - counts[1:]) / counts[1:])
    ln_ways = np.cumsum(np.concatenate(([ln_first], ln_ratios)))

    def is_enough(rate: float) -> bool:
        ln_chances = ln_ways + counts * math.log(rate) + (trials - counts) * math.log1p(-rate)
        return bool(np.exp(ln_chances).sum() >= tail)

    highest = math.nextafter(count / trials, 0)
    return least_float(math.ulp(0), highest, is_enough) or highest
