PYTHON ?= python3
VENV := .venv
OLDEST := .venv-oldest
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test test-oldest lint setup clean

demo: $(VENV)/installed
	$(BIN)/mcinv run configs/monterey.yaml -o results/monterey.h5 --overwrite --restart
	$(BIN)/mcinv report results/monterey.h5

test: $(VENV)/installed-dev
	@# Compiles once, which each worker and subprocess might otherwise do.
	$(BIN)/python -m compileall -q mcinv
	$(BIN)/mcinv run configs/monterey.yaml -o $(VENV)/compiled.h5 --overwrite --restart >/dev/null
	$(BIN)/pytest -n 2 --dist worksteal

# The lowest version of each dependency that pyproject.toml allows, on a quick part of the tests.
test-oldest:
	$(PYTHON) -m venv $(OLDEST)
	sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml > $(OLDEST)/pins.txt
	sed -n 's/^cluster = ."\(.*\)>=\(.*\)".$$/\1==\2/p' pyproject.toml >> $(OLDEST)/pins.txt
	$(OLDEST)/bin/python -m pip install --quiet --requirement $(OLDEST)/pins.txt --editable . hypothesis jsonschema pytest xlwt
	$(OLDEST)/bin/pytest tests/config tests/tables/test_faults.py tests/store tests/running/test_runs.py \
		tests/report/test_paper_table.py tests/release -k "not kuster and not dispersive and not differential"

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

setup: $(VENV)/installed

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(PIP) --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(PIP) --editable '.[dev]'
	touch $@

clean:
	rm -rf $(VENV) $(OLDEST)
