from functools import cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gpusimplex import BackendUnavailableError
from gpusimplex.backends import open_backend
from gpusimplex.backends.cuda.plan import VARIANTS

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

CUDA_TESTS = Path(__file__).parent / "backends" / "cuda"
INTEROP_TESTS = Path(__file__).parent / "interop"  # run only when named, as by make test-interop
# "cuda" chooses its kernel by shape; each of the others uses one kernel wherever it can.
FORCED = {f"cuda-{variant.name}": variant for variant in VARIANTS}


def pytest_addoption(parser):
    parser.addoption(
        "--emulate",
        action="store_true",
        help="run the CUDA tests, and every test of a backend, on the emulator",
    )


def pytest_configure(config):
    if config.getoption("emulate"):
        from tests.backends.cuda import fake_driver

        fake_driver.install()


@cache
def has_gpu():
    try:
        open_backend("cuda")
    except BackendUnavailableError:
        return False
    return True


def pytest_ignore_collect(collection_path, config):
    if collection_path == CUDA_TESTS and not (config.getoption("emulate") or has_gpu()):
        return True
    return True if collection_path == INTEROP_TESTS else None


def pytest_collection_modifyitems(config, items):
    def wanted(item):
        backend = item.callspec.params.get("backend") if hasattr(item, "callspec") else None
        if config.getoption("emulate"):
            return backend in ("cuda", *FORCED) or CUDA_TESTS in item.path.parents
        return backend not in FORCED or has_gpu()

    items[:] = filter(wanted, items)


@pytest.fixture
def use_cuda(request, monkeypatch):
    """Call it, with a variant to force or none, to get the CuPy of a GPU: real or emulated."""

    def use(variant=None):
        if not (request.config.getoption("emulate") or has_gpu()):
            pytest.skip("no GPU; make test-cuda runs this test on the emulator")
        from tests.backends.cuda import harness

        if request.config.getoption("emulate"):
            harness.emulate(monkeypatch, harness.limits_for(variant))
        if variant:
            harness.force(monkeypatch, variant)
        import cupy

        return cupy

    return use


@pytest.fixture(params=["numpy", "numba", "cuda", *FORCED])
def backend(request, use_cuda):
    if request.param.startswith("cuda"):
        use_cuda(FORCED.get(request.param))
        return "cuda"
    return request.param
