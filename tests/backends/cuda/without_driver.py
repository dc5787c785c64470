"""Real CuPy with no driver: far enough to check the arguments of a call, but not to launch it.

It must be loaded first, so in a process of its own. CuPy's compiled modules take the runtime's
functions from a table when they are imported, and two entries of that table are replaced.
"""

import ctypes
import importlib

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int)
_STUBS = {"getDevice": _CALLBACK(lambda _: 0), "getDeviceCount": _CALLBACK(lambda _: 1)}


def load_cupy():
    name_of, capsule = ctypes.pythonapi.PyCapsule_GetName, ctypes.pythonapi.PyCapsule_New
    name_of.argtypes, name_of.restype = [ctypes.py_object], ctypes.c_void_p
    capsule.argtypes, capsule.restype = [ctypes.c_void_p] * 3, ctypes.py_object
    table = importlib.import_module("cupy_backends.cuda.api.runtime").__pyx_capi__
    for name, stub in _STUBS.items():
        table[name] = capsule(stub, name_of(table[name]), None)
    return importlib.import_module("cupy")


def unallocated(cupy, shape, dtype):
    memory = cupy.cuda.UnownedMemory(4096, 2**20, None, 0)
    return cupy.ndarray(shape, dtype, cupy.cuda.MemoryPointer(memory, 0))
