"""The options and the answer of ``sparserec bisect``."""

import contextlib
import dataclasses
import signal
import sys
import threading
from collections.abc import Iterator

import click

import sparserec as sr
from sparserec._cli.bisect.journal import Journal
from sparserec._cli.bisect.runner import Runner
from sparserec._cli.console import options, terminal
from sparserec._cli.console.output import Answer, Output
from sparserec._io import source, text
from sparserec._io.notes import InputError, counted
from sparserec._io.reading import Reading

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


@click.command(
    short_help="Find the items that make a command fail.",
    context_settings={"allow_interspersed_args": False},
)
@click.option("--items", "path", required=True, metavar="FILE", help="An item on each line.")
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
    anything else up to 127 if it fails. It must pass with no items, and fail with all.

    \b
    Examples:
      sparserec bisect --items tests.txt -- pytest {} tests/test_cart.py::test_total
      sparserec bisect --items flags.txt --flaky 0.5 --log runs.jsonl -- ./check.sh {file}
    """
    if "timeout" in fail_on and timeout is None:
        raise click.UsageError("--fail-on timeout needs --timeout")
    items = _read_items(path, options.reading_of(encoding))
    setting = {"command": list(command), "--fail-on": sorted(set(fail_on))}
    with (
        _ending_cleanly(),
        Runner(command, timeout, fail_on) as runner,
        Journal(runner, log, setting) as test,
    ):
        try:
            with terminal.progress(lambda: f"Run {test.runs}, with {counted(test.size, 'item')}"):
                found = sr.search.bisect(test, items, flaky=flaky, max_calls=max_runs)
        except ValueError:
            runner.show_last_output()
            raise
        finally:
            if test.replayed:
                terminal.note(f"{counted(test.replayed, 'run')} came from {log}")
            if runner.timeouts:
                terminal.note(f"{counted(runner.timeouts, 'run')} took more than {timeout:g} s")
    output.write(_answer(found, len(items)))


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


@contextlib.contextmanager
def _ending_cleanly() -> Iterator[None]:
    """Unwind on the signals that end us. The command, in its own session, would not get them."""
    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def _answer(found: sr.search.Bisection[str], count: int) -> Answer:
    numbered = list(enumerate(found.culprits, 1))
    summary = (
        f"{counted(len(numbered), 'culprit')} among {counted(count, 'item')}, "
        f"after {counted(found.calls, 'run')}. Status {found.status}"
    )

    def lines() -> Iterator[str]:
        for _, culprit in numbered:
            yield "Fails alone:" if len(culprit) == 1 else "Fail together:"
            yield from (f"  {item}" for item in culprit)
        yield from ("", f"{summary}.")
        yield from terminal.wrapped(_MEANINGS[found.status].format(confidence=found.confidence))

    rows = [(number, item) for number, culprit in numbered for item in culprit]
    return Answer(["culprit", "item"], rows, lines, lambda: dataclasses.asdict(found), summary)
