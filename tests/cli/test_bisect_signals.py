"""``sparserec bisect`` as a job: its terminal, and the signals that end or pause it."""

import contextlib
import itertools
import os
import select
import signal
import subprocess
import sys
import time
import types
import uuid
from pathlib import Path

import pytest

from isolated import posix_only
from sparserec._cli.bisect import family, processes

termios = pytest.importorskip("termios")
pytestmark = [posix_only, pytest.mark.slow]

# Starts a job as a shell does: in a group of its own, in the foreground of any terminal.
SHELL = """
import os, signal, sys
has_terminal = os.isatty(0)
os.login_tty(0) if has_terminal else os.setsid()
if job := os.fork():
    sys.exit(os.waitstatus_to_exitcode(os.waitpid(job, 0)[1]))
os.setpgid(0, 0)
signal.signal(signal.SIGTTOU, signal.SIG_IGN)
if has_terminal:
    os.tcsetpgrp(0, os.getpid())
for name in "INT", "QUIT", "TERM", "HUP", "TSTP", "TTOU":
    signal.signal(getattr(signal, "SIG" + name), signal.SIG_DFL)
os.execv(sys.executable, [sys.executable, "-m", "sparserec", *sys.argv[1:]])
"""

# Tells the test that the command is under way, and which process sparserec is.
READY = "echo $PPID > job; : > ready"

# Deaf to the signals, with a child that has no environment, an orphan, and one in its own session.
FAMILY = f"""
trap '' INT QUIT TERM HUP
env -i sleep 300 & echo $! >> pids
(sleep 300 & echo $! >> pids)
"$PYTHON" -ISc 'import os, time; os.setsid(); open("apart", "w"); time.sleep(300)' &
echo $! >> pids
echo $$ >> pids
until [ -e apart ]; do sleep 0.02; done
{READY}
wait
"""


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def states(pids):
    """Return the first letters of the states of those that have not ended."""
    words = ["ps", "-o", "stat=", "-p", ",".join(map(str, pids))]
    table = subprocess.run(words, capture_output=True, text=True, check=False).stdout
    return [state[0] for state in table.split() if state[0] != "Z"]


def written(name):
    return [int(pid) for pid in Path(name).read_text().split()]


class Job:
    def __init__(self, body, *options, has_terminal=True):
        self.keyboard, self.tty = os.openpty()
        self.screen = b""
        self.name = uuid.uuid4().hex
        Path("items.txt").write_text("a\n")
        words = ["bisect", "--items", "items.txt", *options, "--", "sh", "-c", body, "sh", "{}"]
        stream = self.tty if has_terminal else subprocess.DEVNULL
        self.shell = subprocess.Popen(
            [sys.executable, "-ISc", SHELL, *words],
            stdin=stream,
            stdout=stream,
            stderr=stream,
            env=os.environ | {"PYTHON": sys.executable, "JOB_NAME": self.name},
        )

    def read(self):
        while select.select([self.keyboard], [], [], 0)[0]:
            if not (shown := os.read(self.keyboard, 4096)):
                break
            self.screen += shown
        return self.screen

    def wait(self):
        def has_ended():
            self.read()
            return self.shell.poll() is not None

        until(has_ended)
        return self.shell.returncode

    def send(self, how):
        """Press a key, or send the named signal to sparserec alone."""
        until(Path("ready").exists)
        if isinstance(how, bytes):
            os.write(self.keyboard, how)
        else:
            os.kill(written("job")[0], getattr(signal, how))

    def close(self):
        """Kill what a test that failed has left."""
        for pid in family.of([], f"JOB_NAME={self.name}".encode()):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self.shell.wait()
        os.close(self.keyboard)
        os.close(self.tty)


@pytest.fixture
def start(shell):
    with contextlib.ExitStack() as stack:
        yield lambda *words, **how: stack.enter_context(contextlib.closing(Job(*words, **how)))


@pytest.mark.parametrize(
    ("how", "has_terminal", "code"),
    [
        (b"\x03", True, 1),
        (b"\x1c", True, 131),
        ("SIGTERM", True, 143),
        ("SIGHUP", True, 129),
        ("SIGQUIT", False, 131),
    ],
)
def test_a_signal_leaves_nothing_running_and_logs_no_run(start, how, has_terminal, code):
    job = start(FAMILY, "--log", "log", has_terminal=has_terminal)
    job.send(how)
    assert job.wait() == code
    assert len(written("pids")) == 4
    until(lambda: not states(written("pids")))
    assert len(Path("log").read_text().splitlines()) == 1


def test_a_command_that_exits_on_ctrl_c_has_not_failed_and_earlier_runs_are_ended_too(start):
    first = "[ $# = 0 ] && { trap '' INT HUP; sleep 300 & echo $! > pids; exit 0; }\n"
    second = f"trap 'exit 2' INT; {READY}; while :; do sleep 1; done"
    job = start(first + second, "--log", "log")
    job.send(b"\x03")
    assert job.wait() == 1
    until(lambda: not states(written("pids")))
    assert "fails" not in Path("log").read_text()


@pytest.mark.parametrize(("how", "has_terminal"), [(b"\x1a", True), ("SIGTSTP", False)])
def test_a_pause_stops_them_all_each_time(start, how, has_terminal):
    job = start(FAMILY, has_terminal=has_terminal)
    for _ in range(2):
        job.send(how)
        pids = written("job") + written("pids")
        until(lambda pids=pids: states(pids) == ["T"] * 5)
        job.send("SIGCONT")
        until(lambda pids=pids: "T" not in states(pids))
    job.send("SIGTERM")
    assert job.wait() == 143


def test_the_command_can_ask_on_the_terminal(start):
    body = 'printf "Word? " > /dev/tty; read word < /dev/tty; [ "$word" = yes ]'
    job = start(body, "--max-runs", "1")
    until(lambda: job.read().endswith(b"Word? "))
    os.write(job.keyboard, b"yes\n")
    assert job.wait() == 0


def test_a_command_that_is_killed_at_a_prompt_leaves_the_echo_on(start):
    job = start(f"stty -echo < /dev/tty; {READY}; read word < /dev/tty")
    until(Path("ready").exists)
    assert not termios.tcgetattr(job.keyboard)[3] & termios.ECHO
    job.send("SIGTERM")
    job.wait()
    assert termios.tcgetattr(job.keyboard)[3] & termios.ECHO


@pytest.mark.parametrize("lister", ["/proc", "ps"])
def test_a_time_limit_kills_the_whole_family_in_our_own_group(shell, monkeypatch, lister):
    if lister == "ps":
        monkeypatch.setattr(family, "_from_proc", family._from_ps)
    monkeypatch.setenv("PYTHON", sys.executable)
    monkeypatch.setattr(processes.tty, "exists", lambda: True)
    monkeypatch.setattr(processes, "_wait", lambda *_: until(Path("ready").exists))
    with Path(os.devnull).open("wb") as output:
        assert processes.Processes().run(["sh", "-c", FAMILY], output.fileno(), 1) is None
    assert len(written("pids")) == 4
    until(lambda: not states(written("pids")))


def test_time_that_was_spent_stopped_does_not_count(monkeypatch):
    hours = itertools.count(step=3600)
    monkeypatch.setattr(processes, "time", types.SimpleNamespace(monotonic=lambda: next(hours)))
    with Path(os.devnull).open("wb") as output:
        assert processes.Processes().run(["sleep", "0.3"], output.fileno(), 600) == 0
