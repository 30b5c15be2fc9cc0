import pytest

import sparserec as sr


@pytest.fixture
def write(tmp_path, monkeypatch):
    """A function that writes a file in an empty working folder, and returns its name."""
    monkeypatch.chdir(tmp_path)

    def written(content, name="results.csv"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return name

    return written


@pytest.fixture
def triangle(write):
    """Three samples, each in two of three pools: a is in 1 and 2, b in 1 and 3, c in 2 and 3."""
    return sr.lab.load(write("Sample,Pools\na,1 2\nb,1 3\nc,2 3\n", "design.csv"))
