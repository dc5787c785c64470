"""What an earlier release stored opens with the same contents."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from gpusimplex import Problem, read_mps, solve_batch

STORED = Path(__file__).parent / "stored"
FILES = sorted([*STORED.glob("*/*.pickle"), *STORED.glob("*/*.mps")])


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_a_stored_file_opens_whole(path):
    opened = read_mps(path) if path.suffix == ".mps" else pickle.loads(path.read_bytes())
    with np.load(path.parent / "expected.npz") as expected:
        keys = [key for key in expected if key.startswith(f"{path.name}:")]
        assert keys
        for key in keys:
            np.testing.assert_array_equal(getattr(opened, key.split(":")[1]), expected[key])
    if isinstance(opened, Problem):
        assert solve_batch(opened, backend="numpy").shape == opened.shape
