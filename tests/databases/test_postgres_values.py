"""A server that hashes its rows gives the answers that reading them does."""

import datetime as dt
import math
import random
from decimal import Decimal
from pathlib import Path

import pytest

import sparserec as sr

pa = pytest.importorskip("pyarrow")
pytest.importorskip("duckdb")
pytest.importorskip("polars")

from tables import columns  # noqa: E402
from tables.columns import COLUMNS, table_of  # noqa: E402
from tables.verdicts import answer, changed_cells, was_read  # noqa: E402
from tables.writers import WRITERS, in_postgres  # noqa: E402

pytestmark = pytest.mark.slow

NESTED = ["numbers", "words", "record", "map"]
HASHED = [name for name in COLUMNS if name not in NESTED]


def both_ways(first, second, **options):
    """Return the diff, which must be that of reading every row."""
    found = sr.tables.diff(first, second, **options)
    assert answer(found) == answer(sr.tables.diff(first, second, pull=True, **options))
    return found


def edits_of(values, name, rng):
    row = rng.choice([row for row, value in enumerate(values[name]) if value])
    edits = [(row, COLUMNS[name].nudge(values[name][row])), (row, None), (1, values[name][row])]
    if name == "word":
        edits += [(1, ""), (2, None)]
    for row, value in edits:
        yield row, values | {name: [*values[name][:row], value, *values[name][row + 1 :]]}


def assert_hashed_alike(relay, database, other, **options):
    """Rows that were hashed unlike would be fetched and found equal, so only the bytes can tell."""
    relayed = sr.tables.Database(
        relay.url(database=database.url.rpartition("/")[2]), database.table
    )
    before = len(relay.asked)
    found = sr.tables.diff(relayed, other, **options)
    assert not was_read(found), found.notes
    assert not len(found.added) + len(found.removed) + len(found.before), found
    assert b"distinct on" not in relay.asked[before:]
    return found


@pytest.mark.parametrize("seed", range(5))
def test_every_type_hashes_alike_in_sql_and_here(stored, relay, seed):
    values = columns.draw(HASHED, 300, seed)
    table = table_of(values)
    assert assert_hashed_alike(relay, stored(in_postgres(table)), table, by="id").same


@pytest.mark.parametrize("writer", WRITERS)
def test_a_table_equals_any_programs_export_until_a_cell_changes(stored, server, writer):
    own = WRITERS[writer]
    names = [name for name in own.columns if name in HASHED]
    values = columns.draw(names, 40, 1)
    path = f"export.{own.suffix}"
    own.write(table_of(values), path, server)
    database = stored(in_postgres(table_of(values)))
    for pair in ((database, path), (path, database)):
        found = sr.tables.diff(*pair, by="id")
        assert (found.same, was_read(found)) == (True, False), found
    for name in names:
        values[name][0] = COLUMNS[name].nudge(values[name][0])
    found = both_ways(stored(in_postgres(table_of(values))), path, by="id")
    assert changed_cells(found) == ([0], dict.fromkeys(names, 1))


@pytest.mark.parametrize("name", COLUMNS)
def test_one_small_change_is_found_and_nothing_else_is(stored, name):
    values = columns.draw([*HASHED, name], 12, 0)
    database = stored(in_postgres(table_of(values)))
    for row, edited in edits_of(values, name, random.Random(0)):
        others = [stored(in_postgres(table_of(edited)))]
        # In jsonb, the date of a record is a string.
        if name != "record":
            others.append(table_of(edited))
        for other in others:
            found = sr.tables.diff(database, other, by="id")
            assert changed_cells(found) == ([row], {name: 1})
            assert was_read(found) == (name in NESTED and isinstance(other, pa.Table))


SETTINGS = {
    "timezone": "'Asia/Kathmandu'",
    "datestyle": "'German, DMY'",
    "intervalstyle": "iso_8601",
    "extra_float_digits": "-5",
    "bytea_output": "escape",
    "standard_conforming_strings": "off",
    "client_encoding": "'LATIN1'",
    "work_mem": "'64kB'",
    "parallel_setup_cost": "0",
    "parallel_tuple_cost": "0",
    "min_parallel_table_scan_size": "0",
}


def test_no_setting_or_encoding_of_a_server_matters(stored, server, relay):
    server("create database odd encoding 'EUC_JP' template template0")
    values = columns.draw([*HASHED, "numbers", "words"], 200, 3)
    more = "tstzrange(zoned, null) as during, array[zoned] as times, array[span] as spans"
    query = f"select *, {more}, array[blob] as blobs from ({in_postgres(table_of(values))}) t"
    odd = stored(query, "odd")
    for name, value in SETTINGS.items():
        server(f"alter database odd set {name} = {value}")
    assert assert_hashed_alike(relay, odd, stored(query), by="id").same
    others = ["numbers", "words", "during", "times", "spans", "blobs"]
    assert assert_hashed_alike(relay, odd, table_of(values), ignore=others).same
    values["word"][0] = "日本"
    found = both_ways(odd, table_of(values), by="id", ignore=others)
    assert (changed_cells(found), was_read(found)) == (([0], {"word": 1}), False)


def test_a_query_keeps_its_own_settings_whatever_its_columns(stored, server):
    moment = "timestamptz '2024-01-01 02:00Z'"
    query = f"select {moment}::date as day, {moment}::text as said, tstzrange({moment}, null) as r"
    here = sr.tables.Database(server.url(), query=query)
    assert sr.tables.top(here, "day").to_dict() == {"2023-12-31": 1}
    far = f"{server.url()}?options=-ctimezone%3DAsia/Tokyo%20-cdatestyle%3DGerman"
    table = sr.tables.Database(far, stored(query).table)
    for pair in ((here, table), (table, here)):
        found = both_ways(*pair)
        assert (found.same, found.notes) == (True, [])
    found = both_ways(here, sr.tables.Database(far, query=query), ignore="said")
    assert found.added["day"].to_pylist() == [dt.date(2024, 1, 1)]
    assert "settings" in [note.kind for note in found.notes]


EXPORTED = [
    ["'null'::jsonb", "null", """'{"a": null}'""", """'"a"'""", "'1'"],
    ["tstzrange('2024-01-01 01:00Z', null)", "'empty'"],
    ["array[timestamptz '2020-01-01Z', null]", "'{}'", "null"],
    ["array[[1, 2], [3, 4]]", "array[[1, 2, 3, 4]]", "array[[[5]]]", "null"],
    ["array['NaN', 0.1]::float8[]", "array[0.1::float4]"],
    ["array['NaN', 1.50, 1e50]::numeric[]", "array[1.5]"],
    ["array['a ']::char(3)[]", "array['NULL']", "array[null]"],
    ["array['10.0.0.1'::inet]", "array['10.0.0.1/8'::inet]"],
    ["array['null'::jsonb]", "array[null::jsonb]", """array['{"a": 1}'::jsonb]"""],
    ["date 'infinity'", "'-infinity'", "'2024-01-01'"],
    ["timestamptz 'infinity'", "'-infinity'", "'2024-01-01'"],
]


@pytest.mark.parametrize("values", EXPORTED, ids=lambda values: values[0])
def test_a_table_equals_its_export_and_no_two_of_its_values_are_equal(stored, server, values):
    def table(cells):
        rows = ", ".join(f"({n}, {cell})" for n, cell in enumerate(cells))
        return stored(f"select * from (values {rows}) as t(id, v)")

    database = table(values)
    Path("t.csv").write_bytes(server(f"copy {database.table} to stdout (format csv, header)"))
    found = both_ways(database, "t.csv", by="id")
    assert found.same, (found.before.to_pylist(), found.after.to_pylist())
    for turn in range(1, len(values)):
        turned = stored(f"select (id + {turn}) % {len(values)} as id, v from {database.table}")
        for other in (database, "t.csv"):
            assert sr.tables.diff(turned, other, by="id").columns["v"] == len(values)


def test_the_items_of_arrays_have_their_types(stored):
    single, double = (stored(f"select 1 as id, array[0.1::float{bits}] as v") for bits in (4, 8))
    assert changed_cells(both_ways(single, double, by="id")) == ([1], {"v": 1})
    days, texts = (stored(f"select array[{kind} '2020-01-01'] as v") for kind in ("date", "text"))
    assert "type" in [note.kind for note in both_ways(days, texts).notes]
    squares = stored("select array[[1, 2], [3, 4]] as v, 1 as id union select '{{5}}', 2")
    assert sr.tables.diff(squares, pa.table({"v": [[[1, 2], [3, 4]], [[5]]], "id": [1, 2]})).same


def test_a_time_that_arrow_cannot_hold_is_refused_by_name(stored):
    with pytest.raises(sr.tables.InputError, match='"late" has a time that is past'):
        sr.tables.top(stored("select timestamp '294276-12-31' as late"))


TYPES_THAT_MEET = [
    ("int2", "int8", "7", "8"),
    ("int4", "numeric(12, 3)", "1000", "1000.001"),
    ("int4", "float8", "3", "3.0000000000000004"),
    ("int8", "float8", "9007199254740993", "9007199254740992"),
    ("float4", "float8", "0.5", "0.1"),
    ("float8", "numeric", "0.1", "0.10000000000000000001"),
    ("float8", "numeric", "'-Infinity'", "'NaN'"),
    ("numeric(5, 1)", "numeric(9, 4)", "'NaN'", "1"),
    ("date", "timestamp", "'2024-02-29'", "'2024-02-29 00:00:00.000001'"),
    ("date", "timestamp", "'infinity'", "'-infinity'"),
    ("uuid", "text", f"'{'0' * 8}-0000-0000-0000-{'0' * 11}a'", "'a'"),
    ("varchar(9)", "text", "'é'", "'e'"),
    ("char(3)", "text", "'abc'", "'abd'"),
    ("time", "interval", "'10:00'", "'10:00:01'"),
    ("money", "numeric", "1.25", "1.26"),
    ("json", "jsonb", """'{"b": 1.0, "a": []}'""", """'{"b": 1, "a": [null]}'"""),
    ("int2[]", "int8[]", "'{{1,2},{3,4}}'", "'[0:1][1:2]={{1,2},{3,4}}'"),
    ("int8[]", "int8[]", "'[0:1]={1,2}'", "'[1:2]={1,2}'"),
    ("inet", "text", "'10.0.0.1'", "'10.0.0.1/8'"),
]


@pytest.mark.parametrize(("ours", "theirs", "value", "other"), TYPES_THAT_MEET)
def test_two_servers_compare_values_and_not_types(stored, ours, theirs, value, other):
    same = "5" if value == "9007199254740993" else value
    first = stored(f"values (1, {same}::{ours}), (2, {value}::{ours}), (3, null)")
    second = stored(f"values (1, {same}::{theirs}), (2, {other}::{theirs}), (3, null)")
    for pair in ((first, second), (second, first)):
        found = both_ways(*pair, by="column1")
        assert found.before["column1"].to_pylist() == [2], found
        assert not [note for note in found.notes if note.kind == "type"]


EXTREMES = {
    "float8": ["'-0'", "'NaN'", "'inf'::float8 - 'inf'", "5e-324", "'-inf'", "1e23"],
    "numeric": ["'NaN'", "'-inf'", "1e1000", "-1e-1000", "0.000", "10000.00010"],
    "numeric(6, 2)": ["'NaN'", "9999.99", "-0.01"],
    "date": ["'infinity'", "'-infinity'", "'4713-01-01 BC'", "'5874897-12-31'"],
    "timestamptz": ["'infinity'", "'-infinity'", "'4713-01-01 BC'", "'294000-01-01'"],
    "time": ["'24:00'", "'00:00'"],
    "interval": ["'1 mon -1 day'", "'-25 hours'", "'3000000 hours'", "'1 day -1 second'"],
    "int8": ["(-9223372036854775807 - 1)", "9223372036854775807"],
    "text": ["''", "repeat('long', 2000000)", "chr(92) || 'N'"],
}


@pytest.mark.parametrize("kind", EXTREMES)
def test_the_ends_of_each_type_are_told_apart_and_come_back_whole(stored, kind):
    rows = [f"({n}, ({value})::{kind})" for n, value in enumerate(EXTREMES[kind])]
    database = stored(f"values {', '.join(rows)}")
    found = sr.tables.diff(database, stored(f"select * from {database.table} limit 0"), by=1)
    assert len(found.removed) == len(rows)
    assert sr.tables.diff(database, database, pull=True).same
    keys = sr.tables.diff(database, stored(f"select * from {database.table} limit 0"), key=2)
    assert len(keys.removed) == len(rows)
    if not pa.types.is_string(found.removed.schema[1].type) or kind == "text":
        again = sr.tables.diff(database, found.removed, by=1)
        assert (again.same, was_read(again)) == (True, False)


@pytest.mark.parametrize(
    ("sql", "equal", "near"),
    [
        ("0.1::numeric", 0.1, math.nextafter(0.1, 1)),
        ("0.10000000000000001::numeric", 0.1, 0.2),
        ("0.1::float8", Decimal("0.1"), Decimal("0.10000000000000000001")),
        ("0.5::float4", 0.5, math.nextafter(0.5, 1)),
        ("7::int2", 7.0, 7 + 2**16),
        ("9007199254740992::int8", 2.0**53, 2**53 + 1),
        ("date '2024-01-01'", dt.datetime(2024, 1, 1), dt.datetime(2024, 1, 1, 0, 0, 1)),
        ("interval '36 hours'", dt.timedelta(1.5), dt.timedelta(1)),
    ],
)
def test_a_value_that_the_servers_type_cannot_hold_equals_none(stored, sql, equal, near):
    database = stored(f"select 1 as id, {sql} as v")
    assert both_ways(database, pa.table({"id": [1], "v": [equal]}), by="id").same
    found = both_ways(database, pa.table({"id": [1], "v": [near]}), by="id")
    assert (changed_cells(found), was_read(found)) == (([1], {"v": 1}), False)


PEOPLE = """select * from (values
    (1, 'Ann ', 1.00, timestamp '2024-01-01 10:00', '', 'NaN'::float8),
    (2, 'STRASSE', 2.00, timestamp '2024-01-01 11:00', null, 1),
    (3, chr(9) || 'Émile', 3.00, null, 'NA', null),
    (3, 'Bo', 4.00, null, chr(92) || 'N', 2)) as t(id, name, price, at, note, score)"""
EDITED = """id,name,price,at,note,score
1,ann,1.004,2024-01-01T10:00:00Z,,
2,Straße,2.02,2024-01-01T11:00:01Z,,1
3,émile,3,,NA,
3,Bo,4,,\\N,2
"""


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"by": "id"},
        {"by": ["id", "name"]},
        {"by": "name", "trim": "name", "ignore_case": "name"},
        {"by": "id", "tolerance": 0.005, "assume_utc": True, "ignore": ["name", "score"]},
        {"tolerance": {"price": 0.05, "at": 2}, "assume_utc": True, "ignore": "name"},
        {"by": "id", "verbatim": True},
        {"by": "id", "typed": True},
        {"key": "note"},
        {"key": ["id", "name"], "trim": "name", "ignore_case": "name"},
        {"by": 1, "rename": {"name": "note", "note": "name"}},
    ],
    ids=str,
)
@pytest.mark.parametrize("other", ["csv", "pandas", "server"])
def test_the_options_are_those_of_files(stored, server, options, other):
    Path("t.csv").write_text(EDITED, "utf-8")
    second = "t.csv"
    if other == "pandas":
        pandas = pytest.importorskip("pandas")
        second = pandas.read_csv("t.csv", parse_dates=["at"], keep_default_na=False, na_values="")
    if other == "server":
        second = stored(f"select * from ({PEOPLE}) t limit 0")
        server(f"alter table {second.table} alter at type timestamptz")
        server(f"copy {second.table} from stdin (format csv, header)", EDITED.encode())
    first = stored(PEOPLE)
    found = both_ways(first, second, **options)
    assert "key" in options or not found.same
    both_ways(second, first, **options)


def test_a_rule_is_named_though_the_server_applied_it(stored):
    Path("t.csv").write_text("id,note\n1,\n2,\n")
    found = both_ways(stored("select 1 as id, '' as note union select 2, null"), "t.csv")
    assert (found.same, [note.fields["rule"] for note in found.notes]) == (True, ["empty"])
    found = sr.tables.diff(
        stored("select 1 as id, 'null'::jsonb as v"),
        pa.table({"id": [1], "v": pa.nulls(1, pa.int8())}),
    )
    assert (found.same, found.notes[-1].fields["rule"]) == (True, "null words")


def test_a_collation_that_ignores_case_hides_nothing(stored, server):
    if not server("select 1 from pg_collation where collprovider = 'i' limit 1"):
        pytest.skip("needs a server with ICU")
    server("create collation blind (provider=icu, locale='und-u-ks-level2', deterministic=false)")
    first, second = (stored(f"select unnest('{{a,{v}}}'::text[]) collate blind as v") for v in "Ab")
    found = both_ways(first, second, by="v")
    assert (found.removed["v"].to_pylist(), found.notes) == (["A"], [])


@pytest.mark.parametrize("by", [(), "a", ("a", "b"), "word", ("id", "word"), "id"], ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_any_key_or_none_with_copies_of_rows(stored, by, seed):
    rng = random.Random(seed)

    def row():
        a = rng.choice([None, *range(-3, 4), -(2**63), 2**63 - 1])
        uuid = rng.choice([None, bytes([rng.randrange(4)] * 16)])
        return {"a": a, "b": rng.randrange(3), "word": rng.choice(columns.WORDS[:5]), "id": uuid}

    first = [row() for _ in range(300)] + [row()] * 200
    second = first[5:-70] + [row() for _ in range(5)] + first[10:13]
    tables = [pa.Table.from_pylist(rows) for rows in (first, second)]
    types = {"a": "int8", "b": "int2", "word": "text", "id": "bytea"}
    databases = [
        stored(f"select a, b, word, encode(id, 'hex')::uuid as id from ({in_postgres(t, types)}) t")
        for t in tables
    ]
    expected = sr.tables.diff(*tables, by=by)
    for pair in (databases, (databases[0], tables[1]), (tables[0], databases[1])):
        found = sr.tables.diff(*pair, by=by)
        assert not was_read(found)
        sizes = [list(map(len, (own.added, own.removed, own.before))) for own in (found, expected)]
        assert sizes[0] == sizes[1]
        counts = [
            [n.fields["rows"] for n in own.notes if n.kind == "repeats"]
            for own in (found, expected)
        ]
        assert counts[0] == counts[1]


def test_only_an_index_that_proves_it_saves_the_count_of_keys(stored, server):
    database = stored("select * from (values (1, 1), (1, 2), (null, 3), (null, 4)) t(a, b)")
    server(f"create unique index on {database.table} (a) where b > 1")
    server(f"alter table {database.table} add primary key (b)")
    found = sr.tables.diff(database, database, by="a")
    assert [(n.fields["keys"], n.fields["rows"]) for n in found.notes] == [(2, 4)] * 2
    assert sr.tables.diff(database, database, by="b").notes == []


def test_the_other_commands_read_a_server(stored):
    values = columns.draw(HASHED, 100, 5)
    table = table_of(values)
    database = stored(in_postgres(table))
    for name in HASHED:
        assert list(sr.tables.top(database, name, 200)) == list(sr.tables.top(table, name, 200))
        assert not len(sr.tables.changes(database, table, name))
    for name in ("long", "price", "double", "zoned", "day"):
        assert sr.tables.quantiles(database, name).values == sr.tables.quantiles(table, name).values
