"""The stand-in offers only calls that the installed CuPy has, and refuses what a GPU would."""

import inspect
import os
import re
import subprocess
import sys

import numpy as np
import pytest

from gpusimplex.backends.cuda.kernel import ATTRIBUTES
from tests.backends.cuda import standin
from tests.backends.cuda.standin.machine import Misuse

CLASSES = ["ndarray", "RawModule", "RawKernel"]
CLASSES += [f"cuda.{name}" for name in ("Device", "Event", "Stream", "MemoryPool")]
# CuPy builds these from a different set of arguments, and gpusimplex never builds them.
NEVER_BUILT = "ndarray", "RawKernel", "cuda.Event", "cuda.MemoryPool"
UFUNCS = "isfinite", "isnan"
_SPECIAL = "__call__", "__enter__", "__exit__", "__getitem__", "__setitem__", "__dlpack__"


def find(module, path):
    for name in path.split("."):
        module = getattr(module, name)
    return module


def offered():
    yield from standin.__all__
    yield from (f"cuda.{name}" for name in ("get_current_stream", "alloc_pinned_memory"))
    yield from ("cuda.compiler.CompileException", "cuda.nvrtc.getVersion", "__version__")
    for path in (*CLASSES, "cuda.runtime"):
        yield path
        for name in dir(find(standin, path)):
            if not name.startswith("_") or name in _SPECIAL:
                yield f"{path}.{name}"


def real_parameters(function):
    """Names, and whether each is keyword-only. Cython keeps a signature in the docstring."""
    try:
        found = inspect.signature(function).parameters.values()
        return [(p.name, p.kind is p.KEYWORD_ONLY) for p in found if p.name != "self"]
    except ValueError:
        *_, text = re.findall(r"^[\w.]+\((.*)\)(?: -> .*)?$", function.__doc__, re.MULTILINE)
    positional, _, keywords = re.sub(r"\(\)", "", text).replace("\\", "").partition("*,")
    return [
        (name, part is keywords)
        for part in (positional, keywords)
        for name in re.findall(r"(\w+)(?:=[^,]*)?(?:,|$)", part.strip())
        if name != "self"
    ]


@pytest.mark.parametrize("path", sorted(set(offered())))
def test_cupy_has_it_with_the_same_parameters(path):
    import cupy

    assert cupy is not standin
    real, ours = find(cupy, path), find(standin, path)
    special = path.endswith(_SPECIAL[1:]) or path.endswith(("Error", "Exception"))
    if not callable(ours) or special or path in (*NEVER_BUILT, *UFUNCS):
        assert callable(real) == callable(ours)
        return
    theirs, mine = real_parameters(real), real_parameters(ours)
    positional = [parameter for parameter in mine if not parameter[1]]
    assert theirs[: len(positional)] == positional
    assert {name for name, _ in mine} <= {name for name, _ in theirs}


def test_what_the_host_code_assumes_of_cupy():
    import cupy

    runtime = cupy.cuda.runtime
    assert len({getattr(runtime, name) for name in ATTRIBUTES.values()}) == len(ATTRIBUTES)
    assert runtime.CUDARuntimeError(100).status == 100
    for status, name in ((34, "StubLibrary"), (35, "InsufficientDriver"), (100, "NoDevice")):
        assert f"cudaError{name}" in str(runtime.CUDARuntimeError(status))
    errors = runtime.CUDARuntimeError, cupy.cuda.driver.CUDADriverError, cupy.cuda.nvrtc.NVRTCError
    assert all(issubclass(error, RuntimeError) for error in errors)
    assert issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)
    assert hasattr(cupy.cuda.Device, "id") and hasattr(cupy.cuda.MemoryPointer, "ptr")
    # A pinned allocation is a writable buffer of at least the size that was asked for.
    memory = cupy.cuda.PinnedMemory(0)
    assert np.frombuffer(cupy.cuda.PinnedMemoryPointer(memory, 0), np.uint8, 0).flags.writeable


def test_host_and_device_arrays_do_not_mix(machine):
    array = standin.zeros(3)
    for misuse in (lambda: array + np.ones(3), lambda: np.asarray(array)):
        with pytest.raises(TypeError):
            misuse()
    with pytest.raises(TypeError):
        array[...] = np.ones(3)
    with standin.cuda.Device(1), pytest.raises(ValueError, match="different from the current"):
        array + 1


def test_a_copy_happens_as_late_as_it_may(machine):
    pinned, array = np.frombuffer(standin.cuda.alloc_pinned_memory(8)), standin.empty(1)
    array.set(pinned)
    pinned[0] = 5
    assert array.get() == 5
    array.set(pinned)
    del pinned
    with pytest.raises(Misuse, match="freed"):
        array.get()


ON_REAL_CUPY = """
import enum
import numpy as np, pytest
from tests.backends.cuda.without_driver import load_cupy, unallocated

cupy = load_cupy()
from gpusimplex import Status
from gpusimplex.backends.cuda.transfer import on_stream

status = unallocated(cupy, 5, np.int8)
with pytest.raises(TypeError, match="Unsupported type"):
    cupy.equal(status, enum.IntEnum("Plain", "A").A)
for compare in (lambda: status == Status.INFEASIBLE, lambda: Status.OPTIMAL < status):
    with pytest.raises(cupy.cuda.runtime.CUDARuntimeError) as accepted:
        compare()
    assert any('malloc' in str(entry.name).lower() for entry in accepted.traceback)

used, other = (cupy.cuda.ExternalStream(address, 0) for address in (8, 16))
used.use()
with on_stream(cupy, other):
    assert cupy.cuda.get_current_stream() is other
assert cupy.cuda.get_current_stream() is used
with other:
    pass
assert cupy.cuda.get_current_stream() is cupy.cuda.Stream.null
"""


def test_real_cupy_treats_scalars_and_streams_as_the_stand_in_does():
    command, hidden = [sys.executable, "-c", ON_REAL_CUPY], {"CUDA_VISIBLE_DEVICES": ""}
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | hidden)
    assert not done.returncode, done.stderr
