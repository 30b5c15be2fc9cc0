"""A real PostgreSQL on a socket in a scratch folder, and a relay that counts its bytes."""

import contextlib
import os
import select
import shutil
import socket
import subprocess
import tempfile
import threading
import urllib.parse
from pathlib import Path

SOCKET = ".s.PGSQL.5432"

# The role `guarded` must give its password.
RULES = "local all guarded scram-sha-256\nlocal all all trust\n"


def programs():
    """Return the folder of PostgreSQL's programs, or None."""
    debians = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = debians[-1] if debians else shutil.which("initdb")
    return initdb and Path(initdb).resolve().parent


def url_of(folder, user="tests", database="postgres"):
    return f"postgresql://{user}@{urllib.parse.quote(str(folder), safe='')}/{database}"


class Server:
    """Calling it runs SQL, with bytes for its standard input, and returns the output."""

    def __init__(self, folder):
        self.folder = Path(folder)
        # Its programs refuse to run as root.
        self.user = "nobody" if os.name == "posix" and os.geteuid() == 0 else None

    def run(self, program, *words, given=b""):
        done = subprocess.run(
            [programs() / program, *words],
            input=given,
            capture_output=True,
            cwd=self.folder,
            user=self.user,
            env={"PGCLIENTENCODING": "UTF8", "LC_ALL": "C"},
        )
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout

    def __call__(self, sql, given=b"", database="postgres"):
        words = "-X", "-q", "-At", "-h", self.folder, "-U", "tests", database, "-c", sql
        return self.run("psql", *words, given=given)

    def url(self, user="tests", database="postgres"):
        return url_of(self.folder, user, database)


@contextlib.contextmanager
def server():
    with tempfile.TemporaryDirectory() as folder:
        own = Server(folder)
        if own.user:
            shutil.chown(folder, own.user)
        own.run("initdb", "-D", "data", "-U", "tests", "-E", "UTF8", "--locale=C", "--no-sync")
        Path(folder, "data", "pg_hba.conf").write_text(RULES)
        options = f"-k {folder} -c listen_addresses= -c fsync=off -c timezone=America/New_York"
        own.run("pg_ctl", "-D", "data", "-o", options, "-l", "log", "-w", "start")
        try:
            yield own
        finally:
            own.run("pg_ctl", "-D", "data", "-m", "immediate", "-w", "stop")


class Relay(contextlib.ExitStack):
    """Stands between clients and a server.

    Attributes:
        asked: The bytes that went to the server.
        received: How many came from it.
        cut_after: If it is set, connections are dropped once so many bytes have come.
    """

    def __init__(self, server):
        super().__init__()
        self.asked = bytearray()
        self.received = 0
        self.cut_after = None
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self._target = str(server.folder / SOCKET)
        self._listener = self.enter_context(socket.socket(socket.AF_UNIX))
        self._listener.bind(str(self.folder / SOCKET))
        self._listener.listen()
        self._lock = threading.Lock()
        self.callback(self._listener.shutdown, socket.SHUT_RDWR)
        threading.Thread(target=self._accept, daemon=True).start()

    def url(self, user="tests", database="postgres"):
        return url_of(self.folder, user, database)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._carry, args=[client], daemon=True).start()

    def _carry(self, client):
        with client, socket.socket(socket.AF_UNIX) as far, contextlib.suppress(OSError):
            far.connect(self._target)
            while True:
                end = select.select([client, far], [], [])[0][0]
                data = end.recv(1 << 16)
                with self._lock:
                    if end is client:
                        self.asked += data
                    else:
                        self.received += len(data)
                if not data or (self.cut_after is not None and self.received > self.cut_after):
                    return
                (far if end is client else client).sendall(data)
