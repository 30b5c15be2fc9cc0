import re
from pathlib import Path

import pytest

import sparserec as sr
from sparserec.distributed import _reports

dd = pytest.importorskip("dask.dataframe")
import dask.callbacks  # noqa: E402
import pandas as pd  # noqa: E402


@pytest.mark.slow
def test_equals_one_machine(client, case, rows, on_one_machine):
    make, key, weight = case
    template = make()
    # More partitions than one task merges, so that the tree has levels.
    found = sr.distributed.sketch(dd.from_pandas(rows, 11), template, key=key, weight=weight)
    assert found.to_bytes() == on_one_machine(make(), rows, key, weight)
    assert template == make()


@pytest.mark.parametrize("kept", [0, 1, 900])
def test_empty_partitions(client, kept, rows, on_one_machine):
    frame = rows.assign(row=range(len(rows)))
    data = dd.from_pandas(frame, 10)
    found = sr.distributed.sketch(data[data.row < kept], sr.sketches.HeavyHitters(10), key="number")
    assert found.to_bytes() == on_one_machine(sr.sketches.HeavyHitters(10), frame[:kept], "number")


def test_what_the_template_holds_counts_once(client, rows, on_one_machine):
    template = sr.sketches.HeavyHitters(10)
    template.update(5, 1000)
    found = sr.distributed.sketch(dd.from_pandas(rows, 4), template, key="number")
    assert found.to_bytes() == on_one_machine(template, rows, "number")


def test_a_deletion_may_lie_in_another_partition(client, rows):
    frame = rows[:4].assign(small=[1, 2, 1, 2], change=[-3, -1, 4, 9])
    template = sr.sketches.HeavyHitters(10)
    found = sr.distributed.sketch(dd.from_pandas(frame, 2), template, key="small", weight="change")
    assert found.heavy().to_dict() == {2: 8, 1: 1}


def test_only_sketches_travel(client):
    def partition(seed):
        import numpy as np
        import pandas as pd

        return pd.DataFrame({"key": np.random.default_rng(seed).integers(2**62, size=500_000)})

    def sent(dask_worker):
        return dask_worker.transfer_outgoing_bytes_total

    data = dd.from_map(partition, range(8), meta={"key": "int64"})
    template = sr.sketches.AmsNorm(0.2)
    before = sum(client.run(sent).values())
    found = sr.distributed.sketch(data, template, key="key")
    assert found.total == 4_000_000
    assert sum(client.run(sent).values()) - before < 12 * len(found.to_bytes()) < 8 * 500_000


@pytest.fixture(scope="module")
def folder(tmp_path_factory, rows):
    """The rows in four files of each kind."""
    folder = tmp_path_factory.mktemp("rows")
    (folder / "parquet").mkdir()
    for part in range(4):
        frame = rows[part::4]
        frame.to_parquet(folder / "parquet" / f"{part}.parquet", index=False)
        frame.to_csv(folder / f"{part}.csv", index=False)
        frame.drop(columns="number").to_json(folder / f"{part}.json", orient="records", lines=True)
    return folder


def files(folder, suffix):
    return sorted(map(str, folder.glob(f"*.{suffix}")))


SOURCES = {
    "from_map": lambda folder: dd.from_map(pd.read_csv, files(folder, "csv")),
    "from_delayed": lambda folder: dd.from_delayed(
        list(map(dask.delayed(pd.read_csv), files(folder, "csv")))
    ),
    "from_pandas": lambda folder: dd.from_pandas(pd.read_parquet(folder / "parquet"), 4),
    "read_parquet": lambda folder: dd.read_parquet(folder / "parquet"),
    "read_parquet by Arrow": lambda folder: dd.read_parquet(folder / "parquet", filesystem="arrow"),
    "read_csv": lambda folder: dd.read_csv(files(folder, "csv")),
    "read_csv in blocks": lambda folder: dd.read_csv(files(folder, "csv"), blocksize=20_000),
    "read_json": lambda folder: dd.read_json(files(folder, "json")),
    "concat": lambda folder: dd.concat(list(map(dd.read_csv, files(folder, "csv")))),
}
# For the others, Dask reads in a task of its own.
FUSED = ["from_map", "from_pandas", "read_parquet", "read_csv", "read_csv in blocks"]
STEPS = {
    "as read": lambda data: data,
    "projection": lambda data: data[["size", "small", "change"]],
    "filter": lambda data: data[data["change"] > 0],
    "assign": lambda data: data.assign(small=data["small"] + data["size"]).dropna(),
    "map_partitions": lambda data: data.map_partitions(lambda frame: frame[::2]),
}


@pytest.mark.filterwarnings("ignore:Running on a single-machine scheduler")
@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("source", SOURCES)
def test_no_task_has_rows_as_its_result(folder, source, step, on_one_machine):
    """Only results move between workers, so this holds whatever a scheduler decides."""
    results = []
    with dask.config.set(scheduler="synchronous"):
        data = STEPS[step](SOURCES[source](folder))
        with dask.callbacks.Callback(posttask=lambda key, result, *_: results.append(result)):
            found = sr.distributed.sketch(
                data, sr.sketches.AmsNorm(0.2), key="small", weight="size"
            )
        expected = on_one_machine(found.empty(), data.compute(), "small", "size")
    if source in FUSED:
        assert {type(result.iloc[0]) for result in results} == {bytes}
    assert found.to_bytes() == expected


def test_a_graph_of_delayed_calls_runs():
    frame = pd.DataFrame({"k": [1, 2, 2], "w": 1})
    parts = [dask.delayed(pd.DataFrame.copy)(frame + step) for step in range(3)]
    data = dd.from_delayed(parts, meta=frame[:0], verify_meta=False)
    with dask.config.set(scheduler="synchronous"):
        assert sr.distributed.sketch(data, sr.sketches.TopKeys(5, "i64"), key="k").total == 9


def test_nothing_private_of_dask_is_used():
    for path in Path(sr.distributed.__file__).parent.glob("*.py"):
        assert not re.findall(r"\b(?:dask|data|task)\._[a-z]", path.read_text("utf-8")), path


def test_frames_that_are_held_or_shuffled(client, rows, on_one_machine):
    data = dd.from_pandas(rows, 4)
    template = sr.sketches.AmsNorm(0.2)
    expected = on_one_machine(template.copy(), rows, "small")
    for frame in (data.persist(), data.shuffle("size"), data.repartition(npartitions=1)):
        assert sr.distributed.sketch(frame, template, key="small").to_bytes() == expected


def test_an_error_on_a_worker_reaches_the_caller(client, rows):
    data = dd.from_pandas(rows.assign(small=rows.small.where(rows.index != 3000)), 4)
    with pytest.raises(ValueError, match="NaN or null"):
        sr.distributed.sketch(data, sr.sketches.HeavyHitters(10), key="small")


def test_columns_with_nulls_times_and_bytes(client):
    day = pd.Timestamp("2024-02-29")
    frame = pd.DataFrame({"raw": [b"a\0", None, b"\xc3\xa9", b"a\0"], "day": [day] * 4})
    template = sr.sketches.TopKeys(5, ("bytes", "datetime"))
    found = sr.distributed.sketch(
        dd.from_pandas(frame, 2), template, key=["raw", "day"], nulls="skip"
    )
    assert list(found.top()) == [((b"a\0", day), 2), ((b"\xc3\xa9", day), 1)]


def test_top_keys_that_drop_keys_keep_their_bounds(client, rows):
    template = sr.sketches.TopKeys(5, "i64", memory=3000)
    found = sr.distributed.sketch(dd.from_pandas(rows, 11), template, key="small")
    hits = found.top()
    counts = rows["small"].value_counts()
    assert (found.exact, hits.complete) == (False, True)
    assert hits.keys.tolist() == counts.index[:5].tolist()
    assert ((hits.lower <= counts[:5]) & (counts[:5] <= hits.upper)).all()


def test_a_lost_partition_is_an_error(rows, monkeypatch):
    merged = _reports.merged
    monkeypatch.setattr(_reports, "merged", lambda work, packed: merged(work, list(packed)[1:]))
    with (
        dask.config.set(scheduler="synchronous"),
        pytest.raises(RuntimeError, match="3 partitions"),
    ):
        sr.distributed.sketch(dd.from_pandas(rows, 4), sr.sketches.Histogram(), key="small")


def test_bad_arguments(rows):
    data = dd.from_pandas(rows, 2)
    template = sr.sketches.HeavyHitters(10)
    with pytest.raises(ValueError, match="no columns called 'bytes'"):
        sr.distributed.sketch(data, template, key="number", weight="bytes")
    with pytest.raises(ValueError, match="key names 2 columns"):
        sr.distributed.sketch(data, template, key=["number", "small"])
    for other in (rows, data["number"], [1, 2]):
        with pytest.raises(TypeError, match="Dask or PySpark DataFrame"):
            sr.distributed.sketch(other, template, key="number")
    with pytest.raises(TypeError, match="template must be a sketch"):
        sr.distributed.sketch(data, sr.sketches.HeavyHitters, key="number")


@pytest.mark.slow
def test_a_killed_worker_does_not_change_the_answer(with_a_death, rows, on_one_machine):
    with with_a_death(dd.from_pandas(rows, 24)) as data:
        template = sr.sketches.HeavyHitters(10)
        found = sr.distributed.sketch(data, template, key="number", weight="size")
    assert found.to_bytes() == on_one_machine(template, rows, "number", "size")
