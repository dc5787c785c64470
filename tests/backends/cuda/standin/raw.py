"""cupy.RawModule and cupy.RawKernel, on the emulator. They check what CuPy does not."""

import re
from typing import NamedTuple

import numpy as np

from gpusimplex.backends.cuda.layout import POINTER
from tests.backends.cuda import emulator

from .cuda import CompileException, Stream, get_current_stream
from .machine import CUDARuntimeError, Misuse, machine

_DEFAULT_SHARED = 48 * 2**10
_INVALID_VALUE, _LAUNCH_FAILURE = 1, 719


class Launched(NamedTuple):
    name: str
    argument: np.void
    blocks: int
    threads: int
    device: int
    stream: Stream


class RawModule:
    def __init__(self, code=None, *, options=()):
        if type(options) is not tuple:
            raise TypeError("options must be a tuple")
        self._code, self._options = code, options

    def get_function(self, name):
        if machine.nvrtc >= (13, 0) and int(machine.capability) < 75:
            raise CompileException("nvrtc: error: invalid value for --gpu-architecture (-arch)")
        try:
            module = emulator.load(self._code, self._options)
        except emulator.CompileError as error:
            raise CompileException(str(error)) from None
        bound = re.search(r"#define MAX_THREADS \((\d+)\)", self._code)
        return RawKernel(module, name, int(bound[1]) if bound else 1024)


class RawKernel:
    num_regs, local_size_bytes = 64, 0

    def __init__(self, module, name, max_threads):
        self._module, self._name, self._max_threads = module, name, max_threads
        self._shared = {}  # by device

    @property
    def max_dynamic_shared_size_bytes(self):
        return self._shared.get(machine.current.device, _DEFAULT_SHARED)

    @max_dynamic_shared_size_bytes.setter
    def max_dynamic_shared_size_bytes(self, size):
        if size > machine.limits.block_shared:
            raise CUDARuntimeError(_INVALID_VALUE, "more shared memory than a block may have")
        self._shared[machine.current.device] = size

    def __call__(self, grid, block, args, *, shared_mem=0):
        (blocks,), (threads,), (argument,) = grid, block, args
        if not all(type(k) is int for k in (blocks, threads, shared_mem)) or blocks < 1:
            raise Misuse(f"a launch of {grid} blocks of {block} threads")
        if type(argument) is not np.ndarray or argument.size != 1:
            raise TypeError("Only numpy.ndarrays of size one can be passed by value")
        if argument.nbytes != self._module.argument_bytes(self._name):
            raise Misuse("the argument is not of the size that the kernel reads")
        if threads % 32 or not 0 < threads <= self._max_threads:
            raise CUDARuntimeError(_INVALID_VALUE, "a block outside the launch bounds")
        if shared_mem > self.max_dynamic_shared_size_bytes:
            raise CUDARuntimeError(_INVALID_VALUE, "more shared memory than the kernel may have")
        value, device, stream = argument.copy(), machine.current.device, get_current_stream()
        fails = len(machine.launches) == machine.failing_launch
        machine.launches.append(Launched(self._name, value[0], blocks, threads, device, stream))

        def job():
            for name, address in _addresses(value[0]):
                if address and not machine.holds(address, device):
                    raise Misuse(f"{name} points to host memory, freed memory or another device")
            launch = value.tobytes(), blocks, threads, shared_mem, machine.random.getrandbits(64)
            failure = "injected" if fails else self._module.launch(self._name, *launch)
            if failure:
                machine.drop_queued_work()
                machine.fault = _LAUNCH_FAILURE, f"launch failure: {failure}"
                machine.check()

        stream._enqueue(job)


def _addresses(struct, path=""):
    for name in struct.dtype.names:
        if struct.dtype[name].names:
            yield from _addresses(struct[name], f"{path}{name}.")
        elif struct.dtype[name] == POINTER:
            yield path + name, int(struct[name])
