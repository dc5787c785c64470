"""Memory with named fields, passed from step to step as a pointer."""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

_WORDS = ir.IntType(64).as_pointer()


class Place(NamedTuple):
    kind: Any
    word: int
    is_fixed: bool  # written before a kernel starts, and never in it


class Block(types.Type):
    """Under each of its `aliases` it gives itself."""

    def __init__(self, name: str, places: dict[str, Place], aliases: set[str]) -> None:
        super().__init__(name)
        self.places, self.aliases = places, aliases

    def opener(self) -> Any:
        """A compiled function from an address to this block."""

        @intrinsic
        def open_block(_: Any, address: Any) -> Any:
            return self(types.int64), lambda context, builder, _, v: builder.inttoptr(v[0], _WORDS)

        return open_block


@intrinsic
def address_of_block(_: Any, block: Any) -> Any:
    return types.int64(block), lambda context, builder, _, v: builder.ptrtoint(v[0], ir.IntType(64))


class View(types.Type):
    """Arrays that follow some address, at offsets that a block holds."""

    def __init__(self, name: str, places: dict[str, Place]) -> None:
        super().__init__(name)
        self.places = places

    def opener(self) -> Any:
        """A compiled function from a block and a pointer to this view."""

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            view = cgutils.create_struct_proxy(self)(context, builder)
            view.block, view.start = (builder.bitcast(value, _WORDS) for value in values)
            return view._getvalue()

        return intrinsic(lambda _, block, start: (self(block, start), lower))


@register_model(Block)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, block: Block) -> None:
        super().__init__(manager, block, _WORDS)


@register_model(View)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, view: View) -> None:
        words = types.CPointer(types.int64)
        super().__init__(manager, view, [("block", words), ("start", words)])


@infer_getattr
class _BlockFields(AttributeTemplate):
    key = Block

    def generic_resolve(self, block: Block, field: str) -> Any:
        return block if field in block.aliases else block.places[field].kind


@infer_getattr
class _ViewFields(AttributeTemplate):
    key = View

    def generic_resolve(self, view: View, field: str) -> Any:
        return view.places[field].kind


def _locate(builder: Any, block: Any, place: Place, kind: Any) -> Any:
    word = builder.gep(block, [ir.IntType(64)(place.word)], inbounds=True)
    return builder.bitcast(word, kind.as_pointer())


def _load(builder: Any, block: Any, place: Place, kind: Any) -> Any:
    value = builder.load(_locate(builder, block, place, kind), align=8, typ=kind)
    if place.is_fixed:  # so that no store through a pointer forces a reload
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_getattr_generic(Block)
def _get(context: Any, builder: Any, block: Block, value: Any, field: str) -> Any:
    if field in block.aliases:
        return value
    place = block.places[field]
    return _load(builder, value, place, context.get_value_type(place.kind))


@lower_getattr_generic(View)
def _get_array(context: Any, builder: Any, view: View, value: Any, field: str) -> Any:
    place, block, start = view.places[field], *(builder.extract_value(value, k) for k in (0, 1))
    array = builder.gep(start, [_load(builder, block, place, ir.IntType(64))])
    return builder.bitcast(array, context.get_value_type(place.kind))


@lower_setattr_generic(Block)
def _set(context: Any, builder: Any, signature: Any, values: Any, field: str) -> None:
    block, given = signature.args
    place = block.places[field]
    if place.is_fixed:
        raise TypeError(f"a kernel cannot set {field}")
    pointer = _locate(builder, values[0], place, context.get_value_type(place.kind))
    builder.store(context.cast(builder, values[1], given, place.kind), pointer, align=8)
