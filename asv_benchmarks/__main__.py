"""Print every `track_` benchmark beside its target, from one run.

    python -m asv_benchmarks [--all-simd] [--backend NAME]... [WORD]...

With words, only the benchmarks whose full name has one of them are run.
"""

import argparse
import importlib
import inspect
import itertools
import os
import pkgutil

import asv_benchmarks
from sparserec import _core


def suites():
    for found in pkgutil.iter_modules(asv_benchmarks.__path__):
        if not found.name.startswith("_"):
            module = importlib.import_module(f"asv_benchmarks.{found.name}")
            for name, suite in list(vars(module).items()):
                if inspect.isclass(suite) and suite.__module__ == module.__name__:
                    yield f"{found.name}.{name}", suite


def cases(suite):
    params = getattr(suite, "params", None)
    if params is None:
        return [()]
    return itertools.product(*(params if isinstance(params[0], list) else [params]))


def verdict(benchmark, case, value):
    def bound(name):
        given = getattr(benchmark, name, None)
        return given.get(case[0] if len(case) == 1 else case) if isinstance(given, dict) else given

    sign, target = (1, bound("at_least")) if bound("at_most") is None else (-1, bound("at_most"))
    return "; ".join(
        f"{label} {'>=' if sign > 0 else '<='} {limit:g}"
        + ("" if sign * value >= sign * limit else " SHORT")
        for label, limit in (("target", target), ("goal", bound("goal")))
        if limit is not None
    )


def run(suite_name, suite, case, names, backends):
    instance = suite()
    label = f"({', '.join(map(str, case))})" if case else ""
    try:
        getattr(instance, "setup", lambda *_: None)(*case)
    except NotImplementedError as reason:
        print(f"{suite_name}{label}: skipped: {reason}")
        return
    for name in names:
        benchmark = getattr(instance, name)
        for backend in backends:
            _core.set_backend(backend)
            os.environ["SPARSEREC_BACKEND"] = backend  # For benchmarks that start processes.
            value = benchmark(*case)
            title = f"{suite_name}.{name.removeprefix('track_')}{label} [{backend}]"
            unit = getattr(benchmark, "unit", "")
            print(
                f"{title:<72} {value:>10.4g} {unit}  {verdict(benchmark, case, value)}", flush=True
            )
    getattr(instance, "teardown", lambda *_: None)(*case)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*")
    parser.add_argument("--backend", action="append", choices=_core.supported_backends())
    parser.add_argument("--all-simd", action="store_true", help="each SIMD backend of this CPU")
    options = parser.parse_args()
    simd = _core.supported_backends()[:0:-1] if options.all_simd else []
    backends = options.backend or simd or [_core.backend()]
    for suite_name, suite in suites():
        names = [
            name
            for name in dir(suite)
            if name.startswith("track_")
            and any(word in f"{suite_name}.{name}" for word in options.words or [""])
        ]
        for case in cases(suite) if names else []:
            run(suite_name, suite, case, names, backends)


if __name__ == "__main__":
    main()
