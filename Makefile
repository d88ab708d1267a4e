# Every target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
CORE := $(wildcard src/emopt/_core/*.pyx src/emopt/_core/*.pxd src/emopt/_core/*.h) setup.py
BASE ?= HEAD
# The tests start hundreds of interpreters, which would each compile the package again.
unexport PYTHONDONTWRITEBYTECODE
# cython-lint and auditwheel run other programs of the environment.
INSIDE := PATH="$(abspath $(BIN)):$$PATH"

.PHONY: demo test lint bench gate peers sanitize dist check-dist matrix clean

demo: $(VENV)/.core ## Optimize the wheel motor, on the compiled path and then by auto
	$(BIN)/emopt solve wheel-motor --method mica --seed 1
	@echo
	$(BIN)/emopt solve wheel-motor --max-evals 40 --seed 1

test: $(VENV)/.core $(VENV)/.group-test
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.core $(VENV)/.group-test $(VENV)/.group-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(INSIDE) cython-lint $(filter %.pyx %.pxd,$(CORE))
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest --mypy-config-file pyproject.toml --concise \
		--allowlist .ci/stubtest-allowlist emopt._core

bench: $(VENV)/.core $(VENV)/.group-bench ## Time the cases of the gate, into a JSON file
	mkdir -p benchmarks/results
	$(BIN)/python -m pytest benchmarks/bench_cases.py --benchmark-json benchmarks/results/bench.json \
		--benchmark-columns min,median,iqr,rounds --benchmark-sort name

gate: $(VENV)/.core ## Fail if the checkout is slower, or searches worse, than commit BASE
	$(BIN)/python -m benchmarks.gate $(BASE)

peers: $(VENV)/.core $(VENV)/.group-test $(VENV)/.group-peers ## Install what the comparisons need

sanitize: $(VENV)/.core $(VENV)/.group-test ## The tests, with bounds checks and the sanitizers
	.ci/sanitize $(BIN)/python

dist: $(VENV)/.group-dist ## An sdist, and from it a manylinux wheel
	rm -rf dist build/wheel
	$(BIN)/python -m build --quiet --outdir build/wheel
	$(INSIDE) auditwheel repair --wheel-dir dist build/wheel/*.whl
	mv build/wheel/*.tar.gz dist

check-dist: dist ## Install the wheel, the sdist and a git URL, each in a new environment
	.ci/check-install $(PYTHON) dist/*.whl oldest
	.ci/check-install $(PYTHON) dist/*.tar.gz
	.ci/check-install $(PYTHON) git+file://$(CURDIR)

matrix: dist ## The tests on every supported Python, which must be on the PATH
	for python in python3.11 python3.12 python3.13; do \
		.ci/check-install $$python dist/*.tar.gz newest || exit 1; done

clean:
	rm -rf $(VENV) build dist src/*.egg-info src/emopt/_core/*.so

$(VENV)/.pip:
	$(PYTHON) -m venv $(VENV)
	$(PIP) install "pip>=25.1"
	@touch $@

.PRECIOUS: $(VENV)/.group-%
$(VENV)/.group-%: pyproject.toml $(VENV)/.pip
	$(PIP) install --group $*
	@touch $@

# The first build is pip's. Later ones compile only what has changed.
$(VENV)/.core: $(CORE) $(VENV)/.group-build
	$(if $(filter %.group-build,$?), \
		$(PIP) install --no-build-isolation --editable ., \
		$(BIN)/python setup.py --quiet build_ext --inplace)
	@touch $@
