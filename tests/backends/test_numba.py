"""What only the Numba backend has."""

import numpy as np

from benchmarks import workloads
from gpusimplex import solve_batch
from gpusimplex.backends.numba.workspace import address, fields


def test_an_unknown_array_layout_costs_speed_only(monkeypatch):
    batch = workloads.build("general", 20)
    expected = solve_batch(**batch, backend="numba")
    assert address.fastest_way("pypy") is address.from_interface
    monkeypatch.setattr(address, "from_header", lambda array: 0)
    monkeypatch.setattr(fields, "data_address", address.fastest_way("cpython"))
    np.testing.assert_array_equal(solve_batch(**batch, backend="numba").x, expected.x)
