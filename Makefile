PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint

demo: .venv/installed
	$(BIN)/vnfpp solve data/datacentre.graphml data/services.csv --out demo-run --overwrite --seed 1
	$(BIN)/vnfpp report demo-run

test: .venv/installed
	$(BIN)/pytest -n auto --maxprocesses 4 -rs

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[test,lint]"
	touch $@
