"""What only the Numba backend has."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import numpy as np

from benchmarks import workloads
from gpusimplex import solve_batch
from gpusimplex.backends.numba import compile
from gpusimplex.backends.numba.host import address, fields
from gpusimplex.backends.numba.native import fingerprint
from tests.driver.test_running import ROOT, run_python

BACKEND = ROOT / "gpusimplex/backends/numba"


def test_an_unknown_array_layout_costs_speed_only(monkeypatch):
    batch = workloads.build("general", 20)
    expected = solve_batch(**batch, backend="numba")
    assert address.fastest_way("pypy") is address.from_interface
    monkeypatch.setattr(address, "from_header", lambda array: 0)
    monkeypatch.setattr(fields, "data_address", address.fastest_way("cpython"))
    np.testing.assert_array_equal(solve_batch(**batch, backend="numba").x, expected.x)


def test_a_finished_kernel_runs_without_numba_and_gives_the_same_bits():
    assert all(compile.built(name).path for name in compile.PROGRAMS)
    names = "dense-5", "dense-32", "dispatch"
    output = run_python(f"""
        import sys
        sys.modules["numba"] = sys.modules["scipy"] = None
        from benchmarks.workloads import build
        from gpusimplex import solve_batch
        from gpusimplex.backends.numba import compile
        assert all(compile.built(name).was_cached for name in compile.PROGRAMS)
        for name in {names}:
            print(solve_batch(**build(name, 200), backend="numba").x.tobytes().hex())
    """)
    here = [solve_batch(**workloads.build(name, 200), backend="numba") for name in names]
    assert output.split() == [result.x.tobytes().hex() for result in here]


def test_every_module_of_the_host_side_imports_without_numba():
    paths = [*BACKEND.glob("*.py"), *BACKEND.glob("host/*.py"), *BACKEND.glob("native/*.py")]
    names = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths]
    loaded = run_python(f"import sys, {', '.join(names)}; print(*sys.modules)").split()
    assert set(names) <= set(loaded) and not {"numba", "scipy"} & set(loaded)


def imported_files(path):
    package = ".".join(path.relative_to(ROOT).parent.parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            name = resolve_name("." * node.level + (node.module or ""), package)
            place = ROOT.joinpath(*name.split("."))
            yield place / "__init__.py" if place.is_dir() else place.with_suffix(".py")


def test_the_fingerprint_covers_all_that_compiled_code_imports():
    covered = {Path(path).resolve() for path in fingerprint.sources()}
    inside = set(BACKEND.glob("*/**/*.py"))
    compiled = {path for path in inside if path.parent.name not in ("host", "native")}
    imported = {file for path in compiled for file in imported_files(path)}
    assert len(imported) > 20 and inside | imported <= covered
