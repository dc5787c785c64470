"""Modules and launches. A module's image is its source, which g++ builds for the emulator."""

import ctypes
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from cupy_backends.cuda.api import driver

from gpusimplex.backends.cuda.layout import POINTER, launch_dtype
from tests.backends.cuda import emulator

from .exports import replaces
from .machine import INVALID_HANDLE, INVALID_VALUE, Misuse, cuda_error, machine
from .runtime import handles, stream_of

api = replaces(driver)
_modules, _functions = {}, {}  # by handle
_DEFAULT_SHARED = 48 * 2**10
_PRELUDE = Path(__file__).with_name("prelude.h")
_GENERATED = "-std=c++17 -O0 -w -fpermissive -fno-strict-aliasing -fno-exceptions"


class Launched(NamedTuple):
    name: str
    argument: np.void
    blocks: int
    threads: int
    shared_bytes: int
    device: int
    stream: int  # its handle
    source: str


class OwnKernel:
    """One of gpusimplex. Its one argument is a `struct Launch`, whose addresses are checked."""

    def __init__(self, source, options, name):
        self.source, self.name, self.module = source, name, emulator.load(source, options)
        self.max_threads = int(re.search(r"#define MAX_THREADS \((\d+)\)", source)[1])
        if self.module.argument_bytes(name) != launch_dtype().itemsize:
            raise Misuse("the argument is not of the size that the kernel reads")

    def enqueue(self, grid, block, shared_bytes, stream, parameters):
        (blocks, *_), (threads, *_), device = grid, block, machine.current.device
        if threads % 32 or threads > self.max_threads or {*grid[1:], *block[1:]} != {1}:
            raise cuda_error(INVALID_VALUE, "a block outside the launch bounds")
        value = ctypes.string_at(_word(parameters), launch_dtype().itemsize)
        (argument,) = np.frombuffer(value, launch_dtype())
        used = {path: machine.allocation_at(at) for path, at in _addresses(argument) if at}
        fails = len(machine.launches) == machine.failing_launch
        sizes = blocks, threads, shared_bytes
        machine.launches.append(Launched(self.name, argument, *sizes, device, stream, self.source))

        def work():
            for path, allocation in used.items():
                if not allocation or allocation.is_freed or allocation.device != device:
                    raise Misuse(f"{path} points to host memory, freed memory or another device")
            seed = machine.random.getrandbits(64)
            if why := "injected" if fails else self.module.launch(self.name, value, *sizes, seed):
                machine.fail(why)

        machine.enqueue(stream_of(stream), work)


class GeneratedKernel:
    """One that CuPy writes for an element-wise function, a reduction, a scan or an index."""

    def __init__(self, source, options, name):
        self.source, self.name, self._library = source, name, _generated(source, name)
        self._sizes = (ctypes.c_int * 64).in_dll(self._library, "parameter_sizes")
        self._cooperates = bool(re.search("__sync|__shfl|__ballot", source))

    def enqueue(self, grid, block, shared_bytes, stream, parameters):
        sizes = enumerate(filter(None, self._sizes))
        values = [ctypes.string_at(_word(parameters + 8 * k), size) for k, size in sizes]
        # An array is passed as a struct that starts with its address.
        starts = (machine.allocation_at(int.from_bytes(value[:8], "little")) for value in values)

        def work():
            shape = (ctypes.c_uint * 6)(*grid, *block)
            arguments = (ctypes.c_char_p * len(values))(*values)
            if why := self._library.launch(arguments, shape, self._cooperates):
                machine.fail(f"{why.decode()} in {self.name}")

        machine.enqueue(stream_of(stream), work, list(filter(None, starts)))


@cache
def _generated(source, name):
    import cupy

    headers = Path(cupy.__file__).parent / "_core" / "include"
    flags = [*_GENERATED.split(), f"-I{emulator.HERE}", f"-I{headers}"]
    flags += [f"-I{headers}/cupy/_cccl/{name}" for name in ("thrust", "libcudacxx")]
    # Parsing the headers takes far longer than a kernel, so it is done once.
    text = cupy.__version__ + _PRELUDE.read_text() + (emulator.HERE / "simt.h").read_text()
    header = emulator.compiled(".h.gch", text, [*flags, "-c", "-x", "c++-header", str(_PRELUDE)])
    flags += ["-include", str(header.with_suffix("")), str(emulator.scheduler()), "-x", "c++", "-"]
    source = re.sub(r"#include.*", "", source) + f"\nEXPORT_KERNEL({name})\n"
    source = re.sub(r"extern (__shared__ .*)\[\]", rf"\1[{_DEFAULT_SHARED}]", source)
    library = ctypes.PyDLL(emulator.compiled(".so", source, flags))
    library.launch.restype = ctypes.c_char_p
    return library


def _word(address):
    return ctypes.c_uint64.from_address(address).value


def _addresses(struct, path=""):
    for name in struct.dtype.names:
        if struct.dtype[name].names:
            yield from _addresses(struct[name], f"{path}{name}.")
        elif struct.dtype[name] == POINTER:
            yield path + name, int(struct[name])


def compile_module(source, options=(), *, name_expressions=None, **_):
    """In the place of CuPy's way to NVRTC, which test_nvrtc.py takes."""
    import cupy

    module, own = cupy.cuda.Module(), [o for o in options if o.startswith(("--std", "--fmad"))]
    module.load(f"{' '.join(own)}\n{source}".encode())
    module._set_mapping({name: name for name in name_expressions or ()})
    return module


class _Function:
    def __init__(self, kernel, device):
        self.kernel, self.device, self.most_shared = kernel, device, _DEFAULT_SHARED


@api
def moduleLoadData(image):
    machine.check()
    options, _, source = image.decode().partition("\n")
    _modules[handle := next(handles)] = source, tuple(options.split()), machine.current.device
    return handle


@api
def moduleUnload(module):
    del _modules[module]


@api
def moduleGetFunction(module, name):
    import cupy

    source, options, device = _modules[module]
    kind = OwnKernel if "struct Launch {" in source else GeneratedKernel
    try:
        _functions[handle := next(handles)] = _Function(kind(source, options, name), device)
    except emulator.CompileError as error:
        raise cupy.cuda.compiler.CompileException(str(error), source, name, options) from None
    return handle


@api
def funcGetAttribute(attribute, function):
    registers, spilled = machine.resources(_functions[function].kernel.source)
    return {
        driver.CU_FUNC_ATTRIBUTE_NUM_REGS: registers,
        driver.CU_FUNC_ATTRIBUTE_LOCAL_SIZE_BYTES: spilled,
        driver.CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES: _functions[function].most_shared,
    }[attribute]


@api
def funcSetAttribute(function, attribute, value):
    assert attribute == driver.CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES
    if value > machine.limits.block_shared:
        raise cuda_error(INVALID_VALUE, "more shared memory than a block may have")
    _functions[function].most_shared = value


@api
def launchKernel(handle, *arguments):
    function, grid, block = _functions[handle], arguments[:3], arguments[3:6]
    shared_bytes, stream, parameters, _ = arguments[6:]
    if not function.device == stream_of(stream).device == machine.current.device:
        raise cuda_error(INVALID_HANDLE, "a kernel or a stream of another device")
    if 0 in grid + block or shared_bytes > function.most_shared:
        raise cuda_error(INVALID_VALUE, "no threads, or too much shared memory")
    function.kernel.enqueue(grid, block, shared_bytes, stream, parameters)
