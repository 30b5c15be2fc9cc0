"""A pickle names the private module of its class, and must open wherever the class has moved."""

import dataclasses
import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

from stored import pickled

FOLDER = Path(__file__).parent
PICKLES = sorted(FOLDER.glob("v*/pickles/*.pickle"))
NAMES = sorted(FOLDER.glob("v*/names*.pickle"))


def opened(path):
    return pickle.loads(path.read_bytes()), json.loads(path.with_suffix(".json").read_text())


@pytest.mark.parametrize("path", PICKLES, ids=lambda path: path.stem)
def test_a_pickle_opens_whole(path):
    thing, (kind, stored) = opened(path)
    contents = pickled.contents(thing)
    assert type(thing) is type(pickled.BUILDERS[path.stem]())
    assert {name: contents[name] for name in stored} == stored
    assert kind in repr(thing)


@pytest.mark.parametrize("path", NAMES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_pickled_class_or_function_is_the_public_one(path):
    things, names = opened(path)
    public = pickled.public_names()
    assert things == [public[name] for name in names]


@pytest.mark.slow
@pytest.mark.parametrize("path", PICKLES + NAMES, ids=lambda path: path.stem)
def test_a_pickle_opens_in_a_process_that_has_not_imported_the_package(path):
    script = "import pickle, sys; print(type(pickle.load(open(sys.argv[1], 'rb'))).__name__)"
    found = subprocess.check_output([sys.executable, "-c", script, path], text=True)
    assert found.strip() == type(opened(path)[0]).__name__


def test_every_result_type_has_a_pickle():
    results = set(filter(dataclasses.is_dataclass, pickled.public_names().values()))
    assert results - {type(opened(path)[0]) for path in PICKLES} == set()
