"""What crosses the link to a server, and what happens when something goes wrong there."""

import signal
import subprocess
import sys
import threading
import time
import traceback
from pathlib import Path

import pytest

import sparserec as sr
from sparserec.tables import Database, InputError

pa = pytest.importorskip("pyarrow")
psycopg = pytest.importorskip("psycopg")

from sparserec.tables._diff import postgres as server_side  # noqa: E402
from tables.verdicts import answer, changed_cells, was_read  # noqa: E402

pytestmark = pytest.mark.slow


def orders(rows, price="n % 1000", note="md5(n::text)"):
    columns = f"n as id, ({price})::numeric(10, 2) as price, {note} as note"
    return f"select {columns} from generate_series(1, {rows}) as n"


def relayed(relay, *databases, **options):
    """Return the diff, and the bytes that came for it."""
    before = relay.received
    found = sr.tables.diff(*(Database(relay.url(), own.table) for own in databases), **options)
    return found, relay.received - before


def command(*words):
    words = [sys.executable, "-m", "sparserec", *words]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    # A job in the background ignores Ctrl-C, and so would its children.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(words, text=True, **pipes)
    finally:
        signal.signal(signal.SIGINT, before)


def wait_until(is_done):
    deadline = time.monotonic() + 60
    while not is_done():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_the_bytes_follow_the_difference_and_not_the_table(stored, relay):
    costs = {}
    for rows, changed in ((3000, 10), (60_000, 10), (60_000, 1000), (60_000, 6500)):
        edited = stored(orders(rows, f"n % 1000 + (n <= {changed})::int"))
        found, costs[rows, changed] = relayed(relay, stored(orders(rows)), edited, by="id")
        assert changed_cells(found) == (list(range(1, changed + 1)), {"price": changed})
        assert not was_read(found)
    assert max(costs[3000, 10], costs[60_000, 10]) < 9000
    assert costs[60_000, 1000] < 1000 * 230
    assert costs[60_000, 6500] < 6500 * 330


def test_a_huge_difference_falls_back_on_reading_and_says_so(stored, relay):
    found, _ = relayed(relay, stored(orders(20_000)), stored(orders(20_000, "-n")), by="id")
    assert (len(found.before), was_read(found)) == (20_000, True)
    assert "so many rows differ" in found.notes[0]


def test_more_copies_than_the_first_counts_hold(stored):
    many = "select n from generate_series(1, 9) n union all select 0 from generate_series(1, 70000)"
    found = sr.tables.diff(stored(many), pa.table({"n": range(10)}), key="n")
    assert (len(found.removed), len(found.added)) == (69_999, 0)


def test_rows_that_changed_in_one_way_are_not_sent(stored, relay):
    first = stored(orders(4000, note="case when n % 2 = 0 then md5(n::text) end"))
    edit = "case when n = 7 then 'odd one' when n % 2 = 0 then md5(n::text) else '' end"
    second = stored(orders(4000, "n % 1000 + (n = 9)::int", edit))
    table = sr.tables.diff(second, stored(orders(0)), pull=True).removed
    before = relay.received
    found = sr.tables.diff(Database(relay.url(), first.table), table, by="id")
    assert relay.received - before < 2000 * 36
    assert answer(found) == answer(sr.tables.diff(first, table, by="id", pull=True))
    assert answer(sr.tables.diff(second, first)) == answer(sr.tables.diff(second, first, pull=True))


def test_a_wrong_answer_of_the_sums_is_caught_by_the_check(stored, monkeypatch):
    from sparserec.tables._diff import summing

    difference = summing.difference
    monkeypatch.setattr(
        summing, "difference", lambda *a, **k: tuple(own[1:] for own in difference(*a, **k))
    )
    found = sr.tables.diff(stored(orders(50)), stored(orders(47)), by="id")
    assert (found.removed["id"].to_pylist(), was_read(found)) == ([48, 49, 50], True)


def test_a_query_that_gives_new_rows_each_time_is_read_once(server):
    query = Database(server.url(), query="select random() as v from generate_series(1, 5); ")
    found = sr.tables.diff(query, pa.table({"v": [2.0], "w": [1]}))
    assert (len(found.removed), len(found.added), was_read(found)) == (5, 1, True)


def test_an_old_server_is_read(stored, monkeypatch):
    monkeypatch.setattr(server_side, "_OLDEST_VERSION", 10**9)
    found = sr.tables.diff(stored(orders(5)), stored(orders(4)))
    assert (len(found.removed), was_read(found)) == (1, True)


def test_writes_between_the_queries_are_not_seen(stored, server, monkeypatch):
    first = stored(orders(100))
    fetching = server_side.ServerSide.fetching

    def after_a_write(side, *arguments):
        server(f"update {first.table} set price = price + 1")
        return fetching(side, *arguments)

    monkeypatch.setattr(server_side.ServerSide, "fetching", after_a_write)
    found = sr.tables.diff(first, stored(orders(99)), by="id")
    assert (found.removed["price"].to_pylist(), len(found.before)) == ([100], 0)
    assert not was_read(found)


def test_two_tables_of_one_database_are_seen_at_one_moment(stored, server, relay):
    first = stored(orders(200))
    second = stored(orders(200))
    is_done = threading.Event()

    def write():
        with psycopg.connect(server.url()) as link:
            while not is_done.is_set():
                for own in (first, second):
                    link.execute(f"update {own.table} set price = price + 1 where id = 5")
                link.commit()

    writer = threading.Thread(target=write)
    writer.start()
    try:
        # The other address is of the same database.
        second = Database(relay.url(), second.table)
        assert all(sr.tables.diff(first, second, by="id").same for _ in range(8))
        assert not any(len(sr.tables.changes(first, second, "price")) for _ in range(8))
    finally:
        is_done.set()
        writer.join()


def test_a_table_that_is_being_reloaded_is_not_seen_as_empty(stored, server):
    database = stored(orders(10))
    with psycopg.connect(server.url()) as link:
        link.execute(f"truncate {database.table}")
        link.execute(f"insert into {database.table} {orders(12)}")

        def commit():
            wait_until(lambda: server("select 1 from pg_locks where not granted"))
            link.commit()

        committer = threading.Thread(target=commit)
        committer.start()
        found = sr.tables.diff(database, pa.table({"id": range(1, 13)}), key="id")
        committer.join()
    assert found.same


NAMES = ['a"; drop table victim; --', "Mixed Case", "it's", "100%s $1", "a.b", "select", "é\\"]


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text(server, name):
    quoted = '"{}"'.format(name.replace('"', '""'))
    server("create table if not exists victim()")
    server(f"create table {quoted} as select 1 as {quoted}, 2 as c0, 3 as hash")
    other = pa.table({name: [1], "c0": [2], "hash": [4]})
    for table in (name, quoted, f"public.{name}", f"PUBLIC.{quoted}"):
        found = sr.tables.diff(server.url(), other, table=table, by=name)
        assert (found.columns, was_read(found)) == ({name: 0, "c0": 0, "hash": 1}, False)
    with pytest.raises(InputError, match=r"it has no table .*victim"):
        sr.tables.diff(server.url(), other, table=f"{quoted}; drop table victim")


@pytest.mark.parametrize(
    "query",
    [
        "delete from {0} returning *",
        "with gone as (delete from {0} returning *) select * from gone",
        "select 1) as t; commit; delete from {0}; select * from (select 1",
        "select nextval('counter')",
    ],
)
def test_a_query_cannot_write(stored, server, query):
    server("create sequence if not exists counter")
    database = stored(orders(3))
    with pytest.raises(InputError, match="PostgreSQL says"):
        sr.tables.diff(
            Database(server.url(), query=query.format(database.table)), pa.table({"nextval": [1]})
        )
    assert server(f"select count(*) from {database.table}") == b"3\n"


def test_select_is_the_only_right_that_it_needs_and_it_needs_that(server):
    server("create database locked")
    server("create role reader login")
    server(
        f"""revoke all on database locked from public; grant connect on database locked to reader;
        create table open as {orders(9)}; create table closed as {orders(9)};
        create table filtered as {orders(9)}; alter table filtered enable row level security;
        create view newest as select * from open where id > 1;
        grant select on open, filtered, newest to reader""",
        database="locked",
    )
    url = server.url("reader", "locked")
    found = sr.tables.diff(url, url, table=["open", "newest"], by="id")
    assert (found.removed["id"].to_pylist(), was_read(found)) == ([1], False)
    for table, cause in (("closed", "permission denied"), ("filtered", "row-level security")):
        for pull in (False, True):
            with pytest.raises(InputError, match=cause) as caught:
                sr.tables.diff(url, url, table=table, pull=pull)
            assert caught.value.kind == "permission"


def test_each_database_gets_its_table_or_query_in_the_order_given(stored, server):
    url = server.url()
    name = stored(orders(3)).table
    assert sr.tables.diff(url, url, table=name, query=orders(5)).rows == (3, 5)
    assert sr.tables.diff(url, url, query=orders(5), table=name).rows == (5, 3)
    done = command("diff", url, url, "--query", orders(5), "--table", name).communicate()
    assert "from 5 rows to 3" in done[0]
    with pytest.raises(InputError, match="say what to read"):
        sr.tables.diff(url, url)
    with pytest.raises(InputError, match="once for each of the 2 databases"):
        sr.tables.diff(url, url, table=[name] * 3)
    with pytest.raises(InputError, match="are for a database"):
        sr.tables.top(pa.table({"a": [1]}), table=name)


def test_passwords_come_from_the_usual_places(stored, server, monkeypatch):
    server("create role guarded login superuser password 's3cr:et'")
    table = stored(orders(3)).table
    url = server.url("guarded")
    monkeypatch.delenv("PGPASSWORD", raising=False)
    monkeypatch.setenv("PGPASSFILE", "passwords")
    with pytest.raises(InputError, match="no password supplied"):
        sr.tables.top(url, "id", table=table)
    given = [server.url("guarded:s3cr%3Aet"), f"{url}?password=s3cr:et"]
    given.append(Database(f"host={server.folder} user=guarded dbname=postgres password=s3cr:et"))
    for source in given:
        assert sr.tables.top(source, "id", table=table).total == 3
    with monkeypatch.context() as patch:
        patch.setenv("PGPASSWORD", "s3cr:et")
        assert sr.tables.top(url, "id", table=table).total == 3
    Path("passwords").write_text("*:*:*:guarded:s3cr\\:et\n")
    Path("passwords").chmod(0o600)
    assert sr.tables.top(url, "id", table=table).total == 3


@pytest.mark.parametrize(
    "password", ["hunter2", "hunter%zz", "a@hunter", "hunter/x", "12/hunter", "hunter?x", "hun ter"]
)
def test_no_message_shows_a_password(stored, server, password):
    table = stored(orders(3)).table
    Path("ids.csv").write_text("id\n1\n")
    urls = [server.url(f"{user}:{password}") for user in ("tests", "nobody_at_all")]
    urls += [f"{server.url()}?password={password}", urls[0].replace("postgresql", "mysql")]
    urls += [f" {urls[0]}", urls[0].replace("//", "/", 1)]
    urls.append(f"host={server.folder} user=nobody_at_all password='{password}' dbname=postgres")
    said = []
    for url in urls:
        said.append(repr(Database(url)))
        try:
            said.append(repr(sr.tables.diff(url, "ids.csv", table=table)))
        except InputError as error:
            said += [repr(error.fields), *traceback.format_exception(error)]
    for words in (["--key", "id", "--table", table], ["extra", urls[0]], ["--table", urls[0]]):
        said += command("diff", urls[0], "ids.csv", *words).communicate()
    for url in (urls[0], urls[-1]):
        said += command("inspect", url).communicate()
    assert not [text for text in said if "hun" in text]


@pytest.mark.parametrize("pull", [False, True])
def test_a_connection_that_is_lost_at_any_point_is_an_error(stored, relay, pull):
    tables = stored(orders(300)), stored(orders(290))
    _, whole = relayed(relay, *tables, by="id", pull=pull)
    for share in range(1, 18):
        relay.cut_after = relay.received + whole * share // 20
        with pytest.raises(InputError) as caught:
            relayed(relay, *tables, by="id", pull=pull)
        assert caught.value.kind == "connection"


SLOW = "select n, pg_sleep(n / 3 * 600)::text as slept from generate_series(1, 3) as n"
SLEEPERS = "from pg_stat_activity where wait_event = 'PgSleep'"
WAYS = [
    ["diff"],
    ["diff", "--pull", "--threads", "2"],
    ["changes", "--key", "slept", "--threads", "2"],
]


@pytest.mark.parametrize("words", WAYS, ids=" ".join)
@pytest.mark.parametrize(
    ("end", "said"),
    [
        ("pg_cancel_backend", "canceling statement"),
        ("pg_terminate_backend", "the connection was lost"),
        (signal.SIGINT, "Aborted"),
    ],
)
def test_a_query_that_is_ended_is_an_error_and_stops_on_the_server(server, words, end, said):
    with command(*words, server.url(), server.url(), "--query", SLOW) as process:
        try:
            wait_until(lambda: server(f"select 1 {SLEEPERS}"))
            if end == signal.SIGINT:
                process.send_signal(end)
            while process.poll() is None and end != signal.SIGINT:
                server(f"select {end}(pid) {SLEEPERS}")
            printed, complaint = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (printed, process.returncode) == ("", 1)
    assert said in complaint
    wait_until(lambda: not server(f"select 1 {SLEEPERS}"))


def test_ctrl_c_cancels_the_query_before_it_returns(server, monkeypatch):
    from sparserec._io.databases.postgres import table

    # The server would also notice by itself that we have gone.
    monkeypatch.setattr(table, "_WATCH_US", "select 1")

    def press():
        wait_until(lambda: server(f"select 1 {SLEEPERS}"))
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=press).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            sr.tables.diff(server.url(), server.url(), query=SLOW)
    finally:
        signal.signal(signal.SIGINT, before)
    wait_until(lambda: not server(f"select 1 {SLEEPERS}"))


def test_a_server_at_either_end_of_via(stored, server):
    first = stored(orders(5))
    second = stored(orders(4))
    via = f"{sys.executable} -m sparserec serve {server.url()} --table {second.table}"
    printed, notes = command("diff", first.url, "--table", first.table, "--via", via).communicate()
    assert "0 added and 1 removed" in printed
    assert "read every row" in notes
