"""The source is in layers: a module uses only those below it, so no folders form a cycle."""

import ast
import graphlib
import re
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

# From the ground up. Names that are joined by | may not use each other.
CORE = {
    "": "runtime simd bits arrow cells codec bounds promise tree greedy field codes hash "
    "pooling|sensing|sketches|spectral reconcile|tables",
    "pooling": "model decoders check designs planner search|lab",
    "pooling/designs": "matrix combinatorial algebraic random keys contest prefix sieve|wide "
    "blocks|two_stage",
    "sketches": "keys engine changes|histogram|hitters|moments|quantiles|set|top|vector",
}


def spelled_out(tree):
    """Yield each path of a Rust use tree, such as a::{b, c::{d, e}}."""
    while group := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        inner = (group[1] + name.strip() for name in group[2].split(",") if name.strip())
        tree = tree.replace(group[0], ",".join(inner))
    return [path.strip().split("::") for path in tree.split(",")]


def rust_uses(source):
    """Yield (user, used) for the paths in a crate's code, each as a tuple of names."""
    for file in source.rglob("*.rs"):
        user = file.relative_to(source).with_suffix("").parts
        user = user[:-1] if user[-1] in ("mod", "lib") else user
        code, _, tests = re.sub(r"//.*", "", file.read_text("utf-8")).partition("mod tests {")
        for text, here in ((code, user), (tests, (*user, "tests"))):
            for found in re.findall(r"\b(?:crate|super)::[\w:]*(?:\{[^;]*\}(?=;))?", text):
                for path in spelled_out(found):
                    base = () if path[0] == "crate" else here[: -path.count("super")]
                    yield user, (*base, *(n for n in path if n not in ("crate", "super")))


def python_uses(package):
    """Yield (user, used) for the imports in a package, wherever in a file they are."""
    for file in package.rglob("*.py"):
        user = file.relative_to(package).with_suffix("").parts
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for top, *used in (f"{start}{alias.name}".split(".") for alias in node.names):
                    if top == package.name:
                        yield user, tuple(used)


def between_siblings(uses):
    """Return, for each folder, what each of its entries uses of the others."""
    graphs = defaultdict(lambda: defaultdict(set))
    for user, used in uses:
        for depth, (ours, theirs) in enumerate(zip(user, used, strict=False)):
            if ours != theirs:
                graphs["/".join(user[:depth])][ours].add(theirs)
                break
    return graphs


def against(order, graph):
    """Return the uses that do not lead down `order`."""
    height = {name: at for at, layer in enumerate(order.split()) for name in layer.split("|")}
    pairs = ((user, used) for user in graph.keys() - {"tests"} for used in graph[user])
    return [(user, used) for user, used in pairs if height.get(used, -1) >= height[user]]


@pytest.mark.parametrize("folder", CORE)
def test_the_core_uses_only_the_layers_below(folder):
    graph = between_siblings(rust_uses(ROOT / "rust/core/src"))[folder]
    assert graph
    assert against(CORE[folder], graph) == []


@pytest.mark.parametrize(
    ("folder", "read"),
    [
        ("rust/core/src", rust_uses),
        ("rust/bindings/src", rust_uses),
        ("python/sparserec", python_uses),
    ],
)
def test_no_folder_is_in_a_cycle(folder, read):
    for parent, graph in between_siblings(read(ROOT / folder)).items():
        if any(path.is_dir() and path.name in graph for path in (ROOT / folder / parent).iterdir()):
            graphlib.TopologicalSorter(graph).prepare()


@pytest.mark.parametrize(
    ("source", "folder"),
    [
        ("rust/core/src", "field/binary"),
        ("rust/core/src", "sketches/keys"),
        ("rust/bindings/src", "columns"),
    ],
)
def test_no_file_is_in_a_cycle(source, folder):
    graph = between_siblings(rust_uses(ROOT / source))[folder]
    # A name that the folder hands on stands for the file that has it.
    listed = (ROOT / source / folder / "mod.rs").read_text("utf-8")
    handed = [spelled_out(tree) for tree in re.findall(r"pub use (\w+::[^;]*);", listed)]
    homes = {path[-1]: path[0] for paths in handed for path in paths}
    files = {
        user: {homes.get(name, name) for name in used} - {user} for user, used in graph.items()
    }
    assert len(files) > 5
    graphlib.TopologicalSorter(files).prepare()


def test_the_application_uses_only_the_layers_below():
    graph = between_siblings(python_uses(ROOT / "python/sparserec"))["_cli"]
    assert against("console lab|streams|bisect diffs demo|inspect __init__", graph) == []


def test_tables_and_the_lab_stand_on_the_readers_and_the_library_names_no_flag():
    graph = between_siblings(python_uses(ROOT / "python/sparserec"))[""]
    assert "_io" in graph["tables"] & graph["lab"]
    assert not graph["_io"] & {"tables", "sketches", "lab"}
    for folder in ("_io", "tables", "lab"):
        for file in (ROOT / "python/sparserec" / folder).rglob("*.py"):
            code = file.read_text("utf-8").replace("--long", "")
            assert not re.findall(r"--[a-z][\w-]+|\bprint\(|\bclick\b", code), file


def test_the_library_never_imports_the_application():
    graph = between_siblings(python_uses(ROOT / "python/sparserec"))[""]
    assert {user for user, used in graph.items() if "_cli" in used} == {"__main__"}


def test_a_use_of_a_higher_layer_is_seen(tmp_path):
    (tmp_path / "low").mkdir()
    (tmp_path / "low" / "a.rs").write_text("use crate::{Error, high::{b, c}};")
    (tmp_path / "high.rs").write_text("fn f() { super::low::a::g() }")
    graph = between_siblings(rust_uses(tmp_path))[""]
    assert against("low high", graph) == [("low", "high")]
    assert against("high low", graph) == [("high", "low")]
