"""Rows, and the sketches that each engine must make of them."""

import contextlib
import os
import signal

import numpy as np
import pytest

from sparserec import sketches


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        # With no dashboard the scheduler still serves HTTP, by default on a fixed port.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path_factory.mktemp("dask"),
    )
    with cluster, distributed.Client(cluster) as connected:
        yield connected


@pytest.fixture
def with_a_death(client, tmp_path):
    """Gives a Dask frame, in the reading of which a worker is killed."""

    @contextlib.contextmanager
    def dying(data):
        victim = tmp_path / "victim"
        client.wait_for_workers(2)
        workers = set(client.run(os.getpid).values())

        def partition(frame):
            # A worker dies at its fourth partition, when it holds reports that are not yet merged.
            with (tmp_path / str(os.getpid())).open("ab") as tally:
                tally.write(b".")
                is_due = tally.tell() == 4
            if is_due and os.getpid() in workers and not victim.exists():
                victim.write_text(str(os.getpid()))
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            return frame

        yield data.map_partitions(partition, meta=data)
        assert int(victim.read_text()) not in client.run(os.getpid).values()

    return dying


@pytest.fixture(scope="session")
def rows():
    pd = pytest.importorskip("pandas")
    rng = np.random.default_rng(0)
    count = 4000
    ranks = rng.zipf(1.3, count) % 1000
    return pd.DataFrame(
        {
            "number": ranks.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15),
            "small": ranks,
            "url.path": [f"/påge/{rank}" for rank in ranks],
            "address": [f"10.0.{rank // 256}.{rank % 256}" for rank in ranks],
            "delay": rng.normal(size=count),
            "size": rng.integers(0, 1000, count),
            "change": rng.integers(-5, 6, count),
        }
    )


CASES = {
    "HeavyHitters": (lambda: sketches.HeavyHitters(10, seed=7), "number", None),
    "strings": (lambda: sketches.HeavyHitters(10, "str"), "url.path", "size"),
    "HeavyChanges": (lambda: sketches.HeavyChanges(5, "ipv4"), "address", "change"),
    "CountSketch": (lambda: sketches.CountSketch(0.2, "i64"), "small", "small"),
    "AmsNorm": (lambda: sketches.AmsNorm(0.2), "number", "change"),
    "Quantiles": (lambda: sketches.Quantiles(0.1, "f64"), "delay", None),
    "SparseVector": (lambda: sketches.SparseVector(50, "str"), "url.path", "change"),
    "TopKeys": (lambda: sketches.TopKeys(10, "str"), "url.path", "change"),
    "Histogram": (lambda: sketches.Histogram(), "delay", "size"),
    "SetSketch": (lambda: sketches.SetSketch(20), "number", None),
}


@pytest.fixture(params=CASES)
def case(request):
    """What makes the template, the column of keys, and that of weights."""
    return CASES[request.param]


@pytest.fixture
def on_one_machine():
    def stored(sketch, frame, key, weight=None):
        sketch.update(*(frame[name].tolist() for name in (key, weight) if name))
        return sketch.to_bytes()

    return stored
