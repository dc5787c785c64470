"""A kernel's view of the record that host/fields.py lays out.

There are two layouts. In ONE_MEMBER a vector holds neighbouring entries of one member; in
MEMBER_PER_LANE it holds the same entry of WIDTH members. The steps are written once for both:

- an array "by row" has `w.rows` elements, one "by column" `w.columns`, and one "by variable" the
  columns and then the rows; padding is zero, and so is a fixed variable that costs nothing;
- a slot or a variable is named by its element's offset in such an array;
- what is one number per member is a vector too, with equal lanes if there is but one member.
"""

from typing import Any, TypeAlias

from numba import types

from ..host.fields import CHANGING, FIXED, WORD, Kind
from ..simd.record import Record
from ..simd.vector import Vector

Workspace: TypeAlias = Any  # a Record, in the annotations of compiled code


def _numba_type(kind: Kind) -> Any:
    element = getattr(types, kind.element)
    if kind.is_pointer:
        return types.CPointer(element)
    return Vector(element, kind.words) if kind.words > 1 else element


def _record(name: str) -> Record:
    fixed, changing = (
        {field: _numba_type(kind) for field, kind in fields.items()} for fields in (FIXED, CHANGING)
    )
    return Record(name, fixed, changing, WORD)


ONE_MEMBER, MEMBER_PER_LANE = _record("one_member"), _record("member_per_lane")
