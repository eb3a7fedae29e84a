PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test

demo: .venv/.runs
	$(BIN)/hybrid estimate --donors us --lat 39.6 --lon -76.6 --area 40 --stat QP100 --stat 7Q10
	$(BIN)/hybrid demo

test: .venv/.tests
	$(BIN)/python -m pytest

.venv/.runs: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.tests: .venv/.runs
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@
