# Each target installs what it needs into .venv, on a machine that has only Python and make.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow protos check-protos lint benchmark install kernels lock

demo: install
	$(BIN)/python examples/demo.py

test: kernels
	$(BIN)/pytest --numprocesses 2 --dist loadfile

# Real clusters, kills and load: up to half an hour.
test-slow: kernels
	$(BIN)/pytest -m slow

protos: install
	PATH="$(CURDIR)/$(BIN):$$PATH" .ci/protos generate

check-protos: install
	PATH="$(CURDIR)/$(BIN):$$PATH" .ci/protos check

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# For example: make benchmark TABLES="paper workers"
benchmark: install .venv-peers/installed
	$(BIN)/python benchmarks/run.py $(TABLES)

lock:
	$(BIN)/pip freeze --exclude-editable --exclude uv > constraints.txt

install: .venv/installed

# Compiled once, before the tests' processes would each do it.
kernels: install
	$(BIN)/python -c 'from skyroster_coordinator.solve.steps import warm_up; warm_up()'

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

.venv-peers/installed: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet --requirement $<
	touch $@
