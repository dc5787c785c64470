"""How a kernel's functions are compiled: into one LLVM module, which is optimised as a whole.

Were each an `njit` function, it would be optimised and turned into machine code on its own, and
then again inside every caller. For some two hundred small steps that doubles the compile time.
A step must not use `:=`, whose value Numba fails to type.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.core import compiler
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

Function = TypeVar("Function", bound=Callable[..., Any])


class _Program:
    """The steps of the kernel that is being compiled. Numba's compiler lock guards it."""

    current: "_Program"

    def __init__(self, name: str) -> None:
        self.library = cpu_target.target_context.codegen().create_library(name)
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

    def keep_only(self, root: str) -> None:
        """Lets LLVM drop every step that it has inlined."""
        for function in self.library.get_defined_functions():
            if function.name != root:
                function.linkage = "internal"


def step(function: Function) -> Function:
    """Makes `function` callable from kernels, and inlined there."""
    return compiled_as(function, lambda *arguments: function, inline=True)


def stage(function: Function) -> Function:
    """A step that is large or seldom taken, which LLVM may leave as a call."""
    return compiled_as(function, lambda *arguments: function, inline=False)


def compiled_as(name: Function, choose: Callable[..., Any], inline: bool) -> Function:
    """Calls of `name` compile the function that `choose` picks for the arguments' types."""
    return _callable(name, lambda given: _Program.current.compile(choose(*given), given, inline))


def program(function: Function) -> Function:
    """The root of a kernel: the one step that an `njit` function may call."""
    built: dict[tuple[Any, ...], Any] = {}

    def build(arguments: tuple[Any, ...]) -> Any:
        if arguments not in built:
            whole = _Program.current = _Program(function.__name__)
            result = whole.compile(function, arguments, inline=False)
            whole.keep_only(result.fndesc.llvm_func_name)
            built[arguments] = result
        return built[arguments]

    return _callable(function, build, links=True)


def _callable(name: Function, compiled: Callable[[Any], Any], links: bool = False) -> Function:
    class Template(AbstractTemplate):
        key = name

        def generic(self, arguments: tuple[Any, ...], keywords: Any) -> Any:
            return compiled(tuple(map(types.unliteral, arguments))).signature

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = compiled(signature.args)
        if links:
            context.add_linking_libs([result.library])
        # No step raises, so the status that every Numba function returns needs no test.
        return context.call_internal_no_propagate(builder, result.fndesc, signature, values)[1]

    infer_global(name, types.Function(Template))
    lower_builtin(name, types.VarArg(types.Any))(lower)
    return name
