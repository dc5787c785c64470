"""Turns object code into a function that Python can call."""

import ctypes
from collections.abc import Callable
from typing import Any

from llvmlite import binding as llvm

from .target import Target

Kernel = Callable[[int], object]

_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p)  # such a call releases the GIL


def target_machine(target: Target) -> Any:
    """With the options of Numba's JIT, whose objects llvmlite loads on every system."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = {"x86": "static", "ppc": "pic"}.get(machine.name[:3], "default")
    return machine.create_target_machine(
        target.cpu, target.features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )


def load(code: bytes, symbol: str, target: Target) -> Kernel:
    """Calls to the C library, such as `memset` and `fma`, are bound to this process's."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine(target))
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    if not (address := engine.get_function_address(symbol)):
        raise LookupError(f"the object code does not define {symbol}")
    engine.detach()  # never freed: at exit, a daemon thread may still be in the kernel
    return _SIGNATURE(address)
