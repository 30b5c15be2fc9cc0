"""What a release stored keeps opening, and the same arguments keep giving the same bytes."""

import json
import pickle
from pathlib import Path

import pytest

import sparserec as sr
from catalogue import SAMPLES
from sparserec import _stored

FOLDER = Path(__file__).parent
FIXTURES = sorted(FOLDER.glob("v*/*.sprc"))
# Only the types whose layout changed have a fixture in a later version.
NEWEST = {path.stem: path for path in FIXTURES}
OLDER = [path for path in FIXTURES if path != NEWEST[path.stem]]


def same(answer, stored):
    if isinstance(stored, float):
        return answer == pytest.approx(stored, rel=1e-9, abs=1e-12)
    if isinstance(stored, dict):
        return same([*map(list, answer.items())], [*map(list, stored.items())])
    if isinstance(stored, list):
        return len(answer) == len(stored) and all(map(same, answer, stored))
    return answer == stored


@pytest.mark.parametrize("path", FIXTURES, ids=lambda p: f"{p.parent.name}-{p.stem}")
def test_a_fixture_opens_and_gives_its_answer(path, backend):
    answer = json.loads(json.dumps(SAMPLES[path.stem][1](sr.load(path))))
    assert same(answer, json.loads(path.with_suffix(".json").read_text()))


@pytest.mark.parametrize("name", SAMPLES)
def test_the_same_arguments_give_the_same_bytes(name, backend):
    assert SAMPLES[name][0]().to_bytes() == NEWEST[name].read_bytes()


@pytest.mark.parametrize("path", OLDER, ids=lambda path: path.stem)
def test_a_sketch_of_an_older_version_merges_with_a_new_one(path):
    old = sr.load(path)
    new = SAMPLES[path.stem][0]()
    assert old.to_bytes() == new.to_bytes()
    assert old + new == new + new != new
    assert new - old == new.empty()


@pytest.mark.parametrize("name", SAMPLES)
def test_pickles_and_files_keep_everything(name, tmp_path):
    sample = SAMPLES[name][0]()
    sr.save(sample, tmp_path / name)
    for copy in (pickle.loads(pickle.dumps(sample)), sr.load(tmp_path / name)):
        assert type(copy) is type(sample)
        assert copy.to_bytes() == sample.to_bytes()


def test_a_stored_pickle_opens():
    assert pickle.loads((FOLDER / "v1" / "prefix.pickle").read_bytes()) == SAMPLES["prefix"][0]()


def test_every_stored_type_has_a_fixture():
    assert {type(sr.load(path)).__name__ for path in NEWEST.values()} == set(_stored._KINDS)
