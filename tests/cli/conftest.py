import json

import pytest
from click.testing import CliRunner

from sparserec import _core
from sparserec._cli import main


class Shell:
    """Runs commands in an empty folder."""

    def __init__(self, folder):
        self.folder = folder

    def write(self, name, content):
        path = self.folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    def workbook(self, name, **sheets):
        book = pytest.importorskip("openpyxl").Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(self.folder / name)
        return name

    def run(self, *words, stdin=None):
        result = CliRunner().invoke(main, list(map(str, words)), stdin, catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        self.notes = result.stderr
        return result.stdout

    def json(self, *words, stdin=None):
        return json.loads(self.run(*words, "--format", "json", stdin=stdin))

    def json_or_none(self, *words):
        """Return the answer, or None for an error."""
        words = [*map(str, words), "--format", "json"]
        result = CliRunner().invoke(main, words, catch_exceptions=False)
        return None if result.exit_code else json.loads(result.stdout)

    def error(self, *words, stdin=None):
        result = CliRunner().invoke(main, list(map(str, words)), stdin, catch_exceptions=False)
        assert result.exit_code != 0, result.stdout
        assert result.stdout == ""
        return result.stderr


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    threads = _core.thread_count()
    yield Shell(tmp_path)
    _core.set_thread_count(threads)
