import pytest

from gpusimplex.backends.cuda.plan import VARIANTS
from tests.backends.cuda import harness


@pytest.fixture
def machine(request, monkeypatch):
    """Two emulated GPUs beneath CuPy."""
    if not request.config.getoption("emulate"):
        pytest.skip("needs the fake driver; make test-cuda runs this test")
    return harness.emulate(monkeypatch)


@pytest.fixture
def cupys_pools(machine):
    """CuPy's own allocators, which hide freed memory and what lies beyond an array."""
    from tests.backends.cuda.fake_driver.runtime import use_pools

    use_pools(True)


@pytest.fixture(params=VARIANTS, ids=lambda variant: variant.name)
def variant(request):
    return request.param
