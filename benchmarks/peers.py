"""Other solvers, each driven the fastest way found, on one thread.

`PEERS[name](batch)` does the set-up that need not be timed and returns a function that solves
the batch and returns its objectives (NaN where a member has no optimum). It returns None when
the peer cannot express the batch. Needs: scipy highspy swiglpk gurobipy quantecon manylp.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from benchmarks.workloads import Batch, member, size_of

Run = Callable[[], np.ndarray] | None


def ranged(batch: Batch) -> tuple[np.ndarray, ...]:
    """c, A, row_lb, row_ub, lb, ub, each with a leading batch axis."""
    size, n = size_of(batch), batch["c"].shape[-1]

    def full(key: str, core: int, default: np.ndarray) -> np.ndarray:
        value = batch.get(key, default)
        return np.broadcast_to(value, (size, *value.shape[value.ndim - core :]))

    b_ub, b_eq = full("b_ub", 1, np.zeros(0)), full("b_eq", 1, np.zeros(0))
    blocks = [batch[key] for key in ("A_ub", "A_eq") if key in batch]
    if all(block.ndim == 2 for block in blocks):
        A = np.vstack(blocks or [np.zeros((0, n))])
        A = np.broadcast_to(A, (size, *A.shape))
    else:
        A = np.concatenate([full(key, 2, np.zeros((0, n))) for key in ("A_ub", "A_eq")], axis=1)
    row_lb = np.hstack([np.full(b_ub.shape, -np.inf), b_eq])
    lb, ub = full("lb", 1, np.zeros(n)), full("ub", 1, np.full(n, np.inf))
    return full("c", 1, np.zeros(n)), A, row_lb, np.hstack([b_ub, b_eq]), lb, ub


def varies(array: np.ndarray) -> bool:
    return array.strides[0] != 0 and bool((array != array[0]).any())


def nonzeros(A: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows and columns of the entries that any member has; their values, once if all share them."""
    A = A if varies(A) else A[:1]
    rows, cols = np.nonzero((A != 0).any(0))
    return rows.astype(np.int32), cols.astype(np.int32), np.ascontiguousarray(A[:, rows, cols])


def scipy_loop(batch: Batch) -> Run:
    from scipy.optimize import linprog

    *_, lb, ub = ranged(batch)

    def run() -> np.ndarray:
        fun = np.full(len(lb), np.nan)
        for k in range(len(lb)):
            lp = {key: v for key, v in member(batch, k).items() if key not in ("lb", "ub")}
            result = linprog(**lp, bounds=np.c_[lb[k], ub[k]])
            fun[k] = result.fun if result.status == 0 else np.nan
        return fun

    return run


def highs(batch: Batch) -> Run:
    """One solver object, presolve off; a shared matrix is loaded once and hot-started."""
    import highspy

    c, A, row_lb, row_ub, lb, ub = ranged(batch)
    size, m, n = A.shape
    rows, cols = np.arange(m, dtype=np.int32), np.arange(n, dtype=np.int32)
    in_row, index, values = nonzeros(A)
    start = np.searchsorted(in_row, np.arange(m + 1)).astype(np.int32)
    new_matrix, new_cost = varies(A), varies(c)
    new_rows, new_cols = varies(row_ub), varies(lb) or varies(ub)
    highspy.Highs.resetGlobalScheduler(True)  # HiGHS fixes its thread count per process

    def run() -> np.ndarray:
        h, fun = highspy.Highs(), np.full(size, np.nan)
        h.setOptionValue("output_flag", False)
        h.setOptionValue("presolve", "off")
        h.setOptionValue("threads", 1)
        for k in range(size):
            if new_matrix or k == 0:
                h.passModel(
                    n, m, len(index), 2, 1, 0.0, c[k], lb[k], ub[k], row_lb[k], row_ub[k],
                    start, index, values[k], np.zeros(n, np.int32),
                )  # fmt: skip
            else:
                if new_cost:
                    h.changeColsCost(n, cols, c[k])
                if new_cols:
                    h.changeColsBounds(n, cols, lb[k], ub[k])
                if new_rows:
                    h.changeRowsBounds(m, rows, row_lb[k], row_ub[k])
            h.run()
            if h.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                fun[k] = h.getObjectiveValue()
        return fun

    return run


def glpk(batch: Batch, keep_basis: bool = False) -> Run:
    """Called from compiled code, so that no Python overhead is charged to GLPK. A shared matrix is
    always hot-started; `keep_basis` does the same for one that varies."""
    c, A, row_lb, row_ub, lb, ub = ranged(batch)
    if keep_basis and not varies(A):
        return None

    def distinct(*arrays: np.ndarray) -> list[np.ndarray]:
        return [np.array(a if any(map(varies, arrays)) else a[:1], order="C") for a in arrays]

    rows, cols, values = nonzeros(A)
    matrix = np.pad(rows + 1, (1, 0)), np.pad(cols + 1, (1, 0)), np.pad(values, ((0, 0), (1, 0)))
    data = *distinct(c), *matrix, *distinct(row_lb, row_ub), *distinct(lb, ub)
    loop, functions = _glpk_loop()
    return lambda: loop(*functions, len(c), *data, keep_basis)


@cache
def _glpk_loop() -> tuple[Callable[..., np.ndarray], list[object]]:
    import ctypes
    from ctypes import c_double as real
    from ctypes import c_int as integer
    from ctypes import c_void_p as pointer

    import numba
    import swiglpk

    library = ctypes.CDLL(swiglpk._swiglpk.__file__)
    signatures = {
        "create_prob": (pointer,),
        "add_rows": (integer, pointer, integer),
        "add_cols": (integer, pointer, integer),
        "set_row_bnds": (None, pointer, integer, integer, real, real),
        "set_col_bnds": (None, pointer, integer, integer, real, real),
        "set_obj_coef": (None, pointer, integer, real),
        "load_matrix": (None, pointer, integer, pointer, pointer, pointer),
        "std_basis": (None, pointer),
        "init_smcp": (None, pointer),
        "simplex": (integer, pointer, pointer),
        "get_status": (integer, pointer),
        "get_obj_val": (real, pointer),
        "delete_prob": (None, pointer),
    }
    functions = [ctypes.CFUNCTYPE(*s)((f"glp_{name}", library)) for name, s in signatures.items()]

    @numba.njit
    def kind(lo, hi):  # GLP_FR, GLP_LO, GLP_UP, GLP_DB, GLP_FX
        return 5 if lo == hi else 1 + (lo > -np.inf) + 2 * (hi < np.inf)

    @numba.njit
    def loop(
        create, add_rows, add_cols, set_row, set_col, set_cost, load, reset, init, simplex,
        status, objective, delete, size, c, rows, cols, values, row_lb, row_ub, lb, ub, keep_basis,
    ):  # fmt: skip
        m, n = row_lb.shape[1], c.shape[1]
        fun, options, lp = np.full(size, np.nan), np.zeros(256, np.int32), create()
        init(options.ctypes.data)
        options[0], options[1] = 0, 1 if len(c) > 1 else 2  # silent; primal or dual simplex
        add_rows(lp, m)
        add_cols(lp, n)
        for k in range(size):
            for i in range(m if k < len(row_lb) else 0):
                if k == 0 or row_lb[k, i] != row_lb[k - 1, i] or row_ub[k, i] != row_ub[k - 1, i]:
                    set_row(lp, i + 1, kind(row_lb[k, i], row_ub[k, i]), row_lb[k, i], row_ub[k, i])
            for j in range(n if k < len(lb) else 0):
                if k == 0 or lb[k, j] != lb[k - 1, j] or ub[k, j] != ub[k - 1, j]:
                    set_col(lp, j + 1, kind(lb[k, j], ub[k, j]), lb[k, j], ub[k, j])
            for j in range(n if k < len(c) else 0):
                set_cost(lp, j + 1, c[k, j])
            if k < len(values):
                load(lp, len(rows) - 1, rows.ctypes.data, cols.ctypes.data, values[k].ctypes.data)
                if not keep_basis:
                    reset(lp)
            if simplex(lp, options.ctypes.data) != 0:
                reset(lp)
                simplex(lp, options.ctypes.data)
            if status(lp) == 5:
                fun[k] = objective(lp)
        delete(lp)
        return fun

    return loop, functions


def gurobi(batch: Batch) -> Run:
    """Presolve off; a shared matrix is loaded once and hot-started."""
    import gurobipy

    c, A, row_lb, row_ub, lb, ub = ranged(batch)
    if max(A.shape[1:]) > 2000:  # the limit of the free licence
        return None
    env = gurobipy.Env(params={"OutputFlag": 0, "Threads": 1, "Presolve": 0})
    sense, new_matrix = np.where(np.isinf(row_lb[0]), "<", "="), varies(A)
    changes = [
        (k, v) for k, v in {"Obj": c, "LB": lb, "UB": ub, "RHS": row_ub}.items() if varies(v)
    ]

    def run() -> np.ndarray:
        fun = np.full(len(c), np.nan)
        for k in range(len(c)):
            if new_matrix or k == 0:
                model = gurobipy.Model(env=env)
                x = model.addMVar(c.shape[1], lb[k], ub[k], c[k])
                rows, cols = model.addMConstr(A[k], x, sense, row_ub[k]).tolist(), x.tolist()
            else:
                for name, values in changes:
                    model.setAttr(name, rows if name == "RHS" else cols, values[k].tolist())
            model.optimize()
            if model.Status == gurobipy.GRB.OPTIMAL:
                fun[k] = model.ObjVal
        return fun

    return run


def quantecon(batch: Batch) -> Run:
    """Its Numba tableau simplex in a compiled loop; the rewrite to x >= 0 is not timed."""
    c, A, row_lb, row_ub, lb, ub = ranged(batch)
    free, boxed, equal = np.isinf(lb[0]), np.isfinite(ub[0]), np.isfinite(row_lb[0])
    if (
        lb[:, ~free].any() or A.shape[1] + boxed.sum() > 200 or A[0].size > 30_000
    ):  # far behind there
        return None
    caps = np.eye(c.shape[1])[boxed]
    A_ub = np.concatenate([A[:, ~equal], np.broadcast_to(caps, (len(c), *caps.shape))], axis=1)
    b_ub = np.hstack([row_ub[:, ~equal], ub[:, boxed]])

    def split(array: np.ndarray) -> np.ndarray:
        return np.concatenate([array, -array[..., free]], axis=-1)

    arrays = split(-c), split(A_ub), b_ub, split(A[:, equal]), row_ub[:, equal]
    arrays = [np.array(a, order="C") for a in arrays]
    return lambda: _quantecon_loop()(*arrays)


@cache
def _quantecon_loop() -> Callable[..., np.ndarray]:
    import numba
    from quantecon.optimize import linprog_simplex

    @numba.njit
    def loop(c, A_ub, b_ub, A_eq, b_eq):
        fun = np.full(len(c), np.nan)
        for k in range(len(c)):
            result = linprog_simplex(c[k], A_ub[k], b_ub[k], A_eq[k], b_eq[k], 10_000)
            if result.success:
                fun[k] = -result.fun
        return fun

    return loop


def manylp(batch: Batch) -> Run:
    """Basis caching; needs a shared matrix and shared costs. Each run starts with no bases."""
    import manylp

    c, A, row_lb, row_ub, lb, ub = ranged(batch)
    if varies(A) or varies(c):
        return None
    lower, upper = np.hstack([lb, row_lb]), np.hstack([ub, row_ub])
    moving, n = np.flatnonzero((lower != lower[0]).any(0) | (upper != upper[0]).any(0)), c.shape[1]
    lp = manylp.LexLP(
        A[0], -c[0], lb[0], ub[0], row_lb[0], row_ub[0], moving[moving < n], moving[moving >= n] - n
    )
    lower, upper = lower[:, moving].copy(), upper[:, moving].copy()
    solver = manylp.BatchLPSolver(n_workers=1, min_yield=0)  # stay in this process

    def run() -> np.ndarray:
        result = solver.solve_batch(solver.register_group(lp), lower, upper)
        return np.where(result.optimal, -result.objective[:, 0], np.nan)

    return run


PEERS: dict[str, Callable[[Batch], Run]] = {
    "scipy": scipy_loop,
    "highs": highs,
    "glpk": glpk,
    "glpk-hot": partial(glpk, keep_basis=True),
    "gurobi": gurobi,
    "quantecon": quantecon,
    "manylp": manylp,
}
