"""The report to print: the calls, and the plates coloured by result."""

from collections.abc import Iterator
from html import escape

from sparserec._cli.lab.calling.report import Report
from sparserec._cli.lab.model import named, pages
from sparserec._cli.lab.model.pages import Spot
from sparserec._cli.lab.results import calls

_CAUTION = "sparserec is not a validated diagnostic device."


def page(report: Report) -> bytes:
    """Return the page. Each well names its result too, so that it prints without colour."""
    title = f"Calls of plan {report.plan.code}" if report.plan.code else "Calls"
    warnings = [*report.warnings(), *report.weak_warnings()]
    sentences = [report.standing(), *warnings, *report.summaries, _CAUTION]
    parts = [
        f"<section><h1>{escape(title)}</h1><p><b>{escape(report.headline())}</b></p>",
        *(f"<p>{escape(sentence)}</p>" for sentence in sentences),
        *_table(report),
        "</section>",
        *_pool_plates(report, title),
        *_sample_plates(report, title),
    ]
    return pages.page(title, parts)


def _table(report: Report) -> Iterator[str]:
    """List the samples that are not negative, or all if no plate shows them."""
    sources = report.plan.sources
    if not (called := list(report.calls(with_negatives=not sources))):
        return
    titles = ["Sample", "Result", "Reason", "Pools", *["Sample plate", "Well"] * bool(sources)]
    yield f'<table class="list"><thead><tr>{"".join(f"<th>{t}</th>" for t in titles)}</tr></thead>'
    for item, name, call in called:
        cells = [name, call, report.reason(item), report.pools_of(item)]
        cells += [sources[item].plate, sources[item].label] if sources else []
        yield f'<tr class="{call}">{"".join(f"<td>{escape(cell)}</td>" for cell in cells)}</tr>'
    yield "</table>"


def _pool_plates(report: Report, title: str) -> Iterator[str]:
    plan, run, spots = report.plan, report.run, {}
    for well, pool in plan.places.items():
        result = calls.NAMES[run.outcomes[pool]]
        cell = [run.cells[pool]] * (calls.word(run.cells[pool]) != result)
        doubt = ["looks wrong"] * (pool in report.verdict.suspect)
        spots[well] = Spot(plan.pools[pool], [result, *cell, *doubt], result)
    for kind, well in plan.controls:
        own = (r.entry for r in run.controls if r.entry.plate in ("", named.key(well.plate)))
        spots[well] = Spot("", [kind, *(e.cell for e in own if e.control == kind)], "control")
    return pages.plates("pool", spots, plan.plate_size, f"{title}. Each well shows its pool.")


def _sample_plates(report: Report, title: str) -> Iterator[str]:
    sources, weak = report.plan.sources or [], set(report.weak)
    spots = {
        sources[item]: Spot(name, [call + " *" * (item in weak)], call)
        for item, name, call in (report.calls(with_negatives=True) if sources else [])
    }
    caption = f"{title}." + " * marks a negative that a warning names." * bool(weak)
    return pages.plates("sample", spots, None, caption)
