"""Print every `track_` benchmark beside its target, from one run.

    python -m asv_benchmarks [--speed] [--all-simd] [--backend NAME]... [WORD]...

With words, only the benchmarks whose full name has one of them are run. With `--speed`, only those
that are timed against a peer are. It exits with an error if a target is missed.
"""

import argparse
import importlib
import inspect
import itertools
import operator
import os
import pkgutil
import sys

import asv_benchmarks
from sparserec import _core


def suites():
    """Yield each suite with its name. A module that lacks a peer yields the error in its place."""
    for found in pkgutil.iter_modules(asv_benchmarks.__path__):
        if found.name.startswith("_"):
            continue
        try:
            module = importlib.import_module(f"asv_benchmarks.{found.name}")
        except ModuleNotFoundError as error:
            yield found.name, error
            continue
        for name, suite in list(vars(module).items()):
            if inspect.isclass(suite) and suite.__module__ == module.__name__:
                yield f"{found.name}.{name}", suite


def cases(suite):
    params = getattr(suite, "params", None)
    if params is None:
        return [()]
    return itertools.product(*(params if isinstance(params[0], list) else [params]))


def report(benchmark, case, tracked):
    """Return a figure in words, with its limits, and whether it misses its target."""
    if benchmark.peer is None:
        value = tracked
        words = f"{value:>10.4g} {benchmark.unit}"
        sign = "<="
        is_met = operator.le
    else:
        value = 1 / tracked
        words = f"{value:>10.4g} x {benchmark.peer}"
        sign = ">="
        is_met = operator.ge
    is_missed = False
    for label, limit in benchmark.limits.items():
        if isinstance(limit, dict):
            limit = limit.get(case[0] if len(case) == 1 else case)
        if limit is None:
            continue
        words += f"; {label} {sign} {limit:g}"
        if not is_met(value, limit):
            words += " SHORT"
            is_missed |= label == "target"
    return words, is_missed


def run(suite_name, suite, case, names, backends):
    """Print the figures of one case, and return the titles of those that miss their targets."""
    instance = suite()
    label = f"({', '.join(map(str, case))})" if case else ""
    try:
        if hasattr(instance, "setup"):
            instance.setup(*case)
    except NotImplementedError as reason:
        print(f"{suite_name}{label}: skipped: {reason}")
        return []
    missed = []
    for name, backend in itertools.product(names, backends):
        benchmark = getattr(instance, name)
        _core.set_backend(backend)
        os.environ["SPARSEREC_BACKEND"] = backend  # For benchmarks that start processes.
        title = f"{suite_name}.{name.removeprefix('track_')}{label} [{backend}]"
        words, is_missed = report(benchmark, case, benchmark(*case))
        print(f"{title:<72} {words}", flush=True)
        if is_missed:
            missed.append(title)
    if hasattr(instance, "teardown"):
        instance.teardown(*case)
    return missed


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*")
    parser.add_argument("--speed", action="store_true", help="only the speeds against a peer")
    parser.add_argument("--backend", action="append", choices=_core.supported_backends())
    parser.add_argument("--all-simd", action="store_true", help="each SIMD backend of this CPU")
    options = parser.parse_args(arguments)
    simd = _core.supported_backends()[:0:-1] if options.all_simd else []
    backends = options.backend or simd or [_core.backend()]
    words = options.words or [""]
    missed = []
    has_matched = False
    for suite_name, suite in suites():
        if isinstance(suite, ModuleNotFoundError):
            print(f"{suite_name}: skipped: {suite.name} is not installed")
            continue
        tracked = [name for name in dir(suite) if name.startswith("track_")]
        names = [name for name in tracked if any(word in f"{suite_name}.{name}" for word in words)]
        if options.speed:
            names = [name for name in names if getattr(suite, name).peer is not None]
        if names:
            has_matched = True
            for case in cases(suite):
                missed += run(suite_name, suite, case, names, backends)
    if not has_matched:
        kind = "benchmark of speed" if options.speed else "benchmark"
        parser.error(f"no {kind} has {' or '.join(words)} in its name")
    if missed:
        sys.exit("\n  ".join(["These missed their targets:", *missed]))


if __name__ == "__main__":
    main()
