PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FOLDERS := cli examples flowsheets notation numerics properties unit_models

.PHONY: demo environment test lint types

demo: $(VENV)/.installed
	@$(BIN)/hetflow run examples/two_stage.toml

environment: $(VENV)/.installed-test

test: $(VENV)/.installed-test
	$(BIN)/pytest -q -n auto --dist worksteal

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache

# mypy needs the folders under their installed name; called on the checkout it checks nothing.
types: $(VENV)/.installed-test
	mkdir -p build/types/hetflow
	for folder in $(FOLDERS); do ln -sfn ../../../$$folder build/types/hetflow/$$folder; done
	MYPYPATH=build/types $(BIN)/mypy -p hetflow

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	@touch $@

$(VENV)/.installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[test]"
	@touch $@ $(VENV)/.installed
