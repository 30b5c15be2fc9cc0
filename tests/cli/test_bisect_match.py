"""``sparserec bisect --match``: telling the failure from others by what the command prints."""

import contextlib
import json
import os
import re
import shlex
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cli.bisect_scripts import answer, script
from isolated import posix_only
from sparserec._cli.bisect.capture import Capture

MANUAL = Path(__file__).parents[2] / "docs" / "search.md"

# Item b is broken, and item d causes the failure that is looked for.
BOTH = "if 'd' in items: sys.exit('boom')\nif 'b' in items: sys.exit('broken')"


@pytest.fixture
def items(shell):
    return "bisect", "--items", shell.write("items.txt", "a\nb\nc\nd\n"), "--match", "^boom$"


def test_other_failures_are_listed_and_not_blamed(shell, items):
    found = answer(shell, items, *script(BOTH), "{}")
    assert (found["culprits"], found["status"]) == ([["d"]], "exact")
    assert found["other_failures"] == [{"items": ["b"], "code": 1, "output": ["broken"]}]
    assert all("b" in run["items"] and "d" not in run["items"] for run in found["other_runs"])
    assert f"{len(found['other_runs'])} runs failed in another way" in shell.notes
    assert "run 3, of a and b, exited with 1" in shell.notes
    assert "Fails in another way: b. The command exited with 1.\n| broken\n" in shell.notes
    assert "another way" in found["assumes"]


def test_the_verdict_says_when_other_failures_may_hide_a_culprit(shell, items):
    out = shell.run(*items, "--max-runs", 9, *script(BOTH), "{}")
    assert "Status incomplete" in out
    assert "may hide others" in out
    assert "there is no other" not in out


def test_a_command_that_always_fails_somehow_blames_no_item_for_that(shell, items):
    command = script("sys.exit('boom' if 'd' in items else 'grumble')")
    found = answer(shell, items, *command, "{}")
    assert (found["culprits"], found["status"]) == ([["d"]], "incomplete")
    assert found["other_failures"] == []
    error = shell.error(*items, *script("sys.exit('grumble')"), "{}")
    assert "| grumble" in error
    assert "failed only in other ways" in error


def test_a_command_may_refuse_to_run_with_no_items(shell, items):
    command = script("if not items: sys.exit('usage')\nif 'd' in items: sys.exit('boom')")
    found = answer(shell, items, *command, "{}")
    assert (found["culprits"], found["status"]) == ([["d"]], "exact")


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("test[", "not a regular expression"),
        ("a{99999999999}", "not a regular expression"),
        ("", "matches empty text"),
        ("boom|", "matches empty text"),
    ],
)
def test_a_pattern_that_cannot_tell_the_failure_is_refused(shell, items, pattern, message):
    command = script("print('starting')\n" + BOTH)
    assert message in shell.error(*items, "--match", pattern, *command, "{}")


def test_a_match_in_a_run_that_passes_is_a_pass_with_a_warning(shell, items):
    command = script("print('boom')\nsys.exit('d' in items)")
    assert answer(shell, items, *command, "{}")["culprits"] == [["d"]]
    assert "may not tell the failure from others.\n| boom\n" in shell.notes


def test_a_match_is_found_in_any_output_and_none_of_it_drives_the_terminal(shell, items):
    body = r"""
if 'd' in items:
    out = sys.stdout.buffer
    out.write(b'x' * 3_000_000 + b'\n\x1b[1;31mbo\x1b(B\x1b[mom\r\n' + bytes(range(256)) * 999)
    out.flush()
    os.write(2, b'\ncaf\xe9 \x1b]0;title\x07\x1bc\x08\xc2\x9b\n')
    sys.exit(1)
"""
    out = shell.run(*items, "--log", "log", "--format", "json", *script(body), "{}")
    assert json.loads(out)["culprits"] == [["d"]]
    assert r"| caf\xe9 \x1bc\x08\x9b" in shell.notes
    assert all(line.isprintable() for line in (shell.notes + out).split("\n"))
    assert len(shell.notes) < 10_000


PIECES = [b"bo", b"om", b"\n", b"\r\n", b"\x1b[0m", b"\xff", b"x" * 70_000]


@given(st.lists(st.sampled_from(PIECES)))
def test_a_match_does_not_depend_on_how_the_output_arrives(pieces):
    with contextlib.closing(Capture(re.compile("boom"))) as capture:
        for piece in pieces:
            os.write(capture.pipe, piece)
    capture.finish()
    assert (capture.match is not None) == (b"boom" in b"".join(pieces).replace(b"\x1b[0m", b""))


@posix_only
def test_output_is_kept_when_the_command_opens_it_again(shell, items):
    body = 'case "$*" in *d*) echo boom; echo bye > /dev/stderr; exit 1;; esac'
    found = answer(shell, items, "--", "sh", "-c", body, "sh", "{}")
    assert found["failures"] == [{"items": ["d"], "code": 1, "output": ["boom", "bye"]}]


def test_a_child_that_outlives_the_command_is_heard_and_not_waited_for():
    with contextlib.closing(Capture(re.compile("boom"))) as capture:
        child = os.dup(capture.pipe)
    assert capture.match is None
    os.write(child, b"boom")
    os.close(child)
    capture.linger(60)
    assert capture.finish() == ("boom",)
    assert capture.match == "boom"


def test_a_crash_is_the_failure_only_if_it_matches_and_125_never_is(shell, items):
    body = "if 'd' in items: print('boom'); sys.exit(139)\n"
    command = *script(body + "if 'b' in items: sys.exit(134)"), "{}"
    assert "--fail-on crash" in shell.error(*items, *command)
    found = answer(shell, items, "--fail-on", "crash", *command)
    assert found["failures"] == [{"items": ["d"], "code": 139, "output": ["boom"]}]
    assert found["other_failures"] == [{"items": ["b"], "code": 134, "output": []}]
    assert "cannot tell" in shell.error(*items, *script(body.replace("139", "125")), "{}")


def test_a_timeout_is_the_failure_only_if_it_matches(shell, items, monkeypatch):
    def run(self, arguments, output, timeout):
        os.write(output, b"boom" if "d" in arguments else b"waiting")
        return None if {"b", "d"} & set(arguments) else 0

    monkeypatch.setattr("sparserec._cli.bisect.processes.Processes.run", run)
    found = answer(shell, items, "--timeout", 1, "--fail-on", "timeout", "--", "hang", "{}")
    assert found["failures"] == [{"items": ["d"], "code": None, "output": ["boom"]}]
    assert "Fails in another way: b. The command ran past the time limit." in shell.notes


def test_a_flaky_failure_is_found_beside_a_steady_one(shell, items):
    body = "if os.path.getsize('runs') % 3 == 0: items = set(items) - {'d'}\n" + BOTH
    found = answer(shell, items, "--flaky", 0.4, *script(body), "{}")
    assert (found["culprits"], found["status"]) == ([["d"]], "likely")


def test_a_log_resumes_under_its_own_pattern_and_no_other(shell, items):
    command = "--log", "log", *script(BOTH), "{}"
    answer(shell, items, "--max-runs", 11, *command)
    found = answer(shell, items, *command)
    assert len(Path("runs").read_text()) == found["calls"]
    assert found == answer(shell, items, *script(BOTH), "{}")
    logged = Path("log").read_bytes()
    assert json.loads(logged.splitlines()[0])["version"] == 2
    assert "another --match" in shell.error(*items, "--match", "broken", *command)
    assert "another --match" in shell.error(*items[:3], *command)
    assert Path("log").read_bytes() == logged


def test_a_stored_log_of_version_2_resumes(shell, items):
    shell.write("log", (Path(__file__).parent / "bisect_log_version_2.jsonl").read_bytes())
    found = answer(shell, items, "--log", "log", "--", "./absent", "{}")
    assert found["failures"] == [{"items": ["d"], "code": 1, "output": ["boom"]}]
    assert found["other_failures"] == [{"items": ["b"], "code": 2, "output": ["broken"]}]


@pytest.fixture
def recipe(shell, monkeypatch):
    """The words of the manual's recipe for pytest, beside the manual's suite."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    manual = MANUAL.read_text("utf-8").replace("\\\n", "")
    shell.write("pytest.ini", "")
    shell.write("test_cart.py", re.search(r"test_cart.py <<EOF\n(.*?)EOF", manual, re.DOTALL)[1])
    words = shlex.split(re.search(r"^sparserec (bisect .*pytest.*)", manual, re.MULTILINE)[1])
    return [sys.executable if word == "python" else word for word in words]


@pytest.mark.slow
def test_the_recipe_finds_the_polluter_though_a_broken_test_ends_the_run(shell, recipe):
    shell.write("tests.txt", "test_cart.py::test_broken\ntest_cart.py::test_add\n")
    out = shell.run(*recipe, "-x", "--color=yes")
    assert out.startswith("Fails alone:\n  test_cart.py::test_add\n\n1 culprit")
    assert "Fails in another way: test_cart.py::test_broken" in shell.notes


@pytest.mark.slow
def test_the_recipe_shows_the_complaint_about_an_id_that_is_gone(shell, recipe):
    shell.write("tests.txt", "test_cart.py::test_renamed\n")
    error = shell.error(*recipe)
    assert "test_cart.py::test_renamed. The command exited with 4." in error
    assert "| ERROR: not found" in error
