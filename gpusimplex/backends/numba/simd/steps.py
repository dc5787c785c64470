"""How the kernels' functions and loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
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
    """`range` for a positive stride, without the division by which `range` counts its trips."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # These loops are short and vectorised already. LLVM leaves them alone only when it is
        # asked for small code; unrolled, they run slower and take far longer to compile.
        with suppress(ValueError):
            builder.function.attributes.add("optsize")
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
    builder.store(builder.add(at, state.by, flags=["nsw"]), state.at)
