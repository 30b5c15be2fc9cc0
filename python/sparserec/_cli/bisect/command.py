"""The options of ``sparserec bisect``, and the course of its search."""

import contextlib
import re
import sys
from collections.abc import Callable, Iterator

import click

from sparserec._cli.bisect import report
from sparserec._cli.bisect.journal import Journal
from sparserec._cli.bisect.runner import FILE, ITEMS, RunError, Runner
from sparserec._cli.console import options, terminal
from sparserec._cli.console.output import Output
from sparserec._io import source, text
from sparserec._io.notes import InputError, counted, listed
from sparserec._io.reading import Reading
from sparserec.search._other_failures import Findings, Outcome, bisect_among_failures


def _compiled(_: click.Context, __: click.Parameter, pattern: str | None) -> re.Pattern[str] | None:
    if pattern is None:
        return None
    try:
        compiled = re.compile(pattern)
    except (re.error, OverflowError, RecursionError) as error:
        cause = terminal.printable(str(error))
        raise click.BadParameter(f"it is not a regular expression: {cause}") from None
    if compiled.search(""):
        raise click.BadParameter(
            "it matches empty text, so it cannot tell one failure from another"
        )
    return compiled


@click.command(
    short_help="Find the items that make a command fail.",
    context_settings={"allow_interspersed_args": False},
)
@click.option("--items", "path", required=True, metavar="FILE", help="An item on each line.")
@click.option(
    "--match",
    "pattern",
    metavar="PATTERN",
    callback=_compiled,
    help="A run is the failure only if this regular expression is in a line of its output.",
)
@click.option(
    "--flaky",
    type=options.Number(0, 0.99, ends=True),
    help="The chance that a failing set passes.",
)
@click.option("--timeout", type=options.Number(0), metavar="SECONDS", help="For each run.")
@click.option(
    "--fail-on",
    type=click.Choice(["timeout", "crash"]),
    multiple=True,
    help="Count this as the failure. Else a timeout cannot tell, and a crash stops the search.",
)
@click.option("--max-runs", type=options.COUNT, metavar="N", help="Stop after so many runs.")
@click.option(
    "--log",
    type=click.Path(dir_okay=False),
    help="Record each run in this file, and go on from those that it holds.",
)
@options.encoding
@options.printing
@click.argument("command", nargs=-1, required=True)
def bisect(
    path: str,
    pattern: re.Pattern[str] | None,
    flaky: float | None,
    timeout: float | None,
    fail_on: tuple[str, ...],
    max_runs: int | None,
    log: str | None,
    encoding: str | None,
    output: Output,
    command: tuple[str, ...],
) -> None:
    """Run COMMAND on subsets of the items, to find the smallest ones that make it fail.

    The argument {} stands for the items, and {file} for a file that lists them. No shell is
    involved. As for git bisect, COMMAND exits with 0 if it passes, 125 if it cannot tell, and
    anything else up to 127 if it fails. It must pass with no items, and fail with all. To search a
    history of commits, use git bisect.

    \b
    Examples:
      sparserec bisect --items tests.txt --match '^(FAILED|ERROR) test_cart.py::test_total\\b' \\
        -- pytest {} test_cart.py::test_total
      sparserec bisect --items flags.txt --flaky 0.5 --log runs.jsonl -- ./check.sh {file}
    """
    if "timeout" in fail_on and timeout is None:
        raise click.UsageError("--fail-on timeout needs --timeout")
    items = _read_items(path, options.reading_of(encoding))
    if fixed := sorted(set(items) & set(command[1:]) - {ITEMS, FILE}):
        terminal.aside(
            f"Warning: the command always gets {listed(fixed)}, which is also among the items. "
            "If it runs each only once, as pytest does, that can hide the culprits after it."
        )
    setting = {
        "command": list(command),
        "--fail-on": sorted(set(fail_on)),
        "--match": pattern.pattern if pattern else None,
    }
    with (
        Runner(command, timeout, fail_on, pattern) as runner,
        Journal(runner, log, setting) as journal,
    ):
        try:
            findings = _search(journal, items, flaky, max_runs)
        finally:
            if journal.replayed:
                terminal.note(f"{counted(journal.replayed, 'run')} came from {log}")
            if left := runner.left_running():
                terminal.note(f"{left:,} of the processes that the runs started are still running")
            if runner.timeouts:
                terminal.note(f"{counted(runner.timeouts, 'run')} took more than {timeout:g} s")
    if runner.passing_match is not None:
        report.warn_of_match(runner.passing_match)
    report.show_other_failures(findings.others, journal)
    has_failed = any(entry.run.outcome == "fails" for entry in journal.entries)
    if not has_failed and findings.found.calls != max_runs:
        raise ValueError(
            "the command failed only in other ways, shown above: "
            "no line of its output fits --match. Check the items, the command and the pattern"
        )
    report.show_culprits(findings.found.culprits, journal)
    if pattern is None:
        report.warn_of_codes(findings.found.culprits, journal)
    output.write(report.answer(findings, len(items), journal, has_pattern=pattern is not None))


def _search(
    journal: Journal, items: list[str], flaky: float | None, max_runs: int | None
) -> Findings[str]:
    """Search, with a line of progress. Before an error, show the output that explains it."""
    doing = ""

    def test(chosen: list[str]) -> Outcome:
        nonlocal doing
        doing = f"Run {len(journal.entries) + 1}, with {counted(len(chosen), 'item')}"
        terminal.status(f"{doing}. ")
        is_first_of_all = len(chosen) == len(items) and len(journal.entries) == 1
        run = journal(chosen)
        if is_first_of_all and run.outcome == "fails otherwise":
            # The search goes on, but it may take long, and the cause is often plain from this.
            terminal.note("with all of the items, the command fails but its output does not match")
            report.show_output(run.output)
        return run.outcome

    try:
        with _progress(lambda: doing):
            return bisect_among_failures(test, items, flaky=flaky, max_calls=max_runs)
    except RunError as error:
        report.show_output(error.output)
        raise
    except ValueError:
        if journal.entries:
            report.show_output(journal.entries[-1].run.output)
        raise


@contextlib.contextmanager
def _progress(describe: Callable[[], str]) -> Iterator[None]:
    """On a terminal nothing is written during a run, since that would wipe out its questions."""
    if not sys.stderr.isatty():
        with terminal.progress(describe):
            yield
        return
    try:
        yield
    finally:
        terminal.status("")


def _read_items(path: str, reading: Reading) -> list[str]:
    """Return the lines that are not blank. Spaces stay, since they may be part of a name."""
    items = []
    with source.opened(path) as file:
        for first, block in text.numbered(text.blocks(file, reading, 1 << 20)):
            for number, line in enumerate(text.undecoded(block).split("\n"), first):
                if "\0" in line:
                    raise InputError(file.place(number), "an item cannot hold a zero byte")
                if line.strip():
                    items.append(text.legible(line.removesuffix("\r"), file.place(number)))
        if not items:
            raise InputError(file.name, "there are no items")
    return items
