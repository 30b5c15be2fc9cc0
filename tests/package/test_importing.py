"""A family is imported when it is first used, and nothing may depend on which came first."""

import inspect
from pathlib import Path

import pytest

import sparserec as sr
from isolated import output

FAMILIES = [name for name in sr.__all__ if inspect.ismodule(getattr(sr, name))]
FIXTURES = sorted((Path(__file__).parents[1] / "stored").glob("v*/*.sprc"))
ONE_OF_EACH_FAMILY = {type(sr.load(path)).__module__.split(".")[1]: path for path in FIXTURES}


def test_importing_the_package_imports_no_family():
    script = f"""
        import inspect, sys
        inspect.stack()  # This asks every module for its file.
        print([name for name in {FAMILIES} if f"sparserec.{{name}}" in sys.modules])
        print(set(sr.__all__) <= set(dir(sr)), hasattr(sr, "desing"))
    """
    assert output(script).split() == ["[]", "True", "False"]


@pytest.mark.parametrize("name", [*FAMILIES, "design"])
def test_any_name_can_be_used_first(name):
    assert output(f"print(sr.{name}.__name__)").strip() == getattr(sr, name).__name__


@pytest.mark.parametrize("path", ONE_OF_EACH_FAMILY.values(), ids=ONE_OF_EACH_FAMILY)
def test_a_file_opens_before_its_family_is_imported(path):
    assert output(f"print(sr.load({str(path)!r}))").strip() == str(sr.load(path))


def test_threads_can_be_the_first_to_use_the_families():
    script = f"""
        from concurrent.futures import ThreadPoolExecutor
        names = {FAMILIES} * 2
        print(*ThreadPoolExecutor(len(names)).map(lambda n: len(getattr(sr, n).__all__), names))
    """
    assert output(script).split() == [str(len(getattr(sr, name).__all__)) for name in FAMILIES] * 2
