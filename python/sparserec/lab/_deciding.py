"""From a plan, its results and a user's options to the findings."""

import dataclasses
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from sparserec import _arguments, _files
from sparserec._core.lab import MOST_SAMPLES
from sparserec._io import results_sheet
from sparserec._io.notes import Note, Notes, fault
from sparserec._io.reading import Reading
from sparserec.lab._calling import report_page, retests
from sparserec.lab._calling.calls import Wording
from sparserec.lab._calling.findings import Findings
from sparserec.lab._calling.report import TargetReport
from sparserec.lab._calling.verdict import Caller
from sparserec.lab._keywords import FilePath, Source, result_options, sources, taken
from sparserec.lab._model import named
from sparserec.lab._plan import Plan, read_plan
from sparserec.lab._results import files
from sparserec.lab._results.entries import ResultOptions
from sparserec.lab._results.files import Opened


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
    options = result_options(rest)
    errors = _arguments.optional(rest.pop("errors"), "errors", 0, 100)
    most = _arguments.optional(rest.pop("positives"), "positives", 1)
    sheet, page, force = taken(rest, "retest_sheet", "report", "force").values()
    pooled = sources(results, "results")
    rounds = sources(rest.pop("retests"), "retests")
    _check_sources(pooled, rounds)

    found = [files.opened(own, options, reading) if isinstance(own, str) else own for own in pooled]
    plan = _loaded(plan, rest, found, reading)
    notes[:0] = [note for note in plan.notes if note.kind == "checksum"]
    caller = Caller(plan._named, errors, most)
    findings = _first_stage(caller, found, options, reading)
    advice = [] if rounds else list(_advice(findings, found, options, reading.quiet()))
    first_sheet = Path(sheet) if sheet else plan._usual_sheet
    for number, given in enumerate(rounds, 1):
        own_sheet = first_sheet and retests.round_path(first_sheet, number)
        findings = _retested(findings, given, own_sheet, options, reading)
    findings = dataclasses.replace(findings, notes=list(notes), advice=advice)

    inputs = [note.fields["file"] for note in notes if note.kind == "checksum"]
    if page:
        results_sheet.protect(os.fspath(page), inputs, force=force)
    # A run whose positive control failed is repeated, and not retested sample by sample.
    wants_usual_sheet = writes_usual_sheet and not findings.is_void
    if first_sheet and (sheet or wants_usual_sheet):
        next_sheet = retests.round_path(first_sheet, len(rounds) + 1)
        findings = findings.with_sheet(next_sheet, force=force)
    if page:
        with _files.replacing(page) as stream:
            stream.write(report_page.page(findings, option))
    return findings


def _check_sources(
    pooled: list[str | Mapping[Any, Any]], rounds: list[str | Mapping[Any, Any]]
) -> None:
    retest_paths = [Path(given) for given in rounds if isinstance(given, str)]
    for given in pooled:
        if isinstance(given, str) and Path(given) in retest_paths:
            cause = "{path} holds the pools' results, and not the `retests`"
            raise fault(None, "option", cause, path=given)
    if not pooled:
        raise fault(None, "option", "no results are given")


def _loaded(
    plan: Plan | FilePath, keywords: dict[str, Any], found: list[Opened], reading: Reading
) -> Plan:
    """Open the plan if it is a path. The `keywords` say how, so a loaded plan takes none."""
    if isinstance(plan, Plan):
        if unused := [name for name, value in keywords.items() if value is not None]:
            raise TypeError(f"there is no option {unused[0]!r} for a plan that is loaded")
        return plan
    mentioned = {named.key(cell) for own in found for cell in files.cells_in(own)}
    return read_plan(plan, keywords, reading, has_result=lambda pool: named.key(pool) in mentioned)


def _first_stage(
    caller: Caller, found: list[Opened], options: ResultOptions, reading: Reading
) -> Findings:
    reports = {
        target: TargetReport(
            caller, run, caller.reach(run.codes, is_contaminated=run.is_contaminated)
        )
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
    every = set[int]().union(*due.values())
    rounds = retests.read(given, sheet, before.plan, every, options, reading)
    are_alike = len({report.run.codes for report in reports.values()}) == 1
    for target, (run, results) in retests.by_target(rounds, due, are_alike=are_alike).items():
        reports[target] = reports[target].retested(run, results)
    return Findings(before.plan, reports)


def _advice(
    findings: Findings, found: list[Opened], options: ResultOptions, reading: Reading
) -> Iterator[Note]:
    """Yield each option under which an answer would fit, with far fewer retests."""
    reports = list(findings.reports.values())
    caller = reports[0].caller
    design = caller.plan.design
    settles = "would settle the run, with {positive:,} positive and {retest:,} to retest. "

    def counts_if_settled(other: Findings) -> dict[str, int]:
        is_fewer = bool(findings.retest) and 2 * len(other.retest) <= len(findings.retest)
        if other.status in ("inconsistent", "invalid") or not is_fewer:
            return {}
        return {"positive": len(other.positive), "retest": len(other.retest)}

    if findings.status == "inconsistent" and design.n <= MOST_SAMPLES:
        allowed = design.guarantee.false_negatives if caller.errors is None else caller.errors
        errors = allowed + 1
        lenient = dataclasses.replace(caller, errors=errors)
        if counts := counts_if_settled(_first_stage(lenient, found, options, reading)):
            advice = "Give it if no more than {errors:#pool} can be wrong"
            yield Note("errors", "`errors={errors}` " + settles + advice, errors=errors, **counts)
    if any(note.kind == "margin" for report in reports for note in report.run.warnings):
        strict = dataclasses.replace(options, rule=dataclasses.replace(options.rule, margin=0))
        if counts := counts_if_settled(_first_stage(caller, found, strict, reading)):
            advice = "It clears weak positives too, so give it only if negatives read like that"
            yield Note("no margin", "`margin=0` " + settles + advice, **counts)
