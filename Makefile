PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint benchmark

install: .venv/installed

.venv/installed: requirements.txt requirements-mesh.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps -r requirements-mesh.txt --editable .
	touch $@

demo: install
	$(BIN)/rppgkit demo

test: install
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: install
	$(BIN)/python tools/benchmark.py
	$(BIN)/python tools/benchmark_memory.py
	$(BIN)/python tools/benchmark_estimate.py
	$(BIN)/python tools/benchmark_live.py
	$(BIN)/python tools/benchmark_compare.py
	$(BIN)/python tools/benchmark_training.py
