"""The package is laid out as the map in docs/algorithm.md says, and its imports run one way."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "gpusimplex"
MAP = re.findall(r"^\| `(\w+)(?:\.py|/)` \|", (ROOT / "docs/algorithm.md").read_text("utf-8"), re.M)


def imports():
    """Pairs of importer and imported, each as its path within the package."""
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.parse(path.read_text("utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.level and not parts[1].startswith("__"):
                target = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                for name in node.names:
                    yield parts[1:], (*target.split(".")[1:], name.name)


def test_the_map_is_complete():
    present = {path.relative_to(PACKAGE).with_suffix("").parts[0] for path in PACKAGE.rglob("*.py")}
    assert sorted(MAP) == sorted(present - {"__init__", "__main__"})


def test_imports_run_one_way():
    upward = [
        (a, b) for a, b in imports() if b[0] not in ("__version__", *MAP[: MAP.index(a[0]) + 1])
    ]
    assert not upward


def test_no_backend_imports_another():
    backends = {("backends", name) for name in ("numpy", "numba", "cuda")}
    assert not [(a, b) for a, b in imports() if len({a[:2], b[:2]} & backends) > 1]
