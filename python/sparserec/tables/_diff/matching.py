"""Which columns are compared with which, and the plan for each side that follows from that."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sparserec._io import request, text
from sparserec._io.arrow import forms
from sparserec._io.arrow.spelling import INSTANT, JSON, NUMBER, OBJECT, SPAN
from sparserec._io.notes import InputError, fault
from sparserec.tables._diff import rules
from sparserec.tables._diff.plan import Scan, ScanPlan
from sparserec.tables._diff.profiles import Profile
from sparserec.tables._diff.rules import Asked, Habits, Settled
from sparserec.tables._diff.terms import Terms

Columns = dict[str, Profile]

# Such a column is no difference if the other side lacks it.
_INCIDENTAL = {forms.ANCESTOR, forms.INDEX}


class Pair(NamedTuple):
    """A column of each table, and how they are compared."""

    names: tuple[str, str]
    profiles: tuple[Profile, Profile]
    asked: Asked
    settled: Settled


class Matching(NamedTuple):
    """How the columns of two tables go together.

    Attributes:
        pairs: Those that are compared.
        unlike: Those whose kinds are so far apart that their cells are not.
        own: Those that only one side has.
        unwritten: Those that only one side has, with only nulls, which the other need not write.
        ignored: Those that the user left out.
        refusal: Why the tables cannot be compared, unless later rows bring more columns.
    """

    plans: tuple[ScanPlan, ScanPlan]
    pairs: list[Pair]
    unlike: list[Pair]
    own: tuple[list[str], list[str]]
    unwritten: list[str]
    ignored: list[str]
    refusal: InputError | None


def matched(scans: Sequence[Scan], plans: Sequence[ScanPlan], terms: Terms) -> Matching:
    """Return how the columns that two scans saw go together."""
    first, second = (dict(scan.columns) for scan in scans)
    # A file with no rows need not say what its columns are.
    first = first or dict.fromkeys(second, Profile())
    second = second or dict.fromkeys(first, Profile())
    refusals: list[InputError] = []
    partners = _partners(first, second, terms, refusals)
    skipped = _skipped(first, second, partners, terms, refusals)
    partners = {old: new for old, new in partners.items() if old not in skipped[0]}
    ignored = [name for name in first if name in skipped[0]]
    ignored += [name for name in second if name in skipped[1] and _find(name, first) is None]
    chosen = _chosen(first, second, partners, terms, refusals)

    every = _settled(partners, first, second, chosen, terms)
    pairs = [pair for pair in every if pair.settled.is_comparable or pair.asked.is_key]
    pairs = pairs or every
    unlike = [pair for pair in every if not pair.settled.is_comparable and pair not in pairs]
    refusals += _refusals(pairs, scans)
    rests = (
        first.keys() - partners.keys() - skipped[0],
        second.keys() - partners.values() - skipped[1],
    )
    own, unwritten = _unpaired(first, second, rests)
    opened = tuple(sorted({*plans[0].opened, *_to_open(first, second, rests, terms)}))
    readable = [pair for pair in pairs if not any(side.unread for side in pair.profiles)]
    made = [
        plan._replace(
            skipped=tuple(sorted(skipped[side] - set(opened))),
            opened=opened,
            columns=tuple(pair.names[side] for pair in readable),
            rules=tuple(pair.settled.rules[side] for pair in readable),
        )
        for side, plan in enumerate(plans)
    ]
    refusal = refusals[0] if refusals else None
    return Matching((made[0], made[1]), pairs, unlike, own, unwritten, ignored, refusal)


def _find(name: str, columns: Iterable[str]) -> str | None:
    """Return the column of this name, or else of this number."""
    names = list(columns)
    if found := request.matches(names, name):
        return names[found[0]]
    if name.isdecimal() and 1 <= int(name) <= len(names):
        return names[int(name) - 1]
    return None


def _on_each_side(name: str, first: Columns, second: Columns) -> tuple[str | None, str | None]:
    """Return the column that a name stands for in each. A number counts in the first, if it can."""
    own = _find(name, first)
    if own is not None and not request.matches(list(second), name):
        return own, None
    return own, _find(name, second)


def _partners(
    first: Columns, second: Columns, terms: Terms, refusals: list[InputError]
) -> dict[str, str]:
    """Return the name in the second of each column of the first that it has."""
    renamed: dict[str, str] = {}
    for old, new in terms.rename:
        ours = _find(old, first)
        theirs = _find(new, second)
        if ours is None or theirs is None:
            if ours is None:
                fields = {"which": "first", "name": old, "columns": list(first)}
            else:
                fields = {"which": "second", "name": new, "columns": list(second)}
            cause = "`rename`: the {which} table has no column {name:quoted}, only {columns:names}"
            refusals.append(fault(None, "no column", cause, **fields))
        elif ours in renamed or theirs in renamed.values():
            cause = "`rename` pairs {old:quoted} or {new:quoted} twice"
            refusals.append(fault(None, "option", cause, old=old, new=new))
        else:
            renamed[ours] = theirs
    left = [name for name in first if name not in renamed]
    right = [name for name in second if name not in renamed.values()]
    places = request.paired(left, right)
    found = {old: right[at] for old, at in zip(left, places, strict=True) if at is not None}
    if terms.verbatim:
        found = {old: new for old, new in found.items() if old == new}
    asked = {text.fold(name) for names in terms.named.values() for name in names}
    for old, new in list(found.items()):
        if _are_incidental(first[old], second[new]) and text.fold(old) not in asked:
            del found[old]
    found |= renamed
    return {name: found[name] for name in first if name in found}


def _are_incidental(first: Profile, second: Profile) -> bool:
    """Whether two columns of one name say nothing of the rows."""
    shared = set(first.hints) & set(second.hints)
    # The folders that the user named, such as run=1 and run=2, tell the tables apart.
    if forms.ANCESTOR in shared:
        return True
    # An index of integers with no name is mostly what is left of sorting or filtering.
    return forms.INDEX in shared and (_has_integers(first) or _has_integers(second))


def _has_integers(own: Profile) -> bool:
    shape = own.shape
    return shape.kinds == NUMBER and not shape.float_bits and not shape.is_decimal


def _skipped(
    first: Columns,
    second: Columns,
    partners: dict[str, str],
    terms: Terms,
    refusals: list[InputError],
) -> tuple[set[str], set[str]]:
    """Return the columns of each side that `ignore` names, with their partners."""
    unwanted = [_on_each_side(name, first, second) for name in terms.ignore]
    ours = {old for old, _ in unwanted if old}
    theirs = {new for _, new in unwanted if new}
    for old, new in partners.items():
        if old in ours or new in theirs:
            ours.add(old)
            theirs.add(new)
    for name in terms.ignore:
        if not any(_find(name, side) for side in (first, second)):
            cause = "neither table has a column {name:quoted} to ignore, only {columns:names}"
            refusals.append(
                fault(None, "no column", cause, name=name, columns=list(first | second))
            )
    return ours, theirs


def _chosen(
    first: Columns,
    second: Columns,
    partners: dict[str, str],
    terms: Terms,
    refusals: list[InputError],
) -> dict[str, dict[str, str]]:
    """Return, for each option, the columns of the first that it names, and what it calls them."""
    chosen: dict[str, dict[str, str]] = {}
    for option in ("by", "tolerance", "ignore_case", "trim"):
        chosen[option] = {}
        for name in terms.named[option]:
            # A column may be called by its name on either side.
            ours, theirs = _on_each_side(name, first, second)
            found = [old for old, new in partners.items() if old == ours or new == theirs]
            if found:
                chosen[option][found[0]] = name
                continue
            cause = (
                "{option:options} {name:quoted} is not among the columns that are compared: "
                "{columns:names}"
            )
            fields = {"option": [option], "name": name, "columns": list(partners)}
            refusals.append(fault(None, "no column", cause, **fields))
    return chosen


def _settled(
    partners: dict[str, str],
    first: Columns,
    second: Columns,
    chosen: dict[str, dict[str, str]],
    terms: Terms,
) -> list[Pair]:
    both = [(first[old], second[new]) for old, new in partners.items()]
    habits = (Habits.of(both), Habits.of([(theirs, ours) for ours, theirs in both]))
    tolerances = dict(terms.tolerances)
    usual = Asked(
        any_tolerance=tolerances.get(None, ""),
        assumes_utc=terms.assume_utc,
        verbatim=terms.verbatim,
        typed=terms.typed,
        shows_writing=terms.shows_writing,
    )
    special = {name for names in chosen.values() for name in names}
    pairs = []
    for names, (ours, theirs) in zip(partners.items(), both, strict=True):
        name = names[0]
        asked = usual
        if name in special:
            tolerance = ""
            if name in chosen["tolerance"]:
                tolerance = tolerances[chosen["tolerance"][name]]
            asked = usual._replace(
                is_key=name in chosen["by"],
                tolerance=tolerance,
                trims=name in chosen["trim"],
                ignores_case=name in chosen["ignore_case"],
            )
        pairs.append(Pair(names, (ours, theirs), asked, rules.settled(ours, theirs, habits, asked)))
    return pairs


def _refusals(pairs: list[Pair], scans: Sequence[Scan]) -> list[InputError]:
    found = []
    if not pairs and any(scan.columns for scan in scans):
        cause = "{first} and {second} have no column in common to compare"
        found.append(fault(None, "no column", cause, first=scans[0].name, second=scans[1].name))
    for pair in pairs:
        name = pair.names[0]
        for scan, own in zip(scans, pair.profiles, strict=True):
            if own.unread:
                cause = (
                    "{name:quoted} is of {type}, which cannot be compared. "
                    "Leave it out with `ignore`"
                )
                found.append(fault(scan.name, "type", cause, name=name, type=own.unread))
        if not pair.asked.tolerance:
            continue
        kinds = pair.settled.rules[0].reading.kinds
        has_values = any(own.shape.kinds | own.facts.json_kinds for own in pair.profiles)
        if pair.asked.is_key:
            cause = "rows are paired by {name:quoted}, so it can have no `tolerance`"
            found.append(fault(None, "misfit", cause, name=name))
        elif has_values and not kinds & (NUMBER | INSTANT | SPAN):
            cause = "{name:quoted} holds no plain numbers or times, so it can have no `tolerance`"
            found.append(fault(None, "misfit", cause, name=name))
    return found


def _unpaired(
    first: Columns, second: Columns, rests: tuple[set[str], set[str]]
) -> tuple[tuple[list[str], list[str]], list[str]]:
    """Return the columns that only one side has, and apart from them those that are unwritten."""
    own: tuple[list[str], list[str]] = ([], [])
    unwritten = []
    for side, (columns, others) in enumerate([(first, second), (second, first)]):
        leaves_out_nulls = any(forms.RECORD in other.hints for other in others.values())
        for name, profile in columns.items():
            if name not in rests[side]:
                continue
            is_optional = forms.NAMELESS in profile.hints or forms.SHELL in profile.hints
            if _INCIDENTAL.intersection(profile.hints) or (is_optional and not profile.is_filled):
                continue
            if leaves_out_nulls and not profile.is_filled:
                unwritten.append(name)
            else:
                own[side].append(name)
    return own, unwritten


def _to_open(
    first: Columns, second: Columns, rests: tuple[set[str], set[str]], terms: Terms
) -> set[str]:
    """Return the objects that an option reaches into, or that one side has as dotted columns."""
    asked = [name for names in terms.named.values() for name in names if "." in name]
    found = set()
    for side, columns in enumerate((first, second)):
        objects = {
            text.fold(name): name
            for name, own in columns.items()
            if own.is_json or own.shape.kinds & (OBJECT | JSON)
        }
        if not objects:
            continue
        for name in (*asked, *rests[1 - side]):
            if request.matches(list(columns), name):
                continue
            starts = (text.fold(name[:end]) for end, letter in enumerate(name) if letter == ".")
            parents = {objects[start] for start in starts if start in objects}
            found |= parents if name in asked else parents & rests[side]
    return found
