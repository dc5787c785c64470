"""What crosses the bus, and in how many launches."""

import pickle
import threading

import cupy
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import workloads
from gpusimplex import Problem, Solver, Status, solve_batch
from gpusimplex.backends import open_backend
from gpusimplex.backends.cuda import argument, copier, pieces, pipeline, runner, transfer, worth
from gpusimplex.core.arrays import to_host
from gpusimplex.core.chunk import Answers
from gpusimplex.driver import choice, members
from gpusimplex.problem.model import batch_of
from tests.backends.cuda.harness import (
    chunk_of,
    first_pass,
    generic,
    identical,
    pass_from,
    shared_start,
)


def solved(problem, **options):
    return solve_batch(problem, backend="cuda", **options)


def assert_same(found, expected, fields=Answers._fields):
    for name in fields:
        assert_array_equal(to_host(getattr(found, name)), getattr(expected, name), name)


def written_out(problem):
    names = "c", "A", "row_lb", "row_ub", "lb", "ub"
    return Problem(*(np.array(getattr(problem, name)) for name in names))


def study(size, **varied):
    """Of a member with 12 rows and 14 columns."""
    rng, base = np.random.default_rng(0), generic(12, 14)[0]
    draws = {k: {place: rng.uniform(*span, size)} for k, (place, span) in varied.items()}
    return base.vary(**draws)


@pytest.fixture
def no_host_work(monkeypatch):
    def refuse(*args):
        raise AssertionError("a member was copied to the host")

    monkeypatch.setattr(members, "_on_host", refuse)


@pytest.mark.parametrize(
    "varied",
    [{"row_ub": (3, (5, 9)), "lb": (1, (-9, -5))}, {"c": (2, (-1, 1))}, {"A": ((2, 3), (-1, 1))}],
    ids=["bounds", "costs", "matrix"],
)
def test_only_the_samples_of_a_vary_go_up(machine, monkeypatch, varied):
    monkeypatch.setattr("gpusimplex.backends.cuda.start._MOST_LESSONS", 8)
    sent = []
    for size in (300, 400):  # both start from the same sample
        machine.uploads.clear()
        result = solved(problem := study(size, **varied))
        sent.append(sum(machine.uploads))
    assert result.shape == (400,) and sent[1] - sent[0] <= len(varied) * (800 + 256)
    problem = study(60, **varied)
    assert_same(solved(problem), solved(written_out(problem)))


def test_blocks_of_samples_go_up_in_pieces_as_they_lie(machine, monkeypatch):
    for module in (pieces, pipeline):
        monkeypatch.setattr(module, "STAGING_BYTES", 3000)
    draws = np.random.default_rng(0).integers(5, 9, (4, 15, 6))
    blocks = {(4, 0, 2): draws[..., :3] + 0.5, 7: draws[..., 3], (1, 9): draws[0, :, 4:]}
    problem = generic(12, 14)[0].vary(row_ub=blocks)
    assert_same(solved(problem), solved(written_out(problem)))
    assert len(machine.launches) > 15


def test_only_the_chosen_fields_come_back(machine):
    problem = Problem.from_linprog(**workloads.build("dense-5", 256))
    expected = solved(problem)
    for fields, member_bytes in ((), 13), (("x",), 53):
        machine.downloads.clear()
        assert_same(solved(problem, fields=fields), expected, ("status", "nit", "fun", *fields))
        assert sum(machine.downloads) == 256 * member_bytes


def test_rays_and_repair_do_not_need_the_other_fields(machine, monkeypatch):
    for module in (pieces, pipeline):
        monkeypatch.setattr(module, "STAGING_BYTES", 3000)
    monkeypatch.setattr(argument, "refactor_interval", lambda m, n: 2)  # a pool's member pauses
    problem = generic(7, 9, 90, matrices=1)
    options = {"warm_start": np.repeat([0, 1], [9, 7])}
    expected, rays = solved(problem, **options), ("primal_ray", "dual_ray")
    assert {Status.INFEASIBLE, Status.UNBOUNDED} < set(expected.status) and expected.nit.max() > 2
    assert_same(solved(problem, fields=rays, **options), expected, ("status", "nit", "fun", *rays))


@pytest.mark.parametrize("resident", [False, True])
def test_float32_is_not_converted(machine, resident):
    batch = {k: a.astype(np.float32) for k, a in workloads.build("dense-16", 64).items()}
    given = {k: cupy.asarray(a) for k, a in batch.items()} if resident else batch
    machine.uploads.clear()
    result = solve_batch(**given, backend="cuda", working_memory=2**20)
    (launch,) = machine.launches
    assert launch.argument["A"]["is_float32"] and sum(machine.uploads) < 1.2 * batch["A_ub"].nbytes
    assert_allclose(to_host(result.fun), solve_batch(**batch, backend="numpy").fun)


def test_a_host_limit_beside_a_device_matrix_goes_up_once(machine):
    batch = workloads.build("dense-16", 64)
    device = {name: cupy.asarray(batch[name]) for name in ("c", "A_ub")}
    machine.uploads.clear()
    result = solve_batch(**batch | device)
    assert sum(machine.uploads) < 1.2 * batch["b_ub"].nbytes
    assert_array_equal(result[3:].slack.get(), solve_batch(**batch, backend="cuda").slack[3:])


def test_no_copy_of_a_piece_is_of_pageable_memory(machine, monkeypatch):
    """Such a copy cannot overlap a kernel."""
    monkeypatch.setattr(pieces, "STAGING_BYTES", 3000)
    first_pass("cuda", chunk_of(generic(5, 6, 100)))
    assert len(machine.launches) > 2 and not machine.pageable_copies


def test_pinned_input_is_not_copied_again(machine, monkeypatch):
    monkeypatch.setattr(transfer, "LEAST_PINNED", 0)
    monkeypatch.setattr(pieces, "STAGING_BYTES", 3000)
    chunk, copied, copy = chunk_of(generic(5, 6, 100)), [], copier.Copier.copy
    expected = first_pass("cuda", chunk)
    A = np.frombuffer(cupy.cuda.alloc_pinned_memory(chunk.A.nbytes)).reshape(chunk.A.shape)
    A[...] = chunk.A
    monkeypatch.setattr(copier.Copier, "copy", lambda *a: (copied.extend(a[1]), copy(*a)))
    assert identical(first_pass("cuda", chunk._replace(A=A)), expected)
    assert copied and not any(np.shares_memory(source, A) for _, source in copied)


@pytest.mark.parametrize("threads", [1, 3])
def test_staging_uses_the_threads_that_it_may_and_ends_them(machine, monkeypatch, threads):
    problem, names, copy = generic(5, 6, 40), set(), copier._copy
    expected, before = solved(problem), threading.enumerate()
    monkeypatch.setattr(copier, "_LEAST_SHARE", 100)
    monkeypatch.setattr(copier, "_copy", lambda a: (names.add(threading.get_ident()), copy(a)))
    assert_same(solved(problem, threads=threads), expected)
    assert (len(names) > 1) == (threads > 1) and threading.enumerate() == before


@pytest.mark.parametrize("resident", [False, True])
@pytest.mark.parametrize("by_line", ["c", "A_ub"])
def test_a_grid_takes_no_more_launches_than_its_flat_twin(machine, by_line, resident):
    many, lines = workloads.dense(np.random.default_rng(0), 256, 2, 3), 5
    grid = {"c": many["c"][0], "A_ub": many["A_ub"][0], "b_ub": many["b_ub"]}
    grid[by_line] = many[by_line][:lines, None]
    flat = {
        name: np.broadcast_to(a, (lines, 256, *many[name].shape[1:])).reshape(
            -1, *many[name].shape[1:]
        )
        if name in (by_line, "b_ub")
        else a
        for name, a in grid.items()
    }
    expected = solve_batch(**flat, backend="cuda")
    launches, sent = len(machine.launches), sum(machine.uploads)
    given = {k: cupy.asarray(a) for k, a in grid.items()} if resident else grid
    machine.launches.clear(), machine.uploads.clear()
    result = solve_batch(**given, backend="cuda")
    assert len(machine.launches) <= launches and sum(machine.uploads) < sent
    assert_array_equal(to_host(result.x).reshape(-1, 3), expected.x)


def test_a_launch_is_short_however_long_the_chunk(machine, monkeypatch):
    chunk = chunk_of(generic(5, 6, 30))
    expected = first_pass("cuda", chunk)
    monkeypatch.setattr(runner, "members_per_second", lambda *args: 8)
    assert identical(first_pass("cuda", chunk), expected)
    assert [launch.argument["size"] for launch in machine.launches] == [30, 8, 8, 8, 6]


def test_a_long_solve_stays_on_the_device(machine, monkeypatch, no_host_work):
    monkeypatch.setattr(argument, "refactor_interval", lambda m, n: 3)
    result = solved(problem := generic(14, 16))
    assert result.nit.max() > 9 and len(machine.launches) == 1
    assert_allclose(result.fun, solve_batch(problem, backend="numpy").fun)


@pytest.mark.parametrize("name", ["general", "dispatch", "mixed"])
def test_ranges_are_found_on_the_device(machine, no_host_work, monkeypatch, name):
    problem = Problem.from_linprog(**workloads.build(name, 40))
    result = solved(problem, ranging=True)
    monkeypatch.undo()
    expected = solve_batch(problem, backend="numpy", warm_start=result, ranging=True)
    assert_allclose(result.cost_range, expected.cost_range, 1e-7, 1e-9)
    assert_allclose(result.rhs_range, expected.rhs_range, 1e-7, 1e-9)


def test_a_solver_keeps_its_pool_on_the_device(machine):
    batch = workloads.build("recourse", 120)
    b, problem = batch["b_ub"], Problem.from_linprog(**workloads.member(batch, 0))
    solver = Solver(problem, backend="cuda")
    solver.solve(b_ub=b[0])
    solver.solve(b_ub=b)  # the first that is large enough to learn from
    twin = pickle.loads(pickle.dumps(solver))
    machine.launches.clear(), machine.uploads.clear()
    result = solver.solve(b_ub=b[:50])
    assert len(machine.launches) == len(machine.uploads) == 1 and result.nit.mean() < 0.3
    assert_allclose(result.fun, solve_batch(**batch | {"b_ub": b[:50]}, backend="numpy").fun)
    assert_same(twin.solve(b_ub=b[:50]), result)
    with cupy.cuda.Device(1):
        assert_same(solver.solve(b_ub=b[:50]), result)


def test_a_pool_that_was_stored_under_older_names_is_restored(machine):
    chunk = chunk_of(Problem.from_linprog(**workloads.build("recourse", 40)))
    stored = (start := shared_start(chunk, True)).stored()
    names = "codes", "features", "reference", "scores", "slopes"
    stored["bases"] = dict(zip(names, stored["bases"].values(), strict=True))
    twin = open_backend("cuda").restored(stored)
    assert identical(pass_from(twin, chunk), pass_from(start, chunk))


def test_a_solver_sees_an_array_that_was_overwritten(machine):
    batch = workloads.build("recourse", 5)
    solver, c = Solver(Problem.from_linprog(**batch), backend="cuda"), batch["c"][None].copy()
    first = solver.solve(c=c)
    c *= 2
    assert_allclose(solver.solve(c=c).fun, 2 * first.fun)


def test_auto_prices_what_would_cross_the_bus(monkeypatch):
    loads = []
    monkeypatch.setattr(worth, "worth_the_transfer", loads.append)
    for problem in (study(300, c=(2, (-1, 1))), study(300, A=((2, 3), (-1, 1)))):
        choice.candidates(batch_of(problem), Solver(problem, fields=())._options)
    assert [load.shares_matrix for load in loads] == [True, False]
    assert all(300 * 21 < load.moved < 300 * 21 + 2000 for load in loads)
