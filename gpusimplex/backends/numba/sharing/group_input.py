"""Reads the bounds of a group: any WIDTH members of a chunk, one in each lane."""

from ..simd import WIDTH, Pointer, Vec, first, gather, lane, positions, shifted, span, splat, step
from ..steps.read import fill_window
from ..workspace.fields import Workspace
from .pool import change_from

Source = tuple[Pointer, int]  # an input, and its stride


@step
def fill_group_windows(w: Workspace, members: Vec) -> None:
    for k in span(0, WIDTH if w.window_count else 0, 1):
        fill_window(w, k, first(lane(members, k)))


@step
def read_group(source: Source, members: Vec, k: int) -> Vec:
    array, stride = source
    if not stride:
        return splat(array[k])
    return gather(shifted(array, k), members * stride if stride > 0 else positions(0) * -stride)


@step
def feature_change(w: Workspace, members: Vec, feature: int) -> Vec:
    place = w.feature_place[feature]
    upper = place >= 2 * w.place_stride
    k = place - w.place_stride * (1 + upper)
    if k < w.columns:
        source = (w.given_ub, w.ub_stride) if upper else (w.given_lb, w.lb_stride)
    elif k < w.columns + w.m_top:
        k -= w.columns
        source = (w.given_row_ub, w.row_ub_stride) if upper else (w.given_row_lb, w.row_lb_stride)
    else:
        k -= w.columns + w.m_top
        source = w.given_b_eq, w.b_eq_stride
    return change_from(splat(w.feature_reference[feature]), read_group(source, members, k))
