"""How a kernel's functions are compiled: into one LLVM module, which is optimised as a whole.

Were each an `njit` function, it would be optimised and turned into machine code on its own, and
then again inside every caller. For some two hundred small steps that doubles the compile time.
front_end.py says what a step must not use.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from .front_end import Library, translate, translating

Function = TypeVar("Function", bound=Callable[..., Any])


class _Program:
    """The steps of the kernel that is being compiled. Numba's compiler lock guards it."""

    current: "_Program"

    def __init__(self, name: str) -> None:
        self.library = Library(name)
        self._compiled: dict[tuple[Any, ...], Any] = {}

    def compile(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], inline: bool
    ) -> Any:
        key = function, arguments
        if key not in self._compiled:
            self._compiled[key] = translate(function, arguments, inline, self.library)
        return self._compiled[key]


def step(function: Function) -> Function:
    """Makes `function` callable from kernels, and inlined there."""
    return compiled_as(function, lambda *arguments: function, inline=True)


def stage(function: Function) -> Function:
    """A step that is large or seldom taken, which LLVM may leave as a call."""
    return compiled_as(function, lambda *arguments: function, inline=False)


def compiled_as(name: Function, choose: Callable[..., Any], inline: bool) -> Function:
    """Calls of `name` compile the function that `choose` picks for the arguments' types."""
    return _callable(name, lambda given: _Program.current.compile(choose(*given), given, inline))


def module_of(program: Callable[[int], None], symbol: str) -> Any:
    """All the steps of a kernel, not yet optimised, under a C function of one address."""
    with translating():
        whole = _Program.current = _Program(symbol)
        root = whole.compile(program, (types.int64,), inline=True)
        module = whole.library.create_ir_module(symbol)
        entry = ir.Function(module, ir.FunctionType(ir.VoidType(), [ir.IntType(64)]), symbol)
        builder = ir.IRBuilder(entry.append_basic_block())
        _call(cpu_target.target_context, builder, root, entry.args)
        builder.ret_void()
        whole.library.add_ir_module(module)
        return whole.library.linked()


def _call(context: Any, builder: Any, callee: Any, values: Any) -> Any:
    # No step raises, so the status that every Numba function returns needs no test.
    return context.call_internal_no_propagate(builder, callee.fndesc, callee.signature, values)[1]


def _callable(name: Function, compiled: Callable[[Any], Any]) -> Function:
    class Template(AbstractTemplate):
        key = name

        def generic(self, arguments: tuple[Any, ...], keywords: Any) -> Any:
            return compiled(tuple(map(types.unliteral, arguments))).signature

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(context, builder, compiled(signature.args), values)

    infer_global(name, types.Function(Template))
    lower_builtin(name, types.VarArg(types.Any))(lower)
    return name
