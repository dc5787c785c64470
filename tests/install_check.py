"""Installs the project as users do. It takes minutes, so only `make test-install` runs it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple
from zipfile import ZipFile

import pytest

from gpusimplex.backends.numba.compile import PROGRAMS
from gpusimplex.backends.numba.native.target import LEVELS, Target, missing_features
from tests.test_docs import PAGES, ROOT, samples

BACKEND = "gpusimplex/backends/numba"
WHERE = """
from gpusimplex.backends.cuda import source
steps = {"MEMBER_STEPS": "from_pool.cuh", "ENTRY_STEPS": "low_rank.cuh"}
print(source.__file__, source.expanded("simplex.cu", **steps))
"""
OF_OTHER_TOOLS = "cobra_", "cvxpy_", "pyomo_", "torch_"  # examples that tests/interop runs
NO_NUMBA = "import sys; sys.modules['numba'] = sys.modules['scipy'] = None\n"
LACKING = """
from llvmlite import binding
features = binding.get_host_cpu_features()
features[{!r}] = False
binding.get_host_cpu_features = lambda: features
"""
# Prints the backend, the bits of the answers, and the files of the kernels that ran.
SOLVE = """
import hashlib, numpy as np
from gpusimplex import solve_batch
from gpusimplex.backends.numba import compile
A = np.random.default_rng(0).uniform(0.1, 1, (64, 4, 4))
result = solve_batch(-np.ones(4), A, np.ones(4))
assert result.success.all()
paths = [found.path for found in compile._built.values() if isinstance(found, compile.Built)]
print(result.backend, hashlib.sha256(result.x.tobytes()).hexdigest(), *paths, sep="\\n")
"""
EVERY_KERNEL = """
from gpusimplex.__main__ import main
assert main(["compile"]) == 0
"""
has_avx2 = pytest.mark.skipif(
    "x86-64-v3" not in LEVELS or bool(missing_features(Target("x86-64-v3"))), reason="needs AVX2"
)


def run(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def environment(**variables):
    ours = "NUMBA_C", "GPUSIMPLEX_", "PYTHONPATH"
    kept = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    return kept | {name: str(value) for name, value in variables.items()}


def pip(*arguments, **variables):
    run(sys.executable, "-m", "pip", *arguments, "--no-deps", "-q", env=environment(**variables))


class Installation(NamedTuple):
    """It is read-only as far as the cache goes, and Python runs outside the checkout."""

    home: Path

    @classmethod
    def of(cls, source, home):
        pip("install", source, "--target", home / "site", "--no-compile")
        # Permissions do not stop root, but a file in the place of a folder does.
        (home / "site" / BACKEND / "native/__pycache__").touch()
        return cls(home)

    @property
    def shipped(self):
        return self.home / "site" / BACKEND / "native/shipped"

    @property
    def tag(self):
        (record,) = self.home.glob("site/*.dist-info/WHEEL")
        return record.read_text().partition("Tag: ")[2].strip()

    def python(self, *arguments):
        variables = environment(PYTHONPATH=self.home / "site", XDG_CACHE_HOME=self.home / "cache")
        return run(sys.executable, *arguments, cwd=self.home, env=variables)

    def solve(self, prelude=NO_NUMBA):
        backend, bits, *paths = self.python("-c", prelude + SOLVE).splitlines()
        return backend, bits, [Path(path) for path in paths]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """As `make wheel` builds it."""
    folder = tmp_path_factory.mktemp("dist")
    pip("wheel", ROOT, "--wheel-dir", folder, GPUSIMPLEX_KERNELS="all")
    (path,) = folder.glob("*.whl")
    return path


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, tmp_path_factory):
    from_git = request.param == "git"
    source = f"git+{ROOT.as_uri()}" if from_git else request.getfixturevalue("wheel")
    return Installation.of(source, tmp_path_factory.mktemp(request.param))


@pytest.fixture
def spare(wheel, tmp_path):
    """An installation that a test may change."""
    return Installation.of(wheel, tmp_path)


def test_the_readme_example_runs_without_numba(installed):
    source = f"{NO_NUMBA}{samples(PAGES[0])[0]}\nassert result.backend == 'numba'"
    assert installed.python("-c", source).startswith("True 539.0")


def test_every_kernel_ships_under_a_platform_tag(installed):
    output = installed.python("-c", NO_NUMBA + EVERY_KERNEL)
    assert output.count(f"found in {installed.shipped}") == len(PROGRAMS)
    assert installed.tag.startswith("py3-none-") and installed.tag != "py3-none-any"
    assert not (installed.home / "cache").exists()


def test_the_cuda_sources_and_the_type_marker_ship(installed):
    output = installed.python("-c", WHERE)
    assert output.startswith(str(installed.home)) and 'extern "C"' in output
    assert (installed.home / "site/gpusimplex/py.typed").exists()


def test_a_wheel_for_others_has_every_level(wheel):
    with ZipFile(wheel) as archive:
        kernels = [name for name in archive.namelist() if name.endswith(".kernel")]
    assert len(kernels) == len(PROGRAMS) * max(1, len(LEVELS))


@has_avx2
def test_a_kernel_for_a_cpu_with_more_features_is_passed_over(spare):
    without_avx512 = NO_NUMBA + LACKING.format("avx512f")
    backend, _, (path,) = spare.solve(without_avx512)
    assert backend == "numba" and path.parent == spare.shipped and "x86-64-v3" in path.name
    assert spare.solve(NO_NUMBA + LACKING.format("avx2"))[::2] == ("numpy", [])
    for path in spare.shipped.glob("*x86-64-v3*"):
        path.unlink()
    assert spare.solve(without_avx512)[::2] == ("numpy", [])


def test_changed_sources_are_compiled_once_and_give_the_same_bits(spare):
    shipped = spare.solve()
    with open(spare.home / "site" / BACKEND / "programs/kernels.py", "a") as file:
        file.write("# changed\n")
    assert spare.solve()[::2] == ("numpy", [])
    first, later = spare.solve(prelude=""), spare.solve()
    assert first == later and first[:2] == shipped[:2]
    assert not first[2][0].is_relative_to(spare.home / "site")


def test_a_failure_to_compile_does_not_fail_the_install(tmp_path):
    source, skipped = tmp_path / "source", (".*", "__pycache__", "tests", "dist")
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(*skipped))
    (source / BACKEND / "simd/codegen.py").write_text("import os; os._exit(1)")
    installation = Installation.of(source, tmp_path)
    assert installation.tag == "py3-none-any" and not installation.shipped.exists()
    assert installation.solve()[0] == "numpy"


def test_the_examples_run(spare):
    examples = sorted((ROOT / "examples").glob("*.py"))
    # make test-interop runs those that need an extra.
    examples = [path for path in examples if not path.name.startswith(OF_OTHER_TOOLS)]
    assert examples and all(spare.python(example, 200).strip() for example in examples)
