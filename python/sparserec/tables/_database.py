"""A table of a database, as a source."""

import contextlib
import dataclasses
import os
from typing import TYPE_CHECKING

from sparserec._io.databases import addresses
from sparserec._io.notes import fault
from sparserec._io.passes import File
from sparserec._shown import shown

if TYPE_CHECKING:
    from sparserec._io.databases.queried import Queried


@dataclasses.dataclass(frozen=True, repr=False)
class Database:
    """A table or a query of a PostgreSQL server, or of a SQLite or DuckDB file.

    It is a source for every function here. Nothing is opened until one is called, and nothing is
    ever written. PostgreSQL needs the extra ``postgres``, and DuckDB the extra ``duckdb``.

    PostgreSQL's numbers, booleans, text, ``bytea``, UUIDs, dates, times and intervals are read as
    those values, and arrays as lists of them. ``char(n)`` keeps its spaces, and ``money`` is a
    number. In Arrow, an infinite date or timestamp is the largest or the least, as in DuckDB. An
    array that does not start at 1 also shows its first indices. ``json``, ``jsonb``, composite
    types, ``hstore`` and DuckDB's ``JSON`` are read as JSON. Any other type of PostgreSQL is read
    as its text, so the ranges ``[1.5,2)`` and ``[1.50,2)`` differ.

    The text of a range or a composite value may depend on a session's time zone. Between two
    servers, a table is read with the other side's settings. A view or a query always keeps its
    own, and a note says so if two of those differ.

    `diff` reads every row of PostgreSQL if it cannot hash there. That is so for a column of JSON,
    an array or a composite type, unless the other side is PostgreSQL with the same type; for text
    that would have to be parsed; for an option that reaches into JSON; for types that two servers
    hash differently, such as ``bigint`` and ``float8``; and for a query whose rows vary by run.

    A column of SQLite has the kinds of value that it holds. Where it is declared so, 0 and 1 are
    booleans, and text may stand for a time or a UUID. Outside its WAL mode, SQLite makes writers
    wait until the call ends. A query or a view of DuckDB cannot reach other files.

    Attributes:
        url: An address such as ``postgresql://user@host/shop``, or the path of a file. A password
            may be in it, in ``PGPASSWORD`` or in ``~/.pgpass``. No message shows it.
        table: The name of a table or a view, with its schema if need be. A file that has only one
            needs none.
        query: A SELECT statement, in place of `table`.

    Example:
        >>> sr.tables.Database("postgresql://ann:secret@replica/shop", "orders")
        Database(url='postgresql://ann:***@replica/shop', table='orders', query=None)
    """

    url: str | os.PathLike[str]
    table: str | None = None
    query: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.url, str | os.PathLike):
            raise TypeError(f"url must be text or a path, not {type(self.url).__name__}")
        for name, text in (("table", self.table), ("query", self.query)):
            if not isinstance(text, str | None):
                raise TypeError(f"{name} must be text, not {type(text).__name__}")
        if self.table is not None and self.query is not None:
            raise fault(None, "option", "give a database `table` or `query`, and not both")

    def __repr__(self) -> str:
        url = addresses.hidden(os.fsdecode(self.url))
        return shown(self, url=url, table=self.table, query=self.query)


def is_on_server(database: Database) -> bool:
    """Whether it is not a file."""
    return isinstance(database.url, str) and addresses.is_address(database.url)


def on_server(database: Database, stack: contextlib.ExitStack) -> "Queried":
    """Connect to it."""
    from sparserec._io.databases.postgres.table import PostgresTable

    return PostgresTable(str(database.url), database.table, database.query, stack)


def in_file(database: Database, file: File, stack: contextlib.ExitStack) -> "Queried":
    """Open its file. A pipe or a packed file is copied, since the programs want a path."""
    from sparserec._io.databases.duckdb import DuckdbTable
    from sparserec._io.databases.sqlite import SqliteTable

    with file.opened() as source:
        if not source.database:
            raise fault(file.name, "not read", "it is not a database of SQLite or DuckDB")
        path = file.path
        if file.is_pipe or file.is_copied or source.is_packed:
            path = stack.enter_context(source.copied())
    opener = SqliteTable if source.database == "SQLite" else DuckdbTable
    return opener(file.name, path, database.table, database.query, stack)
