import pytest
from hypothesis import HealthCheck, settings

from gpusimplex import available_backends

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(params=["numpy", "numba", "cuda"])
def backend(request):
    if request.param == "cuda" and "cuda" not in available_backends():
        pytest.skip("no GPU; make test-cuda runs this test on the emulator")
    return request.param
