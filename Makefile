# Each target sets up its own environment in .venv. Python 3.11 or later is all that is needed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEMO := build/demo
TESTS ?= tests
DEPTH ?= usual
LOWEST := $(VENV)/lowest
LOWEST_TESTS ?= tests/test_docs.py tests/design/test_methods.py tests/export/test_command.py -k "not online"
# Many tests start Python again, which takes seconds without its bytecode cache.
PYTEST := OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test quick lowest lint bench clean

demo: $(VENV)/.package
	mkdir -p $(DEMO)
	$(BIN)/explicit-drmpc example cart > $(DEMO)/cart.toml
	$(BIN)/explicit-drmpc compile $(DEMO)/cart.toml -o $(DEMO)/cart.h5
	$(BIN)/explicit-drmpc verify $(DEMO)/cart.h5
	$(BIN)/explicit-drmpc simulate $(DEMO)/cart.h5
	$(BIN)/explicit-drmpc plot $(DEMO)/cart.h5 -o $(DEMO)/cart.png

test: $(VENV)/.test
	$(PYTEST) --depth $(DEPTH) $(TESTS)

quick: $(VENV)/.test
	$(PYTEST) --depth quick $(TESTS)

# A few tests from end to end, on the oldest version of each library that pyproject.toml allows.
lowest: $(LOWEST)/.package
	OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/python -m pytest $(LOWEST_TESTS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# POP=path/to/pop_test_set.mat adds the POP test set. ONLY="engine chips" picks benchmarks.
bench: $(VENV)/.test
	$(BIN)/python -m benchmarks $(ONLY) $(if $(POP),--pop "$(POP)")

clean:
	rm -rf build dist $(VENV)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.exact: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

$(LOWEST)/.package: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv $(LOWEST)
	sed -n '/^dependencies/,/^]/s/ *"\([^>]*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/constraints.txt --editable . control pytest
	touch $@
