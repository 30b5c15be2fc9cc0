"""The report to print and sign: the counts, what to do next, and the plates coloured by result."""

import datetime
import itertools
from collections.abc import Iterable, Iterator
from html import escape

from sparserec import _core
from sparserec._io.notes import counted
from sparserec.lab._calling.calls import Wording, sentence
from sparserec.lab._calling.findings import Findings
from sparserec.lab._calling.report import TargetReport
from sparserec.lab._model import named, pages
from sparserec.lab._model.pages import Spot
from sparserec.lab._results import cells
from sparserec.lab._results.run import NAMES

_CAUTION = "sparserec is not a validated diagnostic device."

# The retests that are listed. The sheet and the saved calls have them all.
_MOST_RETESTS = 10


def page(findings: Findings, option: Wording) -> bytes:
    """Return the page. Each well names its result too, so that it prints without colour."""
    code = findings.plan.code
    title = f"Calls of plan {code}" if code else "Calls"
    calls = findings.calls
    steps = [sentence(note, option) for note in [findings.next_step, *findings.advice] if note]
    if not steps and calls.status == "inconsistent":
        steps = ["No sample is left to retest. Find out why the pools below read wrong."]
    steps = steps or ["No sample needs another test."]
    if any(note.kind == "weak negative" and note.fields["samples"] for note in calls.warnings):
        steps.append("To guard against a dropout, also test the negatives that a warning names.")
    warnings = [sentence(note, option) for note in calls.warnings if note not in findings.advice]
    parts = [
        f"<section><h1>{escape(title)}</h1>",
        *_counts(findings),
        f"<p>{escape(findings.standing())} {_controls(findings)}</p>",
        *_listed("What to do next", steps),
        *_table(findings),
        *_listed("Warnings", warnings),
        *_record(findings, option),
        "</section>",
    ]
    for target, report in findings.reports.items():
        about = f"{title}, for {target}." if len(findings.reports) > 1 else f"{title}."
        parts += [*_pool_plates(report, about), *_sample_plates(report, about)]
    return pages.page(title, parts)


def _counts(findings: Findings) -> Iterator[str]:
    for target, report in findings.reports.items():
        counts = {"positive": len(report.positive), "retest": len(report.retest)}
        counts["negative"] = findings.plan.design.n - sum(counts.values())
        of = f" for {escape(target)}" if len(findings.reports) > 1 else ""
        boxes = (
            f'<p class="{call}"><b>{count:,}</b> {call}{of}</p>' for call, count in counts.items()
        )
        yield f'<div class="counts">{"".join(boxes)}</div>'


def _controls(findings: Findings) -> str:
    if any(note.kind == "control failed" for note in findings.calls.warnings):
        return "<b>A run control failed.</b>"
    has_controls = all(report.run.controls for report in findings.reports.values())
    return "The run controls passed." if has_controls else "No run control was read."


def _listed(title: str, sentences: list[str]) -> Iterator[str]:
    if sentences:
        yield f"<h3>{title}</h3><ul>{_tagged('li', sentences)}</ul>"


def _tagged(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)


def _table(findings: Findings) -> Iterator[str]:
    """List the positives, and the likeliest retests."""
    items = list(dict.fromkeys(findings.positive + findings.retest[:_MOST_RETESTS]))
    if not items:
        return
    sources = findings.plan.sources
    header, *rows = findings.table(items)
    titles = [*header, "sample plate", "well"] if sources else header
    yield f'<h3>Samples</h3><table class="list"><thead><tr>{_tagged("th", titles)}</tr></thead>'
    for item, row in zip(items, rows, strict=True):
        if sources:
            row += [sources[item].plate, sources[item].label]
        # The calls come straight after the name.
        styles = ["", *(own.results.get(item, "negative") for own in findings.reports.values())]
        styled = itertools.zip_longest(row, styles, fillvalue="")
        line = "".join(f'<td class="{style}">{escape(cell)}</td>' for cell, style in styled)
        yield f"<tr>{line}</tr>"
    yield "</table>"
    more = len(set(findings.retest) - set(items))
    rest = f"The retests go on with {counted(more, 'less likely sample')}. " if more else ""
    signs = (
        "Pools are + positive, - negative, ~ doubtful or ? unknown. " if "pools" in header else ""
    )
    yield f"<p>{signs}{rest}The saved calls list every sample, with its reason.</p>"


def _record(findings: Findings, option: Wording) -> Iterator[str]:
    """Say when and from what the page was made, over a line to sign."""
    now = datetime.datetime.now().astimezone()
    made = f"Made on {now:%Y-%m-%d at %H:%M} (UTC{now:%z}) by sparserec {_core.VERSION}. {_CAUTION}"
    said = [findings.next_step, *findings.calls.warnings]
    notes = [note for note in findings.calls.notes if note not in said]
    yield '<div class="record">'
    yield from _listed("Record", [made, *(sentence(note, option) for note in notes)])
    yield f'<p class="sign">{_tagged("span", ["Reviewed by", "Signature", "Date"])}</p></div>'


def _pool_plates(report: TargetReport, about: str) -> Iterator[str]:
    plan = report.caller.plan
    suspect = report.called.suspect
    spots = {}
    for well, pool in plan.places.items():
        result = NAMES[report.run.codes[pool]]
        own = (read.entry.cell for read in report.run.reads.get(pool, []))
        details = [result, " ".join(cell for cell in own if cells.word(cell) != result)]
        if pool in suspect:
            details.append("looks wrong")
        spots[well] = Spot(plan.pools[pool], details, result)
    for kind, well in plan.controls:
        entries = (read.entry for read in report.run.controls)
        on_plate = (entry for entry in entries if entry.plate in ("", named.key(well.plate)))
        readings = [entry.cell for entry in on_plate if entry.control == kind]
        spots[well] = Spot("", [kind, *readings], "control")
    return pages.plates("pool", spots, plan.plate_size, f"{about} Each well shows its pool.")


def _sample_plates(report: TargetReport, about: str) -> Iterator[str]:
    plan = report.caller.plan
    warnings = (note for note in report.calls.warnings if note.kind == "weak negative")
    at_risk = {name for note in warnings for name in note.fields["samples"]}
    spots = {}
    for item, well in enumerate(plan.sources or []):
        name = plan.names[item]
        result = report.results[item]
        spots[well] = Spot(name, [f"{result} *" if name in at_risk else result], result)
    caption = f"{about} * marks a negative that a warning names." if at_risk else about
    return pages.plates("sample", spots, None, caption)
