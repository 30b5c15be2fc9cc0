import itertools

import numpy as np
import pytest

import sparserec as sr
from cli.saved_forms import delimited


def union(cells, items):
    return cells[:, [int(name) - 1 for name in items]].any(axis=1)


def is_disjunct(cells, k, spare):
    items = [str(item + 1) for item in range(cells.shape[1])]
    return all(
        (union(cells, [other]) & ~union(cells, chosen)).sum() > spare
        for chosen in itertools.combinations(items, k)
        for other in set(items) - set(chosen)
    )


@pytest.mark.parametrize(("k", "errors"), [(1, 0), (2, 0), (1, 1)])
def test_verdicts_agree_with_brute_force(shell, k, errors):
    verdicts = set()
    for seed, tests in enumerate(range(5, 65, 5)):
        cells = np.random.default_rng(seed).random((tests, 7)) < 0.4
        options = shell.write("d.csv", delimited(cells.astype(int))), "--layout", "pools-by-samples"
        found = shell.json("check", *options, "--positives", k, "--errors", errors)
        verdicts.add(found["disjunct"])
        assert (found["disjunct"] == "proved") == is_disjunct(cells, k, 2 * errors)
        if found["disjunct"] == "refuted":
            clearing = union(cells, found["hidden"]) & ~union(cells, found["if_positive"])
            assert clearing.sum() <= 2 * errors
        if found.get("separable") == "refuted":
            assert found["these"] != found["look_like"]
            assert (union(cells, found["these"]) == union(cells, found["look_like"])).all()
    assert verdicts == {"proved", "refuted"}


def test_a_counterexample_uses_the_users_names(shell):
    design = shell.write("d.csv", "sample,pools\nann,A1;A2\nbo,A2\ncy,A3\n")
    text = " ".join(shell.run("check", design, "--positives", 1).split())
    assert "With sample ann positive, every pool of sample bo is positive (A2)" in text
    assert "It is 1-separable" in text


def test_a_design_too_large_to_search_states_its_promise(shell):
    sr.save(sr.designs.Prefix(2**64, 10), "d.sprc")
    found = shell.json("check", "d.sprc")
    assert (found["disjunct"], found["guarantee"][:8]) == ("unknown", "for-each")


def test_the_poolpy_design(shell, data):
    path = data / "lab_files" / "poolpy_100_samples.csv"
    text = shell.run("check", path, "--positives", 2)
    assert text.startswith("100 samples in 25 pools.")
    assert "It is 2-disjunct" in text
    assert shell.json("check", path)["positives"] == 2
    assert shell.json("check", path, "--positives", 3)["disjunct"] == "refuted"


def test_the_wet_lab_design_has_twins(shell, data):
    found = shell.json("check", data / "pooled_pcr" / "pool_composition.txt", "--positives", 1)
    assert (found["disjunct"], found["separable"]) == ("refuted", "refuted")
