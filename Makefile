PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test test-fast lint reference bench paper

demo: .venv/installed
	@$(BIN)/hetfs demo

test: .venv/installed-dev
	$(BIN)/pytest $(TESTS)

test-fast: .venv/installed-dev
	$(BIN)/pytest -m "not (server or data or browser)" $(TESTS)

lint: .venv/installed-dev node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python scripts/lint_java.py
	npm run --silent lint

reference: .venv/installed
	$(BIN)/python scripts/command_reference.py > docs/reference/commands.md

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks $(ONLY)

paper: .venv/installed-paper
	$(BIN)/python -m benchmarks.paper $(ONLY)

node_modules: package.json
	npm install --silent --no-package-lock --no-audit --no-fund
	@touch $@

.venv/pyvenv.cfg:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'This needs Python 3.11 or later: try make PYTHON=python3.12')"
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-%: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@ .venv/installed
