# Each target sets up .venv first. ARGS goes to snakemake, or to pytest for the tests.

BIN := .venv/bin
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder
PYTHON ?= $(shell for python in python3.12 python3.13 python3.14 python3 python; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null \
	&& echo $$python && break; done)

.PHONY: study quick check test test-all lint pytest setup

study: setup
	$(BIN)/snakemake $(ARGS)

quick: setup
	$(BIN)/snakemake $(ARGS) --configfile config/quick.yaml

check: lint
	$(PYTEST) --no-solve --quiet $(ARGS)

test: setup
	$(MAKE) --jobs 2 lint pytest ONLY='not slow'

test-all: setup
	$(MAKE) --jobs 2 lint pytest

pytest: setup
	$(BIN)/python -m compileall -q calliope_ext  # the tests start many processes
	$(PYTEST) -m '$(ONLY)' $(ARGS)

lint: setup
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

setup: .venv/.installed

.venv/.installed: requirements.txt pyproject.toml
	@test -x $(BIN)/pip || test -n "$(PYTHON)" || { \
	echo "Found no Python 3.12 or newer. Install one (from python.org, your package manager or"; \
	echo "'pyenv install 3.12'), or name yours: make PYTHON=/path/to/python"; exit 1; } >&2
	test -x $(BIN)/pip || "$(PYTHON)" -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --constraint requirements.txt --editable '.[dev,slurm]'
	@# Quicker than pip's own pass: on all cores, and without the libraries' tests.
	$(BIN)/python -m compileall -qq -j 0 -x /tests/ .venv/lib 2>/dev/null || true
	touch $@
