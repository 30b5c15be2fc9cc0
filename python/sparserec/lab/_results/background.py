"""What the background of a signal settles: a cut-off that is a multiple of it, and the margin."""

import collections
import dataclasses
import math
import statistics
from collections.abc import Iterator

from sparserec._io.notes import Note, fault
from sparserec._io.numbers import Notation
from sparserec.lab._model import controls
from sparserec.lab._results import overruling
from sparserec.lab._results.cells import CallingRule
from sparserec.lab._results.entries import Entry, Read

# The median absolute deviation of normal noise, in standard deviations.
_MEDIAN_DEVIATION = 0.6745
# Three standard deviations above the mean are this many above the lower quartile.
_STANDS_OUT = 3.7
# A signal of twice the background has risen by more than this share of it, whatever the rounding.
_LEAST_RISE = 0.75


def of_controls(entries: list[Entry], rule: CallingRule, notation: Notation) -> list[float]:
    """Return the values of the negative controls that nothing in their rows overrules."""
    values = []
    for entry in entries:
        if entry.control != controls.NEGATIVE:
            continue
        _, doubt = overruling.apply(entry.cell, False, entry.remarks, rule)
        if not doubt and (value := rule.value(entry.cell, notation)) is not None:
            values.append(value)
    return values


def absolute(rule: CallingRule, values: list[float], place: str) -> CallingRule:
    """Return the rule with its multiple of the negative controls' `values` worked out."""
    if sum(values) <= 0:
        cause = "its negative controls read 0" if values else "no `negative_control` has a value"
        cause += ", so no multiple of that is a cut-off. Give `above` as a number"
        raise fault(place, "cut-off", cause)
    multiple = (rule.above or 1) * statistics.fmean(values)
    # Twelve digits drop the rounding error, so a signal right on the cut-off is not above it.
    above = float(f"{multiple:.12g}")
    return dataclasses.replace(rule, above=above, is_relative=False)


def with_margin(reads: list[Read], rule: CallingRule, notation: Notation) -> Iterator[Read]:
    """Cast doubt on each pool whose signals are under the cut-off, but too high on average."""
    values = collections.defaultdict(list)
    for read in reads:
        value = rule.value(read.entry.cell, notation)
        is_plain = read.is_pool or read.entry.control == controls.NEGATIVE
        if read.outcome is False and value is not None and is_plain:
            values[read.entry.pool].append(value)
    means = {pool: statistics.fmean(own) for pool, own in values.items()}
    # The negative controls are in no pool, so their mean is under None.
    blank = means.pop(None, None)
    start = _margin_start(sorted(means.values()), rule)
    if blank is not None and rule.margin is None:
        # Most pools may be weak positives, and then only the controls show the background.
        halfway = (blank + (rule.above or 0)) / 2
        start = min(start, max(halfway, (1 + _LEAST_RISE) * blank))
    high = {pool for pool, mean in means.items() if mean > start}
    doubt = Note("margin", "it is between {start:.5g} and the cut-off (see `margin`)", start=start)
    for read in reads:
        is_high = read.is_pool and read.outcome is False and read.entry.pool in high
        yield read._replace(outcome=None, doubt=doubt) if is_high else read


def _margin_start(negatives: list[float], rule: CallingRule) -> float:
    """Return the highest signal that clears a pool, given the sorted signals under the cut-off.

    The background is their lower quartile, and the spread is their standard deviation, taken from
    medians. A signal stands out if it is within one spread of the cut-off, or is both 3.7 spreads
    and 75% above the background. In place of the 75%, the rise needed is at least a tenth of the
    way to the cut-off, and at most half. With under three signals, half the cut-off is enough.
    """
    cut_off = rule.above or 0.0
    if rule.margin is not None:
        return cut_off - rule.margin
    if not negatives:
        return math.inf
    # The lower quartile and the medians hold though up to half of these are weak positives.
    background = negatives[(len(negatives) - 1) // 4]
    middle = statistics.median_low(negatives)
    spread = statistics.median_low(abs(value - middle) for value in negatives) / _MEDIAN_DEVIATION
    gap = cut_off - background
    # With no spread, a signal must still come near twice the background, or near the cut-off.
    least_rise = min(max(_LEAST_RISE * background, gap / 10), gap / 2)
    start = min(background + max(_STANDS_OUT * spread, least_rise), cut_off - spread)
    if len(negatives) < 3 and cut_off > 0:
        # So few may all be weak positives.
        return min(start, cut_off / 2)
    return max(start, background)
