"""What only a real process shows, and what all commands share."""

import json
import math
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import time
import tomllib
from pathlib import Path

import pytest

import sparserec as sr
from isolated import EXTRAS
from sparserec._cli import main
from sparserec._cli.console import terminal

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "sparserec"]
SCRIPT = shutil.which("sparserec", path=sysconfig.get_path("scripts"))


def without_extras(*words):
    script = f"import sys; sys.modules.update(dict.fromkeys({EXTRAS}))\n"
    script += "from sparserec._cli import main; main()"
    return subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)


def test_the_demo_recovers_its_items(shell):
    found = shell.json("demo")
    assert (found["hidden"], found["recovered"], found["wrong"]) == (1000, 1000, 0)
    assert found["counting_bound"] == pytest.approx(math.log2(math.comb(2**64, 1000)), abs=0.1)
    assert found["counting_bound"] < found["tests"] < 2 * found["counting_bound"]
    assert found["backend"] == sr.backend()


def test_the_demo_sets_the_three_choices_side_by_side(shell):
    found = shell.json("demo", "-k", "100", "--seed", "1")
    text = shell.run("demo", "-k", "100", "--seed", "1")
    for optimize in ("speed", "balanced", "tests"):
        tests = sr.design(2**64, 100, delta=0.01, optimize=optimize).tests
        assert (found[f"{optimize}_tests"], found[f"{optimize}_recovered"]) == (tests, 100)
        assert re.search(rf"^{optimize} +\w+ +{tests:,} .* ms +100 of 100", text, re.MULTILINE)
    assert "balanced" not in shell.run("demo", "-k", "20000")


def test_version(shell):
    assert shell.run("--version") == f"sparserec {sr.__version__}\n"


@pytest.mark.parametrize("name", main.commands)
def test_help_has_examples_with_real_options(shell, name):
    examples = re.findall(
        rf"sparserec {name}\b(.*)", shell.run(name, "--help").partition("Examples:")[2]
    )
    options = {option for param in main.commands[name].params for option in param.opts}
    assert examples
    assert set(re.findall(r" (--?[a-z][\w-]*)", " ".join(examples))) <= options


@pytest.mark.slow
def test_the_base_install_does_pooled_testing_and_names_each_extra(shell):
    assert "1,000 of 1,000" in without_extras("demo").stdout
    assert (
        without_extras("plan", "--samples", "20", "--positives", "1", "--out", "run").returncode
        == 0
    )
    assert "It is 1-disjunct" in without_extras("check", "run/pipetting.csv").stdout
    Path("r.csv").write_text(Path("run/results.csv").read_text().replace(",\n", ",neg\n"))
    assert "Every sample is negative" in without_extras("decode", "run", "r.csv").stdout
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for extra, words in {
        "arrow": ("top", "r.csv", "--key", "pool"),
        "xlsx": ("decode", "run", shell.write("r.xlsx", b"PK\x03\x04")),
    }.items():
        done = without_extras(*words)
        assert done.returncode == 1
        (requirement,) = project["optional-dependencies"][extra]
        assert done.stderr.endswith(f' -m pip install "{requirement}"\n')
        assert sys.executable in done.stderr
        assert "Traceback" not in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("command", [[SCRIPT], COMMAND, [sys.executable, "-Bmsparserec"]])
@pytest.mark.parametrize(
    ("variable", "value"),
    [("SPARSEREC_BACKEND", "no\nsuch"), ("SPARSEREC_THREADS", "0"), ("SPARSEREC_THREADS", "two")],
)
def test_a_bad_variable_is_one_line(command, variable, value):
    done = subprocess.run(
        [*command, "demo", "-k", "1"],
        capture_output=True,
        text=True,
        env=os.environ | {variable: value},
    )
    assert (done.returncode, done.stdout) == (1, "")
    assert re.fullmatch(f"Error: {variable}=.* cannot be used: .*\n", done.stderr)


@pytest.mark.parametrize("words", [["-m", "mine"], ["mine/__init__.py"], ["-c", "import mine"]])
def test_a_bad_variable_raises_in_any_other_program(shell, words):
    Path("mine").mkdir()
    shell.write("mine/__init__.py", "import sparserec")
    done = subprocess.run(
        [sys.executable, *words, "sparserec"],
        capture_output=True,
        text=True,
        env=os.environ | {"SPARSEREC_THREADS": "0"},
    )
    assert done.stderr.splitlines()[-1].startswith("ValueError: SPARSEREC_THREADS=0 cannot be used")


# The command as on Windows, where a write that fails gives EINVAL. shutil is imported first, since
# from Python 3.12 it would look for Windows' own modules.
ON_WINDOWS = """
import errno, io, shutil, sys
import click, numpy.random

def refuse(*_):
    raise OSError(errno.EINVAL, "Invalid argument")

class Output(io.FileIO):
    def write(self, data):
        try:
            return super().write(data)
        except OSError:
            refuse()

sys.stdout = sys.__stdout__ = io.TextIOWrapper(io.BufferedWriter(Output(1, "w", closefd=False)))
io.FileIO = Output
from sparserec._cli import main
sys.platform = "win32"
"""


def on_windows(also=""):
    return [sys.executable, "-c", f"{ON_WINDOWS}\n{also}\nmain()"]


@pytest.mark.slow
@pytest.mark.parametrize("command", [COMMAND, on_windows()], ids=["here", "on Windows"])
@pytest.mark.parametrize(
    "words", ["demo", "--help", "demo --help", "demo --format json", "merge large --out -"]
)
def test_a_closed_pipe_is_quiet(shell, command, words):
    sr.save(sr.sketches.HeavyHitters(100), "large")
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as closed:
        done = subprocess.run([*command, *words.split()], stdout=closed, stderr=subprocess.PIPE)
    assert done.stderr == b""


def test_an_open_pipe_on_windows_gets_every_byte(shell):
    sr.save(sr.sketches.HeavyHitters(100), "large")
    done = subprocess.run([*on_windows(), "merge", "large", "--out", "-"], capture_output=True)
    assert done.stdout == Path("large").read_bytes()


def test_any_other_invalid_argument_on_windows_is_an_error(shell):
    refusal = (1, b"Error: Invalid argument")
    command = on_windows("numpy.random.default_rng = refuse")
    done = subprocess.run([*command, "demo"], capture_output=True)
    assert (done.returncode, done.stderr.strip()) == refusal
    with Path(shell.write("read-only", "")).open("rb") as file:
        done = subprocess.run([*on_windows(), "demo"], stdout=file, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr.strip()) == refusal


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_an_error():
    with Path("/dev/full").open("wb") as full:
        done = subprocess.run([*COMMAND, "demo"], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (1, b"Error: No space left on device\n")


def test_a_real_pipe_in_an_ascii_locale():
    pytest.importorskip("pyarrow")
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    words = "top", "-", "--capacity", "10", "--format", "json"
    done = subprocess.run(
        [*COMMAND, *words], input="Zoë\n".encode() * 5000, capture_output=True, env=environment
    )
    assert [(hit["key"], hit["estimate"]) for hit in json.loads(done.stdout)] == [("Zoë", 5000)]


def test_long_work_shows_progress_and_short_work_does_not(capsys, monkeypatch):
    with terminal.progress(lambda: "reading"):
        pass
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(terminal, "LOG_PAUSE", 0.001)
    calls = []
    with terminal.progress(lambda: calls.append(None) or "reading"):
        while not calls:
            time.sleep(0.001)
    out, err = capsys.readouterr()
    assert (out, err[:9]) == ("", "reading (")
