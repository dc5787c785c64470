"""Which CPU a kernel is compiled for, and how its object code is loaded."""

import gc
import sys
import threading
from fractions import Fraction

import numpy as np
import pytest
from numba.core.types.functions import BaseFunction

from gpusimplex.backends.numba.native import cache, target
from gpusimplex.backends.numba.native.fingerprint import SOURCES
from gpusimplex.backends.numba.native.loader import load
from gpusimplex.backends.numba.native.target import TARGET, WIDTH, Target
from gpusimplex.backends.numba.simd.codegen import object_code
from tests.backends import tiny_programs
from tests.driver.test_running import run_python

x86 = pytest.mark.skipif(target.ARCHITECTURE != "x86_64", reason="names x86-64 CPUs")
V4, V3 = Target("x86-64-v4"), Target("x86-64-v3")


@pytest.fixture
def choice(monkeypatch, tmp_path):
    """The target for a CPU that lacks some features, given a wheel with some kernels."""
    monkeypatch.setattr(cache, "SHIPPED", tmp_path)
    for name in ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES"):
        monkeypatch.delenv(name, raising=False)

    def choose(lacks="", shipped=(), version=SOURCES):
        features = {name: name not in lacks.split() for name in V4.needs}
        monkeypatch.setattr(target, "host_features", lambda: features)
        for level in shipped:
            (tmp_path / f"in_turn-{level.label}-{version}.kernel").touch()
        return target.choose_target()

    return choose


@x86
@pytest.mark.parametrize(
    ("lacks", "shipped", "expected", "width"),
    [
        ("", [], V4, 8),
        ("", [V3, V4], V4, 8),
        ("", [V3], V3, 4),
        ("avx512f", [V3, V4], V3, 4),
        ("avx512vl", [V4], V3, 4),
    ],
)
def test_the_best_level_that_fits_is_chosen(choice, lacks, shipped, expected, width):
    assert choice(lacks, shipped) == expected and expected.width == width


@x86
def test_kernels_of_other_sources_do_not_sway_the_choice(choice):
    assert choice(shipped=[V3], version="older") == V4


@x86
def test_a_cpu_below_every_level_gets_code_of_its_own(choice):
    own = choice("avx2 fma avx512f", [V3, V4])
    assert "-fma" in own.features.split(",") and not {"avx2", "fma"} & own.needs
    assert own.width == 4 and own.label not in (V3.label, V4.label)


@x86
def test_a_level_is_not_assumed_where_the_features_are_unknown(monkeypatch):
    monkeypatch.setattr(target, "host_features", dict)
    assert "avx2" in target.missing_features(V3)


@x86
@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"NAME": "x86-64-v3"}, V3),
        ({"NAME": "generic"}, Target("generic")),
        ({"NAME": "haswell", "FEATURES": "+avx2,+fma"}, Target("haswell", "+avx2,+fma")),
    ],
)
def test_the_user_may_name_the_cpu(choice, monkeypatch, variables, expected):
    for name, value in variables.items():
        monkeypatch.setenv(f"NUMBA_CPU_{name}", value)
    assert choice(shipped=[V4]) == expected and expected.width == 4


@x86
def test_a_named_feature_that_this_cpu_lacks_is_refused(monkeypatch):
    absent = next(name for name, has in target.host_features().items() if not has)
    monkeypatch.setenv("NUMBA_CPU_FEATURES", f"+{absent}")
    output = run_python("""
        import warnings, gpusimplex
        with warnings.catch_warnings(record=True) as caught:
            print(gpusimplex.solve_batch([-1], [[2]], [4]).backend, caught[0].message)
    """)
    assert output.startswith("numpy") and f"{absent}, which this CPU lacks" in output


def test_a_kernel_runs_without_the_gil():
    kernel = load(object_code(tiny_programs.wait_for_flag, "waits", TARGET), "waits", TARGET)
    flags = np.zeros(2, np.int64)
    (thread := threading.Thread(target=kernel, args=[flags.ctypes.data])).start()
    while not flags[1]:
        thread.join(0.001)
    assert thread.is_alive()
    flags[0] = 1
    thread.join()


@x86
def test_calls_to_the_c_library_are_bound_without_numba(tmp_path):
    code = object_code(tiny_programs.use_c_library, "calls", Target("x86-64"))
    assert b"fma\0" in code and (b"memset\0" in code or sys.platform == "darwin")
    (tmp_path / "code").write_bytes(code)
    output = run_python(f"""
        import sys
        sys.modules["numba"] = None
        import numpy as np
        from gpusimplex.backends.numba.native import loader, target
        code = open({str(tmp_path / "code")!r}, "rb").read()
        floats = np.array([1 + 2.0**-30] * {WIDTH} + [999] + [1] * 1000)
        loader.load(code, "calls", target.Target("x86-64"))(floats.ctypes.data)
        print(float(floats[0]), floats[{WIDTH} + 1 :].sum())
    """)
    square, left = map(float, output.split())
    assert square == Fraction(1 + 2.0**-30) ** 2 - 1 and left == 1


def test_code_that_needs_numba_to_run_is_refused():
    with pytest.raises(TypeError, match="cannot refer to numba_gil_ensure"):
        object_code(tiny_programs.use_numba, "needy", TARGET)


def test_compiling_leaves_numba_as_it_was():
    before = BaseFunction.get_call_type
    with pytest.raises(Exception, match="no_such_name"):
        object_code(lambda address: address.no_such_name, "broken", TARGET)
    assert BaseFunction.get_call_type is before and gc.isenabled()
