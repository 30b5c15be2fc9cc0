"""From the wells of one target to the outcome of each pool, under the run's controls."""

import collections
import dataclasses
import math
import statistics
from collections.abc import Iterator

from sparserec._io import numbers
from sparserec._io.notes import Note, listed, quoted
from sparserec.lab._model import controls
from sparserec.lab._model.named import NamedDesign
from sparserec.lab._results import instruments, vouching
from sparserec.lab._results.entries import Read, ResultOptions, SheetResults

# What a pool showed, as the core numbers it. A leaning pool is doubtful, with at least half of its
# replicates positive.
NEGATIVE, POSITIVE, UNKNOWN, DOUBTFUL, LEANING = range(5)
NAMES = ("negative", "positive", "unknown", "doubtful", "doubtful")

_SPLIT = Note("replicates", "its replicates are on both sides of the cut-off")


@dataclasses.dataclass(frozen=True)
class Run:
    """What a run showed of one target.

    Attributes:
        codes: What each pool showed.
        reads: The results of each pool that has any.
        faint: The negative pools that amplified, though past the margin.
        controls: The positive and negative controls.
        summary: What was read, and by which rule.
        warnings: What went wrong at the bench or in the instrument.
        is_void: Whether a positive control failed, so that some pools have no outcome.
        is_contaminated: Whether a negative control failed.
    """

    codes: bytes
    reads: dict[int, list[Read]]
    faint: list[int]
    controls: list[Read]
    summary: Note
    warnings: list[Note]
    is_void: bool
    is_contaminated: bool

    def pools(self, *codes: int) -> list[int]:
        """Return the pools that showed one of these."""
        return [pool for pool, code in enumerate(self.codes) if code in codes]

    def strengths(self) -> list[float]:
        """Return the mean of each pool's values, in doublings past the cut-off, or NaN."""
        means = [math.nan] * len(self.codes)
        for pool in self.pools(POSITIVE, DOUBTFUL, LEANING) + self.faint:
            if own := [r.strength for r in self.reads[pool] if not math.isnan(r.strength)]:
                means[pool] = statistics.fmean(own)
        return means


def settle(
    parts: list[SheetResults], reads: list[Read], design: NamedDesign, options: ResultOptions
) -> Run:
    """Return the run that the reads of one target make."""
    own: dict[int, list[Read]] = {}
    for read in reads:
        if read.entry.pool is not None and not read.entry.control:
            own.setdefault(read.entry.pool, []).append(read)
    codes = bytearray([UNKNOWN]) * len(design.pools)
    for pool, replicates in own.items():
        codes[pool] = _agreed(replicates, options)
    warnings = [*_doubts(own, codes, design), *_oddities(reads, options)]
    if options.on_conflict:
        warnings += _conflicts(own, design, options.on_conflict)

    negative = [pool for pool, code in enumerate(codes) if code == NEGATIVE]
    lost = vouching.unvouched(parts[0].sheet.name, reads, negative, options)
    if lost:
        warning = "Not counted, since the internal control failed: {pools:and}"
        warnings.append(Note("internal control", warning, pools=design.pool_labels(lost)))
    warnings += vouching.blanks(reads, options)
    failed = {kind: vouching.failures(kind, reads, design, options) for kind in controls.JUDGED}
    warnings += dict.fromkeys(note for plates in failed.values() for note in plates.values())
    if options.ignore_controls:
        failed.clear()
    if void := failed.get(controls.POSITIVE):
        plates = {pool: well.plate for well, pool in design.places.items()}
        lost += [pool for pool in range(len(codes)) if plates.get(pool, "") in void]
    for pool in lost:
        codes[pool] = UNKNOWN

    checks = [read for read in reads if read.entry.control in controls.JUDGED]
    summary = _summary(parts, codes, own, len(checks), options)
    is_contaminated = bool(failed.get(controls.NEGATIVE))
    cleared = (read.entry for read in reads if read.outcome is False)
    late = {entry.pool for entry in cleared if options.rule.is_amplified(entry.cell)}
    faint = [pool for pool in negative if codes[pool] == NEGATIVE and pool in late]
    return Run(bytes(codes), own, faint, checks, summary, warnings, bool(void), is_contaminated)


def _agreed(replicates: list[Read], options: ResultOptions) -> int:
    """Return what a pool showed. It is negative only if every one of its results is."""
    outcomes = [read.outcome for read in replicates]
    positive = outcomes.count(True)
    negative = outcomes.count(False)
    weak = sum(read.is_weak for read in replicates)
    if positive and negative and options.on_conflict:
        return NAMES.index(options.on_conflict)
    others = negative + weak
    if positive and (not others or options.on_conflict):
        return POSITIVE
    if negative and options.on_conflict == "negative":
        return NEGATIVE
    if positive or weak:
        return LEANING if positive >= others else DOUBTFUL
    is_held = any(r.outcome is None and (r.entry.cell or r.doubt) for r in replicates)
    return NEGATIVE if negative and not is_held else UNKNOWN


def _conflicts(own: dict[int, list[Read]], design: NamedDesign, taken: str) -> Iterator[Note]:
    """Yield a warning if some pools read both ways, and `on_conflict` settled them."""
    split = (pool for pool in own if {True, False} <= {read.outcome for read in own[pool]})
    if pools := design.pool_labels(split):
        warning = (
            "The results of {pools:and} disagree, and are taken as {taken} (see `on_conflict`)"
        )
        yield Note("conflict", warning, pools=pools, taken=taken)


def _doubts(own: dict[int, list[Read]], codes: bytearray, design: NamedDesign) -> Iterator[Note]:
    """Yield a warning for each cause of a pool being doubtful, or of a result not counting."""
    by_cause = collections.defaultdict(list)
    for pool, replicates in own.items():
        is_doubtful = codes[pool] in (DOUBTFUL, LEANING)
        causes = dict.fromkeys(r.doubt for r in replicates if r.doubt)
        if is_doubtful and any(read.outcome for read in replicates):
            causes = {_SPLIT: None}
        shown = listed(quoted(read.entry.cell) for read in replicates)
        for cause in causes:
            by_cause[cause, is_doubtful].append(
                f"{design.noun} {design.pool_label(pool)} at {shown}"
            )
    for (cause, is_doubtful), pools in by_cause.items():
        warning = "Doubtful" if is_doubtful else "Not counted"
        warning += ", since {cause}: {pools:and}"
        if "column" in cause.fields:
            warning += ". If that column has no bearing, give it to `ignore_column`"
        yield Note(cause.kind, warning, cause=cause, pools=pools)


def _oddities(reads: list[Read], options: ResultOptions) -> Iterator[Note]:
    """Yield the signs that the cut-off, the wells or the export are not what they should be."""
    rule = options.rule
    strangers = (read for read in reads if read.entry.pool is None and not read.entry.control)
    if outside := [read.entry.name for read in strangers if read.outcome]:
        warning = "Positive, but no pool of the design and no known control: {names:and}"
        yield Note("stranger", warning, names=outside)
    negative = [read.entry for read in reads if read.outcome is False and read.is_pool]
    blanks = [read for read in reads if read.entry.control == controls.NEGATIVE]
    wells = negative + [read.entry for read in blanks if read.outcome is False]
    if far := [f"{e.name} at {e.cell}" for e in wells if rule.is_amplified(e.cell)]:
        warning = "Read as negative, though they amplified past the cut-off: {pools:and}"
        warning += ". A larger `margin` makes them doubtful"
        yield Note("late", warning, pools=far)
    if rule.is_relative and _highest_over_median(blanks) > (rule.above or 1):
        warning = "The negative controls disagree, which raises the cut-off: {cells:and}"
        yield Note("cut-off", warning, cells=[read.entry.cell for read in blanks])
    if rule.above is not None and negative and not any(read.outcome for read in reads):
        values = (value for read in reads for value in numbers.readings(read.entry.cell).values())
        if highest := max(values, default=0):
            warning = "Nothing is above the cut-off: the highest is {highest}. Check the cut-off"
            yield Note("cut-off", warning, highest=highest)
    if negative and not any(read.entry.cell for read in reads):
        warning = "The export has no Ct value at all. Check that the run was analysed"
        yield Note("not analysed", warning)


def _highest_over_median(reads: list[Read]) -> float:
    """Return how many times the median signal the highest is, or 0 if there are no signals."""
    doublings = [read.strength for read in reads if not math.isnan(read.strength)]
    if not doublings:
        return 0
    return 2 ** (max(doublings) - statistics.median_low(doublings))


def _summary(
    parts: list[SheetResults],
    codes: bytearray,
    own: dict[int, list[Read]],
    checks: int,
    options: ResultOptions,
) -> Note:
    def source(part: SheetResults) -> str:
        known = instruments.of(part.sheet)
        about = known.name
        if known.no_amplification and options.rule.ct_below is not None:
            gaps = (gap or "a blank" for gap in known.no_amplification)
            about += f", where {listed(gaps, word='or')} is negative"
        name = f"{part.sheet.name} ({about})" if about else part.sheet.name
        return f"{name}, {part.what}"

    counts = collections.Counter(NAMES[code] for code in codes)
    names = ["positive", "negative", "doubtful", "unknown"]
    rule = options.rule.described()
    if any(len(replicates) > 1 for replicates in own.values()) and not options.on_conflict:
        rule += ", and a pool is doubtful unless its replicates agree"
    summary = "Read {sources}. {rule}: {counts:and}, beside {controls:#run control}"
    if options.ignore_controls:
        summary += ", which are ignored"
    return Note(
        "read",
        summary,
        sources="; ".join(map(source, parts)),
        rule=rule,
        counts=[f"{counts[name]:,} {name}" for name in names if counts[name] or name != "doubtful"],
        controls=checks,
    )
