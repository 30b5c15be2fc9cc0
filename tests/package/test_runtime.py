"""Backends, threads, forks and Ctrl-C for group testing, and the shape of the package."""

import inspect
import pkgutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sparserec as sr
from isolated import ctrl_c_delay, output, posix_only, run, run_capped
from reference import random_items

PUBLIC = [getattr(sr, name) for name in sr.__all__]
MODULES = [sr, *filter(inspect.ismodule, PUBLIC)]


@pytest.mark.slow
def test_the_environment_sets_the_backend_and_the_threads():
    script = "print(sr.backend(), sr._core.thread_count())"
    assert output(script, SPARSEREC_BACKEND="portable", SPARSEREC_THREADS="5") == "portable 5\n"
    assert "SPARSEREC_BACKEND=neon cannot be used" in run("", SPARSEREC_BACKEND="neon").stderr
    assert "SPARSEREC_THREADS=0 cannot be used" in run("", SPARSEREC_THREADS="0").stderr


def test_importing_needs_only_numpy():
    heavy = {"click", "dask", "matplotlib", "openpyxl", "pandas", "pyarrow", "pyspark", "scipy"}
    assert not heavy & set(output("import sys; print(*sys.modules)").split())


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_only_documented_names_are_public(module):
    assert {name for name in dir(module) if not name.startswith("_")} == set(module.__all__)
    files = {found.name for found in pkgutil.iter_modules(module.__path__)}
    assert {name for name in files if not name.startswith("_")} <= set(module.__all__)
    assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []


def test_eight_threads_share_one_design():
    design = sr.designs.Prefix(2**64, 200, delta=1e-9)

    def recovers(seed):
        items = random_items(2**64, 200, seed)
        rows = [design.measure(items)] * 3
        return all(np.array_equal(found.items, items) for found in design.decode_many(rows))

    with ThreadPoolExecutor(8) as executor:
        assert all(executor.map(recovers, range(64)))


@posix_only
def test_a_forked_child_can_use_threads_after_its_parent():
    script = """
        import os, signal
        design = sr.designs.Prefix(2**64, 200)
        rows = [design.measure(range(200))] * 20
        expected = design.decode_many(rows)
        if (child := os.fork()) == 0:
            signal.alarm(60)
            os._exit(0 if design.decode_many(rows) == expected else 1)
        print(os.waitpid(child, 0)[1])
    """
    assert output(script, SPARSEREC_THREADS="3") == "0\n"


LONG_CALLS = {
    "a pool": ("design = sr.designs.Prefix(2**32, 10**4)", "design.pool(5)"),
    "a batch": (
        "design = sr.designs.Prefix(2**64, 100, hashing='polynomial')\n"
        "rows = [design.measure(range(100))] * 500",
        "design.decode_many(rows)",
    ),
    "measuring": (
        "design = sr.designs.Prefix(2**64, 10**4, hashing='polynomial')",
        "design.measure(range(10**4))",
    ),
    "a deep search": (
        "design = sr.designs.WidePrefix(2**64, 20_000, optimize='tests')\n"
        "outcomes = design.measure(range(20_000))",
        "design.decode(outcomes)",
    ),
    "consecutive bits": ("generator = sr.hashing.BchGenerator(2**16)", "generator(range(10**6))"),
    "writing out": ("design = sr.designs.Prefix(2**23, 10)", "design.to_scipy()"),
}


@posix_only
@pytest.mark.parametrize("name", LONG_CALLS)
def test_ctrl_c_stops_a_long_call(name, set_threads):
    set_threads(2)
    (prepare, call) = LONG_CALLS[name]
    names = {"np": np, "sr": sr}
    exec(f"import scipy.sparse\n{prepare}", names)
    assert ctrl_c_delay(lambda: exec(call, names)) < 1


PAST_A_LIMIT = [
    "sr.design(2**64, 2**40)",
    "sr.design(2**64, 10**6, guarantee='for-all')",
    "sr.designs.Prefix(2**64, 2**25, delta=1e-300)",
    "sr.designs.Prefix(2**64, 2**25).measure([1])",
    "sr.designs.Prefix(2**64, 2**24, hashing='polynomial').measure([1])",
    "sr.designs.Prefix(2**40, 10).to_scipy()",
    "sr.designs.Prefix(2**28, 1000).to_scipy()",
    "sr.designs.Prefix(2**25, 1000).to_scipy()",
    "sr.designs.Prefix(2**40, 10).pool(0)",
    "sr.search.Search(2**29)",
    "sr.search.Search(2**28).ask()",
    "sr.sketches.HeavyHitters(10**12)",
    "sr.sketches.HeavyHitters(10**6, keys='str').update(['a'] * 10**5)",
    "sr.sketches.HeavyChanges(10**12)",
    "sr.sketches.CountSketch(1e-9)",
    "sr.sketches.AmsNorm(1e-9)",
    "sr.sketches.Quantiles(1e-12)",
    "sr.sketches.SparseVector(10**12)",
    "sr.sketches.SetSketch(10**12)",
    "sr.sketches.HeavyHitters(10, keys='str', max_key_bytes=10**9)",
    "sr.hashing.PolynomialHash(10**12)",
    "sr.hashing.BchGenerator(10**12)",
    "sr.sensing.L2Scheme(2**64, 10**12)",
    "sr.spectral.sparse_wht(lambda x: x, 10**12, bits=64)",
    "sr.spectral.sparse_fft(lambda x: x, 10**12, n=2**60)",
]


@pytest.mark.slow
def test_past_a_limit_the_refusal_is_quick_and_the_interpreter_lives():
    script = """
        import sys, time, scipy.sparse
        for call in sys.argv[1:]:
            start = time.process_time()
            try:
                eval(call)
            except (ValueError, MemoryError) as error:
                if str(error) and time.process_time() - start < 1:
                    print(call)
    """
    assert run_capped(script, *PAST_A_LIMIT).splitlines() == PAST_A_LIMIT
