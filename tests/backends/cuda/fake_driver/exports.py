"""Replaces the functions that a Cython module exports.

CuPy's compiled modules copy these from the table `__pyx_capi__` when they are imported. Each entry
of that table is a capsule, whose name is the function's signature in C.
"""

import ctypes
from pathlib import Path

from tests.backends.cuda import emulator

_TYPES = {"int": ctypes.c_int, "unsigned int": ctypes.c_uint, "PyObject *": ctypes.py_object}


def _function(library, name, result, *arguments):
    return ctypes.PYFUNCTYPE(result, *arguments)((name, library))


_source = Path(__file__).with_suffix(".cpp").read_text()
_library = ctypes.PyDLL(emulator.compiled(".so", _source, ["-O1", "-std=c++17", "-x", "c++", "-"]))
_address, _object = ctypes.c_void_p, ctypes.py_object
_bind = _function(_library, "bind", _address, _object, ctypes.c_bool, ctypes.c_long)
_name_of = _function(ctypes.pythonapi, "PyCapsule_GetName", _address, _object)
_capsule = _function(ctypes.pythonapi, "PyCapsule_New", _object, _address, _address, _address)


def replaces(module):
    """A decorator: the function takes the place of its namesake, for Python and for Cython."""

    def replace(function):
        name, table = function.__name__, module.__pyx_capi__
        assert hasattr(module, name) or name in table, f"this CuPy has no {name}"
        setattr(module, name, function)
        if name in table:
            signature = _name_of(table[name])
            entry = _entry(function, ctypes.string_at(signature).decode())
            table[name] = _capsule(entry, signature, None)
        return function

    return replace


def _entry(function, signature):
    result, _, parameters = signature.partition("int __pyx_skip_dispatch")[0].partition("(")
    kinds = [_TYPES.get(kind, ctypes.c_long) for kind in parameters.split(", ")[:-1]]

    def handler(words):
        return function(*[kind.from_address(words + 8 * k).value for k, kind in enumerate(kinds)])

    # Cython looks for an exception only if it gets the value that CuPy has declared for one.
    entry = _bind(handler, result.endswith("*"), -1 if result == "int " else 0)
    assert entry, "exports.cpp has too few entries"
    return entry
