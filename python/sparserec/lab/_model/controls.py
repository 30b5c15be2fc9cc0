"""Wells that hold no pool: what they are called, and what they should read."""

import functools
import re
from typing import NamedTuple

from sparserec import _wells
from sparserec._io import text
from sparserec._wells import Well
from sparserec.lab._model import headers

POSITIVE = "positive control"
NEGATIVE = "negative control"
# A second target in a pool's own well, which shows that the reaction worked.
INTERNAL = "internal control"
# The same in a well with no sample, where it should not show.
STRAY_INTERNAL = "internal control of a blank"
BLANK = "blank"
# Standards and the like, of which nothing is expected.
OTHER = "other control"
# A well that is called a control, and not one of any known kind.
UNCLEAR = "control"

# The kinds that a run passes or fails by, and those that are a second reaction in some well.
JUDGED = (POSITIVE, NEGATIVE)
INSIDE = (INTERNAL, STRAY_INTERNAL)

_CONTROL = "(contr[oô]le?s?|ctrl|ctl|con|kontrolle|t[eé]moin)"
_KINDS = {
    POSITIVE: f"pos(iti(ve?|f))?{_CONTROL}?|{_CONTROL}pos(iti(v[eo]?|f))?|pt?c|pk|ncovpc",
    NEGATIVE: f"n[eé]g(ati(ve?|f))?{_CONTROL}?|{_CONTROL}n[eé]g(ati(v[eo]?|f))?|nt?c|nk|nrt|nec"
    f"|((nucleasefree|nf|pcr|dd?)?(water|h2o)|(non?|minus|without|wo)(temp(late)?|dna|rna|rt))"
    f"{_CONTROL}?(ntc)?",
    INTERNAL: f"ip?c|internal(positive)?{_CONTROL}",
    BLANK: f"(reagent)?(blank|blk){_CONTROL}?|empty",
    OTHER: "std|standard|calibrator|nac|blockedipc|hsc",
    UNCLEAR: f"(assay|plate|process|quality|run)?{_CONTROL}|qc",
}
# ELISpot's stimuli, and its wells with none. In a column of remarks these may be plain words.
_STIMULI = {
    POSITIVE: "pha[lpm]?|pma(i|iono(mycin)?)?|cef(ta?|x)?(pool)?|cona|concanavalina|seb|pwm"
    "|mitogen|(a|α|anti)?cd3(cd28|28)?",  # noqa: RUF001
    NEGATIVE: "dmso|(un|non?)stim(ulated|ulation|ulus)?|(medi(a|um)|cells?|pbmcs?)(only|alone)"
    "|medi(a|um)|no(peptide|antigen)|mock|vehicle|nil",
}

# The words that mark a control within a longer name.
_WORDS = {
    POSITIVE: r"pos|[hle]?pc|ptc|pec|\+ve|[ck]\+|okt|pha|pma|cef|cona|seb",
    NEGATIVE: "neg|nt?c|nec|-ve|[ck]-|dmso|unstim",
}

# Targets that show that a well worked: human genes, and what kits spike in.
_REFERENCE_TARGETS = re.compile(
    "(human|h)?(rp|rnasep|rnp|rpp30|gapdh|actb|(beta|b)actin|b2m|(beta|b)globin|18s)"
    "|ms2|eav|phhv|pdv|xeno|spc|(extraction|endogenous|process)control"
)


class Control(NamedTuple):
    """A well that a plan reserves."""

    kind: str
    well: Well


def lay_out(
    count: int, size: int, fill: str, *, reserve: bool
) -> tuple[list[Well], tuple[Control, ...]]:
    """Return the wells of `count` tests, and if asked two controls at the end of each plate."""
    kinds = (NEGATIVE, POSITIVE) if reserve else ()
    wells = _wells.in_order(count, size, fill, reserved=len(kinds))
    last = _wells.in_order(size, size, fill)[size - len(kinds) :]
    return wells, tuple(
        Control(kind, well._replace(plate=plate))
        for plate in _wells.plates_of(wells)
        for kind, well in zip(kinds, last, strict=True)
    )


@functools.lru_cache(1 << 14)
def kind_of(label: str, *, is_name: bool = True) -> str | None:
    """Return the kind of control that a name such as "NTC 2" or "Pos Ctrl" stands for."""
    name = headers.compact(label)
    for kind, pattern in _KINDS.items():
        if re.fullmatch(rf"({pattern})\d*", name):
            return kind
    if is_name:
        for kind, pattern in _STIMULI.items():
            if re.fullmatch(rf"\d*({pattern}){_CONTROL}?\d*", name):
                return kind
    # A longer name, such as "Flu A positive control", may still hold one.
    for kind, start in ((INTERNAL, "internal"), (POSITIVE, "pos"), (NEGATIVE, "neg|non?template")):
        if re.search(f"({start})(itive|ative)?(control|ctrl)", name):
            return kind
    return NEGATIVE if name.startswith("ntc") else None


def kind_in(name: str) -> str | None:
    """Return the kind of control that some word of a name stands for, as in "Twist PC 1e4".

    This is only for wells that hold no pool.
    """
    words = re.findall(r"[^\W\d]+[+]|(?<!\w)[+-]ve\b|\b[ck]-$|[^\W\d]+", text.fold(name))
    kinds = {
        kind for kind, pattern in _WORDS.items() for word in words if re.fullmatch(pattern, word)
    }
    return UNCLEAR if len(kinds) > 1 else next(iter(kinds), None)


def kind_of_task(task: str) -> str | None:
    """Return the kind of control that a well is typed as."""
    is_control = re.search("contr[oô]l|ctrl|kontroll", headers.compact(task))
    return kind_of(task) or (UNCLEAR if is_control else None)


def is_internal(target: str, given: str | None) -> bool:
    """Whether a target is the internal control, by its name or as the one that was `given`."""
    return kind_of(target) == INTERNAL or bool(given and text.fold(given) == text.fold(target))


def inside(kind: str | None) -> str:
    """Return what the internal control is in a well of this kind. A pool's is of no kind."""
    if kind in (NEGATIVE, BLANK):
        return STRAY_INTERNAL
    return OTHER if kind else INTERNAL


def is_reference(target: str) -> bool:
    """Whether a target's name is that of a usual internal control."""
    return bool(_REFERENCE_TARGETS.fullmatch(headers.compact(target)))
