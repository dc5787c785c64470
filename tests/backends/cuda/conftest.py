import pytest

from gpusimplex.backends.cuda.plan import VARIANTS
from tests.backends.cuda import harness


@pytest.fixture
def machine(monkeypatch):
    """Two emulated GPUs behind `import cupy`, even where there is a real one."""
    return harness.emulate(monkeypatch)


@pytest.fixture(params=VARIANTS, ids=lambda variant: variant.name)
def variant(request):
    return request.param
