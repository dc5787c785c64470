"""Every entry point compiles with real NVRTC, from the product's own source and options."""

import re

import pytest

from gpusimplex.backends.cuda import plan, program, source
from tests.backends.cuda.nvrtc import (
    ARCHITECTURES,
    NVRTC_12,
    PROGRAMS,
    build,
    compile_source,
    with_shape,
)


def test_every_entry_point_is_compiled():
    files = {path.name for path in source._folder().glob("*.cu")}
    assert files == {program.ENTRY_POINTS[name] for name, _ in PROGRAMS}


@pytest.mark.parametrize(
    ("version", "architecture"), [(v, a) for v, each in ARCHITECTURES.items() for a in each]
)
@pytest.mark.parametrize("program", PROGRAMS, ids=lambda p: f"{p[0]}-{p[1].name}")
def test_no_warning_and_no_spill(program, version, architecture):
    if version == 12 and not NVRTC_12.is_dir():
        pytest.skip("make test-cuda installs CUDA 12's compiler")
    assert_clean(*program, build(*program, architecture, version))


@pytest.mark.parametrize(
    "shape",
    [(5, 5), (16, 16), (32, 32), (64, 64), (200, 200), (41, 28, True), (124, 764, True)],
    ids=str,
)
def test_nor_with_a_shape_compiled_in(shape):
    variant, known = with_shape(*shape)
    assert_clean("solve", variant, build("solve", variant, 80, known=known))


def assert_clean(name, variant, built):
    assert built.cubin.startswith(b"\x7fELF") and f"function '{name}'" in built.log
    # CUDA 12.9 warns of any build for sm_70, that CUDA 13 will refuse it.
    assert (
        "warning" not in re.sub(r"nvrtc: warning: Architectures prior to.*", "", built.log).lower()
    )
    assert "0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads" in built.log
    assert built.figure(r"(\d+) bytes (?:spill|stack|smem)") == 0
    assert 0 < built.registers * variant.max_threads * variant.min_blocks <= 65536
    assert re.search(rf"\.maxntid {variant.max_threads}\b", built.ptx)
    # Every step is inlined, and each sum and product is rounded as on the emulator.
    assert not re.search(r"\bcall\b|\.f32|\.ftz|\.approx|\b(add|sub|mul)\.f64", built.ptx)


@pytest.mark.parametrize(
    ("field", "changed"), [("int m_eq;", "long long m_eq;"), ("int m;", "int m; int unread;")]
)
def test_a_layout_that_differs_from_the_hosts_does_not_compile(field, changed):
    text = program.program("factorise", plan.BLOCK_GLOBAL)
    assert text.count(field) == 1
    with pytest.raises(RuntimeError, match="static assertion failed"):
        compile_source(text.replace(field, changed), 80)


def test_cupys_own_way_to_nvrtc_accepts_the_source(monkeypatch):
    """What RawModule does, up to the loading of the cubin, which needs a driver."""
    from cupy._core import core
    from cupy.cuda import compiler

    monkeypatch.setattr(
        compiler, "_get_arch_for_options_for_nvrtc", lambda arch: ("-arch=sm_80", "cubin")
    )
    options = core.assemble_cupy_compiler_options(program.OPTIONS)
    assert [option for option in options if "-std=" in option] == ["--std=c++17"]
    text = program.program("factorise", plan.BLOCK_GLOBAL)
    cubin, _ = compiler.compile_using_nvrtc(text, (*options, "-ftz=true"), arch="80")
    assert cubin.startswith(b"\x7fELF") and b"factorise" in cubin


def test_the_source_is_whole_and_plain(variant):
    text = program.program("solve", variant)
    assert text.isascii() and not re.search(r"#include|\basm\b|cooperative_groups", text)
