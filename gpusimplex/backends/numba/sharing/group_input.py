"""Reads the bounds of a group: any WIDTH members of a chunk, one in each lane."""

from ..host.records import Call, SharedStart
from ..simd import WIDTH, Pointer, Vec, first, gather, lane, positions, shifted, span, splat, step
from ..steps.read import scatter_samples_of
from .pool import change_from

Source = tuple[Pointer, int]  # an input, and its stride


@step
def scatter_group_samples(call: Call, members: Vec) -> None:
    for k in span(0, WIDTH if call.buffer_count else 0, 1):
        scatter_samples_of(call, k, first(lane(members, k)))


@step
def read_group(source: Source, members: Vec, k: int) -> Vec:
    array, stride = source
    if not stride:
        return splat(array[k])
    return gather(shifted(array, k), members * stride if stride > 0 else positions(0) * -stride)


@step
def parameter_change(call: Call, shared: SharedStart, members: Vec, parameter: int) -> Vec:
    place = shared.parameter_place[parameter]
    upper = place >= 2 * call.variable_stride
    k = place - call.variable_stride * (1 + upper)
    if k < call.columns:
        source = (call.given_ub, call.ub_stride) if upper else (call.given_lb, call.lb_stride)
    elif k < call.columns + call.m_top:
        k -= call.columns
        lower = call.given_row_lb, call.row_lb_stride
        source = (call.given_row_ub, call.row_ub_stride) if upper else lower
    else:
        k -= call.columns + call.m_top
        source = call.given_b_eq, call.b_eq_stride
    return change_from(splat(shared.parameter_reference[parameter]), read_group(source, members, k))
