PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest -n auto --dist loadgroup

.PHONY: demo test vcan quick lint system-packages bench clean

demo: $(VENV)/.installed
	$(BIN)/bsis test r151 --report build/r151.html

test: system-packages lint
	$(PYTEST)
	$(BIN)/python -m tools.vcan

vcan: system-packages $(VENV)/.installed-dev
	$(BIN)/python -m tools.vcan

quick: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(PYTEST) -q -m "not slow"

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

system-packages:
	@tools/system_packages.sh

bench: $(VENV)/.installed
	$(BIN)/python tools/bench_replay.py

clean:
	rm -rf build dist $(VENV)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@ $(VENV)/.installed
