"""Installs the project as users do. It takes a minute, so only `make test-install` runs it."""

import os
import subprocess
import sys

import pytest

from tests.test_docs import PAGES, ROOT, samples

WHERE = """
from gpusimplex.backends.cuda import source
steps = {"MEMBER_STEPS": "from_pool.cuh", "ENTRY_STEPS": "factored.cuh"}
print(source.__file__, source.expanded("simplex.cu", **steps))
"""


def run(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def pip(*arguments):
    run(sys.executable, "-m", "pip", *arguments, "--no-deps", "--quiet")


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, tmp_path_factory):
    """Runs Python outside the checkout, on an installation in which Numba cannot keep a cache."""
    home = tmp_path_factory.mktemp(request.param)
    source = f"git+{ROOT.as_uri()}"
    if request.param == "wheel":
        pip("wheel", ROOT, "--wheel-dir", home)
        (source,) = home.glob("*.whl")
    pip("install", source, "--target", home / "site", "--no-compile")
    # Permissions do not stop root, but a file in the place of a folder does.
    (home / "site/gpusimplex/backends/numba/native/__pycache__").touch()
    (home / "file").touch()
    cache = home / ("cache" if request.param == "wheel" else "file/cache")  # or nowhere at all
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONPATH": str(home / "site"), "XDG_CACHE_HOME": str(cache)}
    return home, lambda *arguments: run(sys.executable, *arguments, cwd=home, env=environment)


def test_the_readme_example_runs(installed):
    _, python = installed
    assert python("-c", samples(PAGES[0])[0]).startswith("True 539.0")


def test_the_kernels_and_the_type_marker_ship(installed):
    home, python = installed
    output = python("-c", WHERE)
    assert output.startswith(str(home)) and 'extern "C"' in output
    assert (home / "site/gpusimplex/py.typed").exists()


@pytest.mark.parametrize("installed", ["wheel"], indirect=True)
def test_the_examples_run(installed):
    _, python = installed
    examples = sorted((ROOT / "examples").glob("*.py"))
    # make test-interop runs those that need an extra.
    examples = [path for path in examples if not path.name.startswith(("cvxpy_", "torch_"))]
    assert examples and all(python(example, 200).strip() for example in examples)
