PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PEERS := .venv-peers
PYTEST := $(BIN)/python -m pytest -n auto --dist loadgroup
# Empty, for the newest versions that suit this Python.
CONSTRAINTS ?= constraints.txt
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check $(addprefix --constraint ,$(CONSTRAINTS))
SIDE_BY_SIDE := --no-print-directory --jobs=3 $(if $(filter output-sync,$(.FEATURES)),--output-sync=target)

# Without bytecode, each of the many processes that the tests start would parse the sources again.
unexport PYTHONDONTWRITEBYTECODE
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: accept bench clean demo docs evidence kernels lint pin quick system-packages test traced vcan vcan-guest

demo: $(VENV)/.installed
	$(BIN)/bsis test r151 --report build/r151.html

test:
	@$(MAKE) $(SIDE_BY_SIDE) system-packages lint kernels
	@$(MAKE) $(SIDE_BY_SIDE) traced vcan-guest
	$(PYTEST) -m slow
	$(BIN)/python -m tools.vcan --only-on-host
	$(BIN)/coverage html --quiet
	$(BIN)/coverage report

# Tracing doubles a test's time, so only the quick ones are traced. Status 5 means that no test was chosen.
traced: $(VENV)/.installed-dev
	$(PYTEST) -m "not slow" --cov --cov-report=
	NUMBA_DISABLE_JIT=1 $(BIN)/python -m pytest -q -m kernel --cov --cov-append --cov-report= || [ $$? = 5 ]

# A guest has a clock of its own, so it may share the machine. On the host's own vcan the tests may not.
vcan-guest: $(VENV)/.installed-dev
	$(BIN)/python -m tools.vcan --only-in-guest

kernels: $(VENV)/.installed-dev
	@$(BIN)/python -m tools.warm_up >/dev/null

vcan: system-packages $(VENV)/.installed-dev
	$(BIN)/python -m tools.vcan

quick: kernels
	$(BIN)/ruff check .
	$(PYTEST) -q -m "not slow"

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

accept: $(VENV)/.installed
	$(BIN)/bsis compare tests/data/drives --tolerance 0.1 --update

docs: $(VENV)/.installed
	$(BIN)/python -m tools.manual

system-packages:
	@tools/system_packages.sh

SHARE ?= 1
evidence: $(VENV)/.installed-dev $(PEERS)/.installed
	$(BIN)/python -m tools.evidence --share $(SHARE) $(ONLY)

bench: ONLY = replay tracker logs
bench: evidence

pin:
	$(BIN)/python -m tools.pin > constraints.txt.new && mv constraints.txt.new constraints.txt

clean:
	rm -rf build dist $(VENV) $(PEERS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(PEERS)/.installed: tools/peers.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	touch $@

$(VENV)/.installed: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(INSTALL) -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(INSTALL) -e ".[dev]"
	touch $@ $(VENV)/.installed
