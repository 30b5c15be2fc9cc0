import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from cli.bisect_scripts import answer, script
from isolated import posix_only

NAMES = ["plain", "two words", "-O3", "$(touch shell)", "a;b|c", "*", "{}", "{file}", "café", "'"]


@pytest.fixture
def items(shell):
    return "bisect", "--items", shell.write("items.txt", "\n".join(NAMES) + "\n")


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
    stored = Path("log").read_bytes()
    assert answer(shell, items, "--", "./absent", "{}")["culprits"] == [["b"]]
    assert "were not recorded" in shell.notes
    assert "had no --match" in shell.error(*items, "--match", "x", "--", "./absent", "{}")
    assert Path("log").read_bytes() == stored


@posix_only
def test_a_stored_log_of_version_1_goes_on_where_it_stopped(shell):
    stored = (Path(__file__).parent / "bisect_log_version_1.jsonl").read_bytes()
    start = b"".join(stored.splitlines(keepends=True)[:4])
    shell.write("log", start)
    Path(shell.write("absent", 'case "$*" in *b*) exit 3;; esac\n')).chmod(0o755)
    items = "bisect", "--items", shell.write("i.txt", "a\nb\nc\n"), "--log", "log"
    found = answer(shell, items, "--", "./absent", "{}")
    assert found["failures"] == [{"items": ["b"], "code": 3, "output": []}]
    assert "3 runs came from log" in shell.notes
    assert Path("log").read_bytes().startswith(start)


def test_a_file_that_is_not_this_searchs_log_is_left_alone(shell, items):
    answer(shell, items, "--log", "log", *script("sys.exit('*' in items)"), "{}")
    logged = Path("log").read_text()
    other = (*script("sys.exit('-O3' in items)"), "{}")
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


def test_a_file_that_a_run_leaves_behind_is_suspected(shell, items):
    body = "if 'plain' in items: open('junk', 'w')\nsys.exit(os.path.exists('junk'))"
    out = " ".join(shell.run(*items, *script(body), "{}").split())
    assert "Status inconsistent" in out
    assert "left something behind" in out


def test_an_item_that_the_command_always_gets_is_named(shell, items):
    answer(shell, items, *script("sys.exit('-O3' in items)"), "{}", "plain")
    assert "always gets plain" in shell.notes


@posix_only
def test_processes_that_outlive_their_runs_are_counted(shell):
    body = "sleep 5 & [ $# = 0 ]"
    shell.run("bisect", "--items", shell.write("i", "a\n"), "--", "sh", "-c", body, "sh", "{}")
    assert "are still running" in shell.notes


def test_culprits_are_shown_with_their_codes_and_a_warning_if_those_differ(shell, items):
    body = "for name, code in ('plain', 1), ('*', CODE):\n"
    body += " if name in items: print('at', name); sys.exit(code)"
    out = shell.run(*items, *script(body.replace("CODE", "4")), "{}")
    assert "Culprit 1: plain. The command exited with 1.\n| at plain\n" in shell.notes
    assert "Culprit 2: *. The command exited with 4.\n| at *\n" in shell.notes
    assert "not share one failure: plain exited with 1; * exited with 4" in shell.notes
    assert out.splitlines()[-1].startswith("This assumes that no item cures the failure")
    found = answer(shell, items, *script(body.replace("CODE", "1")), "{}")
    assert found["failures"][1] == {"items": ["*"], "code": 1, "output": ["at *"]}
    assert "Warning" not in shell.notes
    assert found["assumes"] in shell.notes


@posix_only
@pytest.mark.parametrize("program", ["./check", "check"])
def test_a_script_with_no_first_line_runs_and_the_items_stay_text(
    shell, items, monkeypatch, program
):
    monkeypatch.setenv("PATH", f"{shell.folder}{os.pathsep}{os.environ['PATH']}")
    body = """for item do [ "$item" = '$(touch shell)' ] && exit 1; done; exit 0\n"""
    Path(shell.write("check", body)).chmod(0o755)
    assert answer(shell, items, "--", program, "{}")["culprits"] == [["$(touch shell)"]]
    assert not Path("shell").exists()


@posix_only
@pytest.mark.parametrize(
    ("content", "message"),
    [(b"\x7fELF\0\0\0\ntouch shell\n", "format error"), (b"#!/bin/sh\r\n", "Check its #! line")],
)
def test_a_program_that_cannot_run_is_not_given_to_a_shell(shell, items, content, message):
    Path(shell.write("check", content)).chmod(0o755)
    assert message in shell.error(*items, "--", "./check", "{}")
    assert not Path("shell").exists()
