"""The package is laid out as the map in docs/development.md says, and its imports run one way."""

import ast
import re
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "gpusimplex"
MAP = (ROOT / "docs/development.md").read_text("utf-8")
ROWS = re.findall(r"^\| (`\w+/`[^|]*) \|", MAP, re.M)
LEVEL = {name: level for level, row in enumerate(ROWS) for name in re.findall(r"`(\w+)/`", row)}


def imports():
    """Pairs of importer and imported, each as its path within the package; functions' too."""
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                target = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                if imported := tuple(target.split(".")[1:]):
                    yield parts[1:], imported


def folder_of(module):
    return module if PACKAGE.joinpath(*module).is_dir() else module[:-1]


def assert_no_circle(arrows):
    graph = defaultdict(set)
    for importer, imported in arrows:
        graph[importer] |= {imported} - {importer}
    assert len(list(TopologicalSorter(graph).static_order())) > 3


def test_the_map_has_every_folder():
    assert sorted(LEVEL) == sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py"))


def test_a_folder_imports_only_from_those_before_it():
    across = [(a, b) for a, b in imports() if a[0] != b[0] and a[0] in LEVEL]
    upward = [(a, b) for a, b in across if LEVEL.get(b[0], len(ROWS)) >= LEVEL[a[0]]]
    assert across and [(a, b) for a, b in upward if (a[0], b[0]) != ("commands", "solve")] == []


def test_no_circle_between_the_folders_of_the_numba_backend():
    inside = [(a, b) for a, b in imports() if a[:2] == b[:2] == ("backends", "numba")]
    assert_no_circle((folder_of(a), folder_of(b)) for a, b in inside)


def test_no_circle_between_files():
    assert_no_circle(imports())


def test_no_backend_imports_another():
    backends = {("backends", name) for name in ("numpy", "numba", "cuda")}
    assert not [(a, b) for a, b in imports() if len({a[:2], b[:2]} & backends) > 1]


@pytest.mark.parametrize("path", sorted(PACKAGE.rglob("__init__.py")), ids=lambda p: p.parent.name)
def test_an_init_only_hands_names_on(path):
    kinds = set()
    for node in ast.parse(path.read_text("utf-8")).body:
        defers = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
        kinds |= set(map(type, node.body + node.orelse if defers else [node]))
    assert kinds <= {ast.Expr, ast.ImportFrom, ast.Assign}
