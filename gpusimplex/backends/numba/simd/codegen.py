"""From a program's LLVM module to object code that needs neither Numba nor Python."""

import gc
import math
from collections.abc import Callable
from typing import Any

from llvmlite import binding as llvm

from ..native.loader import target_machine
from ..native.target import Target
from .compiler import module_of

_C_LIBRARY = {"memcpy", "memmove", "memset", "fma", *dir(math)}  # every Python process has it


def object_code(program: Callable[[int], None], symbol: str, target: Target) -> bytes:
    """It defines `symbol`, a C function of one address."""
    collects = gc.isenabled()
    gc.disable()  # the compiler's many small objects would set off one collection after another
    try:
        module = module_of(program, symbol)
    finally:
        if collects:
            gc.enable()
    machine = target_machine(target)
    _keep_only(symbol, module)
    _optimise(module, machine)
    _check_self_contained(module)
    return machine.emit_object(module)


def _keep_only(symbol: str, module: Any) -> None:
    """Lets LLVM drop every step that it has inlined."""
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != symbol:
            value.linkage = "internal"


def _optimise(module: Any, machine: Any) -> None:
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.slp_vectorization = False
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)


def _check_self_contained(module: Any) -> None:
    """The code will run in other processes, where LLVM aborts if it cannot find a symbol."""
    values = [*module.functions, *module.global_variables]
    outside = {v.name for v in values if v.is_declaration and not v.name.startswith("llvm.")}
    addresses = {v.name for v in values if v.name.startswith("numba.dynamic.globals")}
    if foreign := (outside - _C_LIBRARY) | addresses:
        raise TypeError(f"a kernel cannot refer to {', '.join(sorted(foreign))}")
