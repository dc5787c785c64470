"""A block of memory with named fields, passed from step to step as one pointer."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)


class Record(types.Type):
    """`fixed` fields are written before a kernel starts, and never change in it. `word` says
    where each field starts."""

    def __init__(
        self, name: str, fixed: dict[str, Any], changing: dict[str, Any], word: dict[str, int]
    ) -> None:
        super().__init__(name)
        self.fixed, self.fields, self.word = set(fixed), fixed | changing, word

    def opener(self) -> Any:
        """A compiled function from an address to this record."""

        @intrinsic
        def open_record(_: Any, address: Any) -> Any:
            return self(types.int64), lambda context, builder, _, v: builder.inttoptr(v[0], _WORDS)

        return open_record


_WORDS = ir.IntType(64).as_pointer()


@register_model(Record)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, record: Record) -> None:
        super().__init__(manager, record, _WORDS)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Record

    def generic_resolve(self, record: Record, field: str) -> Any:
        return record.fields.get(field)


def _locate(context: Any, builder: Any, record: Record, base: Any, field: str) -> tuple[Any, Any]:
    kind = context.get_value_type(record.fields[field])
    word = builder.gep(base, [ir.IntType(64)(record.word[field])], inbounds=True)
    return builder.bitcast(word, kind.as_pointer()), kind


@lower_getattr_generic(Record)
def _get(context: Any, builder: Any, record: Record, base: Any, field: str) -> Any:
    pointer, kind = _locate(context, builder, record, base, field)
    value = builder.load(pointer, align=8, typ=kind)
    if field in record.fixed:  # so that no store through a pointer forces a reload
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_setattr_generic(Record)
def _set(context: Any, builder: Any, signature: Any, values: Any, field: str) -> None:
    record, given = signature.args
    pointer, _ = _locate(context, builder, record, values[0], field)
    builder.store(context.cast(builder, values[1], given, record.fields[field]), pointer, align=8)
