"""A diff of Dask's frames gives the answer of one machine."""

import random
from pathlib import Path

import pytest

import sparserec as sr
from engines import orders

dd = pytest.importorskip("dask.dataframe")
import dask  # noqa: E402
import pandas as pd  # noqa: E402
import pyarrow as pa  # noqa: E402
import pyarrow.parquet  # noqa: E402

from tables import columns  # noqa: E402
from tables.columns import COLUMNS, table_of  # noqa: E402
from tables.verdicts import answer, changed_cells, was_read  # noqa: E402

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch, client):
    monkeypatch.chdir(tmp_path)


def spread(table, partitions=9):
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_pandas(table.to_pandas(types_mapper=pd.ArrowDtype), partitions)


def test_one_small_change_in_each_type():
    names = [name for name in COLUMNS if name != "uuid"]
    values = columns.draw(names, 60, 0)
    data = spread(table_of(values))
    assert sr.tables.diff(data, table_of(values), by="id").same
    rng = random.Random(0)
    rows = set()
    for name in names:
        row = rng.choice([row for row, value in enumerate(values[name]) if value])
        values[name][row] = COLUMNS[name].nudge(values[name][row])
        rows.add(row)
    edited = table_of(values)
    for pair in ((data, edited), (edited, data), (data, spread(edited, 4))):
        found = sr.tables.diff(*pair, by="id")
        assert changed_cells(found) == (sorted(rows), dict.fromkeys(names, 1))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"by": "id"},
        {"by": "id", "tolerance": 0.011},
        {"ignore": "id", "tolerance": 0.011, "trim": "note", "ignore_case": "note"},
        {"key": "price"},
        {"by": "id", "ignore": "note"},
    ],
    ids=str,
)
def test_the_options_are_those_of_files(options):
    first = pa.concat_tables([orders(300), *[orders(3)] * 40])
    Path("t.csv").write_text(
        orders(310, 20).to_pandas().to_csv(index=False).replace("note 1", " NOTE 1")
    )
    expected = answer(sr.tables.diff(first, "t.csv", **options))
    assert answer(sr.tables.diff(spread(first), "t.csv", **options)) == expected
    assert not expected[0]


def test_keys_that_repeat_among_the_differences_are_named():
    found = sr.tables.diff(spread(pa.concat_tables([orders(9)] * 3)), spread(orders(9)), by="id")
    assert (len(found.removed), [note.kind for note in found.notes]) == (18, ["repeats"])


def test_an_index_with_a_name_empty_partitions_and_late_types():
    frame = pd.DataFrame({"id": range(40), "v": [None] * 30 + list(range(10))}, dtype=object)
    with dask.config.set({"dataframe.convert-string": False}):
        data = dd.from_pandas(frame.astype({"id": int}).set_index("id"), 8)
        found = sr.tables.diff(data.query("id > 12"), pa.table(frame[12:].to_dict("list")), by="id")
    assert (found.added["id"].to_pylist(), len(found.before), len(found.removed)) == ([12], 0, 0)


@pytest.mark.parametrize("index", [list("abcd"), pd.date_range("2024-01-01", periods=4)])
def test_an_index_of_labels_is_compared_with_no_name(index):
    frame = pd.DataFrame({"v": [1, 2, 3, 4]}, index)
    data = dd.from_pandas(frame, 2)
    swapped = frame.assign(v=[2, 1, 3, 4])
    assert sr.tables.diff(data, frame).same
    for other in (swapped, dd.from_pandas(swapped, 3)):
        found = sr.tables.diff(data, other)
        assert (found.same, len(found.removed), len(found.added)) == (False, 2, 2)


def test_faults_on_a_worker_are_our_errors():
    with dask.config.set({"dataframe.convert-string": False}):
        mixed = dd.from_pandas(pd.DataFrame({"v": [1, 2, 3, "a"]}), 2)
        with pytest.raises(sr.tables.InputError, match="of no one type"):
            sr.tables.diff(mixed, pa.table({"v": [1]}))
    with pytest.raises(sr.CapacityError, match="more than 2,000 rows differ"):
        sr.tables.diff(spread(orders(9000)), orders(9000, 9000), capacity=2000)


def test_a_frame_that_changes_between_passes_is_an_error():
    def noisy(frame):
        import numpy as np

        return frame.assign(price=np.random.default_rng().random(len(frame)))

    data = dd.from_pandas(orders(20).to_pandas(), 2).map_partitions(noisy)
    with pytest.raises(sr.tables.InputError, match="Did it change"):
        sr.tables.diff(data, orders(20), by="id")


def test_the_bytes_that_leave_the_workers_follow_the_difference(client):
    def sent(dask_worker):
        return sum(own["total"] for own in dask_worker.transfer_outgoing_log if own["who"] is None)

    costs = {}
    for rows, changed in ((20_000, 10), (400_000, 10), (400_000, 5000)):
        folder = Path(f"{rows}-{changed}").absolute()
        pa.parquet.write_to_dataset(
            orders(rows), folder, max_rows_per_file=rows // 8, row_group_size=rows // 8
        )
        before = sum(client.run(sent).values())
        found = sr.tables.diff(dd.read_parquet(folder), orders(rows, changed), by="id")
        costs[rows, changed] = sum(client.run(sent).values()) - before
        assert changed_cells(found) == (list(range(changed)), {"price": changed})
    assert 10_000 < costs[20_000, 10] < costs[400_000, 10] * 1.2 < 30_000
    assert costs[400_000, 10] * 5 < costs[400_000, 5000] < 5000 * 100


def test_a_killed_worker_does_not_change_the_answer(with_a_death):
    with with_a_death(dd.from_pandas(orders(4000).to_pandas(), 24)) as data:
        found = sr.tables.diff(data, orders(4000, 30), by="id")
    assert changed_cells(found) == (list(range(30)), {"price": 30})


def test_beside_a_server(psql):
    pytest.importorskip("psycopg")
    query = """select n as id, n % 1000 / 100::float8 as price, 'note ' || to_hex(n * 7919) as note
        from generate_series(0, 29999) as n"""
    database = sr.tables.Database(psql.url(), query=query)
    for changed in (3, 1500, 30_000):
        found = sr.tables.diff(database, spread(orders(30_000, changed)), by="id")
        assert changed_cells(found) == (list(range(changed)), {"price": changed})
        assert was_read(found) == (changed == 30_000)
