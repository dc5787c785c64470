# Each target installs what it needs into .venv.
PYTHON ?= python3
VENV ?= .venv
RUN = $(VENV)/bin/python -m
WITHOUT_AVX512 = NUMBA_CPU_NAME=x86-64-v3

.PHONY: demo test test-avx2 test-cuda test-install test-interop lint wheel clean
.PHONY: bench bench-interop bench-cluster bench-start differential

demo: $(VENV)/.base
	$(VENV)/bin/python examples/dispatch.py

test: $(VENV)/.extra-test
	$(RUN) pytest

# The Numba kernels again, with four lanes instead of eight. For x86-64.
test-avx2: $(VENV)/.extra-test
	$(WITHOUT_AVX512) $(RUN) pytest -k "numba or shared_structure or test_running"

# Compiles the CUDA kernels with NVRTC, and runs them on an emulator, through CuPy on a fake driver.
# Needs g++, but no GPU.
test-cuda: $(VENV)/.extra-test-cuda $(VENV)/.nvrtc-12
	$(RUN) pytest --emulate -n 2 --dist worksteal

# Installs a wheel, and from a git URL, and solves outside the checkout, without Numba.
test-install: $(VENV)/.extra-test
	$(RUN) pytest tests/install_check.py

# The modelling tools, PyTorch and JAX, which no other test needs.
test-interop: $(VENV)/.extra-test-interop
	$(RUN) pytest tests/interop

lint: $(VENV)/.extra-lint
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

# Into dist/, with kernels for every CPU level of this architecture.
wheel: $(VENV)/.base
	GPUSIMPLEX_KERNELS=all $(RUN) pip wheel --quiet --no-deps --wheel-dir dist .

# These five rewrite their figures in docs/.
bench: $(VENV)/.extra-bench $(VENV)/.extra-bench-interop
	$(RUN) benchmarks

bench-interop: $(VENV)/.extra-bench-interop
	$(RUN) benchmarks.interop

bench-cluster: $(VENV)/.extra-bench
	$(RUN) benchmarks.cluster --publish

bench-start: $(VENV)/.base
	$(RUN) benchmarks.start

differential: $(VENV)/.extra-test
	$(RUN) benchmarks.differential --publish

clean:
	rm -rf $(VENV) build dist

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(RUN) pip install --quiet --editable .
	touch $@

# In a folder of its own, where CuPy cannot take it for CUDA 13's.
$(VENV)/.nvrtc-12: $(VENV)/.base
	$(RUN) pip install --quiet --upgrade --target $(VENV)/nvrtc-12 "nvidia-cuda-nvrtc-cu12>=12.9"
	touch $@

$(VENV)/.extra-%: $(VENV)/.base
	$(RUN) pip install --quiet --editable ".[$*]"
	touch $@
