"""The state of the emulated GPUs: their memory, and work that is queued but not yet done."""

import ctypes
import mmap
import random
import threading
import weakref
from collections import deque

import numpy as np

from gpusimplex.backends.cuda.plan import Limits

# Two blocks at a time: enough for them to collide, few enough for members to queue.
SMALL_DEVICE = Limits(2, 512, 1, 65536, 65 * 2**10, 64 * 2**10, 1024)

_POISON, _POISONED_UP_TO = 0x7B, 2**28
_NO_RESERVE = 0x4000
_libc = ctypes.CDLL(None)


class CUDARuntimeError(RuntimeError):
    def __init__(self, status, message="CUDA failed"):
        super().__init__(message)
        self.status = status


class OutOfMemoryError(MemoryError):
    pass


class Misuse(AssertionError):
    """What real CuPy would let pass, with a wrong result or a crash on a real GPU."""


class Memory(mmap.mmap):
    """Poisoned, and ending at a page that cannot be touched."""

    def __new__(cls, size, device):
        pages = -(-size // mmap.PAGESIZE) * mmap.PAGESIZE
        flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _NO_RESERVE
        self = super().__new__(cls, -1, pages + 2 * mmap.PAGESIZE, flags)
        base = np.frombuffer(self, np.uint8).ctypes.data
        for guard in (base, base + mmap.PAGESIZE + pages):
            assert _libc.mprotect(ctypes.c_void_p(guard), mmap.PAGESIZE, 0) == 0
        self.offset = mmap.PAGESIZE + (pages - size) // 8 * 8
        self.start, self.length, self.device = base + self.offset, size, device
        if size <= _POISONED_UP_TO:
            self.bytes().fill(_POISON)
        return self

    def bytes(self):
        return np.frombuffer(self, np.uint8, self.length, self.offset)


class Queue:
    """Of one stream. Each job is an event to wait for, or None, and something to do."""

    def __init__(self):
        self.jobs = deque()

    def runnable(self):
        return bool(self.jobs) and (self.jobs[0][0] is None or self.jobs[0][0].done)


class Current(threading.local):
    def __init__(self):
        self.device, self.streams, self.entered = 0, {}, {}


class Machine:
    def reset(self, limits=SMALL_DEVICE, seed=0):
        self.limits, self.random = limits, random.Random(seed)
        self.devices, self.capability, self.driver, self.probe_status = 2, "80", 13000, 0
        self.capacity, self.pool_limit = 2**40, 0
        self.unreported = 0  # bytes that another process has taken since the driver was asked
        self.failing_launch = None  # its number
        self.fault, self.nvrtc = None, (13, 0)
        self.current, self.default_streams, self.queues = Current(), {}, []
        self.memory = weakref.WeakValueDictionary()  # pinned memory is on device None
        self.lock = threading.RLock()
        self.launches, self.refusals, self.probes = [], 0, 0
        self.uploads, self.downloads = [], []  # in bytes

    def check(self):
        """After a kernel has faulted, every call of the process fails in the same way."""
        if self.fault:
            raise CUDARuntimeError(*self.fault)

    def used(self):
        return sum(m.length for m in self.memory.values() if m.device == self.current.device)

    def allocate(self, size, device):
        self.check()
        room = min(self.capacity - self.unreported, self.pool_limit or self.capacity)
        if device is not None and self.used() + size > room:
            self.refusals += 1
            raise OutOfMemoryError(f"Out of memory allocating {size:,} bytes")
        memory = Memory(size, device)
        self.memory[memory.start] = memory
        return memory

    def holds(self, address, device):
        """Whether the address is in memory of that device which has not been freed."""
        return any(
            m.device == device and 0 <= address - m.start < m.length for m in self.memory.values()
        )

    def enqueue(self, queue, job, after=None):
        self.check()
        with self.lock:
            queue.jobs.append((after, job))
            if queue not in self.queues:
                self.queues.append(queue)

    def drop_queued_work(self):
        while self.queues:
            self.queues.pop().jobs.clear()

    def run_until(self, finished):
        """Nothing runs until somebody waits for it, and then the streams take random turns."""
        self.check()
        with self.lock:
            while not finished():
                queue = self.random.choice([q for q in self.queues if q.runnable()])
                _, job = queue.jobs.popleft()
                if not queue.jobs:
                    self.queues.remove(queue)
                job()


machine = Machine()
machine.reset()
