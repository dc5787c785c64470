"""What a script pays for at its start."""

import pytest

import gpusimplex
from tests.driver.test_running import run_python


def test_a_plain_call_imports_only_what_it_needs():
    source = """
        import sys, gpusimplex
        assert gpusimplex.solve_batch([-1], [[2]], [[4]] * 100).backend == "numba"
        print(*sys.modules)
    """
    run_python(source)  # which may have to compile
    unused = "mps", "analysis.trace", "result.files", "backends.numpy", "backends.numba.simd"
    loaded = set(run_python(source).split())
    assert not {"numba", "scipy", *(f"gpusimplex.{name}" for name in unused)} & loaded


def test_every_public_name_is_listed_and_can_be_imported():
    output = run_python("""
        import gpusimplex
        print(set(gpusimplex.__all__) <= set(dir(gpusimplex)))
        from gpusimplex import *
        print(all(globals()[name].__name__ == name for name in gpusimplex.__all__))
    """)
    assert output.split() == ["True", "True"]


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="'gpusimplex' has no attribute 'read_msp'"):
        gpusimplex.read_msp  # noqa: B018
