PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin

# The tests start many processes, and without bytecode each would compile boto3 and pydantic again.
unexport PYTHONDONTWRITEBYTECODE

.DEFAULT_GOAL := help
.PHONY: help run demo test lint format openapi reference bench lock

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "%-8s %s\n", $$1, $$2}' Makefile

run: .venv/ready ## Set up, then serve on 127.0.0.1
	@exec $(BIN)/everstate serve --port $(PORT)

demo: .venv/ready ## Fill the local store with an example in each family
	@$(BIN)/everstate demo

test: .venv/ready ## Set up, then run the tests that need only Python
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: .venv/ready-for-ci ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=. $(BIN)/lint-imports

format: .venv/ready-for-ci ## Fix what ruff can fix
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

openapi: .venv/ready ## Write the OpenAPI document again
	$(BIN)/everstate openapi -o functions/console/static/openapi.json

reference: .venv/ready ## Write docs/commands.md again, from --help
	$(BIN)/python -m tests.support.reference

bench: .venv/ready ## Measure a local server; pass options in ARGS
	$(BIN)/python -m bench $(ARGS)

COMPILE := $(BIN)/uv pip compile --quiet --no-header --no-annotate

lock: $(BIN)/uv ## Pin the dependencies again
	$(COMPILE) --python-version 3.11 pyproject.toml --extra grpc --group test -o requirements.txt
	$(COMPILE) --python-version 3.11 pyproject.toml --extra grpc --group test --group ci -c requirements.txt -o .ci/requirements.txt
	$(COMPILE) --python-version 3.13 layers/dependencies/requirements.in -c requirements.txt -o layers/dependencies/requirements.txt

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check uv

.venv/ready: pyproject.toml requirements.txt | $(BIN)/uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -r requirements.txt -e .
	@touch $@

.venv/ready-for-ci: .ci/requirements.txt .venv/ready
	$(BIN)/uv pip install --quiet --python $(BIN)/python -r .ci/requirements.txt
	@touch $@
