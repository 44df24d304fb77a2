PYTHON ?= python3
WORKERS ?= auto
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check
INSTALL = $(PIP) install --quiet --constraint requirements.lock

.PHONY: install demo test lint docs bench lock

install: .venv/.installed

demo: .venv/.installed
	$(BIN)/vpp demo

# Solvers lower their own priority. At the lowest already, other tests cannot starve them.
test: .venv/.installed-dev
	nice -n 19 $(BIN)/pytest --numprocesses $(WORKERS) --dist worksteal $(TESTS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.installed
	$(BIN)/python docs/write_fields.py

bench: .venv/.installed-dev
	$(BIN)/python -m benchmarks.speed $(CASES)

lock: $(BIN)/python
	$(PIP) install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(None if (3, 11) <= sys.version_info < (3, 15) else \
		"vpp-scheduler needs Python 3.11 to 3.14, and $(PYTHON) is %d.%d. " % sys.version_info[:2] \
		+ "Choose another, as in: make PYTHON=python3.13")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

.venv/.installed-dev: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	touch $@ .venv/.installed
