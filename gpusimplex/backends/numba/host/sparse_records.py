"""The records that the sparse kernel adds to those of records.py.

Its matrix is `[-A, I]`, scaled, with a column for each variable, so that its product with the
values of all the variables is zero. A *position* is a pivot's place in the order of elimination.
"""

from ..native.target import WIDTH
from .declare import (
    Int,
    Int32s,
    Ints,
    Length,
    Real,
    Reals,
    of_shape,
    of_start,
    part_of,
    unset,
    zeroed,
)
from .records import Record, Workspace
from .shape import Shape, by_column, by_position, by_row, by_slot, by_variable, list_words

# Why a member cannot go on with its factors.
SOUND, SINGULAR, FILLED_IN, OUT_OF_ROOM = range(4)
LOWER, UPPER, UPPER_TRANSPOSED, LOWER_TRANSPOSED, SWEEPS = range(5)
# The statuses of members that have met those last two. They never leave this backend.
TOO_DENSE, NO_ROOM = 6, 7


def _if_sparse(length: Length) -> Length:
    return lambda s: length(s) if s.lu_room else 0


def _entries(s: Shape) -> int:
    return s.lu_room


def _indices(s: Shape) -> int:
    return -(-s.lu_room // 2)


_by_row, _by_variable, _by_position = map(_if_sparse, (by_row, by_variable, by_position))
_by_half = _if_sparse(lambda s: 2 * s.rows + 2)
_by_eta = _if_sparse(lambda s: s.most_etas + 1)
_by_link = _if_sparse(lambda s: s.variable_stride + 2 * by_slot(s) + 2)


class SparseMatrix(Record):
    """What every thread reads; host/sparse_matrix.py makes it."""

    column_start: Ints = of_start()
    column_row: Int32s = of_start()
    column_entry: Reals = of_start()
    row_start: Ints = of_start()
    row_variable: Int32s = of_start()
    row_entry: Reals = of_start()
    row_cycles: Int = of_start()  # to add a row to a sum, and to sum them all by the slices
    slice_cycles: Int = of_start()
    is_flawed: Int = of_start()  # an entry is not finite
    origin: Int = of_start()  # the workspace that holds the shared start, or null
    known_ray: Reals = of_start()  # by row, if the shared start's own member is infeasible
    row_probes: Int = of_start()  # solves that opening one may spend on its edge weights
    column_probes: Int = of_start()


class Factors(Record):
    """`L` and `U` without their diagonals, by position. No update changes them, so members read
    those of the shared start where they lie."""

    lu_room: Int = of_shape()
    most_factor_work: Int = of_shape()
    # Each entry twice, in the order in which the four sweeps of lu/solve.py apply them.
    sweep_start: Ints = unset(_if_sparse(lambda s: SWEEPS * s.rows + WIDTH))
    sweep_source: Int32s = unset(_entries)
    sweep_target: Int32s = unset(_entries)
    sweep_entry: Reals = unset(lambda s: 2 * s.lu_room)
    position_of_row: Ints = unset(_by_row)
    row_at: Ints = unset(_by_row)
    first_of_lower: Int  # before this position, no column of L has an entry
    factor_work: Int  # about the cycles that they took


class Lu(Record):
    """A member's factors, and its Forrest-Tomlin updates of them; see lu/update.py."""

    owner: Int  # the workspace whose Factors these are
    fault: Int
    inverse_pivot: Reals = zeroed(_by_position)  # zero at a position that has been replaced
    slot_at: Ints = zeroed(_by_position)
    position_of_slot: Ints = zeroed(_by_row)

    most_etas: Int = of_shape()
    update_room: Int = of_shape()  # for the etas, and as much for the spikes
    eta_count: Int
    eta_work: Int  # about the cycles that they have added to the solves
    replaced: Ints = unset(_by_eta)
    eta_start: Ints = unset(_by_eta)
    spike_start: Ints = unset(_by_eta)
    update_index: Int32s = unset(_indices)  # the etas, and from the middle on the spikes
    update_entry: Reals = unset(_entries)

    solving: Reals = zeroed(_by_position)  # zero between solves
    nonzero_at: Ints = unset(_by_position)
    nonzero_vectors: Ints = unset(_if_sparse(lambda s: list_words(s.rows)))


class Active(Record):
    """The part of the basis that is still to be eliminated. Its columns and rows are both named
    as variables are."""

    candidate: Ints = unset(_by_variable)
    smallest_pivot: Real  # a column with no larger entry depends on those before it
    rank: Int
    # For each position, its column of L and then its row of U. These borrow their memory.
    pending_start: Ints = unset(_by_half)
    pending_index: Int32s = part_of("update_index")
    pending_entry: Reals = part_of("update_entry")
    pool_index: Int32s = part_of("sweep_source")
    pool_entry: Reals = part_of("sweep_entry")
    pool_column: Int32s = part_of("sweep_target")
    variable_at: Ints = unset(_by_row)
    position_of: Ints = unset(_by_variable)  # or -1
    active_length: Ints = unset(_by_variable)
    active_start: Ints = unset(_by_variable)
    active_stop: Ints = unset(_by_variable)  # of the memory that it may grow into
    singletons: Ints = unset(_by_variable)
    columns_end: Int  # of the memory that is in use
    rows_end: Int
    largest_entry: Reals = unset(_by_variable)
    next_alike: Ints = unset(_by_link)  # rings of the columns, and of the rows, of each length
    previous_alike: Ints = unset(_by_link)
    row_multiplier: Reals = zeroed(_by_row)  # zero between pivots
    met_in: Ints = unset(_by_row)  # the last column in which a row had an entry


class SparseTableau(Record):
    """What the sparse form adds to Tableau."""

    slot_of: Ints = unset(_by_variable)  # a basic variable's row comes after the columns
    # `Basis.nonbasic`, but for a pivot whose row is read after its variables have traded slots.
    variable_in: Ints = unset(_if_sparse(by_column))
    # The pivot row of the inverse of the basis, as a list.
    inverse_count: Int
    inverse_index: Ints = unset(_by_row)
    inverse_entry: Reals = unset(_by_row)
    # Pivots that may still go by weights that are out of date, or -1 if they are not.
    row_patience: Int
    column_patience: Int
    has_pivoted: Int  # since a basis was installed
    caution: Real  # scales the square of the smallest pivot that is taken
    has_last_ray: Int
    last_ray: Reals = unset(_by_row)  # that proved a member of this chunk infeasible

    # Scratch.
    sum_index: Ints = unset(_by_row)
    sum_entry: Reals = unset(_by_row)
    sums: Reals = zeroed(_by_variable)
    overlap: Reals = zeroed(_by_row)
    unslotted: Reals = unset(_by_variable)
    unscaled: Reals = unset(_by_row)
    probe: Reals = zeroed(_by_variable)


class SparseWorkspace(Workspace):
    sparse_matrix: SparseMatrix
    factors: Factors
    lu: Lu
    active: Active
    form: SparseTableau
