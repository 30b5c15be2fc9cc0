"""From a plan, its results and a user's options to the findings."""

import dataclasses
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from sparserec import _arguments, _files
from sparserec._core.lab import MOST_SAMPLES
from sparserec._io import results_sheet
from sparserec._io.notes import Note, Notes, fault
from sparserec._io.reading import Reading
from sparserec.lab._calling import report_page, retests
from sparserec.lab._calling.calls import Wording
from sparserec.lab._calling.findings import Findings
from sparserec.lab._calling.report import Report
from sparserec.lab._calling.verdict import Caller
from sparserec.lab._keywords import DesignKeywords, FilePath, Words, taken, words
from sparserec.lab._model import named
from sparserec.lab._plan import Plan, read_plan
from sparserec.lab._results import files
from sparserec.lab._results.cells import Rule
from sparserec.lab._results.entries import ResultOptions
from sparserec.lab._results.files import Opened

Source = FilePath | Mapping[Any, Any]


class CallKeywords(DesignKeywords, total=False):
    """The keywords of `sparserec.lab.call` that settle what a file leaves open."""

    positive_word: Words
    negative_word: Words
    results_sheet: str | None
    result_column: Words
    result_pool_column: str | int | None
    ignore_column: Words
    where: Mapping[str, Words] | None
    grid: int | None
    fill: Literal["rows", "columns"] | None
    first_pool: int | None
    on_conflict: Literal["positive", "negative", "unknown"] | None
    positive_control: Words
    negative_control: Words
    other_control: Words
    ignore_controls: bool
    decimal: Literal["point", "comma"] | None


def decide(
    plan: Plan | FilePath,
    results: Source | Sequence[Source],
    keywords: Mapping[str, Any],
    *,
    option: Wording = str,
    writes_usual_sheet: bool = False,
) -> Findings:
    """Do what `sparserec.lab.call` does. `option` words the keywords in the report.

    With `writes_usual_sheet`, a two-stage plan's retest sheet goes to its folder unasked.
    """
    rest = dict(keywords)
    notes = Notes()
    reading = Reading.of(notes.add, taken(rest, "encoding", "separator", "decimal"))
    options = _result_options(rest)
    errors = _arguments.optional(rest.pop("errors"), "errors", 0, 100)
    most = _arguments.optional(rest.pop("positives"), "positives", 1)
    sheet, page, force = taken(rest, "retest_sheet", "report", "force").values()
    pooled = _sources(results, "results")
    rounds = _sources(rest.pop("retests"), "retests")
    for path in (path for path in pooled if isinstance(path, str)):
        if Path(path) in [Path(other) for other in rounds if isinstance(other, str)]:
            cause = "{path} holds the pools' results, and not the `retests`"
            raise fault(None, "option", cause, path=path)
    if not pooled:
        raise fault(None, "option", "no results are given")

    found = [files.opened(own, options, reading) if isinstance(own, str) else own for own in pooled]
    if not isinstance(plan, Plan):
        mentioned = {named.key(cell) for own in found for cell in files.cells_in(own)}
        plan = read_plan(plan, rest, reading, has_result=lambda pool: named.key(pool) in mentioned)
    elif unused := [name for name, value in rest.items() if value is not None]:
        raise TypeError(f"there is no option {unused[0]!r} for a plan that is loaded")
    notes[:0] = [note for note in plan.notes if note.kind == "checksum"]
    caller = Caller(plan._named, errors, most)
    findings = _first_stage(caller, found, options, reading)
    advice = [] if rounds else list(_advice(findings, caller, found, options, reading.quiet()))
    first_sheet = Path(sheet) if sheet else plan._usual_sheet
    for number, given in enumerate(rounds, 1):
        own_sheet = first_sheet and retests.round_path(first_sheet, number)
        findings = _retested(findings, given, own_sheet, options, reading)
    findings = dataclasses.replace(findings, notes=list(notes), advice=advice)

    inputs = [note.fields["file"] for note in notes if note.kind == "checksum"]
    if page:
        results_sheet.protect(os.fspath(page), inputs, force=force)
    # A run whose positive control failed is repeated, and not retested sample by sample.
    if first_sheet and (sheet or (writes_usual_sheet and not findings.is_void)):
        findings = findings.with_sheet(
            retests.round_path(first_sheet, len(rounds) + 1), force=force
        )
    if page:
        with _files.replacing(page) as stream:
            stream.write(report_page.page(findings, option))
    return findings


def _sources(given: Any, name: str) -> list[str | Mapping[Any, Any]]:
    """Return each path or mapping of an argument that may be one or several."""
    is_several = isinstance(given, list | tuple)
    sources: list[str | Mapping[Any, Any]] = []
    for own in given if is_several else [] if given is None else [given]:
        if isinstance(own, str | os.PathLike):
            sources.append(os.fsdecode(own))
        elif hasattr(own, "items") and not hasattr(own, "columns"):
            # A pandas Series may have a name several times, for replicates.
            pairs = list(own.items())
            grouped: dict[Any, list[Any]] = {}
            for pool, reading in pairs:
                grouped.setdefault(pool, []).append(reading)
            sources.append(dict(pairs) if len(grouped) == len(pairs) else grouped)
        else:
            kinds = "a path, a mapping from names to readings, or a list of those"
            raise TypeError(f"{name} must be {kinds}, but it has a {type(own).__name__}")
    return sources


def _result_options(rest: dict[str, Any]) -> ResultOptions:
    """Take the keywords that are about results out of `rest`, and check them."""

    def several(*names: str) -> dict[str, Any]:
        return {name: words(rest.pop(name, ()), name) for name in names}

    rule = Rule.of(rest.pop("ct_below"), rest.pop("above"), rest.pop("margin"))
    given = several(
        "result_column", "ignore_column", "positive_control", "negative_control", "other_control"
    )
    for name in ("results_sheet", "result_pool_column", "internal_control"):
        given[name] = None if (value := rest.pop(name, None)) is None else words([value], name)[0]
    choices = {"fill": ("rows", "columns"), "on_conflict": ("positive", "negative", "unknown")}
    for name, allowed in choices.items():
        given[name] = (
            _arguments.choice(value, name, allowed) if (value := rest.pop(name, None)) else None
        )
    where = rest.pop("where", None) or {}
    if not isinstance(where, Mapping):
        raise TypeError(
            f"where must be a mapping from columns to values, not {type(where).__name__}"
        )
    return ResultOptions(
        dataclasses.replace(rule, **several("positive_word", "negative_word")),
        where=tuple((str(column), words(values, "where")) for column, values in where.items()),
        grid=_arguments.optional(rest.pop("grid", None), "grid", 1),
        first_pool=_arguments.optional(rest.pop("first_pool", None), "first_pool", -(2**63)),
        ignore_controls=bool(rest.pop("ignore_controls", False)),
        **given,
    )


def _first_stage(
    caller: Caller, found: list[Opened], options: ResultOptions, reading: Reading
) -> Findings:
    reports = {
        target: Report(caller, run, caller.reach(run.codes, is_contaminated=run.is_contaminated))
        for target, run in files.read(found, caller.plan, options, reading).items()
    }
    return Findings(caller.plan, reports)


def _retested(
    before: Findings,
    given: str | Mapping[Any, Any],
    sheet: Path | None,
    options: ResultOptions,
    reading: Reading,
) -> Findings:
    reports = dict(before.reports)
    options = dataclasses.replace(options, targets=tuple(reports))
    due = {target: report.called.retest for target, report in reports.items()}
    rounds = retests.read(
        given, sheet, before.plan, set[int]().union(*due.values()), options, reading
    )
    are_alike = len({report.run.codes for report in reports.values()}) == 1
    for target, (run, results) in retests.by_target(rounds, due, are_alike=are_alike).items():
        old = reports[target]
        called = old.called.retested(list(results.items()))
        reports[target] = Report(old.caller, old.run, called, (*old.retests, run))
    return Findings(before.plan, reports)


def _advice(
    findings: Findings,
    caller: Caller,
    found: list[Opened],
    options: ResultOptions,
    reading: Reading,
) -> Iterator[Note]:
    """Yield each option under which an answer would fit, with fewer retests."""

    def trial(kind: str, advice: str, other: Findings, **fields: object) -> Iterable[Note]:
        fits = other.status not in ("inconsistent", "invalid")
        counts = {"positive": len(other.positive), "retest": len(other.retest)}
        return (
            [Note(kind, advice, **counts, **fields)]
            if fits and len(other.retest) < len(findings.retest)
            else []
        )

    if findings.status == "inconsistent" and caller.plan.design.n <= MOST_SAMPLES:
        allowed = (
            caller.plan.design.guarantee.false_negatives if caller.errors is None else caller.errors
        )
        lenient = dataclasses.replace(caller, errors=allowed + 1)
        advice = (
            "`errors={errors}` would settle the run, with {positive:,} positive and {retest:,} to "
            "retest. Give it if no more than {errors:#pool} can be wrong"
        )
        yield from trial(
            "errors", advice, _first_stage(lenient, found, options, reading), errors=allowed + 1
        )
    warnings = [note for report in findings.reports.values() for note in report.run.warnings]
    if any(note.kind == "margin" for note in warnings):
        strict = dataclasses.replace(options, rule=dataclasses.replace(options.rule, margin=0))
        advice = (
            "`margin=0` would settle the run, with {positive:,} positive and {retest:,} to retest. "
            "It clears weak positives too, so give it only if your negatives read that high"
        )
        if options.rule.ct_below is not None:
            advice = advice.removesuffix("read that high") + "amplify that early"
        yield from trial("no margin", advice, _first_stage(caller, found, strict, reading))
