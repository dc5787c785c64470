"""The state of the emulated GPUs, and the work that is queued on them but not yet done."""

import random
import threading
from collections import deque

from cupy_backends.cuda.api.runtime import CUDARuntimeError

from tests.backends.cuda.gpus import SMALL_DEVICE

from .memory import PINNED, Allocation, Memory

DEVICES = 2

INVALID_VALUE, OUT_OF_MEMORY, INVALID_DEVICE, INVALID_HANDLE = 1, 2, 101, 400  # cudaError_t
NOT_READY, LAUNCH_FAILURE = 600, 719


class Misuse(AssertionError):
    """What CUDA would let pass, with a wrong result or a crash on a real GPU."""


def cuda_error(status, why=None):
    error = CUDARuntimeError(status)
    error.args = (f"{error} ({why})",) if why else error.args
    return error


class Stream:
    """No stream waits for another unless it is told to, not even for the default one."""

    def __init__(self, device):
        self.device, self.jobs = device, deque()

    def is_runnable(self):
        return all(job.is_done for job in self.jobs[0].after)


class Job:
    def __init__(self, work, after):
        self.work, self.after, self.is_done = work, after, False


class Current(threading.local):
    device = 0


class Machine:
    def __init__(self):
        # These outlive a test, as CuPy's objects may.
        self.memory, self.lock, self.current = Memory(), threading.RLock(), Current()
        self.default_streams = [Stream(device) for device in range(DEVICES)]
        self.busy = []  # the streams that have jobs
        self.reset()

    def reset(self, limits=SMALL_DEVICE, seed=0):
        """A test may then change the first group of attributes, and read the second."""
        self.drop_queued_work()
        self.limits, self.random = limits, random.Random(seed)
        self.devices, self.capability, self.driver, self.probe_status = DEVICES, 80, 13000, 0
        self.capacity = 2**40
        self.unreported = 0  # bytes that another process has taken since the driver was asked
        self.failing_launch = None  # its number
        self.resources = lambda source: (64, 0)  # of a kernel: registers, and bytes spilled

        self.fault, self.probes = None, 0
        self.launches = []  # of our own kernels
        self.uploads, self.downloads, self.pageable_copies = [], [], []  # in bytes
        self._earlier = set(self.memory.live())

    def check(self):
        """After a kernel has faulted, every call of the process fails in the same way."""
        if self.fault:
            raise cuda_error(LAUNCH_FAILURE, self.fault)

    def allocations(self):
        """Those since the reset that have not been freed."""
        return [a for a in self.memory.live() if a not in self._earlier]

    def used(self):
        return sum(a.size for a in self.allocations() if a.device == self.current.device)

    def allocate(self, size, device, stream=None):
        self.check()
        if device is not PINNED and self.used() + size > self.capacity - self.unreported:
            raise cuda_error(OUT_OF_MEMORY)
        with self.lock:
            return self.memory.add(Allocation(size, device, stream))

    def allocation_at(self, address):
        with self.lock:
            return self.memory.at(address)

    def enqueue(self, stream, work=None, uses=(), after=()):
        """`uses` are allocations. CuPy's pool lends a freed one again, but to the same stream."""

        def checked_work():
            if any(a.is_freed and a.stream is not stream for a in uses):
                raise Misuse("memory was freed under queued work")
            if work:
                work()

        self.check()
        if any(a.device not in (PINNED, stream.device) for a in uses):
            raise Misuse("work on one GPU is not ordered with the memory of another")
        with self.lock:
            stream.jobs.append(job := Job(checked_work, after))
            if stream not in self.busy:
                self.busy.append(stream)
        return job

    def wait_for(self, job):
        """Nothing runs until somebody waits for it, and then the streams take random turns."""
        with self.lock:
            while not job.is_done:
                self._take_turn(self.random.choice([s for s in self.busy if s.is_runnable()]))
            if not self.busy:
                self.memory.sweep()
        self.check()

    def synchronize(self, stream):
        self.wait_for(self.enqueue(stream))

    def fail(self, why):
        self.fault = why
        self.drop_queued_work()

    def drop_queued_work(self):
        while self.busy:
            jobs = self.busy.pop().jobs
            while jobs:
                jobs.pop().is_done = True

    def _take_turn(self, stream):
        job = stream.jobs.popleft()
        if not stream.jobs:
            self.busy.remove(stream)
        work, job.work, job.is_done = job.work, None, True
        work()


machine = Machine()
