"""A connection to PostgreSQL that can start a query now and wait for it later.

Every statement goes by the extended protocol, in which a text cannot hold a second one.
"""

import contextlib
import os
import selectors
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from sparserec import _extras
from sparserec._io.databases import addresses
from sparserec._io.notes import InputError, fault, one_line

# Unless the address says otherwise, a server that has gone silent is given up after two minutes.
_DEFAULTS = {
    "fallback_application_name": "sparserec",
    "keepalives_idle": "60",
    "keepalives_interval": "10",
    "keepalives_count": "6",
}
_CONNECT_SECONDS = "20"
_CANCEL_SECONDS = 5

# The seconds between calls of `Connection.tick`.
_PAUSE = 0.2

# A binary COPY starts with a signature and two numbers, and ends with a row of -1 fields.
_COPY_START = 19
_COPY_END = b"\xff\xff"
_BLOCK_BYTES = 4 << 20

_KINDS = {"42501": "permission", "57014": "cancelled"}
# The starts of the codes for a broken connection, a shutdown, and a transaction left idle too long.
_LOST_CODES = ("08", "57P", "25P03")


class Described(NamedTuple):
    """A column of a result, with the number and the modifier of its type."""

    name: str
    type: int
    modifier: int


class Connection:
    """A link to one database. Any failure is an `InputError`.

    Attributes:
        name: What messages call it. It has no password.
        version: That of the server, such as 150004.
        tick: Is called while it waits.
    """

    def __init__(self, address: str) -> None:
        self._psycopg = _extras.need("psycopg", "postgres")
        settings = self._settings(addresses.for_libpq(address))
        self.name = _name_of(settings)
        self.tick: Callable[[], None] = lambda: None
        defaults = dict(_DEFAULTS)
        if "PGCONNECT_TIMEOUT" not in os.environ:
            defaults["connect_timeout"] = _CONNECT_SECONDS
        try:
            keywords = defaults | settings | {"client_encoding": "UTF8"}
            self._link = self._psycopg.connect(**keywords)
        except self._psycopg.Error as error:
            said = one_line(str(error)).removeprefix("connection failed: ")
            said = said.removeprefix("connection is bad: ")
            raise fault(self.name, "connection", "cannot connect: {error}", error=said) from None
        self._raw = self._link.pgconn
        self.version = int(self._raw.server_version)
        self._is_busy = False

    def _settings(self, address: str) -> dict[str, str]:
        """Return the parts of an address. libpq's own errors would quote a broken password."""
        try:
            settings: dict[str, str] | None = self._psycopg.conninfo.conninfo_to_dict(address)
        except (self._psycopg.Error, UnicodeError):
            settings = None
        authority, _, rest = address.partition("://")[2].partition("/")
        # A slash in a password ends the authority before its @.
        is_cut = "@" not in authority and ":" in authority and "@" in rest.partition("=")[0]
        ports = (settings or {}).get("port", "").replace(",", "")
        has_bad_port = bool(ports) and not ports.isdecimal()
        if settings is None or authority.count("@") > 1 or is_cut or has_bad_port:
            cause = (
                "the address of the database cannot be read. It is like "
                "postgresql://user@host:5432/name. In a password, write @ as %40, / as %2F and % "
                "as %25, or give it in PGPASSWORD or ~/.pgpass"
            )
            raise fault(None, "address", cause)
        return settings

    def close(self) -> None:
        """Cancel any query that is still running, and hang up."""
        self.cancel()
        self._link.close()

    def cancel(self) -> None:
        """Have the server stop the running query. Any thread may call this."""
        if self._is_busy:
            with contextlib.suppress(self._psycopg.Error):
                self._link.cancel_safe(timeout=_CANCEL_SECONDS)

    def send(self, sql: str, *values: str, is_binary: bool = False) -> None:
        """Start a statement, in which $1 is the first of the values."""
        if any("\0" in text for text in (sql, *values)):
            raise fault(self.name, "option", "a name or a query cannot hold a zero byte")
        statement, *parameters = (
            text.encode("utf-8", "surrogateescape") for text in (sql, *values)
        )
        with self._errors():
            self._is_busy = True
            self._raw.send_query_params(statement, parameters, result_format=int(is_binary))
            while self._raw.flush():
                self._wait(selectors.EVENT_READ | selectors.EVENT_WRITE)

    def received(self) -> list[list[bytes | None]]:
        """Wait for the rows of the statement that was sent."""
        result = self._result()
        return [
            [result.get_value(row, column) for column in range(result.nfields)]
            for row in range(result.ntuples)
        ]

    def run(self, sql: str, *values: str) -> list[list[str]]:
        """Return the rows of a statement as text. A null is empty."""
        self.send(sql, *values)
        return [[bytes(cell or b"").decode() for cell in row] for row in self.received()]

    def described(self, sql: str) -> list[Described]:
        """Return the columns of a query."""
        self.send(sql)
        result = self._result()
        return [
            Described(result.fname(at).decode(), result.ftype(at), result.fmod(at))
            for at in range(result.nfields)
        ]

    def start_copy(self, query: str) -> None:
        """Start a query whose rows `copied` gives."""
        self.send(f"copy ({query}) to stdout (format binary)")

    def copied(self) -> Iterator[tuple[bytes, int]]:
        """Yield blocks of whole rows in the binary format, each with its number of rows."""
        with self._errors():
            first = self._next_result()
            if first.status != self._psycopg.pq.ExecStatus.COPY_OUT:
                self._result(first)
            skipped = _COPY_START
            is_over = False
            while not is_over:
                block, rows, last_length = self._block()
                is_over = len(block) < _BLOCK_BYTES
                del block[:skipped]
                if last_length == len(_COPY_END) or block == _COPY_END:
                    del block[-len(_COPY_END) :]
                    rows -= 1
                if rows:
                    yield bytes(block), rows
                skipped = 0
        self._result()

    def _block(self) -> tuple[bytearray, int, int]:
        """Return the next messages of a copy, how many they are, and the length of the last.

        Each is a row, but for the end. The block is short only if the copy is over.
        """
        take = self._raw.get_copy_data
        block = bytearray()
        count = 0
        last_length = 0
        while len(block) < _BLOCK_BYTES:
            length, message = take(1)
            if length > 0:
                block += message
                count += 1
                last_length = length
            elif length < 0:
                break
            else:
                self._wait(selectors.EVENT_READ)
        return block, count, last_length

    def _wait(self, events: int) -> None:
        with selectors.DefaultSelector() as selector:
            selector.register(self._raw.socket, events)
            while not selector.select(_PAUSE):
                self.tick()
        self._raw.consume_input()

    def _next_result(self) -> Any:
        while self._raw.is_busy():
            self._wait(selectors.EVENT_READ)
        return self._raw.get_result()

    def _result(self, first: Any = None) -> Any:
        """Wait until the statement has ended, and return its result or raise its error."""
        with self._errors():
            result = first or self._next_result()
            failure = self._failure(result)
        try:
            with self._errors():
                while self._next_result() is not None:
                    pass
        except InputError:
            # A server that ends the connection first says why.
            if failure is None:
                raise
        self._is_busy = False
        if failure is not None:
            raise failure
        return result

    def _failure(self, result: Any) -> InputError | None:
        pq = self._psycopg.pq
        if result.status in (pq.ExecStatus.COMMAND_OK, pq.ExecStatus.TUPLES_OK):
            return None
        code = (result.error_field(pq.DiagnosticField.SQLSTATE) or b"").decode()
        message = result.error_field(pq.DiagnosticField.MESSAGE_PRIMARY) or result.error_message
        said = one_line(message.decode(errors="replace"))
        if not code or code.startswith(_LOST_CODES):
            return self._lost(said)
        cause = "PostgreSQL says: {error}"
        return fault(self.name, _KINDS.get(code, "database"), cause, error=said, code=code)

    def _lost(self, said: str) -> InputError:
        return fault(self.name, "connection", "the connection was lost: {error}", error=said)

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except self._psycopg.Error as error:
            self._is_busy = False
            raise self._lost(one_line(str(error))) from None


def _name_of(settings: dict[str, str]) -> str:
    if "service" in settings and "host" not in settings:
        return f"postgresql://?service={settings['service']}"
    place = settings.get("host", "")
    if "port" in settings:
        place += f":{settings['port']}"
    return f"postgresql://{place}/{settings.get('dbname', '')}"
