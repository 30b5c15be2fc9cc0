"""A table of a DuckDB file."""

import contextlib
from collections.abc import Iterator

import pyarrow as pa

from sparserec import _core, _extras
from sparserec._io.arrow import forms, frames, typed
from sparserec._io.databases import queried
from sparserec._io.notes import fault, one_line

_TABLES = """select table_schema, table_name from information_schema.tables
    where table_catalog = current_database() order by all"""


class DuckdbTable(queried.Queried):
    """A table, a view or a query. None of them may reach another file, or the network."""

    def __init__(
        self,
        name: str,
        path: str,
        table: str | None,
        query: str | None,
        stack: contextlib.ExitStack,
    ) -> None:
        self.name = name
        self._duckdb = _extras.need("duckdb", "duckdb")
        settings = {"enable_external_access": False, "threads": _core.thread_count()}
        with self._errors():
            self._link = self._duckdb.connect(path, read_only=True, config=settings)
            stack.callback(self._link.close)
            self._link.execute("set enable_progress_bar = false")
            if query is None:
                query, chosen = self._query_of(table)
                name = name if table is None else f"{name} ({chosen})"
            self._rows = self._link.sql(f"select * from ({queried.statement(query)})")
            schema = pa.RecordBatchReader.from_stream(self._rows.limit(0)).schema
        super().__init__(name, list(forms.with_json(schema, frames.duckdb_json(self._rows))), stack)

    def stop(self) -> None:
        """End the query that another thread waits for."""
        self._link.interrupt()

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (self._duckdb.Error, pa.ArrowException, OSError, RuntimeError) as error:
            if isinstance(error.__cause__, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise fault(
                self.name, "database", "DuckDB says: {error}", error=one_line(str(error))
            ) from None

    def _query_of(self, table: str | None) -> tuple[str, str]:
        """Return the query for a table, and the table's name."""
        found = self._link.execute(_TABLES).fetchall()
        names = [own if schema == "main" else f"{schema}.{own}" for schema, own in found]
        if table is not None and table not in names:
            table = table.removeprefix("main.")
        place = queried.chosen_table(self.name, names, table)
        full_name = ".".join(map(queried.quoted_name, found[place]))
        return f"select * from {full_name}", names[place]

    def _read(self, places: list[int]) -> Iterator[pa.RecordBatch]:
        with self._errors():
            rows = self._rows.project(", ".join(f"#{place + 1}" for place in places))
            reader = frames.of_duckdb(rows, self.name)
            yield from typed.sliced(reader, reader.schema, typed.rows_at_once(len(places)))
