PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint

demo: .venv/runs
	$(BIN)/vnfpp solve data/hall/links.csv data/hall/services.csv --nodes data/hall/nodes.csv \
		--survive server --minimise cost --energy-price 0.25 \
		--out demo-run --overwrite --seed 1 --evaluations 2000
	$(BIN)/vnfpp report demo-run

test: .venv/installed
	$(BIN)/pytest -n auto --maxprocesses 4 -rs

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Only what vnfpp itself needs. Python compiles the few modules that it imports, when it does.
.venv/runs: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --editable .
	touch $@

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[test,lint]"
	touch $@ .venv/runs
