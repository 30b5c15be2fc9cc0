import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sparserec.sketches import HeavyHitters, Histogram, TopKeys


def example(name):
    return runpy.run_path(Path(__file__).parents[2] / "examples" / f"{name}.py")


@pytest.fixture(scope="module")
def traffic():
    return example("web_traffic")


@pytest.fixture(scope="module")
def log(traffic, data):
    return traffic["read_log"](data / "web_requests.csv")


@pytest.mark.parametrize(("column", "kind"), [("path", "str"), ("client", "ipv4")])
def test_the_top_keys_of_a_sliding_day(traffic, log, column, kind):
    k = 50
    hours = log["time"].dt.floor("h")
    template = HeavyHitters(k, keys=kind, max_key_bytes=128)
    windows = list(traffic["top_over_a_sliding_day"](log, column, template))
    assert len(windows) > 72
    for hour, hits in windows:
        exact = log[column][(hours <= hour) & (hours > hour - pd.Timedelta(days=1))].value_counts()
        listed = list(map(str, hits.keys))
        assert set(exact.index[exact * k >= exact.sum()]) <= set(listed)
        counts = exact[listed].to_numpy()
        assert (counts * 2 * k >= exact.sum()).all()
        assert ((hits.lower <= counts) & (counts <= hits.upper)).all()


def test_the_largest_changes_between_two_days(traffic, log):
    k = 20
    days = log["time"].dt.floor("D")
    before, after = sorted(days.unique())[1:3]
    exact = ((days == after).astype(int) - (days == before)).groupby(log["path"]).sum()
    tau = np.sqrt(np.sort(exact**2)[:-k].sum() / k)
    hits = traffic["largest_changes"](log, before, after, k)
    heavy = set(exact.index[exact.abs() >= tau])
    counts = exact[hits.keys].to_numpy()
    assert set() < heavy <= set(hits.keys)
    assert np.abs(counts).min() >= tau / 2
    assert np.abs(hits.estimates - counts).max() <= 1


def test_the_traffic_example_prints_the_top_path(traffic, data, capsys):
    traffic["main"](data / "web_requests.csv")
    assert capsys.readouterr().out.splitlines()[1].endswith("/favicon.ico")


@pytest.fixture(scope="module")
def flights():
    return example("flight_delays")["read_flights"](["tailnum", "dest", "arr_delay"])


def test_the_top_tail_numbers(flights):
    sketch = TopKeys(20, "str")
    sketch.update(flights["tailnum"], nulls="skip")
    exact = flights["tailnum"].value_counts()
    assert (sketch.exact, sketch.top().complete, sketch.total) == (True, True, exact.sum())
    assert list(sketch.top()) == sorted(exact.items(), key=lambda pair: (-pair[1], pair[0]))[:20]


def test_the_delays_of_every_destination(flights):
    shares = [0, 0.5, 0.9, 0.999, 1]
    sketches = []
    for _, delays in flights.groupby("dest")["arr_delay"]:
        sketches.append(Histogram())
        sketches[-1].update(delays, nulls="skip")
        if delays.notna().any():
            exact = np.nanquantile(delays, shares, method="inverted_cdf")
            assert sketches[-1].quantile(shares) == pytest.approx(exact, rel=0.01)
    assert len(sketches) == 105
    assert sum(sketch.nbytes for sketch in sketches) < 2_000_000


def test_the_top_pairs_of_a_log_in_little_memory(log):
    sketch = TopKeys(5, ("ipv4", "str"), memory=50_000)
    sketch.update(log[["client", "path"]])
    hits = sketch.top()
    exact = log.value_counts(["client", "path"])[:5]
    assert (sketch.exact, hits.complete) == (False, True)
    assert [(str(client), path) for client, path in hits.keys] == exact.index.tolist()
    assert ((hits.lower <= exact) & (exact <= hits.upper)).all()


@pytest.mark.slow
def test_delay_quantiles_over_a_sliding_month():
    flights = example("flight_delays")
    days = flights["delays_by_day"]()
    shares = np.array(flights["SHARES"])
    delays = [column.to_numpy() for column in days.values()]
    assert len(delays) == 365
    for today, (_, found) in enumerate(flights["over_a_sliding_month"](days)):
        window = np.concatenate(delays[max(today - 29, 0) : today + 1])[:, None]
        assert ((window < found).mean(axis=0) <= shares + flights["EPS"]).all()
        assert ((window <= found).mean(axis=0) >= shares - flights["EPS"]).all()
