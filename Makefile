PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := build/lowest
FOLDERS := cli examples flowsheets notation numerics properties unit_models

.PHONY: demo environment test lint types lowest

demo: $(VENV)/.installed
	@$(BIN)/hetflow run examples/two_stage.toml

environment: $(VENV)/.installed-test

test: $(VENV)/.installed-test
	$(BIN)/pytest -q -n auto --dist worksteal

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache

# mypy needs the folders under their installed name. They are given as files, or it may check an installed copy instead.
types: $(VENV)/.installed-test
	mkdir -p build/types/hetflow
	for folder in $(FOLDERS); do ln -sfn ../../../$$folder build/types/hetflow/$$folder; done
	MYPYPATH=build/types $(BIN)/mypy build/types/hetflow

# Every command, and every snippet of the docs, at the lowest versions that pyproject.toml allows. Use Python 3.11.
lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) tests/lowest_versions.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install -q -r $(LOWEST)/pins.txt -e . hypothesis pyomo-pounce pytest pytest-xdist
	$(LOWEST)/bin/pytest -q -n auto --dist worksteal tests/cli tests/test_docs.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	@touch $@

$(VENV)/.installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[test]"
	@touch $@ $(VENV)/.installed
