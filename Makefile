# Each target sets up what it needs, in .venv and through Debian's package manager.

PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo install test lint kernels servers constraints

demo: install
	$(BIN)/brinkwatch demo $(ARGS)

install: .venv/has-demo

test: .venv/has-test servers
	$(MAKE) --no-print-directory --jobs=2 lint kernels
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses=2 --dist=worksteal $(ARGS)

lint: .venv/has-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# A daemon that has to compile them puts its forecasts off.
kernels: .venv/has-test
	$(BIN)/python -m daemon.service.kernels

servers:
	scripts/need-packages mosquitto influxdb chromium chromium-driver git

# Pins today's newest versions.
constraints: $(BIN)/pip
	$(BIN)/pip install --quiet --upgrade --upgrade-strategy eager --editable '.[test]'
	$(BIN)/pip freeze --exclude-editable > constraints.txt

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[$*]'
	@touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || scripts/need-packages python3-venv
	$(PYTHON) -m venv .venv
