"""cupy.cuda: devices, streams, events and the runtime."""

from types import SimpleNamespace

from gpusimplex.backends.cuda.kernel import ATTRIBUTES

from .machine import CUDARuntimeError, Queue, machine


class Device:
    def __init__(self, device=None):
        self.id = machine.current.device if device is None else device
        self._previous = []

    @property
    def compute_capability(self):
        return machine.capability

    def __eq__(self, other):
        return self.id == other.id

    def __enter__(self):
        self._previous.append(machine.current.device)
        machine.current.device = self.id
        return self

    def __exit__(self, *args):
        machine.current.device = self._previous.pop()


class Event:
    def __init__(self):
        self.done = False

    def synchronize(self):
        machine.run_until(lambda: self.done)


class Stream:
    """No stream waits for another unless it is told to, not even for the default one."""

    def __init__(self, *, non_blocking=False):
        self.device_id, self._queue = machine.current.device, Queue()

    def _enqueue(self, job, after=None):
        machine.enqueue(self._queue, job, after)

    def record(self):
        event = Event()
        self._enqueue(lambda: setattr(event, "done", True))
        return event

    def wait_event(self, event):
        self._enqueue(lambda: None, after=event)

    def synchronize(self):
        machine.run_until(lambda: not self._queue.jobs)

    def use(self):
        if self.device_id != machine.current.device:
            raise RuntimeError("This stream was not created on the current device")
        machine.current.streams[self.device_id] = self
        return self

    def __enter__(self):
        machine.current.entered.setdefault(self.device_id, [None]).append(self.use())
        return self

    def __exit__(self, *args):
        """Back to the stream of the enclosing `with`, whichever was current."""
        entered = machine.current.entered[self.device_id]
        entered.pop()
        machine.current.streams[self.device_id] = entered[-1]


def get_current_stream():
    device = machine.current.device
    return machine.current.streams.get(device) or machine.default_streams.setdefault(
        device, Stream()
    )


def alloc_pinned_memory(size):
    return memoryview(machine.allocate(size, None).bytes())


class CompileException(Exception):
    pass


class _Runtime:
    CUDARuntimeError = CUDARuntimeError
    memoryTypeHost = 1

    def __init__(self):
        self._fields = list(ATTRIBUTES)
        vars(self).update({name: code for code, name in enumerate(ATTRIBUTES.values())})

    def getDeviceCount(self):
        machine.probes += 1
        if machine.probe_status:
            raise CUDARuntimeError(machine.probe_status)
        return machine.devices

    def getDevice(self):
        return machine.current.device

    def deviceGetAttribute(self, attrib, device):
        return getattr(machine.limits, self._fields[attrib])

    def getDeviceProperties(self, device):
        return {"name": b"Emulated GPU"}

    def pointerGetAttributes(self, ptr):
        return SimpleNamespace(type=self.memoryTypeHost if machine.holds(ptr, None) else 0)

    def memGetInfo(self):
        machine.check()
        return machine.capacity - machine.used(), machine.capacity

    def driverGetVersion(self):
        return machine.driver

    def runtimeGetVersion(self):
        return machine.driver


class MemoryPool:
    def free_bytes(self):
        return 0

    def used_bytes(self):
        return machine.used()

    def get_limit(self):
        return machine.pool_limit


runtime = _Runtime()
nvrtc = SimpleNamespace(getVersion=lambda: machine.nvrtc)
compiler = SimpleNamespace(CompileException=CompileException)
