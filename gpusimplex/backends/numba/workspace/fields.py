"""How compiled code sees the records of host/records.py, where host/fields.py has laid them out."""

from collections.abc import Callable
from typing import Any

from numba import types

from ..host.declare import Kind, Source
from ..host.fields import FIELDS, RECORDS, WORD
from ..host.records import Record, Workspace
from ..host.shape import CACHED_FIELDS, CachedBasis
from ..host.sparse_records import SparseWorkspace
from ..simd import Pointer
from ..simd.record import Block, Place, View
from ..simd.vector import Vector


def _numba_type(kind: Kind) -> Any:
    element = getattr(types, kind.element)
    if kind.is_pointer:
        return types.CPointer(element)
    return Vector(element, kind.words) if kind.words > 1 else element


_PLACES = {
    name: Place(_numba_type(field.kind), WORD[name], is_fixed=field.source is not Source.STATE)
    for name, field in FIELDS.items()
}
_OFFSETS = {
    name: Place(_numba_type(field.kind), WORD[f"cached.{name}"], is_fixed=True)
    for name, field in CACHED_FIELDS.items()
}

# Every record of one layout has one type, so a step that takes any is compiled only once.
ONE_MEMBER = Block("one_member", _PLACES, set(RECORDS))
MEMBER_PER_LANE = Block("member_per_lane", _PLACES, set(RECORDS))
SPARSE_MEMBER = Block("sparse_member", _PLACES, set(RECORDS))  # laid out as ONE_MEMBER is

open_one_member: Callable[[int], Workspace] = ONE_MEMBER.opener()
open_member_per_lane: Callable[[int], Workspace] = MEMBER_PER_LANE.opener()
open_sparse: Callable[[int], SparseWorkspace] = SPARSE_MEMBER.opener()
cached_basis_at: Callable[[Record, Pointer], CachedBasis] = View("cached", _OFFSETS).opener()
