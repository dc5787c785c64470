"""Every code, limit and tolerance, once. The CUDA build receives them from here."""

from typing import NamedTuple

from .status import Status

# Plain integers for the kernels.
OPTIMAL, ITERATION_LIMIT, INFEASIBLE, UNBOUNDED, NUMERICAL_TROUBLE, INVALID_INPUT = map(int, Status)
UNANSWERED = ITERATION_LIMIT, NUMERICAL_TROUBLE, INVALID_INPUT
SENSITIVE = 8  # a backend adds this to a status whose proof may rest on the data's last digits

# Basis statuses, as in HiGHS.
AT_LOWER, BASIC, AT_UPPER, AT_ZERO = range(4)

# Limits.
MAX_ENTRIES = 3000 * 3000  # rows x columns of one member
MAX_VARIABLES = 1_000_000  # rows + columns of one member
WORKING_MEMORY = 256 * 2**20
DEFAULT_TOL = 1e-7
TOL_RANGE = (1e-13, 1e-2)
PROGRESS_DELAY = 2.0  # seconds

# Reading the data.
INFINITE_BOUND = 1e20  # people type this, or 1e30, for "no bound"
FAR_BOUND = 1e7  # starting a variable on such a bound would round the other values away
NEGLIGIBLE_NORM = 1e-19  # a row or column with no larger entry is not scaled up
ROUNDOFF_ENTRY = 2.0**-48  # a coefficient this far below its row and column is round-off
SAME_SCALE = 1e7  # a tiny row or column is data if its bound or cost is at most this much larger
OFFSET_SPREAD = 2.0**-8  # a row or column whose entries differ by less holds dates or coordinates
BALANCE_SWEEPS = 24
LEFTOVER = 1e-13  # what subtracting ordinary numbers leaves of a zero
ROUNDINGS = 4  # units in the last place that a number may have lost before it reached us
ROUNDING_64 = ROUNDINGS * 2.0**-52
FEWEST_DECIMALS = 3  # numbers with fewer are taken as typed, and so as exact
RANK_GAP = 30.0  # times as certain as a dependent row must every independent row be ...
HIDDEN_RANK_GAP = 1e4  # ... and this many, if the data do not show their rounding
BEYOND_FLOAT32 = 2**29 - 1  # the bits of a float64 that are zero if it was a float32


class Rounding(NamedTuple):
    """The relative error that each kind of data may carry, by the dtype that it came in."""

    costs: float = ROUNDING_64
    matrix: float = ROUNDING_64
    rows: float = ROUNDING_64  # their bounds
    bounds: float = ROUNDING_64


# Pivoting.
TIE_WIDTH = 1 + 2.0**-40  # keeps the smallest ratio inside its own Harris bound after rounding
TIGHT_HARRIS_TOL = 1e-14  # once the values have been computed afresh
LONG_STEP_COLUMNS = 64  # with fewer, a long dual step costs more than the pivots that it saves
LONG_STEP_OVERSHOOT = 4.0  # so it does unless the short step crosses the entering box this often
LONG_STEP_PIVOT = 0.1  # of the short step's pivot: a long step ends on no smaller one
STALL_LIMIT = 12  # degenerate pivots in a row before the ties are broken
PERTURB_OVER_TOL = 1e3  # a perturbation is at least this many tolerances ...
PERTURB_OF_GAP = 1e-5  # ... and this share of the smallest gap that is not a tie
JITTER = 1656.866804479892  # frac(JITTER * sqrt(k)) gives offsets with no linear relation
COST_SHIFT = 1 / 16  # a wrong-signed reduced cost is mirrored, and shrunk by this, for phase 1
CRASH_ENTRIES = 300  # a cold start with more entries than this, and ...
CRASH_VIOLATED = 1 / 4  # ... this share of its rows violated, first seeks dual feasibility
MOST_SPREADS = 8  # about as many conflicts may move several rows: more would be taking turns
# Beside a huge value, what is under a tolerance can be real. A kernel ranges a member only if all
# such numbers are also under this share of the tolerance, and under this size.
RANGE_NOISE_SHARE, RANGE_NOISE = 1e-2, 1e-9
RANGE_RATE = 1e-7  # nor may a tableau entry under this share of the largest decide a range
RAY_NOISE = 1e-11  # smaller entries of a scaled tableau are left out of a ray

# Verification. docs/numerics.md gives the rule that these make up.
HALF_ULP = 2.0**-53
SUM_ROUNDOFF = 2.0**-48  # of the size of a sum's terms: what a few roundings make of it
VALUE_NOISE = 1e-13  # of a member's largest value or dual: what pivoting adds to the others
GAP_ROUNDOFF = 5e-13  # duality gap that summing the dual objective may cause
VISIBLE = 1e-4  # of an objective, a bound or a cost: more than rounding may be allowed to hide
BLUR = 1e-7  # of an objective: if rounding could hide more, double-double finds it
CANCELLATION = 1e7  # duals whose terms outweigh the objective by more need double-double
RAY_MARGIN = 1e-12  # of the size of its terms, by which a ray must prove its case
RAY_RESIDUAL = 1e-12  # of its size: a ray's entry that may count as zero ...
RAY_REACH = 1e3  # ... if that is harmless out to this many times the largest bound or cost
CANCELLING = 1 / 64  # an optimum is SENSITIVE if `Aᵀy` is under this share of its terms
THIN_MARGIN = 1e-3  # so is a dual ray that proves its case by less than this share of its terms

# In double-double, and in balanced units.
PRECISE_ROUNDOFF = 1e-28  # of a sum's terms
PRECISE_CANCELLED = 1e-22  # an entry that one update shrinks to this share is zero
PRECISE_NOISE = 1e-14  # of the typical bound or cost: no pivot is made for less
PRECISE_RAY_RESIDUAL = 1e-10  # what dropping the round-off from a ray may leave of a zero
MOST_LIFT = 100.0  # times its size: the most that the typical bound or cost adds to an allowance
SOUND_PIVOT = 1e-4  # a starting basis takes no smaller one, as that may be only rounding
TIE_BREAK = 1e-7  # of the typical cost, added to the working costs
RAY_TILT = 2e-14  # of its size, given to a ray's zero so that it points away from a far bound


class Controls(NamedTuple):
    """What a backend may be told to do differently from one pass to the next."""

    sense: float  # 1 to minimise, -1 to maximise
    tol: float  # the caller's: how far a bound or a cost may be shifted
    verify_tol: float  # of the size of its terms: the most that a float64 pass may leave of a row
    cost_rounding: float
    matrix_rounding: float
    row_rounding: float
    bound_rounding: float
    cancelling: float = CANCELLING  # zero if the rows are known to be independent
    pivot_tol: float = 1e-7  # times the length of the pivot row or column
    harris_tol: float = 1e-11  # times the largest magnitude that has entered the values
    perturbations: int = 32  # after these, a stall is ended by Bland's rule
    literal: int = 0  # in double-double: drop no round-off entry, and take small pivots


def controls_for(tol: float, maximize: bool = False, rounding: Rounding | None = None) -> Controls:
    """A residual of `tol` can hide a larger error in the objective, so aim well inside it."""
    verify_tol = max(tol / 100, min(tol / 2, 1e-12))
    return Controls(-1.0 if maximize else 1.0, tol, verify_tol, *(rounding or Rounding()))


def default_max_iter(m: int, n: int) -> int:
    return 2000 + 50 * (m + n)


def refactor_interval(m: int, n: int) -> int:
    """Pivots after which a member's tableau is rebuilt from the data."""
    return 200 + m + n
