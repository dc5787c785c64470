"""What people write around a device result, where CuPy differs from NumPy."""

import pickle
from functools import partial

import cupy
import dask
import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from benchmarks import workloads
from gpusimplex import Problem, Status, solve_batch, tableau
from gpusimplex.core.arrays import as_real, on_device, to_host

BATCH = workloads.build("mixed", 30)


@pytest.fixture
def solved(use_cuda):
    """On the device, and on the host: a problem and its result."""
    use_cuda()
    device = Problem.from_linprog(**{name: cupy.asarray(a) for name, a in BATCH.items()})
    return [(p, solve_batch(p, backend="cuda")) for p in (device, Problem.from_linprog(**BATCH))]


def test_a_status_compares_with_a_device_array(solved):
    (_, result), (_, expected) = solved
    assert_array_equal((result.status == Status.INFEASIBLE).get(), expected.status == 2)
    assert_array_equal((Status.OPTIMAL != result.status).get(), expected.status != 0)  # noqa: SIM300


def test_cupys_own_functions_need_a_plain_int(solved):
    """As the manual says."""
    result = solved[0][1]
    with pytest.raises(TypeError, match="Unsupported type"):
        cupy.where(result.success, Status.OPTIMAL, 9)
    assert set(cupy.where(result.success, int(Status.OPTIMAL), 9).tolist()) == {0, 9}


def test_a_device_index_selects_from_any_problem_or_result(solved):
    (_, result), (host, expected) = solved
    indices = (~result.success, result.nit.argmin(), (result.nit.argmin(), ...))
    twins = (~expected.success, expected.nit.argmin(), (expected.nit.argmin(), ...))
    for index, twin in zip(indices, twins, strict=True):
        for problem, answer in solved:
            assert_array_equal(answer[index].nit.tolist(), expected[twin].nit)
            assert_array_equal(problem[index].c.tolist(), host[twin].c)


@pytest.mark.parametrize("index", [[30], [-31], np.array([0, 30])])
def test_an_index_out_of_range_does_not_wrap_around(solved, index):
    for whole in solved[0]:
        for form in (index, cupy.asarray(index)):
            with pytest.raises(IndexError, match="out of bounds"):
                whole[form]


def test_a_stream_that_is_in_use_stays_current(machine):
    stream = cupy.cuda.Stream(non_blocking=True).use()
    solve_batch(**BATCH, backend="cuda")
    assert cupy.cuda.get_current_stream() is stream
    assert {launch.stream for launch in machine.launches} == {stream.ptr}


@pytest.mark.parametrize("lazy_limits", [False, True])
def test_the_residuals_of_a_lazy_result_stay_on_the_device(use_cuda, lazy_limits):
    use_cuda()
    batch = workloads.build("general", 6)
    expected = solve_batch(**batch, backend="cuda")
    meta = cupy.empty((0, 0))
    lazy = {"c": da.from_array(batch["c"], (3, -1)).map_blocks(cupy.asarray, meta=meta)}
    if lazy_limits:
        lazy |= {name: da.from_array(batch[name]) for name in ("b_ub", "b_eq", "ub")}
    result = solve_batch(**batch | lazy, backend="cuda")

    def residuals(r):
        return r.slack, r.con, r.lower.residual, r.upper.residual

    for found, wanted in zip(residuals(result), residuals(expected), strict=True):
        found = found.compute(scheduler="synchronous")
        assert on_device(found)
        assert_array_equal(found.get(), wanted)


USES = {
    "ranging": lambda p, r: solve_batch(p, ranging=True),
    "repr of a slice": lambda p, r: repr(r[::2]),
    "pickle of a slice": lambda p, r: pickle.dumps((p[::2], r[::2])),
    "summary of a slice": lambda p, r: str(r[::2].summary()),
    "frame of a slice": lambda p, r: r[::2].to_frame(),
    "strided input": lambda p, r: solve_batch(p[::2], warm_start=r[::2]),
    "strided input on the CPU": lambda p, r: solve_batch(p[::2], backend="numpy"),
    "strided index": lambda p, r: r[r.nit[::2] * 0][cupy.arange(6)[::2]],
    "tableau": lambda p, r: tableau(p[1], r[1]),
}


@pytest.mark.parametrize("use", USES)
def test_nor_is_it_lost_when_a_strided_array_is_read(solved, use):
    stream = cupy.cuda.Stream(non_blocking=True)
    stream.wait_event(cupy.cuda.get_current_stream().record())
    stream.use()
    try:
        USES[use](*solved[0])
        assert cupy.cuda.get_current_stream() is stream
    finally:
        cupy.cuda.Stream.null.use()


rng = np.random.default_rng(0)
C, A, B = -rng.random(4), rng.random((3, 4)), rng.uniform(-0.2, 1, (12, 3))
LISTS = {  # `put` makes an array of the host or of the device
    "one pair": lambda put: {"bounds": (0, put(0.3))},
    "a pair with None": lambda put: {"bounds": (None, put(0.3))},
    "a column pair": lambda put: {"bounds": [[put(-0.1)], [None]]},
    "pairs": lambda put: {"bounds": [(0, put(0.3)), (put(-1), None), (-1, 2), put([0, 0.1])]},
    "two sides": lambda put: {"bounds": (put(-0.1), put([1, 0.2, 0.3, 0.4]))},
    "scalars and None": lambda put: {"ub": [put(0.1), None, 2, put(True)]},
    "rows": lambda put: {"A_ub": [put(row) for row in A]},
    "rows of both kinds": lambda put: {"A_ub": (A[0], put(A[1]), A[2].tolist())},
    "nested rows": lambda put: {"A_ub": [[put(k * row) for row in A] for k in range(1, 13)]},
    "a warm start": lambda put: {"c": put(C), "warm_start": [put([0, 0, 0, 0, 1, 1, 1])] * 12},
    "members": lambda put: {"b_ub": list(put(B))},
    "lazy rows": lambda put: {"A_ub": list(da.from_array(put(A), asarray=False))},
}


@pytest.mark.parametrize("form", LISTS)
def test_a_list_may_hold_device_arrays(use_cuda, form):
    use_cuda()
    data = {"c": C, "A_ub": A, "b_ub": B}
    with dask.config.set(scheduler="synchronous"):
        result = solve_batch(**data | LISTS[form](cupy.asarray))
    expected = solve_batch(**data | LISTS[form](np.asarray), backend="cuda")
    assert result.backend == "cuda" and expected.success.any()
    assert_array_equal(result.x.get(), expected.x)


def test_a_list_of_float32_rows_keeps_their_rounding(use_cuda):
    use_cuda()
    rows = [cupy.asarray(A[0], np.float32), A[1].astype(np.float32)]
    assert as_real(rows, "A").dtype == np.float32


def test_a_flawed_list_of_device_arrays_is_refused(use_cuda):
    use_cuda()
    row = cupy.ones(4)
    with pytest.raises(ValueError, match="A_ub must be a rectangular array"):
        solve_batch(C, [row, row[:3]], [1, 1])
    with pytest.raises(TypeError, match="c must hold real numbers, but holds None"):
        solve_batch([row[0], None])
    with pytest.raises(TypeError, match="bounds must hold real numbers"):
        solve_batch(C, bounds=(row[0], "1"))


def joined(b_ub, b_eq):
    return Problem.from_linprog(C, A, b_ub, A[:1], b_eq).row_ub


LAZY_USES = {
    "message": lambda solve, b: np.array(solve(C, A, b).message),
    "repr": lambda solve, b: np.array(repr(solve(C, A, b).compute())),
    "warm start": lambda solve, b: solve(C, A, B, warm_start=solve(C, A, b)).slack,
    "joined limits": lambda solve, b: joined(b, [0.0]),
    "joined to lazy host limits": lambda solve, b: joined(b, da.zeros((12, 1))),
    "joined to a device array": lambda solve, b: joined(b[0].compute(), da.zeros((12, 1))),
    "one member": lambda solve, b: np.array(solve(C, A, b)[3].message),
    "further costs": lambda solve, b: solve(C, A, B, then=[b[:, [0, 1, 2, 0]]]).success,
    "lazy mask": lambda solve, b: solve(C, A, b)[b[:, 0] > 0.3].fun,
    "weights": lambda solve, b: np.array(solve(C, A, b).summary(weights=abs(b[:, 0])).mean),
    "cvar": lambda solve, b: np.array(str(solve(C, A, b).summary())),
    "vary": lambda solve, b: (
        solve(Problem(C, A, row_ub=1).vary(rhs={0: b[:, 0]}, c={1: -B[:, 1]})).x
    ),
    "bounds": lambda solve, b: solve(C, A, B, bounds=(0, abs(b[:, :1]) * b[:, [0] * 4] ** 2)).fun,
    "summary": lambda solve, b: np.array(solve(C, A, b).summary().mean),
    "rays": lambda solve, b: solve(C, A, b).dual_ray,
    "ranges": lambda solve, b: solve(C, A, b, ranging=True).rhs_range,
    "success": lambda solve, b: solve(C, A, b)[2:7].success,
    "marginals": lambda solve, b: solve(C, A, b, ub=1).upper.marginals,
    "frame": lambda solve, b: np.array(solve(C, A, b).compute().to_frame()["fun"]),
}


@pytest.mark.parametrize("use", LAZY_USES)
def test_the_blocks_of_a_lazy_array_may_be_on_the_device(use_cuda, use):
    use_cuda()
    solve = partial(solve_batch, backend="cuda")
    with dask.config.set(scheduler="synchronous"):
        found, expected = (
            dask.compute(LAZY_USES[use](solve, da.from_array(b, (6, 3), asarray=False)))[0]
            for b in (cupy.asarray(B), B)
        )
    assert_array_equal(to_host(found), expected)
