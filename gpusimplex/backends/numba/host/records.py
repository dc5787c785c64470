"""The state of a kernel, as records. This one declaration gives both the layout and the types.

All records lie in one block of memory, and at run time each is that block's address, so handing a
step three of them costs no more than one. A step that takes the whole Workspace directs others.

There are two layouts. In one, a vector holds neighbouring entries of one member; in the other, the
same entry of WIDTH members, one in each lane. The steps are written once for both:

- an array "by row" has `rows` elements, one "by column" `columns`, and one "by variable" the
  columns and then the rows; padding is zero, and so is a fixed variable that costs nothing;
- a slot, which is a row or a column of the tableau, or a variable is named by its element's offset
  in such an array;
- what is one number per member is a vector too, with equal lanes if there is but one member.
"""

from ....core.settings import Controls
from ..native.target import WIDTH
from .declare import (
    Int,
    Int8s,
    Int32s,
    Ints,
    IntVec,
    Length,
    Real,
    Reals,
    RealVec,
    of_call,
    of_shape,
    of_start,
    part_of,
    unset,
    zeroed,
)
from .shape import (
    CACHE_LINE,
    LONGEST_BLOCK,
    Shape,
    by_column,
    by_entry,
    by_row,
    by_slot,
    by_variable,
    if_shared,
    list_words,
    padded,
)

# In `SharedStart.counts`.
CACHED, WORDS, TABLEAUS, PARAMETERS, TERMS, USED_COLUMNS = range(6)
TRIALS, PIVOTS_FROM_POOL, PIVOTS_FROM_MEAN, _COUNTS = range(6, 10)


def _times(count: int) -> Length:
    return lambda s: count * s.variable_stride


def _by_term(s: Shape) -> int:
    return by_slot(s) + s.most_updates + 2 * WIDTH


def _by_cached(s: Shape) -> int:
    return s.pool_stride


def _by_parameter(s: Shape) -> int:
    return padded(s.most_parameters) + WIDTH


def _if_grouped(length: Length) -> Length:
    return lambda s: length(s) if s.most_terms else 0


def _if_changed(length: Length) -> Length:
    return lambda s: length(s) if s.most_changed else 0


def _if_precise(length: Length) -> Length:
    return lambda s: length(s) if s.precise else 0


class Record:
    """What every record knows: the sizes, and constants of those sizes."""

    m: Int = of_shape()
    n: Int = of_shape()
    m_top: Int = of_shape()
    rows: Int = of_shape()
    columns: Int = of_shape()
    variable_stride: Int = of_shape()
    is_precise: Int = of_shape()
    zeros: Reals = zeroed(by_slot)
    ones: Reals = zeroed(if_shared(by_slot))
    every_row: Ints = zeroed(lambda s: s.m)


class Call(Record):
    """The caller's inputs and outputs, and how far the kernel has come in them."""

    given_c: Reals = of_call()
    given_A: Reals = of_call()
    given_row_lb: Reals = of_call()
    given_row_ub: Reals = of_call()
    given_A_eq: Reals = of_call()
    given_b_eq: Reals = of_call()
    given_lb: Reals = of_call()
    given_ub: Reals = of_call()
    given_budget: Int32s = of_call()
    given_basis: Int8s = of_call()  # null if there is none
    # From one member to the next: 0 if they share the input, and negative for a scatter buffer.
    c_stride: Int = of_call()
    A_stride: Int = of_call()
    row_lb_stride: Int = of_call()
    row_ub_stride: Int = of_call()
    A_eq_stride: Int = of_call()
    b_eq_stride: Int = of_call()
    lb_stride: Int = of_call()
    ub_stride: Int = of_call()
    budget_stride: Int = of_call()
    basis_stride: Int = of_call()
    buffers: Ints = of_call()  # the table of scatter.py
    buffer_count: Int = of_call()
    matrix_buffer: Int = of_call()

    out_status: Int8s = of_call()
    out_nit: Int32s = of_call()
    out_fun: Reals = of_call()
    out_x: Reals = of_call()
    out_row_activity: Reals = of_call()
    out_row_duals: Reals = of_call()
    out_reduced_costs: Reals = of_call()
    out_basis: Int8s = of_call()
    out_cost_range: Reals = of_call()  # null unless wanted
    out_rhs_range: Reals = of_call()

    stop: Ints = of_call()  # a flag that another thread may set
    size: Int = of_call()
    task: Int = of_call()
    member: Int  # the first in flight
    prefetched: Int  # entries of the next matrix


class Lp(Record):
    """The member in flight, in the caller's units, and its scale factors."""

    data: Reals = zeroed(_times(3))  # a parameter's place is its offset in here
    cost: Reals = part_of("data")
    lower: Reals = part_of("data", _times(1))
    upper: Reals = part_of("data", _times(2))
    scaling: Reals = zeroed(_times(3))
    scale: Reals = part_of("scaling")  # a variable is its scaled value times this
    inverse_scale: Reals = part_of("scaling", _times(1))
    norm: Reals = part_of("scaling", _times(2))  # the largest entry of its row or column
    allowance: Reals = zeroed(_if_precise(by_variable))
    bounds_moved: Int  # from where they were read

    source_row: Ints = zeroed(lambda s: padded(s.m))  # addresses of the matrix's rows
    matrix: Reals = zeroed(lambda s: (s.m * s.columns + WIDTH * s.lanes) * (s.lanes > 1))
    shares_matrix: Int  # then it is the shared start's, but for the changed columns
    most_changed: Int = of_shape()
    changed_count: Int
    changed_column: Ints = zeroed(_if_changed(by_column))
    own_columns: Reals = unset(lambda s: s.most_changed * s.rows)


class Basis(Record):
    """Which variable is in each slot, and its scaled value, bounds and reduced cost."""

    basis_status: Reals = zeroed(by_variable)  # as of the start, and again after the last pivot
    basic: Ints = zeroed(by_row)
    basic_value: Reals = zeroed(by_row)
    basic_lower: Reals = zeroed(by_row)
    basic_upper: Reals = zeroed(by_row)
    violation: Reals = zeroed(by_row)  # of each row that may leave
    nonbasic: Ints = zeroed(by_column)
    nonbasic_value: Reals = zeroed(by_column)
    nonbasic_lower: Reals = zeroed(by_column)
    nonbasic_upper: Reals = zeroed(by_column)
    far: Reals = zeroed(by_column)  # FAR_BOUND, scaled
    reduced_cost: Reals = zeroed(by_column)
    working_cost: Reals = zeroed(by_column)  # made dual feasible, to steer the dual simplex
    gain: Reals = zeroed(by_column)  # of each column that may enter
    primal_tol: RealVec  # both grow with the largest magnitude that has entered the values
    dual_tol: RealVec


class Terms(Record):
    """The nonzero terms of the sum that is being formed."""

    listed: Ints = zeroed(_by_term)
    multiplier: Reals = zeroed(if_shared(_by_term))
    dense_address: Ints = zeroed(if_shared(_by_term))
    sparse_multiplier: Reals = zeroed(if_shared(_by_term))


class Tableau(Record):
    """`basic values = tableau @ nonbasic values`. tableau/interface.py says how to use it."""

    terms: Terms
    pivot_row: Reals = zeroed(by_column)
    pivot_column: Reals = zeroed(by_row)
    # The vectors of those two that may hold a nonzero.
    row_vectors: Ints = zeroed(lambda s: list_words(s.columns))
    column_vectors: Ints = zeroed(lambda s: list_words(s.rows))
    row_weight: Reals = zeroed(by_row)  # the squared lengths of the edges
    column_weight: Reals = zeroed(by_column)
    is_low_rank: Int

    # The dense form.
    entries: Reals = unset(by_entry)
    changing: Ints = zeroed(lambda s: list_words(s.columns))

    # The low-rank form.
    base: Reals  # where its CachedBasis lies
    row_kept: Reals = zeroed(if_shared(by_row))
    column_kept: Reals = zeroed(if_shared(by_column))
    most_updates: Int = of_shape()
    update_count: Int
    update_rows: Reals = unset(lambda s: s.most_updates * (s.columns + CACHE_LINE))
    update_columns: Reals = unset(lambda s: s.most_updates * (s.rows + CACHE_LINE))
    update_row_lists: Ints = unset(lambda s: s.most_updates * list_words(s.columns))
    update_column_lists: Ints = unset(lambda s: s.most_updates * list_words(s.rows))
    row_squares: Real  # of the newest update's row
    difference: Reals = zeroed(if_shared(by_slot))  # from a vector whose product is known


class Progress(Record):
    """How the solve stands. Only steps/progress.py writes the status and the ray."""

    status: RealVec  # OPTIMAL until something speaks against it
    ray_index: IntVec  # the slot whose edge nothing blocks
    ray_direction: RealVec  # 1 or -1, or 0 if there is no ray
    nit: RealVec
    budget: RealVec
    stall: RealVec  # degenerate pivots in a row
    perturbations_left: RealVec
    shift_count: RealVec  # how often bounds or costs have been shifted


class Answer(Record):
    """The claim that is verified and written out, by variable and in the caller's units."""

    value: Reals = zeroed(by_variable)
    dual: Reals = zeroed(by_variable)
    ray: Reals = zeroed(by_variable)
    fun: RealVec
    sensitive: RealVec  # what is added to the status
    activity_size: Reals = zeroed(by_row)  # of the terms of `A x`
    priced: Reals = zeroed(by_column)  # `Aᵀ y`
    priced_size: Reals = zeroed(by_column)


class SharedStart(Record):
    """What members with one matrix have in common. Every thread reads it, and only a kernel that
    runs alone writes to it."""

    # The matrix; see steps/products.py.
    shared_matrix: Reals = of_start()
    transposed: Reals = of_start()
    by_row_start: Ints = of_start()
    by_row_index: Ints = of_start()
    by_row_value: Reals = of_start()
    by_column_start: Ints = of_start()
    by_column_index: Ints = of_start()
    by_column_value: Reals = of_start()
    row_length: Ints = of_start()
    sparse_rows: Int = of_start()  # whether products go by those lists
    sparse_columns: Int = of_start()
    nonzeros: Int = of_start()
    shared_scaling: Reals = of_start(_times(3))

    # The reference is a member's usual `Lp.data`. A parameter is a place in it that varies, and
    # that matters to some cached basis.
    reference: Reals = of_start(_times(3))
    reference_value: Reals = of_start(_times(3))  # with zero for infinity
    varies: Reals = of_start()
    parameter_of: Ints = of_start(_times(3))  # plus one
    parameter_place: Ints = of_start(_by_parameter)
    parameter_reference: Reals = of_start(_by_parameter)

    # The pool; see sharing/pool.py.
    pool_mode: Int = of_start()
    pool_size: Int = of_shape()
    most_cached: Int = of_shape()
    most_terms: Int = of_shape()
    pool_stride: Int = of_shape()
    basis_words: Int = of_shape()
    ray_words: Int = of_shape()
    counts: Ints = of_start(lambda s: _COUNTS)
    cached_memory: Reals = of_start()
    cached_start: Ints = of_start(_by_cached)
    cached_status: Ints = of_start(_by_cached)
    fingerprint: Reals = of_start(_by_cached)
    score_constant: Reals = of_start(_by_cached)
    score_is_ray: Reals = of_start(_by_cached)
    score_slope: Reals = of_start(lambda s: s.most_parameters * s.pool_stride * (s.pool_size > 1))


class Search(Record):
    """One thread's search of the pool, for one member or for a group."""

    bunches: Int  # whether the chunk's members differ from the reference only in their bounds
    largest_cost: Real
    ranked: Int  # how many of the cached bases compete
    hit_rate: Int
    change: Reals = zeroed(if_shared(_times(3)))  # of each parameter, from the reference
    changed_parameter: Ints = zeroed(if_shared(_times(3)))
    change_count: Int
    score: Reals = zeroed(if_shared(_by_cached))

    nearest_of: Ints = unset(_if_grouped(lambda s: LONGEST_BLOCK))  # each member of a block
    order: Ints = unset(_if_grouped(lambda s: LONGEST_BLOCK))  # the members, sorted by that
    order_end: Ints = unset(_if_grouped(_by_cached))
    group: Ints = zeroed(_if_grouped(lambda s: WIDTH))
    group_change: Reals = unset(_if_grouped(lambda s: s.most_parameters * WIDTH))
    group_term: Ints = unset(lambda s: s.most_terms)  # where in the map each change applies
    group_value: Reals = unset(_if_grouped(lambda s: (s.rows + s.columns) * WIDTH))
    by_member: Reals = unset(_if_grouped(lambda s: (s.rows + s.columns) * WIDTH))  # transposed
    group_size: Reals = part_of("by_member")  # of the rows' terms, until the proof is done


class Scratch(Record):
    """Arrays that mean nothing outside the file that is named above them."""

    # steps/ratio_test.py, for the long step and the pivot that follow
    rate: Reals = zeroed(by_slot)
    gap: Reals = zeroed(by_slot)
    # steps/long_step.py
    breakpoint: Reals = unset(by_column)
    relief: Reals = unset(by_column)  # how much of the violation a flip takes up
    flip: Reals = unset(by_column)
    flipped: Ints = unset(lambda s: s.columns + WIDTH)
    flip_response: Reals = unset(by_row)
    # steps/degeneracy.py
    perturbation: Reals = unset(by_slot)
    # steps/setup.py
    basic_cost: Reals = unset(by_row)
    # steps/install.py
    wanted: Reals = unset(by_column)
    is_open: Reals = unset(by_row)
    # steps/allowance.py
    room: Reals = unset(by_column)
    shifted_bound: Reals = unset(by_variable)
    # steps/products.py
    set_aside: Reals = unset(lambda s: s.most_changed)
    # sharing/refine.py
    residual: Reals = unset(if_shared(by_variable))
    row_residual: Reals = unset(if_shared(by_row))
    column_residual: Reals = unset(if_shared(by_column))
    value_correction: Reals = zeroed(if_shared(by_row))
    cost_correction: Reals = unset(if_shared(by_column))
    # sharing/changes.py
    is_changed: Reals = unset(_if_changed(by_column))
    column_change: Reals = unset(_if_changed(by_variable))
    nonbasic_change: Reals = unset(_if_changed(by_column))
    response: Reals = unset(_if_changed(by_row))
    # sharing/pool.py, sharing/cached_basis.py and sharing/vertex_map.py
    ray_weight: Reals = unset(if_shared(by_variable))
    square: Reals = unset(if_shared(lambda s: WIDTH * WIDTH))
    map_size: Reals = unset(if_shared(by_column))


class Ranging(Record):
    """How far things may fall and rise before the basis changes; see steps/ranging.py."""

    cost_may_fall: Reals = unset(by_column)  # a reduced cost, to zero
    cost_may_rise: Reals = unset(by_column)
    value_may_fall: Reals = unset(by_row)  # a basic variable, to its bound
    value_may_rise: Reals = unset(by_row)
    row_may_fall: Reals = unset(by_row)  # the cost of a basic variable
    row_may_rise: Reals = unset(by_row)
    column_may_fall: Reals = unset(by_column)  # the value of a nonbasic variable
    column_may_rise: Reals = unset(by_column)
    may_fall: Reals = unset(by_variable)  # a column's cost, or a row's activity
    may_rise: Reals = unset(by_variable)
    vertex: Reals = unset(by_variable)
    pairs: Reals = unset(lambda s: 2 * by_slot(s) + WIDTH * s.lanes)


_precise_by_row, _precise_by_column = _if_precise(by_row), _if_precise(by_column)
_precise_by_slot, _precise_by_variable = _if_precise(by_slot), _if_precise(by_variable)


class Precise(Record):
    """What the double-double kernel adds, in balanced units."""

    is_conditioned: Int  # whether the last member's matrix serves again
    balanced: Reals = unset(_if_precise(by_entry))  # the matrix
    uncertainty: Reals = unset(_if_precise(by_entry))  # of its entries
    low: Reals = unset(_if_precise(by_entry))  # the low digits of the tableau
    solved_matrix: Reals = part_of("low")  # in the caller's units, once a ray has been found

    exact_cost: Reals = zeroed(_precise_by_variable)
    exact_lower: Reals = zeroed(_precise_by_variable)
    exact_upper: Reals = zeroed(_precise_by_variable)
    cost_shift: Reals = zeroed(_precise_by_variable)
    bound_shift: Reals = zeroed(_precise_by_variable)
    typical_cost: Real
    typical_bound: Real
    largest_exact_cost: Real
    largest_bound: Real
    ignored_violation: Real  # what is left standing after too many shifts
    ignored_cost: Real

    point: Reals = zeroed(_precise_by_variable)
    below: Reals = zeroed(_precise_by_row)  # from each basic variable to its bounds
    above: Reals = zeroed(_precise_by_row)
    tie_offset: Reals = zeroed(_precise_by_row)
    weight: Reals = zeroed(_precise_by_variable)  # of each variable in the pivot row or column
    term_size: Reals = zeroed(_precise_by_variable)
    rounding: Reals = zeroed(_precise_by_variable)
    tolerated: Reals = zeroed(_precise_by_variable)

    # Scratch.
    error: Reals = zeroed(_precise_by_variable)
    row_error: Reals = zeroed(_precise_by_row)
    column_error: Reals = zeroed(_precise_by_column)
    row_sum: Reals = zeroed(_precise_by_row)
    variable_cost: Reals = zeroed(_precise_by_variable)  # reduced costs
    shift_room: Reals = zeroed(_precise_by_variable)
    factor_high: Reals = zeroed(_precise_by_slot)  # of a product with the tableau
    factor_low: Reals = zeroed(_precise_by_slot)
    ratio: Reals = zeroed(_precise_by_slot)
    # Scratch of precise/condition.py.
    least_in_column: Reals = zeroed(_precise_by_column)
    log_scale: Reals = zeroed(_precise_by_variable)
    log_sum: Reals = zeroed(_precise_by_variable)
    column_log_sum: Reals = zeroed(_precise_by_column)
    nonzero_count: Reals = zeroed(_precise_by_variable)
    balanced_norm: Reals = zeroed(_precise_by_variable)


class Workspace(Record):
    call: Call
    controls: Controls
    shared: SharedStart
    search: Search
    lp: Lp
    basis: Basis
    tableau: Tableau
    progress: Progress
    answer: Answer
    precise: Precise
    ranging: Ranging
    terms: Terms
    scratch: Scratch
