"""The source does one thing on a line. These are the kinds of packing that a rule can see."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

# A tuple that is made only to be bound, as in `let (a, b) = (1, f(2));`.
RUST_TUPLE = re.compile(r"\blet \([^=;]*\) =\s*\((?:[^;()]|\([^;()]*\))*\);")


def is_swap(node):
    targets = sorted(map(ast.unparse, node.targets[0].elts))
    return targets == sorted(map(ast.unparse, node.value.elts))


def is_packed(node):
    match node:
        case ast.Assign(targets=[_, _, *_]):
            return True
        case ast.Assign(targets=[ast.Tuple()], value=ast.Tuple()):
            return not is_swap(node)
        case ast.IfExp(body=ast.IfExp()) | ast.IfExp(orelse=ast.IfExp()):
            return True
        case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult()):
            return any(map(is_boolean, (node.left, node.right)))
        case ast.AugAssign(op=ast.Add() | ast.Sub() | ast.Mult()):
            return is_boolean(node.value)
    return False


def is_boolean(node):
    match node:
        case ast.Compare() | ast.UnaryOp(op=ast.Not()) | ast.Call(func=ast.Name("bool")):
            return True
    return False


def packed_lines(code):
    return [node.lineno for node in ast.walk(ast.parse(code)) if is_packed(node)]


@pytest.mark.parametrize(
    "code",
    ["a, b = 1, 2", "a = b = 0", "a if b else c if d else e", "'s' * (n > 1)", "n += not a"],
)
def test_packed_python_is_seen(code):
    assert packed_lines(code) == [1]


def test_the_python_is_plain():
    files = (ROOT / "python").rglob("*.py")
    found = {str(file): packed_lines(file.read_text("utf-8")) for file in files}
    assert found
    assert {file: lines for file, lines in found.items() if lines} == {}


def test_the_rust_binds_one_value_at_a_time():
    assert RUST_TUPLE.search("let (mut a, b) =\n    (Vec::new(), 0);")
    files = sorted((ROOT / "rust").rglob("*.rs"))
    assert files
    assert [line for file in files for line in RUST_TUPLE.findall(file.read_text("utf-8"))] == []
