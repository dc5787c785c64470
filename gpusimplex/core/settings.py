"""Every code, limit and tolerance, once. The CUDA build receives them from here."""

from enum import IntEnum
from typing import NamedTuple


class Status(IntEnum):
    """How a member ended. The first five codes are SciPy's."""

    OPTIMAL = 0
    ITERATION_LIMIT = 1
    INFEASIBLE = 2
    UNBOUNDED = 3
    NUMERICAL_TROUBLE = 4
    INVALID_INPUT = 5


# Plain integers for the kernels.
OPTIMAL, ITERATION_LIMIT, INFEASIBLE, UNBOUNDED, NUMERICAL_TROUBLE, INVALID_INPUT = map(int, Status)
UNANSWERED = ITERATION_LIMIT, NUMERICAL_TROUBLE, INVALID_INPUT

# Basis codes, as in HiGHS.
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
FAR_BOUND = 1e7  # starting a variable on such a bound would drown the other values
CANCELLATION = 1e5  # an objective this much smaller than its terms has lost too many digits
NEGLIGIBLE_LINE = 1e-19  # a row or column with no larger entry is not scaled up
ROUNDOFF_ENTRY = 2.0**-48  # a coefficient this far below its row and column is round-off
ROUNDOFF_VALUE = 1e-12  # the same for a bound or a cost
ROUNDINGS = 4  # units in the last place that a number may have lost before it reached us
ROUNDING_64 = ROUNDINGS * 2.0**-52


class Rounding(NamedTuple):
    """The relative error that each kind of data may carry, by the dtype that it came in."""

    costs: float = ROUNDING_64
    matrix: float = ROUNDING_64
    rows: float = ROUNDING_64  # their limits
    bounds: float = ROUNDING_64


# Pivoting.
TIE_WIDTH = 1 + 2.0**-40  # keeps the smallest ratio inside its own Harris bound after rounding
STALL_LIMIT = 12  # degenerate pivots in a row before the ties are broken
PERTURB_OVER_TOL = 1e3  # a perturbation is at least this many tolerances ...
PERTURB_OF_GAP = 1e-5  # ... and this share of the smallest gap that is not a tie
JITTER = 1656.866804479892  # frac(JITTER * sqrt(k)) gives offsets with no linear relation
COST_SHIFT = 1 / 16  # a wrong-signed reduced cost is mirrored, and shrunk by this, for phase 1
CRASH_ENTRIES = 300  # a cold start with more entries than this, and ...
CRASH_VIOLATED = 1 / 4  # ... this share of its rows violated, first seeks dual feasibility
RAY_NOISE = 1e-11  # smaller entries of a scaled tableau are left out of a ray

# Verification, each relative to the size of the terms that were summed.
GAP_ROUNDOFF = 5e-13  # duality gap that summing the dual objective may cause
RAY_MARGIN = 1e-12  # by which a ray must prove its case
SUM_ROUNDOFF = 4e-15  # an entry of A'w this small has no sure sign
BALANCED_FLOOR = 1e-13  # a residual that late repair lets pass, in units where the data are near 1
RAY_TILT = 1e-13  # by which repair gives it one, away from a far bound
RAY_TOL_CAP = 5e-10  # a ray runs for ever, so its residuals are held tighter than a point's


class Controls(NamedTuple):
    """What a backend may be told to do differently from one pass to the next."""

    sense: float  # 1 to minimise, -1 to maximise
    verify_tol: float
    ray_tol: float
    harris_tol: float = 1e-11  # times the largest magnitude that has entered the values
    pivot_tol: float = 1e-9  # times the length of the pivot row or column
    tol_floor: float = 1e-13  # so that a round-off bound or cost cannot decide a status
    infinity: float = INFINITE_BOUND
    doubt: float = SUM_ROUNDOFF  # what such an entry may cost a dual ray, per unit of its bounds
    # An optimum fails if the terms that its duals price, times this, outweigh its objective's:
    # they would magnify the rounding errors in `x` into the objective.
    wariness: float = 1e-7
    perturbations: int = 32  # after these, a stall is ended by Bland's rule


class Care(NamedTuple):
    """One round of repair."""

    noise: float  # times a value's error bound: anything smaller counts as zero
    harris_tol: float
    pivot_tol: float
    precise_costs: bool = False  # refine these with twice the digits
    precise_values: bool = False
    floored: bool = False  # let residuals under BALANCED_FLOOR pass
    doubts: bool = False  # hold a dual ray to the last digit against far bounds
    wary: bool = False  # refuse an ill-conditioned optimum, as the first pass does
    strict: bool = True  # verify as tightly as the first pass
    cold: bool = False  # give up the member's basis


REPAIR_ROUNDS = (
    *[Care(1e-14, 1e-9, 1e-7, doubts=True, wary=True)] * 2,
    *[Care(1e-14, 1e-10, 1e-9, wary=True)] * 2,
    # For small numbers beside huge ones. With twice the digits, round-off in the right-hand sides
    # looks like a flaw, so the costs also get rounds of their own.
    *[Care(3e-14, 1e-11, 1e-9, precise_costs=True, wary=True)] * 3,
    *[Care(3e-14, 1e-11, 1e-9, precise_costs=True, precise_values=True)] * 3,
    *[Care(3e-14, 1e-11, 1e-9, precise_costs=True)] * 3,
    Care(1e-12, 1e-11, 1e-11),
    Care(1e-15, 1e-12, 1e-13, floored=True),
    Care(1e-14, 1e-9, 1e-9, floored=True, strict=False),
    Care(1e-11, 1e-8, 1e-6, floored=True, strict=False, cold=True),
    Care(1e-14, 1e-9, 1e-7, floored=True, strict=False),
    *[Care(1e-14, 1e-10, 1e-10, floored=True, strict=False)] * 2,
    Care(1e-16, 1e-13, 1e-14, floored=True, strict=False),
    Care(1e-9, 1e-11, 1e-12, floored=True, strict=False),
    Care(1e-13, 1e-11, 1e-12, floored=True, strict=False),
)


def controls_for(tol: float, maximize: bool = False, strict: bool = True) -> Controls:
    """A residual of `tol` can hide a larger error in the objective, so aim well inside it."""
    verify_tol = max(tol / 100, min(tol / 2, 1e-12)) if strict else tol / 2
    ray_tol = min(max(verify_tol / 100, 1e-13), verify_tol, RAY_TOL_CAP)
    return Controls(-1.0 if maximize else 1.0, verify_tol, ray_tol)


def default_max_iter(m: int, n: int) -> int:
    return 2000 + 50 * (m + n)


def refactor_interval(m: int, n: int) -> int:
    """Pivots after which a member's tableau is rebuilt from the data."""
    return 200 + m + n
