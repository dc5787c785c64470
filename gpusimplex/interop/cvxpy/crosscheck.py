"""Trusts what was read from CVXPY's internals only once it matches what CVXPY hands a solver."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult

from ...core.arrays import Floats
from . import leaves, refusals
from .reading import Compiled, Form, compile_anew, read_form

_KNOWN = {"c", "A", "b", "G", "h", "dims", "param_prob"}


def checked_form(problem: Any) -> Form:
    """Read at one draw and checked at another, which also shows a value that was compiled in."""
    rng = np.random.default_rng(0)
    with _at_a_draw(problem, rng):
        first = compile_anew(problem)
    with _at_a_draw(problem, rng) as draw:
        second = compile_anew(problem)
    try:
        form = read_form(problem, first)
        _check_data(form, draw, second.data)
        _check_way_back(problem, form, draw, second, rng)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise refusals.unknown_internals(repr(error)) from error
    return form


@contextmanager
def _at_a_draw(problem: Any, rng: np.random.Generator) -> Iterator[Floats]:
    """CVXPY compiles only with values, and reads those of the variables too. All are put back."""
    held = [(leaf, leaf._value) for leaf in (*problem.variables(), *problem.parameters())]
    draws = [_draw(parameter, rng) for parameter in problem.parameters()]
    try:
        for variable in problem.variables():
            variable.save_value(None)
        for parameter, draw in zip(problem.parameters(), draws, strict=True):
            parameter.save_value(draw)
        yield np.concatenate([*(draw.ravel() for draw in draws), [1.0]])
    finally:
        for leaf, value in held:
            leaf._value = value


def _draw(leaf: Any, rng: np.random.Generator) -> Floats:
    shares = leaves.entries(rng.uniform(0.1, 0.9, leaf.size), leaves.places(leaf))
    lower, upper = leaves.bounds(leaf)
    start = np.where(np.isfinite(lower), lower, np.minimum(upper - 1, 0))
    draw = start + shares * np.clip(upper - start, 0, 1)
    whole = leaves.marked(leaf, "integer") | leaves.marked(leaf, "boolean")
    return np.where(whole, np.ceil(draw), draw)


def _check_data(form: Form, draw: Floats, data: dict[str, Any]) -> None:
    for key in data.keys() - _KNOWN:
        if data[key] is not None and (not hasattr(data[key], "__len__") or len(data[key])):
            raise refusals.unknown_internals(f"its data hold {key!r}")
    m, n = form.b.shape[0], form.c.shape[0]
    _expect("number of equalities", form.equalities, 0 if data["b"] is None else len(data["b"]))
    _expect("costs", form.c @ draw, data["c"])
    sides = [data[key] for key in ("b", "h") if data[key] is not None]
    _expect("right-hand sides", form.b @ draw, np.concatenate([[], *sides]))
    # A product with a random vector compares the matrices without making them dense.
    x = np.random.default_rng(0).uniform(1, 2, n)
    row, column = np.divmod(form.A.row, n)
    A = sparse.csr_array((form.A.data * draw[form.A.col], (row, column)), (m, n))
    blocks = [data[key] @ x for key in ("A", "G") if data[key] is not None]
    _expect("matrix", A @ x, np.concatenate([[], *blocks]), abs(A) @ x)


def _check_way_back(
    problem: Any, form: Form, draw: Floats, compiled: Compiled, rng: np.random.Generator
) -> None:
    """Has CVXPY unpack a made-up answer."""
    x, duals = rng.random(form.c.shape[0]), rng.random(form.b.shape[0])
    for variable in problem.variables():  # within its bounds, to which CVXPY would clip it
        where = form.columns[variable.id]
        x[where[where >= 0]] = _draw(variable, rng)[where >= 0]
    eqlin, ineqlin = ({"marginals": -part} for part in np.split(duals, [form.equalities]))
    answer = OptimizeResult(status=0, fun=0.0, x=x, eqlin=eqlin, ineqlin=ineqlin)
    theirs = compiled.chain.invert(answer, compiled.inverse)
    sense = -1 if isinstance(problem.objective, cp.Maximize) else 1
    _expect("constant term", sense * (form.offset @ draw), theirs.opt_val)
    for variable in problem.variables():
        ours = leaves.entries(x, form.columns[variable.id])
        _expect(f"value of {variable.name()}", ours, theirs.primal_vars[variable.id])
    for key, rows in form.rows.items():
        if rows.size:
            _expect("duals", duals[rows], theirs.dual_vars[key])


def _expect(what: str, ours: Any, theirs: Any, size: Any = None) -> None:
    ours, theirs = np.ravel(ours), np.ravel(leaves.dense(theirs))
    if ours.shape == theirs.shape:
        if size is None:
            size = abs(ours[np.isfinite(ours)]).max(initial=0.0) * 1e-3 + abs(ours)
        with np.errstate(invalid="ignore"):
            same = (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
            if (same | (np.isfinite(ours) & (abs(ours - theirs) <= 1e-10 * size))).all():
                return
    raise refusals.unknown_internals(f"a trial draw disagrees in the {what}")
