import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from isolated import posix_only

NAMES = ["plain", "two words", "-O3", "$(touch shell)", "a;b|c", "*", "{}", "{file}", "café", "'"]


def script(body):
    """A command that has its arguments in `items`, and counts its runs in a file."""
    start = "import os, sys, time; items = sys.argv[1:]; open('runs', 'a').write('.')\n"
    return "--", sys.executable, "-IS", "-c", start + body


@pytest.fixture
def items(shell):
    return "bisect", "--items", shell.write("items.txt", "\n".join(NAMES) + "\n")


def answer(shell, items, *words):
    return json.loads(shell.run(*items, "--format", "json", *words))


def test_items_reach_the_command_as_they_are_written(shell, items):
    body = "names = open('items.txt', encoding='utf-8').read().splitlines()\n"
    command = script(body + "assert set(items) <= set(names); sys.exit(items[-7:] == names[3:])")
    found = answer(shell, items, *command, "{}")
    assert (found["culprits"], found["status"]) == ([NAMES[3:]], "exact")
    assert found["calls"] == len(Path("runs").read_text())
    assert not Path("shell").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_items_reach_it_in_a_file_however_they_were_saved(shell, encoding):
    shell.write("saved.txt", "\r\n\r\n".join(NAMES).encode(encoding))
    body = "lines = open(items[0][1:], encoding='utf-8').read().splitlines()\n"
    command = script(body + "sys.exit('plain' in lines or {'caf\\xe9', '*'} <= set(lines))")
    lines = shell.run("bisect", "--items", "saved.txt", *command, "@{file}").splitlines()
    assert lines[:5] == ["Fails alone:", "  plain", "Fail together:", "  *", "  café"]
    assert "Status exact" in lines[6]


def test_csv_keeps_an_item_as_text(shell):
    words = "--items", shell.write("i.txt", "=1+1\nb\n"), "--format", "csv"
    out = shell.run("bisect", *words, *script("sys.exit('=1+1' in items)"), "{}")
    assert out.splitlines() == ["culprit,item", "1,'=1+1"]
    assert "Status exact" in shell.notes


def test_125_cannot_tell_and_128_stops(shell, items):
    skip = script("sys.exit(125 if len(items) == 5 else 127 * ('*' in items))")
    assert answer(shell, items, *skip, "{}")["culprits"] == [["*"]]
    crash = script("print('last words'); sys.exit(130 * ('*' in items))")
    error = shell.error(*items, *crash, "{}")
    assert "| last words" in error
    assert "exited with 130" in error
    assert answer(shell, items, "--fail-on", "crash", *crash, "{}")["culprits"] == [["*"]]


@pytest.mark.slow
@posix_only
def test_a_time_limit_stops_the_command_and_its_children(shell):
    items = "bisect", "--items", shell.write("two.txt", "a\nb\n"), "--timeout", 0.5
    hang = "if 'b' in items:\n os.fork() or (time.sleep(1), open('lived', 'w')); time.sleep(60)"
    assert answer(shell, items, "--fail-on", "timeout", *script(hang), "{}")["culprits"] == [["b"]]
    assert "took more than 0.5 s" in shell.notes
    assert "cannot tell" in shell.error(*items, *script(hang), "{}")
    time.sleep(1)
    assert not Path("lived").exists()


def test_a_log_resumes_without_running_anything_twice(shell, items):
    command = "--log", "log", *script("sys.exit({'-O3', '*'} <= set(items))"), "{}"
    assert answer(shell, items, "--max-runs", 6, *command)["status"] == "incomplete"
    with Path("log").open("a") as log:
        log.write('{"outcome": "fai')
    found = answer(shell, items, *command)
    assert "6 runs came from log" in shell.notes
    assert (found["culprits"], found["status"]) == ([["-O3", "*"]], "exact")
    assert answer(shell, items, *command) == found
    assert len(Path("runs").read_text()) == found["calls"]


def test_a_stored_log_of_version_1_resumes(shell):
    shell.write("log", (Path(__file__).parent / "bisect_log_version_1.jsonl").read_bytes())
    items = "bisect", "--items", shell.write("i.txt", "a\nb\nc\n"), "--log", "log"
    assert answer(shell, items, "--", "./absent", "{}")["culprits"] == [["b"]]


def test_a_file_that_is_not_this_searchs_log_is_left_alone(shell, items):
    answer(shell, items, "--log", "log", *script("sys.exit('*' in items)"), "{}")
    logged, other = Path("log").read_text(), (*script("sys.exit('-O3' in items)"), "{}")
    assert "another command" in shell.error(*items, "--log", "log", *other)
    assert "not a log" in shell.error(*items, "--log", "items.txt", *other)
    assert Path("log").read_text() == logged
    assert Path("items.txt").read_text("utf-8").splitlines() == NAMES


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_stopping_the_search_stops_the_command(shell, items, name):
    body = "if items: open('new', 'w').write(str(os.getpid())); os.rename('new', 'pid'); "
    words = [*items, "--log", "log", *script(body + "time.sleep(60)"), "{}"]
    with subprocess.Popen(
        [sys.executable, "-m", "sparserec", *words],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not Path("pid").exists() and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(getattr(signal, name))
        assert process.wait(20) != 0
    with pytest.raises(ProcessLookupError):
        os.kill(int(Path("pid").read_text()), 0)
    assert len(Path("log").read_text().splitlines()) == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((*script("sys.exit('broken')"), "{}"), "fails with no items at all"),
        ((*script(""), "{}"), "passes with all of the items"),
        (script(""), "needs {} for the items"),
        (("--", "sh", "-c", "run {}"), "must be an argument by itself"),
        (("--", "{}"), "must start with a program"),
        (("--", "check.bat", "{}"), "batch file"),
        (("--", "./absent", "{}"), "absent"),
        (("--fail-on", "timeout", "--", "true", "{}"), "needs --timeout"),
    ],
)
def test_a_bad_command_is_named(shell, items, words, message):
    assert message in shell.error(*items, *words)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"\n \n", "there are no items"), (b"a\ncaf\xe9\n", "line 2: the text is not UTF-8")],
)
def test_bad_items_are_named(shell, content, message):
    words = "--items", shell.write("bad.txt", content), *script(""), "{}"
    assert message in shell.error("bisect", *words)


@pytest.mark.slow
def test_it_finds_the_test_that_pollutes_another_in_pytest(shell, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    shell.write("pytest.ini", "")
    shell.write(
        "test_shop.py",
        "import pytest\nRATES = {'tax': 0.2}\n"
        "@pytest.mark.parametrize('n', range(12), ids=lambda n: f'case {n}')\n"
        "def test_order(n):\n    if n == 7:\n        RATES['tax'] = 0\n"
        "def test_total():\n    assert RATES['tax'] == 0.2\n",
    )
    names = [f"test_shop.py::test_order[case {n}]" for n in range(12)]
    items = "bisect", "--items", shell.write("tests.txt", "\n".join(names))
    command = "--", sys.executable, "-m", "pytest", "{}", "test_shop.py::test_total"
    found = answer(shell, items, *command)
    assert (found["culprits"], found["status"]) == ([[names[7]]], "exact")
