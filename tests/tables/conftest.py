import pytest

from tables import postgres


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def psql():
    """A function that runs SQL on a real PostgreSQL, and returns what it prints."""
    with postgres.server() as run:
        yield run
