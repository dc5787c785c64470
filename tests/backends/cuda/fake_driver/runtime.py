"""The CUDA runtime, as CuPy calls it. Any call that is not here fails for want of a driver."""

import ctypes
import itertools

from cupy_backends.cuda.api import runtime

from .exports import replaces
from .machine import (
    INVALID_DEVICE,
    INVALID_HANDLE,
    INVALID_VALUE,
    NOT_READY,
    OUT_OF_MEMORY,
    Job,
    Misuse,
    Stream,
    cuda_error,
    machine,
)
from .memory import PINNED

api = replaces(runtime)
handles = itertools.count(0x1000)
_streams, _events = {}, {}  # by handle
_DEFAULT_STREAMS = 0, runtime.streamLegacy, runtime.streamPerThread


def stream_of(handle):
    if handle in _DEFAULT_STREAMS:
        return machine.default_streams[machine.current.device]
    return _streams[handle]


# Devices


@api
def getDeviceCount():
    machine.probes += 1
    if machine.probe_status:
        raise cuda_error(machine.probe_status)
    return machine.devices


@api
def getDevice():
    return machine.current.device


@api
def setDevice(device):
    if not 0 <= device < machine.devices:
        raise cuda_error(INVALID_DEVICE)
    machine.current.device = device


@api
def _ensure_context():
    machine.check()


@api
def driverGetVersion():
    return machine.driver


@api
def runtimeGetVersion():
    return 13000


@api
def getDeviceProperties(device):
    return {"name": b"Emulated GPU", "warpSize": 32}


@api
def deviceGetAttribute(attribute, device):
    limits = machine.limits
    return {  # by the numbers of cudaDeviceAttr
        16: limits.multiprocessors,
        39: limits.threads,
        75: machine.capability // 10,
        76: machine.capability % 10,
        81: limits.shared,
        82: limits.registers,
        97: limits.block_shared,
        106: limits.blocks,
        111: limits.reserved_shared,
    }[attribute]


@api
def deviceCanAccessPeer(device, peer):
    return 0


@api
def deviceSynchronize():
    for stream in [s for s in machine.busy if s.device == machine.current.device]:
        machine.synchronize(stream)
    machine.check()


# Memory


@api
def malloc(size):
    import cupy

    return machine.allocate(size, getDevice(), stream_of(cupy.cuda.get_current_stream().ptr))


@api
def hostAlloc(size, flags):
    return machine.allocate(size, PINNED)


@api
def free(address):
    """CUDA's would wait for the device, but CuPy's pools free nothing and wait for nothing."""
    machine.memory.free(address)


@api
def freeHost(address):
    machine.memory.free(address)


def use_pools(wanted):
    """Without CuPy's pools, each array is an allocation of its own, with poison and guard pages."""
    import cupy

    def unpooled(size):
        try:
            return cupy.cuda.MemoryPointer(cupy.cuda.Memory(size), 0)
        except runtime.CUDARuntimeError as error:
            if error.status != OUT_OF_MEMORY:
                raise
            raise cupy.cuda.memory.OutOfMemoryError(size, machine.used(), 0) from None

    pools = cupy.get_default_memory_pool(), cupy.get_default_pinned_memory_pool()
    pools[0].set_limit(0)
    for pool in pools:
        pool.free_all_blocks()
    cupy.cuda.set_allocator(pools[0].malloc if wanted else unpooled)
    cupy.cuda.set_pinned_memory_allocator(pools[1].malloc if wanted else None)


@api
def memGetInfo():
    machine.check()
    return machine.capacity - machine.used(), machine.capacity


@api
def pointerGetMemoryType(address):
    if not (allocation := machine.allocation_at(address)):
        return runtime.memoryTypeUnregistered
    return runtime.memoryTypeHost if allocation.device is PINNED else runtime.memoryTypeDevice


@api
def pointerGetAttributes(address):
    kind = pointerGetMemoryType(address)
    device = machine.allocation_at(address).device if kind == runtime.memoryTypeDevice else -2
    return runtime.PointerAttributes(device, address, address, kind)


def _holding(address, size):
    allocation = machine.allocation_at(address)
    if allocation and address + size > allocation.start + allocation.size:
        raise cuda_error(INVALID_VALUE, "a copy runs over the end of an allocation")
    return allocation


@api
def memcpyAsync(target, source, size, kind, stream):
    """By address, as the hardware does: a queued copy keeps neither side alive."""
    ends = written, read = _holding(target, size), _holding(source, size)
    to_device, from_device = (bool(end) and end.device is not PINNED for end in ends)
    if to_device != from_device:
        (machine.uploads if to_device else machine.downloads).append(size)
    if None in ends:  # pageable memory is read before the call returns, or written by then
        machine.pageable_copies.append(size)
    data = source if read else ctypes.string_at(source, size)
    uses = [end for end in ends if end]
    job = machine.enqueue(stream_of(stream), lambda: ctypes.memmove(target, data, size), uses)
    if not written:
        machine.wait_for(job)


@api
def memcpy(target, source, size, kind):
    memcpyAsync(target, source, size, kind, 0)
    streamSynchronize(0)


@api
def memcpyPeerAsync(*arguments):
    raise Misuse("a copy between GPUs is not ordered after the work that made its source")


@api
def memcpyPeer(*arguments):
    memcpyPeerAsync()


@api
def memsetAsync(address, value, size, stream):
    uses = [_holding(address, size)]
    machine.enqueue(stream_of(stream), lambda: ctypes.memset(address, value, size), uses)


@api
def memset(address, value, size):
    memsetAsync(address, value, size, 0)


# Streams


@api
def streamCreateWithPriority(flags, priority):
    machine.check()
    _streams[handle := next(handles)] = Stream(getDevice())
    return handle


@api
def streamCreateWithFlags(flags):
    return streamCreateWithPriority(flags, 0)


@api
def streamDestroy(stream):
    del _streams[stream]


@api
def streamIsCapturing(stream):
    return False


@api
def streamSynchronize(stream):
    machine.synchronize(stream_of(stream))


@api
def streamWaitEvent(stream, event, flags=0):
    machine.enqueue(stream_of(stream), after=[_events[event].job])


# Events


class _Event:
    def __init__(self):
        self.device, self.job = getDevice(), Job(None, ())
        self.job.is_done = True  # until it is recorded


@api
def eventCreateWithFlags(flags):
    machine.check()
    _events[handle := next(handles)] = _Event()
    return handle


@api
def eventDestroy(event):
    del _events[event]


@api
def eventRecord(event, stream):
    if _events[event].device != stream_of(stream).device:
        raise cuda_error(INVALID_HANDLE, "an event and a stream of different devices")
    _events[event].job = machine.enqueue(stream_of(stream))


@api
def eventQuery(event):
    return 0 if _events[event].job.is_done else NOT_READY


@api
def eventSynchronize(event):
    machine.wait_for(_events[event].job)
