"""A table of a SQLite file.

A column there may hold values of any kinds, whatever its declared type. So a first query finds the
kinds that it does hold.
"""

import contextlib
import json
import re
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from sparserec._io.arrow import arrays, batches, forms, typed
from sparserec._io.databases import queried
from sparserec._io.notes import fault

_TYPES = {"integer": pa.int64(), "real": pa.float64(), "text": pa.string(), "blob": pa.binary()}

# SQLite holds these as strings, as JSON does.
_STRINGED = re.compile("DATE|TIME|UUID|GUID", re.IGNORECASE)

_TABLES = """select name from sqlite_master
    where type in ('table', 'view') and substr(name, 1, 7) <> 'sqlite_' order by name"""

_VIEW = '"rows for sparserec"'

# Python sees Ctrl-C after this many of SQLite's steps.
_STEPS = 100_000


class SqliteTable(queried.Queried):
    """A table, a view or a query, all read in one transaction."""

    def __init__(
        self,
        name: str,
        path: str,
        table: str | None,
        query: str | None,
        stack: contextlib.ExitStack,
    ) -> None:
        self.name = name
        with self._errors():
            address = f"{Path(path).absolute().as_uri()}?mode={_mode(path)}"
            self._link = sqlite3.connect(address, uri=True, check_same_thread=False)
            stack.callback(self._link.close)
            self._link.execute("begin")
            if query is None:
                names = [own for (own,) in self._link.execute(_TABLES)]
                chosen = names[queried.chosen_table(name, names, table)]
                query = f"select * from main.{queried.quoted_name(chosen)}"
                name = name if table is None else f"{name} ({chosen})"
            self._link.execute(f"create temp view {_VIEW} as {queried.statement(query)}")
            self._link.execute("pragma query_only = on")
            columns = self._link.execute(f"pragma temp.table_info({_VIEW})").fetchall()
        super().__init__(name, [pa.field(column[1], pa.null()) for column in columns], stack)
        self._declared = [column[2] for column in columns]
        self._typed: dict[int, pa.Field] = {}
        self._link.set_progress_handler(lambda: self.cursor.tick(), _STEPS)

    def stop(self) -> None:
        """End the query that another thread waits for."""
        self._link.interrupt()

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_INTERRUPT:
                raise KeyboardInterrupt from None
            raise fault(self.name, "database", "SQLite says: {error}", error=str(error)) from None

    def _column(self, place: int) -> str:
        return queried.quoted_name(self.fields[place].name)

    def _schema(self, places: list[int]) -> pa.Schema:
        if new := [place for place in places if place not in self._typed]:
            asked = (f"group_concat(distinct {self._kind(place)})" for place in new)
            with self._errors():
                found = self._link.execute(f"select {', '.join(asked)} from {_VIEW}").fetchone()
            for place, kinds in zip(new, found, strict=True):
                self._typed[place] = self._field(place, set((kinds or "null").split(",")))
        return pa.schema([self._typed[place] for place in places])

    def _kind(self, place: int) -> str:
        """Return the SQL for the kind of a cell."""
        column = self._column(place)
        if "BOOL" not in self._declared[place].upper():
            return f"typeof({column})"
        is_bit = f"typeof({column}) = 'integer' and {column} in (0, 1)"
        return f"case when {is_bit} then 'boolean' else typeof({column}) end"

    def _field(self, place: int, kinds: set[str]) -> pa.Field:
        name = self.fields[place].name
        kinds = kinds - {"null"}
        if kinds == {"boolean"}:
            return pa.field(name, pa.bool_())
        kinds = {"integer" if kind == "boolean" else kind for kind in kinds}
        if len(kinds) > 1 or (kinds == {"text"} and _STRINGED.search(self._declared[place])):
            return forms.field(name, forms.JSON)
        return pa.field(name, _TYPES[kinds.pop()] if kinds else pa.null())

    def _read(self, places: list[int]) -> Iterator[pa.RecordBatch]:
        schema = self._schema(places)
        with self._errors():
            rows = self._link.execute(f"select {', '.join(map(self._column, places))} from {_VIEW}")
            while some := rows.fetchmany(typed.rows_at_once(len(places))):
                columns = list(map(_array, zip(*some, strict=True), schema))
                yield batches.record_batch(columns, schema, len(some))


def _mode(path: str) -> str:
    """A reader in WAL mode makes two files if they are not there, and only "rw" removes them."""
    with Path(path).open("rb") as file:
        # Bytes 18 and 19 of the header are the versions for writing and reading. 2 means WAL.
        is_in_wal_mode = file.read(20)[18:] == b"\2\2"
    return "rw" if is_in_wal_mode and not Path(f"{path}-wal").exists() else "ro"


def _array(values: Sequence[Any], field: pa.Field) -> pa.Array:
    if forms.form_of(field):
        return _as_json(values)
    if pa.types.is_boolean(field.type):
        return pa.array(values, pa.int8()).cast(field.type)
    return pa.array(values, field.type)


def _as_json(values: Sequence[Any]) -> pa.Array:
    """Return each value as JSON. Bytes become an object, so that they equal no text."""
    # JSON has no line break of its own, so one can stand between the values.
    text = json.dumps(values, separators=("\n", ":"), default=lambda blob: {"bytes": blob.hex()})
    return arrays.of_bytes(text[1:-1].encode().split(b"\n"))
