"""Other solvers, each driven the fastest way found, on one thread.

`PEERS[name](batch)` does the set-up that need not be timed and returns a function that solves
the batch and returns its objectives (NaN where a member has no optimum). It returns None when
the peer cannot express the batch. Needs: scipy highspy swiglpk gurobipy quantecon manylp.
"""

from collections.abc import Callable
from functools import cache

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
    return bool((array != array[0]).any())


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
    start, index = np.arange(m + 1, dtype=np.int32) * n, np.tile(cols, m)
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
                    n, m, m * n, 2, 1, 0.0, c[k], lb[k], ub[k], row_lb[k], row_ub[k],
                    start, index, A[k].ravel(), np.zeros(n, np.int32),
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


def glpk(batch: Batch) -> Run:
    """Called from compiled code, so that no Python overhead is charged to GLPK."""
    c, A, row_lb, row_ub, lb, ub = (np.ascontiguousarray(a) for a in ranged(batch))
    loop, functions = _glpk_loop()
    flags = varies(A), varies(c), varies(row_ub) or varies(ub) or varies(lb)
    return lambda: loop(*functions, c, A, row_lb, row_ub, lb, ub, *flags)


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
        status, objective, delete, c, A, row_lb, row_ub, lb, ub, new_matrix, new_cost, new_bounds,
    ):  # fmt: skip
        size, m, n = A.shape
        fun, values = np.full(size, np.nan), np.zeros(m * n + 1)
        rows, cols = np.zeros(m * n + 1, np.int32), np.zeros(m * n + 1, np.int32)
        rows[1:], cols[1:] = np.arange(m * n) // n + 1, np.arange(m * n) % n + 1
        options, lp = np.zeros(256, np.int32), create()
        init(options.ctypes.data)
        options[0], options[1] = 0, 1 if new_cost else 2  # silent; primal or dual simplex
        add_rows(lp, m)
        add_cols(lp, n)
        for k in range(size):
            if new_matrix or new_bounds or k == 0:
                for i in range(m):
                    set_row(lp, i + 1, kind(row_lb[k, i], row_ub[k, i]), row_lb[k, i], row_ub[k, i])
                for j in range(n):
                    set_col(lp, j + 1, kind(lb[k, j], ub[k, j]), lb[k, j], ub[k, j])
            if new_cost or k == 0:
                for j in range(n):
                    set_cost(lp, j + 1, c[k, j])
            if new_matrix or k == 0:
                values[1:] = A[k].ravel()
                load(lp, m * n, rows.ctypes.data, cols.ctypes.data, values.ctypes.data)
                reset(lp)
            if simplex(lp, options.ctypes.data) == 0 and status(lp) == 5:
                fun[k] = objective(lp)
        delete(lp)
        return fun

    return loop, functions


def gurobi(batch: Batch) -> Run:
    """Presolve off; a shared matrix is loaded once and hot-started."""
    import gurobipy

    c, A, row_lb, row_ub, lb, ub = ranged(batch)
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
    if lb[:, ~free].any():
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
    "gurobi": gurobi,
    "quantecon": quantecon,
    "manylp": manylp,
}
