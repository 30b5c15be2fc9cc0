"""The answer of ``sparserec bisect``, and what the runs behind it printed.

What the command printed goes to standard error, so that it cannot be taken for a culprit's name.
"""

import collections
import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from sparserec._cli.bisect.journal import Entry, Journal
from sparserec._cli.bisect.runner import Run, ending
from sparserec._cli.console import terminal
from sparserec._cli.console.output import Answer
from sparserec._io.notes import counted, listed
from sparserec.search._other_failures import Findings, Outcome

_MEANINGS = {
    "exact": "Each culprit fails by itself and needs all of its items, and there is no other.",
    "likely": "Each culprit fails by itself. With confidence {confidence:.3f}, it needs all of its "
    "items and there is no other.",
    "incomplete": "Each culprit was seen to fail, but it may hold an innocent item, and there may "
    "be others.",
    "inconsistent": "A set of items both failed and passed. Give a higher --flaky, unless some "
    "items cure the failure. Each culprit was seen to fail, but it may hold an innocent item, and "
    "there may be others.",
}
_STATE_LEFT = (
    "The command came to fail with no items, so these may all be innocent. A run has probably left "
    "something behind, such as a file. Make the command clean up first."
)
_MAY_HIDE = "Each culprit fails by itself, but the runs that failed in another way may hide others."

# How many of the runs that failed in another way get a line, and how many items such a line names.
# The JSON has every run.
_MOST_RUNS = 10
_MOST_NAMED = 2


def show_output(lines: Iterable[str] | None) -> None:
    """Pass on some lines that the command printed."""
    for line in lines or ():
        terminal.aside(f"| {line}")


def show_other_failures(others: list[list[str]], journal: Journal) -> None:
    """List the runs that failed in another way, and show the sets that were found to do so."""
    entries = _other_failures(journal)
    if not entries:
        return
    terminal.aside(f"{counted(len(entries), 'run')} failed in another way, with no match:")
    for entry in entries[:_MOST_RUNS]:
        names = counted(entry.size, "item")
        if entry.items and entry.size <= _MOST_NAMED:
            names = listed(entry.items)
        terminal.aside(f"  run {entry.number}, of {names}, {ending(entry.run.code)}")
    if len(entries) > _MOST_RUNS:
        terminal.aside(f"  and {len(entries) - _MOST_RUNS:,} more")
    for items in others:
        _show_run("Fails in another way", items, journal, "fails otherwise")
    if not others:
        terminal.aside(f"The end of run {entries[-1].number}:")
        show_output(entries[-1].run.output)


def show_culprits(culprits: list[list[str]], journal: Journal) -> None:
    """Show how each culprit failed."""
    for number, culprit in enumerate(culprits, 1):
        _show_run(f"Culprit {number}", culprit, journal, "fails")


def warn_of_codes(culprits: list[list[str]], journal: Journal) -> None:
    """Name the culprits by their exit codes, if those differ."""
    names = collections.defaultdict(list)
    for culprit in culprits:
        run = journal.latest(culprit, "fails")
        if run and run.output is not None:
            names[run.code].append(" + ".join(culprit))
    if len(names) > 1:
        groups = "; ".join(f"{listed(own)} {ending(code)}" for code, own in names.items())
        terminal.aside(
            f"Warning: the culprits may not share one failure: {groups}. "
            "Give --match to say which is meant."
        )


def warn_of_match(line: str) -> None:
    """Show a line that matched in a run that passed."""
    terminal.aside(
        "Warning: --match fits this line of a run that exited with 0, "
        "so it may not tell the failure from others."
    )
    show_output([line])


def answer(findings: Findings[str], count: int, journal: Journal, *, has_pattern: bool) -> Answer:
    """Return the answer of a search among `count` items."""
    found = findings.found
    numbered = list(enumerate(found.culprits, 1))
    summary = (
        f"{counted(len(numbered), 'culprit')} among {counted(count, 'item')}, "
        f"after {counted(found.calls, 'run')}. Status {found.status}"
    )
    assumption = _assumption(findings, journal, has_pattern=has_pattern)

    def lines() -> Iterator[str]:
        for _, culprit in numbered:
            yield "Fails alone:" if len(culprit) == 1 else "Fail together:"
            yield from (f"  {item}" for item in culprit)
        yield ""
        yield f"{summary}."
        yield from terminal.wrapped(_meaning(findings, journal))
        yield f"This assumes that {assumption}."

    def document() -> dict[str, Any]:
        return dataclasses.asdict(found) | {
            "assumes": assumption,
            "failures": _sets(found.culprits, journal, "fails"),
            "other_failures": _sets(findings.others, journal, "fails otherwise"),
            "other_runs": [_entry(entry) for entry in _other_failures(journal)],
        }

    rows = [(number, item) for number, culprit in numbered for item in culprit]
    remark = f"{summary}. This assumes that {assumption}"
    return Answer(["culprit", "item"], rows, lines, document, remark)


def _meaning(findings: Findings[str], journal: Journal) -> str:
    if journal.latest([], "fails"):
        return _STATE_LEFT
    if not findings.found.culprits:
        return "No culprit was found in these runs."
    if not findings.may_hide:
        return _MEANINGS[findings.found.status].format(confidence=findings.found.confidence)
    if journal.latest([], "fails otherwise"):
        return f"{_MAY_HIDE} To rule that out, make the command pass with no items."
    return f"{_MAY_HIDE} To look further, mend those failures or give a high --max-runs."


def _assumption(findings: Findings[str], journal: Journal, *, has_pattern: bool) -> str:
    if not has_pattern:
        second = "every failure is the same one"
    elif findings.others and not findings.may_hide:
        second = "no other culprit needs what fails in another way"
    elif _other_failures(journal):
        second = "the runs that failed in another way hid nothing"
    else:
        second = "every match is the same failure"
    return f"no item cures the failure, and {second}"


def _other_failures(journal: Journal) -> list[Entry]:
    return [entry for entry in journal.entries if entry.run.outcome == "fails otherwise"]


def _show_run(title: str, items: Sequence[str], journal: Journal, outcome: Outcome) -> None:
    run = journal.latest(items, outcome)
    if run is None or run.output is None:
        terminal.aside(f"{title}: {listed(items)}. Its exit code and output were not recorded.")
        return
    terminal.aside(f"{title}: {listed(items)}. The command {ending(run.code)}.")
    show_output(run.output)


def _sets(sets: list[list[str]], journal: Journal, outcome: Outcome) -> list[dict[str, Any]]:
    return [{"items": items} | _fields(journal.latest(items, outcome)) for items in sets]


def _entry(entry: Entry) -> dict[str, Any]:
    return {"run": entry.number, "count": entry.size, "items": entry.items} | _fields(entry.run)


def _fields(run: Run | None) -> dict[str, Any]:
    if run is None:
        return {"code": None, "output": None}
    return {"code": run.code, "output": run.output}
