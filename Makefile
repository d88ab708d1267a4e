# Every target has dev.py set up what it needs, in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEV := VENV="$(VENV)" $(PYTHON) dev.py
BASE ?= HEAD
# The tests start hundreds of interpreters, which would each compile the package again.
unexport PYTHONDONTWRITEBYTECODE
# cython-lint and auditwheel run other programs of the environment.
INSIDE := PATH="$(abspath $(BIN)):$$PATH"

.PHONY: demo test lint bench gate peers sanitize check-arm64 dist check-dist matrix clean

demo: ## Optimize the wheel motor, on the compiled path and then by auto
	$(DEV) demo

test:
	$(DEV) test

lint:
	$(DEV) setup core test lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(INSIDE) cython-lint src/emopt/_core/*.pyx src/emopt/_core/*.pxd
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/windows --follow-imports skip \
		src/emopt/_support/platform.py
	$(BIN)/python -m mypy.stubtest --mypy-config-file pyproject.toml --concise \
		--allowlist .ci/stubtest-allowlist emopt._core

bench: ## Time the cases of the gate, into a JSON file
	$(DEV) setup core bench
	mkdir -p benchmarks/results
	$(BIN)/python -m pytest benchmarks/bench_cases.py --benchmark-json benchmarks/results/bench.json \
		--benchmark-columns min,median,iqr,rounds --benchmark-sort name

gate: ## Fail if the checkout is slower, or searches worse, than commit BASE
	$(DEV) setup core
	$(BIN)/python -m benchmarks.gate $(BASE)

peers: ## Install what the comparisons need
	$(DEV) setup core test peers

sanitize: ## The tests, with bounds checks and the sanitizers
	$(DEV) setup core test
	.ci/sanitize $(BIN)/python

check-arm64: ## Cross-compile the core, and fail on a warning
	$(DEV) setup build
	.ci/check-arm64 $(BIN)/python

dist: ## An sdist, and from it a manylinux wheel
	$(DEV) setup dist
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
