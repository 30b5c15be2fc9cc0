"""What holds for every public name: a repr in one style, and examples that run."""

import doctest
import inspect
import re

import numpy as np
import pytest

import sparserec as sr
from catalogue import SAMPLES
from stored import pickled

PUBLIC = pickled.public_names()
WITH_EXAMPLES = [name for name, member in PUBLIC.items() if ">>>" in member.__doc__]
BUILDERS = {name: build for name, (build, _) in SAMPLES.items()} | pickled.BUILDERS


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_an_example_gives_what_it_shows(name):
    text = inspect.getdoc(PUBLIC[name])
    names = {"np": np, "sr": sr}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, None)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0


def test_each_module_that_computes_has_an_example():
    modules = {name.rpartition(".")[0] for name in PUBLIC}
    shown = {name.rpartition(".")[0] for name in WITH_EXAMPLES}
    assert modules - shown == {"sparserec.distributed", "sparserec.plot"}


def test_every_public_class_has_a_repr_in_one_style():
    things = [build() for build in BUILDERS.values()]
    things += [sr.reconcile.Sender([1]), sr.reconcile.Receiver([1])]
    for cls in filter(inspect.isclass, PUBLIC.values()):
        assert any(isinstance(thing, cls) for thing in things), cls
    for thing in things:
        if not isinstance(thing, Exception):
            assert re.fullmatch(rf"{type(thing).__name__}\((\w+=.*)?\)", repr(thing), re.DOTALL)


@pytest.mark.parametrize(
    "text",
    [
        "Greedy(false_positives=1, false_negatives=None, victims=16, candidates=65536)",
        "InformationBounded(bits=3)",
        "BeliefPropagation(sensitivity=0.9, specificity=0.99, prevalence=None, max_iterations=9)",
        "BchGenerator(independence=4, bits=64, probability=0.25)",
    ],
)
def test_a_repr_shows_the_arguments(text):
    assert repr(eval(text, vars(sr.adversaries) | vars(sr.decoders) | vars(sr.hashing))) == text
