PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile -c constraints.txt
# Most of the time goes to compiling kernels, so two workers with one thread each beat one with two.
# The tests start many processes, which should not each compile the libraries' source again.
PYTEST := PYTHONDONTWRITEBYTECODE= OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadfile -ra

.PHONY: demo install test test-slow test-bounds lint format reference first-run

demo: install
	$(BIN)/python train.py model=loose
	$(BIN)/python decode.py model=loose

install: $(VENV)/.installed

test: $(VENV)/.installed-test
	$(PYTEST)

test-slow: $(VENV)/.installed-test
	$(PYTEST) -m slow

# Kernels check no index, so a wrong one would go unseen. These tests run the kernels with checks on.
test-bounds: $(VENV)/.installed-test
	NUMBA_BOUNDSCHECK=1 HCMT_DATA= $(PYTEST) -m "" tests/components tests/search tests/ranking tests/translation \
		tests/systems tests/text/test_classes.py

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

format: $(VENV)/.installed-dev
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

reference: install
	$(BIN)/python -m tests.reference

first-run: install
	$(BIN)/python -m tests.first_run

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[server]'
	touch $@

$(VENV)/.installed-test: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[test]'
	touch $@ $(VENV)/.installed

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev]'
	touch $@ $(VENV)/.installed-test $(VENV)/.installed
