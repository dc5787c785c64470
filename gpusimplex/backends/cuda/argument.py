"""Fills `struct Launch`, whose fields go by dotted paths such as "c.step"."""

import struct
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.chunk import Chunk
from ...core.repeated import Repeated
from ...core.settings import Controls, refactor_interval
from ...core.varied import Varied
from .layout import field_places, launch_dtype, struct_dtype
from .plan import Plan
from .program import Known

REALS = "c", "A", "row_lb", "row_ub", "A_eq", "b_eq", "lb", "ub"
_IN_THE_POOL = "A", "A_eq", "basis"
_FORMS = "places", "which"
_START = {"basis": "start"}  # in struct Launch, `basis` is the answer
_PLANNED = (
    "stride",
    "words",
    "scratch_words",
    "most_updates",
    "row_split",
    "column_split",
    "vectors_in_shared",
    "matrix_stride",
)


class Inputs(NamedTuple):
    """A chunk, by the paths of the fields that describe it."""

    own: dict[str, tuple[Array, ...]]  # blocks, each with an entry for each member
    shared: dict[str, Array]
    numbers: dict[str, int]

    @classmethod
    def of(cls, chunk: Chunk, plan: Plan) -> "Inputs":
        m, n = chunk.m, chunk.n
        sizes = {"m": m, "n": n, "m_eq": chunk.A_eq.shape[1], "interval": refactor_interval(m, n)}
        inputs = cls({}, {}, sizes | {name: int(getattr(plan, name)) for name in _PLANNED})
        for name, array in zip(Chunk._fields[1:], chunk[1:], strict=True):
            unread = plan.variant.low_rank and name in _IN_THE_POOL
            if array is not None and array.size and not unread:
                inputs._add(_START.get(name, name), array, chunk.size)
        return inputs

    def _add(self, name: str, array: Array, members: int) -> None:
        if type(array) is Varied:
            self._add_samples(name, array)
            return
        is_shared = len(array) < members
        if type(array) is Repeated:
            self.own[f"{name}.which"], array, is_shared = (array.which,), array.distinct, True
        if is_shared:
            self.shared[f"{name}.data"] = array
        else:
            self.own[f"{name}.data"] = (array,)
        self.numbers[f"{name}.step"] = array.size // len(array) if len(array) > 1 else 0
        if name in REALS:
            self.numbers[f"{name}.is_float32"] = int(array.dtype == np.float32)

    def _add_samples(self, name: str, array: Varied) -> None:
        places, before = np.zeros(array.base.size, struct_dtype("Place")), 0
        places["base"] = array.base.reshape(-1)
        for own, _ in array.blocks:
            places["before"][own], places["width"][own] = before, len(own)
            places["column"][own] = np.arange(len(own))
            before += len(own)
        self.own[f"{name}.data"] = tuple(block.values for block in array.blocks)
        self.shared[f"{name}.places"] = places.view(np.uint8)

    def known(self, plan: Plan, ranging: bool) -> Known:
        """All that chunks of this shape and form have in common."""
        optional = ["start.data", *(f"{name}.{part}" for name in REALS for part in _FORMS)]
        optional += [] if ranging else ["cost_range"]
        absent = {path: 0 for path in optional if path not in self.own and path not in self.shared}
        return Known(plan.variant.lanes or plan.threads, tuple((self.numbers | absent).items()))


def launch_argument(controls: Controls, numbers: Mapping[str, Any]) -> np.ndarray:
    """CuPy passes an array of one element by value."""
    argument = np.zeros(1, launch_dtype())
    argument["controls"] = tuple(controls)
    return with_fields(argument, numbers)


def with_fields(argument: np.ndarray, values: Mapping[str, Any]) -> np.ndarray:
    """A copy. NumPy would take ten times as long, as it walks the nested fields."""
    content, places = bytearray(argument.tobytes()), field_places()
    for path, value in values.items():
        code, offset = places[path]
        struct.pack_into(code, content, offset, value)
    return np.frombuffer(content, argument.dtype)


def addresses(arrays: Mapping[str, Array]) -> dict[str, int]:
    return {path: array.data.ptr for path, array in arrays.items()}
