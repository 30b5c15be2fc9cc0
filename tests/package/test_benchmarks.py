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


@pytest.mark.parametrize("second", ["second.parquet", "second.csv"])
@pytest.mark.parametrize("word", ["one, line", "two\nlines"])
def test_every_query_of_duckdb_finds_the_rows_that_differ(tmp_path, second, word):
    duckdb = pytest.importorskip("duckdb", minversion="1.3")
    from asv_benchmarks import duckdb_diff

    paths = [str(tmp_path / name) for name in ("first.parquet", second)]
    rows = f"select range id, '{word}' word from range"
    session = duckdb.connect()
    session.execute(f"copy ({rows}(50000)) to '{paths[0]}'")
    session.execute(f"copy ({rows}(50000, 0, -1) union all {rows}(7, 8)) to '{paths[1]}'")
    for query in (*duckdb_diff.QUERIES, "positions"):
        found = duckdb_diff.diff(query, *paths, 2)
        assert sorted(found) == [(number, word) for number in (0, 7, 7, 7, 50000)]
