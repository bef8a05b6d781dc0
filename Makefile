PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder
PARTS := dataset evaluation neural_methods unsupervised_methods
# The tests start hundreds of processes, and each would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test test-long links lint docs benchmark

install: .venv/installed

.venv/installed: requirements.txt pyproject.toml setup.py
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: add PYTHON=python3.11 to this command.")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	$(BIN)/rppgkit fetch face-mesh --in-environment
	touch $@

demo: install
	$(BIN)/rppgkit demo

test: install
	$(PYTEST) -m "not long"

test-long: install
	$(PYTEST) -m long

# The packages as they lie in a wheel, for the tools that take a module's name from its path.
links:
	@rm -rf build/lint && mkdir -p build/lint/rppgkit
	@ln -s $(addprefix ../../,main.py examples tools pyproject.toml) build/lint
	@ln -s $(addprefix ../../../,$(wildcard rppgkit/*) $(PARTS)) build/lint/rppgkit

lint: install links
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd build/lint && ../../$(BIN)/mypy --cache-dir ../../.mypy_cache
	cd build/lint && ../../$(BIN)/lint-imports --no-cache

docs: install links
	$(BIN)/mkdocs build --strict

BENCHMARKS = benchmark $(addprefix benchmark_,memory estimate command live compare training learn)

# One missed target must not hide the other scripts' figures.
benchmark: install
	$(BIN)/python -m pip install --quiet --no-deps 'mediapipe==0.10.14; python_version < "3.13"'
	status=0; for script in $(BENCHMARKS); do $(BIN)/python tools/$$script.py || status=1; done; exit $$status
