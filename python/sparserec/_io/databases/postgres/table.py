"""A table, a view or a query of a PostgreSQL server, as one snapshot shows it."""

import contextlib
from collections.abc import Iterator, Sequence

import pyarrow as pa

from sparserec._io.arrow.table import SourceTable
from sparserec._io.databases import queried
from sparserec._io.databases.postgres import columns, rows
from sparserec._io.databases.postgres.columns import About, ServerColumn
from sparserec._io.databases.postgres.connection import Connection, Described
from sparserec._io.notes import InputError, Note, fault

_RELATIONS = """from pg_class c join pg_namespace n on n.oid = relnamespace
where relkind in ('r', 'p', 'v', 'm', 'f')"""
_FOUND = f"select c.oid, relkind, nspname, relname {_RELATIONS} and "
_AS_WRITTEN = (
    "(relname = $1::text and pg_table_is_visible(c.oid) or nspname || '.' || relname = $1)"
)
_AS_SQL = "c.oid = to_regclass($1)"
_ALL = f"""select c.oid::regclass {_RELATIONS} and not relispartition
and nspname !~ '^(pg_|information_schema$)' order by nspname, relname"""

_SETTINGS = {
    # A worker of a parallel query would hash text in the database's encoding, and not in UTF-8.
    "max_parallel_workers_per_gather": "0",
    # A writer may wait for one of our connections and block the other. No server sees that.
    "lock_timeout": "60s",
    "cursor_tuple_fraction": "1",
    "extra_float_digits": "1",
    "jit": "off",
    "work_mem": "64MB",
}

# These change the text of a range or a composite value.
_STYLES = ("TimeZone", "DateStyle", "IntervalStyle", "bytea_output")
_PRINTING = "select " + ", ".join(f"current_setting('{name}')" for name in _STYLES)
_SET_PRINTING = "select " + ", ".join(
    f"set_config('{name}', ${number}, true)" for number, name in enumerate(_STYLES, 1)
)

# One database has many addresses.
_IDENTITY = "select extract(epoch from pg_postmaster_start_time()), current_database()"

# With this, a query stops even if we are killed. Only some systems have it.
_WATCH_US = """select set_config(name, '1000', true) from pg_settings
where name = 'client_connection_check_interval' and version() ~ 'linux'"""

# TRUNCATE and its kin give a table a new file, which an earlier snapshot sees as empty.
_REWRITTEN = """select from pg_locks left join pg_class c on c.oid = relation
where pid = pg_backend_pid() and relation >= 16384
and (c.oid is null or relfilenode <> pg_relation_filenode(relation))"""
_MOST_TRIES = 5

_TYPES = """select t.oid, t.oid::regtype, coalesce(nullif(item.typbasetype, 0), item.oid),
coalesce(item.typcategory, t.typcategory) from pg_type t
left join pg_type item on item.typarray = t.oid where t.oid = any($1::oid[])"""

_UNIQUE = """select string_agg(attname::text, chr(1)) from pg_index i
join pg_class c on c.oid = indrelid
join pg_attribute on attrelid = indrelid and attnum = any(indkey[:indnkeyatts - 1])
where indrelid = $1 and indisunique and indisvalid and indpred is null and indexprs is null
and (relkind = 'p' or not relhassubclass) group by indexrelid having bool_and(attnotnull)"""


class PostgresTable(queried.Queried):
    """It takes no right but SELECT, and writes nothing.

    Attributes:
        link: The connection, inside a read-only transaction.
        columns: Its columns.
        source: What a query has after FROM to read them.
    """

    def __init__(
        self, address: str, table: str | None, query: str | None, stack: contextlib.ExitStack
    ) -> None:
        self.link = Connection(address)
        stack.callback(self.link.close)
        self._number = ""
        self._is_computed = True
        if query is None:
            self._number, kind, schema, name = self._found(table)
            self._is_computed = kind == "v"
            self._relation = f"{queried.quoted_name(schema)}.{queried.quoted_name(name)}"
            self.link.name += f" ({table})"
        else:
            self._relation = f"({queried.statement(query)})"
        super().__init__(self.link.name, [], stack)
        self.link.tick = lambda: self.cursor.tick()
        self._start()

    def stop(self) -> None:
        """End the query that another thread waits for."""
        self.link.cancel()

    def keep_step_with(self, other: SourceTable) -> None:
        """See the same moment as another table of this database, and print values as it does."""
        if not isinstance(other, PostgresTable):
            return
        if self.link.run(_IDENTITY) == other.link.run(_IDENTITY):
            self._share_snapshot(other)
        printed = [own.field.name for own in self.columns if own.is_printed]
        if not printed or not any(own.is_printed for own in other.columns):
            return
        (ours,) = self.link.run(_PRINTING)
        (theirs,) = other.link.run(_PRINTING)
        if ours == theirs:
            return
        # The rows of a view or a query may depend on these settings, so they must stay.
        if not self._is_computed:
            self.link.run(_SET_PRINTING, *theirs)
        elif not other._is_computed:
            other.link.run(_SET_PRINTING, *ours)
        else:
            remark = (
                "the two sessions differ in their time zones or styles, so equal times inside "
                "{columns:names} may show as changes. PGTZ and PGDATESTYLE set both"
            )
            self.notes.append(Note("settings", remark, columns=printed))

    def _share_snapshot(self, other: "PostgresTable") -> None:
        snapshot = other.link.run("select pg_export_snapshot()")[0][0]
        self.link.run("rollback")
        try:
            self._start(snapshot)
        except InputError as error:
            # A transaction can be in no state to share it.
            if error.kind != "database":
                raise
            self.link.run("rollback")
            self._start()

    def is_unique(self, names: Sequence[str]) -> bool:
        """Whether an index proves that no two rows are alike in these columns."""
        indexes = self.link.run(_UNIQUE, self._number) if self._number else []
        return any(set(keys.split("\1")) <= set(names) for (keys,) in indexes)

    def _found(self, table: str | None) -> list[str]:
        """Return the number, kind, schema and name of a table. Its name goes as a value."""
        found = [] if table is None else self.link.run(_FOUND + _AS_WRITTEN, table)
        if table is not None and len(found) != 1:
            try:
                found = self.link.run(_FOUND + _AS_SQL, table)
            except InputError as error:
                # The text is not a name by the rules of SQL.
                if error.kind != "database":
                    raise
        if len(found) == 1:
            return found[0]
        names = [name for (name,) in self.link.run(_ALL)]
        if table is None:
            kind = "many tables"
            cause = "say what to read with `table` or `query`"
        else:
            kind = "no table"
            cause = "it has no table {name:quoted}"
        if names:
            cause += ". It has {tables:and}"
        raise fault(self.link.name, kind, cause, name=table, tables=names)

    def _start(self, snapshot: str = "") -> None:
        """Begin the transaction, and learn the columns."""
        for _ in range(_MOST_TRIES):
            described = self._begun(snapshot)
            if not self.link.run(_REWRITTEN):
                break
            self.link.run("rollback")
            snapshot = ""
        else:
            raise fault(self.name, "changed", "it was rewritten each time that it was opened")
        if not described:
            raise fault(self.name, "no column", "it has no columns")
        self.link.run(_WATCH_US)
        self.columns = self._columns(described)
        self.fields = [column.field for column in self.columns]
        aliases = ", ".join(f"c{place}" for place in range(len(described)))
        self.source = f"{self._relation} as source({aliases})"

    def _begun(self, snapshot: str) -> list[Described]:
        self.link.run("begin isolation level repeatable read, read only")
        if snapshot:
            self.link.run("set transaction snapshot '{}'".format(snapshot.replace("'", "''")))
        # A policy would hide rows in silence, so it is made an error.
        self._set(_SETTINGS | ({"row_security": "off"} if self._number else {}))
        try:
            return self.link.described(f"select * from {self._relation} as source limit 0")
        except InputError as error:
            if error.kind != "permission" or not self._number:
                raise
            cause = "{cause}. If the role may see only some rows or columns, name them in `query`"
            raise fault(None, error.kind, cause, cause=error.args[0]) from None

    def _set(self, settings: dict[str, str]) -> None:
        calls = (f"set_config('{name}', '{value}', true)" for name, value in settings.items())
        self.link.run(f"select from (select {', '.join(calls)} offset 0) as done")

    def _columns(self, described: list[Described]) -> list[ServerColumn]:
        others = {str(own.type) for own in described if not columns.is_plain(own)}
        found = self.link.run(_TYPES, "{" + ",".join(others) + "}") if others else []
        types = {
            int(number): About(name, int(item or 0), category)
            for number, name, item, category in found
        }
        return [columns.of(own, place, types.get(own.type)) for place, own in enumerate(described)]

    def _read(self, places: list[int]) -> Iterator[pa.RecordBatch]:
        wanted = [self.columns[place] for place in places]
        self.link.start_copy(f"select {', '.join(own.sql for own in wanted)} from {self.source}")
        for data, count in self.link.copied():
            yield from (batch for batch, _ in rows.batches_of(self.name, data, count, wanted))
