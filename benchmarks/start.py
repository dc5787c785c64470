"""What a new user waits for: the install, and a whole script on its first run.

`python -m benchmarks.start` installs the project into a new environment and rewrites the figures.
"""

import os
import subprocess
import tempfile
import venv
from pathlib import Path

from benchmarks.pages import figure, machine, publish, table
from benchmarks.timing import seconds

ROOT = Path(__file__).resolve().parents[1]
ROUNDS = 9

DRAW = "import numpy as np; rng, size = np.random.default_rng(0), 10_000"
JOBS = {
    "3 × 2, random right-hand sides": """
A, c = np.array([[3.0, 2], [1, 2], [1, 0]]), np.array([-12.0, -10])
b = rng.normal([120, 80, 30], 5, (size, 3))
""",
    "5 × 5, random costs": "A, c, b = rng.random((5, 5)), -rng.random((size, 5)), np.ones(5)",
    "20 × 9, a cubic fitted to years": """
V = np.vander(np.arange(2010.0, 2020), 4)
A, c = np.c_[np.r_[V, -V], -np.ones(20), np.r_[-V, V]], np.eye(9)[4]
y = rng.integers(0, 10, (size, 10)).astype(float)
b = np.c_[y, -y]
""",
}
OURS = """
from gpusimplex import solve_batch
result = solve_batch(c, A, b)
assert result.backend == "numba" and result.success.all()
"""
HIGHS = """
import highspy
h, (m, n) = highspy.Highs(), A.shape
rows, columns, low = np.arange(m, dtype="i4"), np.arange(n, dtype="i4"), np.full(m, -np.inf)
h.silent()
h.addVars(n, np.zeros(n), np.full(n, np.inf))
h.changeColsCost(n, columns, np.atleast_2d(c)[0])
for row, bound in zip(A, np.atleast_2d(b)[0]):
    h.addRow(-np.inf, bound, n, columns, row)
for k in range(size):
    h.changeColsCost(n, columns, c[k]) if c.ndim == 2 else h.changeRowsBounds(m, rows, low, b[k])
    h.run()
    h.getObjectiveValue()
"""


def timed(python: Path, *arguments: object) -> float:
    """Outside the checkout, with an empty cache of kernels."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": ""}
        command = [python, *map(str, arguments)]
        return seconds(lambda: subprocess.run(command, cwd=folder, env=environment, check=True))


def first_runs(python: Path, job: str) -> list[str]:
    """Ours and highspy's take turns, and each keeps its best."""
    scripts = [f"{DRAW}\n{job}\n{solve}" for solve in (OURS, HIGHS)]
    turns = [[timed(python, "-c", script) for script in scripts] for _ in range(ROUNDS)]
    ours, theirs = map(min, zip(*turns, strict=True))
    return [f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.1f}×"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python = Path(folder, "Scripts" if os.name == "nt" else "bin", "python")
        install = "-m", "pip", "install", "--quiet"
        timed(python, *install, "numba", "highspy")
        installing = timed(python, *install, ROOT)
        rows = [[name, *first_runs(python, job)] for name, job in JOBS.items()]
    head = "10,000 members of", "gpusimplex, s", "highspy loop, s", "Lead"
    note = f"`pip install .` took {figure(installing)} s. {machine()}."
    publish("performance.md", "start", f"{table(head, rows)}\n\n{note}")


if __name__ == "__main__":
    main()
