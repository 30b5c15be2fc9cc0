import itertools
import random
import secrets

import pytest

import postgres
import sparserec as sr


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def seeded_keys(monkeypatch):
    """The bytes that a diff takes depend on its key."""
    monkeypatch.setattr(secrets, "token_bytes", random.Random(0).randbytes)


NUMBERS = itertools.count()


@pytest.fixture
def server(psql):
    pytest.importorskip("psycopg")
    return psql


@pytest.fixture
def stored(server):
    """A function that stores the rows of a query, and returns their `Database`."""

    def store(query, database="postgres"):
        name = f"t{next(NUMBERS)}"
        server.run(
            "psql",
            *("-X", "-v", "ON_ERROR_STOP=1", "-h", server.folder, "-U", "tests", database),
            given=f"create table {name} as {query}".encode(),
        )
        return sr.tables.Database(server.url(database=database), name)

    return store


@pytest.fixture
def relay(server):
    with postgres.Relay(server) as own:
        yield own
