PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
SHOP := examples/shop

.PHONY: demo board test lint bench bench-search release-check

demo: $(VENV)/made-run
	$(BIN)/duewise schedule examples/orders.csv
	@mkdir -p out
	$(BIN)/duewise optimize $(SHOP)/orders.xlsx --setups $(SHOP)/setups.csv --calendar $(SHOP)/calendar.toml \
		--start "2027-04-12 06:00" --min-run 30min -o out/plan.xlsx -o out/plan.html

board: $(VENV)/made-run
	$(BIN)/duewise board --example workshop

test: $(VENV)/made-test
	$(BIN)/python -m pytest -q -n auto --dist loadfile

lint: $(VENV)/made-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/made-dev
	$(BIN)/python -m benchmarks.timing
	$(BIN)/python -m benchmarks.tables
	$(BIN)/python -m benchmarks.graph_timing
	$(BIN)/python -m benchmarks.board

bench-search: $(VENV)/made-dev
	$(BIN)/python -m benchmarks.search $(or $(INSTANCES),$(error set INSTANCES to the folder of public instances))
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.proofs
	$(BIN)/python -m benchmarks.machines $(INSTANCES)
	$(BIN)/python -m benchmarks.steps $(INSTANCES)

release-check: $(VENV)/made-dev
	$(BIN)/python scripts/check_release.py

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/made-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(if $(filter run,$*),,[$*])"
	@touch $@
