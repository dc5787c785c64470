"""Device memory and pinned memory. Both are the host's, so kernels use their addresses as is."""

import bisect
import ctypes
import mmap

POISON, _POISONED_UP_TO = 0x7B, 2**28
PINNED = None  # in the place of a device's number
_NO_RESERVE = 0x4000
_libc = ctypes.CDLL(None)


class Allocation:
    """Poisoned, and ending at a page that cannot be touched."""

    def __init__(self, size, device, stream):
        self.size, self.device, self.stream, self.is_freed = size, device, stream, False
        pages = -(-size // mmap.PAGESIZE) * mmap.PAGESIZE
        flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _NO_RESERVE
        self._pages = mmap.mmap(-1, pages + 2 * mmap.PAGESIZE, flags)
        base = ctypes.addressof(ctypes.c_char.from_buffer(self._pages))
        for guard in (base, base + mmap.PAGESIZE + pages):
            assert _libc.mprotect(ctypes.c_void_p(guard), mmap.PAGESIZE, 0) == 0
        self.start = base + mmap.PAGESIZE + (pages - size) // 8 * 8
        if size <= _POISONED_UP_TO:
            ctypes.memset(self.start, POISON, size)


class Memory:
    """What has been freed stays known and mapped until `sweep`, as queued work may refer to it."""

    def __init__(self):
        self._allocations, self._starts, self._freed = {}, [], []

    def add(self, allocation):
        self._allocations[allocation.start] = allocation
        bisect.insort(self._starts, allocation.start)
        return allocation.start

    def free(self, start):
        """Needs no lock: the garbage collector may call it at any moment."""
        self._allocations[start].is_freed = True
        self._freed.append(start)

    def sweep(self):
        while self._freed:
            start = self._freed.pop()
            del self._starts[bisect.bisect_left(self._starts, start)], self._allocations[start]

    def at(self, address):
        """The allocation that holds it, or None for ordinary host memory."""
        if not (after := bisect.bisect(self._starts, address)):
            return None
        allocation = self._allocations[self._starts[after - 1]]
        return allocation if address < allocation.start + allocation.size else None

    def live(self):
        return [a for a in list(self._allocations.values()) if not a.is_freed]
