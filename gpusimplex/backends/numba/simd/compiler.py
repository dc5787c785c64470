"""How a kernel's functions are compiled: into one LLVM module, which is optimised as a whole.

Were each an `njit` function, it would be optimised and turned into machine code on its own, and
then again inside every caller. For some two hundred small steps that doubles the compile time.
A step must not use `:=`, whose value Numba fails to type.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import codegen, compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

Function = TypeVar("Function", bound=Callable[..., Any])


class _Library(codegen.JITCodeLibrary):
    """Gathers the steps as they are, where Numba's own would optimise each."""

    def _optimize_functions(self, module: Any) -> None:
        pass

    def linked(self) -> Any:
        """With those of Numba's own functions that the steps call."""
        for library in dict.fromkeys(self._linking_libraries):
            self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        return self._final_module


class _Program:
    """The steps of the kernel that is being compiled. Numba's compiler lock guards it."""

    current: "_Program"

    def __init__(self, name: str) -> None:
        self.library = _Library(cpu_target.target_context.codegen(), name)
        self._compiled: dict[tuple[Any, ...], Any] = {}

    def compile(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], inline: bool
    ) -> Any:
        key = function, arguments
        if key not in self._compiled:
            # No reference counts, Python entry point or exceptions: a step is plain machine code.
            flags = compiler.Flags()
            flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
            flags.no_rewrites, flags.nrt = True, False
            flags.error_model, flags.forceinline = "numpy", inline
            contexts = cpu_target.typing_context, cpu_target.target_context
            self._compiled[key] = compiler.compile_extra(
                *contexts, function, arguments, None, flags, {}, library=self.library
            )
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
    with global_compiler_lock:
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
