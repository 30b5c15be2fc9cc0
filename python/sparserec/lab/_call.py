"""`call`."""

from collections.abc import Sequence
from typing import Unpack

from sparserec.lab._calling.calls import Calls
from sparserec.lab._deciding import decide
from sparserec.lab._keywords import CallKeywords, FilePath, Source
from sparserec.lab._plan import Plan


def call(
    plan: Plan | FilePath,
    results: Source | Sequence[Source],
    *,
    ct_below: float | None = None,
    above: float | str | None = None,
    margin: float | None = None,
    internal_control: str | None = None,
    errors: int | None = None,
    positives: int | None = None,
    retests: Source | Sequence[Source] = (),
    retest_sheet: FilePath | None = None,
    report: FilePath | None = None,
    force: bool = False,
    **options: Unpack[CallKeywords],
) -> Calls:
    """Call each sample positive, negative or retest, as ``sparserec decode`` does.

    This is not a validated diagnostic device. It writes only the files that it is asked for.

    Args:
        plan: A plan, or what `load` opens.
        results: An export or a table, a list of one for each plate, or a mapping from the names or
            wells of pools and controls to their readings. A reading is a number, a word, a bool,
            a list of replicates, or a mapping from targets to those. None and NaN are unknown.
        ct_below: A Ct value below this is positive. 0 and "Undetermined" are negative.
        above: A signal above this is positive. "3x" is three times the negative controls.
        margin: A pool that misses the cut-off by less is doubtful. The default is 3 cycles, and
            for signals it comes from the negative pools.
        internal_control: The target that a negative well must show.
        errors: How many pools may read wrong, either way. The default is the plan's own, or 0.
        positives: Rely on there being at most so many positive samples, to spare retests.
        retests: The results of the single tests, as a file or by sample, or a list of rounds.
        retest_sheet: Where to write the samples to retest, and to find the wells of `retests`.
        report: Where to write a page to print and sign, as HTML.
        force: Whether to replace a sheet that lists other samples, or is filled in.
        **options: The other options of ``sparserec decode``, such as ``where={"Target": "N1"}``.

    Raises:
        InputError: The results cannot be read, or leave something open that an option settles.

    Example:
        >>> plan = sr.lab.plan(["ann", "bo", "cy", "di", "ed", "flo"], positives=1)
        >>> cts = {pool: 29.4 if "bo" in own else 0 for pool, own in plan.pools.items()}
        >>> calls = sr.lab.call(plan, cts, ct_below=38)
        >>> calls.positive, calls.retest, calls.status
        (['bo'], [], 'exact')
    """
    keywords = {
        "ct_below": ct_below,
        "above": above,
        "margin": margin,
        "internal_control": internal_control,
        "errors": errors,
        "positives": positives,
        "retests": retests,
        "retest_sheet": retest_sheet,
        "report": report,
        "force": force,
    }
    return decide(plan, results, {**keywords, **options}).calls
