"""Bare counted loops."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model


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
        start, state.stop, state.by = values
        state.at = cgutils.alloca_once_value(builder, start)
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


class _Each(_Span):
    def __init__(self) -> None:
        types.SimpleIteratorType.__init__(self, "each", types.int64)


_EACH = _Each()
register_model(_Each)(_SpanModel)


@intrinsic
def each(_: Any, counted: Any) -> Any:
    """The integers of a list that starts with their count. The word after them must exist."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        state, word = cgutils.create_struct_proxy(_EACH)(context, builder), ir.IntType(64)
        start = builder.add(builder.ptrtoint(values[0], word), word(8))
        state.stop = builder.add(start, builder.mul(builder.load(values[0]), word(8)))
        state.at, state.by = cgutils.alloca_once_value(builder, start), word(8)
        return state._getvalue()

    return _EACH(counted), lower


@lower_builtin("iternext", _Each)
@iternext_impl(RefType.UNTRACKED)
def _advance_in_list(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    state = cgutils.create_struct_proxy(_EACH)(context, builder, value=values[0])
    at = builder.load(state.at, typ=ir.IntType(64))
    result.set_valid(builder.icmp_signed("<", at, state.stop))
    result.yield_(builder.load(builder.inttoptr(at, at.type.as_pointer()), typ=at.type))
    builder.store(opaque(builder, builder.add(at, state.by)), state.at)
