"""How the kernels' functions and loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, overload, register_model

Function = TypeVar("Function", bound=Callable[..., Any])

# No reference counts, no Python entry point and no exceptions: a step is plain machine code.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def step(function: Function) -> Function:
    """Makes `function` callable from kernels, and inlined there."""
    return compiled_as(function, lambda *types: function, inline=True)


def stage(function: Function) -> Function:
    """A step that is large or seldom taken, and so stays a call."""
    return compiled_as(function, lambda *types: function, inline=False)


def compiled_as(name: Function, choose: Callable[..., Any], inline: bool) -> Function:
    """Calls of `name` compile the function that `choose` picks for the arguments' types."""
    options = OPTIONS | {"no_cpython_wrapper": True, "forceinline": inline}
    overload(name, jit_options=options, strict=False, prefer_literal=False)(choose)
    return name


def opaque(builder: Any, counter: Any) -> Any:
    """Hides a loop's trip count from LLVM, behind an empty instruction.

    The loops here are short, and vectorised already. Unrolled, they run slower and take far
    longer to compile.
    """
    nothing = ir.InlineAsm(ir.FunctionType(counter.type, [counter.type]), "", "=r,0")
    return builder.call(nothing, [counter], attrs=("readnone", "nounwind"))


class _Span(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("span", types.int64)


_SPAN = _Span()


@register_model(_Span)
class _SpanModel(models.StructModel):
    def __init__(self, manager: Any, kind: _Span) -> None:
        counter = types.EphemeralPointer(types.int64)
        super().__init__(
            manager, kind, [("at", counter), ("stop", types.int64), ("by", types.int64)]
        )


@intrinsic
def span(_: Any, start: Any, stop: Any, by: Any) -> Any:
    """`range` for a positive stride, compiled to a bare loop."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        state = cgutils.create_struct_proxy(_SPAN)(context, builder)
        state.at, state.stop, state.by = cgutils.alloca_once_value(builder, values[0]), *values[1:]
        return state._getvalue()

    return _SPAN(types.int64, types.int64, types.int64), lower


lower_builtin("getiter", _Span)(lambda context, builder, signature, values: values[0])


@lower_builtin("iternext", _Span)
@iternext_impl(RefType.UNTRACKED)
def _advance(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    state = cgutils.create_struct_proxy(_SPAN)(context, builder, value=values[0])
    at = builder.load(state.at, typ=ir.IntType(64))
    result.set_valid(builder.icmp_signed("<", at, state.stop))
    result.yield_(at)
    following = opaque(builder, builder.add(at, state.by))
    builder.store(following, state.at)
