"""How the benchmarks are reported. None of them is timed here."""

import pytest

from sparserec import _core


@pytest.fixture
def bench(monkeypatch):
    """Runs a made-up suite. Importing the benchmarks changes the threads, so they are put back."""
    threads = _core.thread_count()
    monkeypatch.setenv("SPARSEREC_BACKEND", _core.backend())
    from asv_benchmarks import __main__ as runner
    from asv_benchmarks.common import figure, speed

    class Suite:
        params = (2, 8)

        @speed("a peer", at_least=4, goal=10)
        def track_time(self, speedup):
            return speedup

        @figure("errors", at_most={8: 9}, goal=1)
        def track_errors(self, count):
            return count

    lacking = ModuleNotFoundError(name="a_peer")
    monkeypatch.setattr(runner, "suites", lambda: [("other", lacking), ("made.Suite", Suite)])
    yield Suite, runner.main
    _core.set_thread_count(threads)


def test_asv_gets_a_lower_figure_for_a_faster_run(bench):
    suite, _ = bench
    assert [suite().track_time(speedup) for speedup in (2, 8)] == [0.5, 0.125]


def test_a_missed_target_is_an_error_that_names_it(bench, capsys):
    _, main = bench
    with pytest.raises(SystemExit, match=r"targets:\n  made.Suite.time\(2\) \[\w+\]$"):
        main([])
    printed = capsys.readouterr().out
    assert "8 x a peer; target >= 4; goal >= 10 SHORT" in printed
    assert "other: skipped: a_peer is not installed" in printed


def test_a_missed_goal_is_only_shown(bench, capsys):
    _, main = bench
    main(["errors"])
    assert "8 errors; target <= 9; goal <= 1 SHORT" in capsys.readouterr().out


def test_a_word_that_fits_no_benchmark_is_an_error(bench, capsys):
    _, main = bench
    with pytest.raises(SystemExit):
        main(["absent"])
    assert "no benchmark has absent" in capsys.readouterr().err


def test_the_speeds_can_be_run_alone(bench, capsys):
    _, main = bench
    with pytest.raises(SystemExit):
        main(["--speed"])
    printed = capsys.readouterr().out
    assert "x a peer" in printed
    assert "errors" not in printed
