# Every target makes what it needs: the first run creates .venv and installs the pinned packages.
PYTHON ?= python3
BIN := .venv/bin
# The build would compile the kernels with the newest Numba, and not with the pinned one.
PIP := LOGQUAKE_PRECOMPILE=no $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PRECOMPILE := $(BIN)/python -m logquake.cli.precompile
INPUTS := pyproject.toml constraints.txt

.PHONY: demo test lint constants node node-stop bench image picture docs clean

demo: .venv/.runtime ## Simulate a network with incidents, and find them
	$(BIN)/logquake demo

test: .venv/.test ## All tests; fetches, starts and stops real search nodes
	$(BIN)/python -m pytest --numprocesses 2 --dist loadgroup $(ARGS)

lint: .venv/.test ## Ruff on all code, strict mypy and the order of imports on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

constants: .venv/.test ## Change each constant of triage tenfold, and list those that no test needs
	$(BIN)/python -m tools.constants $(ARGS)

node: .venv/.test ## Leave an Elasticsearch node running on loopback, and print its URL
	$(BIN)/python -m tests.support.nodes start $(ARGS)

node-stop: .venv/.test
	$(BIN)/python -m tests.support.nodes stop $(ARGS)

bench: .venv/.bench ## Each figure beside its peer; DATA=folder adds those on public data sets
	$(BIN)/python -m benchmarks $(if $(DATA),--data $(DATA)) $(ARGS)

image: ## Build the image with Docker, Podman or Buildah, and run the demo in it; IMAGE=tag names it
	sh tools/image.sh

picture: .venv/.test ## Regenerate the README's picture from the demo
	$(BIN)/python -m tools.picture

docs: .venv/.test ## Regenerate the key tables of docs/configuration.md from the schema
	$(BIN)/python -m tools.configuration

clean:
	rm -rf .venv dist logquake-demo logquake-out

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "logquake needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv --clear .venv || { rm -rf .venv; echo "Install Python's venv module (Debian: python3-venv)."; exit 1; }

.venv/.runtime: $(INPUTS) | $(BIN)/python
	$(PIP) --editable .
	$(PRECOMPILE)
	@touch $@

.venv/.test: $(INPUTS) | $(BIN)/python
	$(PIP) --editable '.[test,opensearch]'
	$(PRECOMPILE)
	@touch $@ .venv/.runtime

.venv/.bench: .venv/.test
	$(PIP) --editable '.[bench]'
	@touch $@
