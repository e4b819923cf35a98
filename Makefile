PYTHON ?= python3
CONFIG ?= config/config.yaml
VENV := .venv
PY := $(VENV)/bin/python
INSTALL := $(PY) -m pip install --quiet --disable-pip-version-check --constraint requirements.lock

.PHONY: run setup test lint benchmark schema lock

run: $(VENV)/.ready
	$(PY) -m vbd run "$(CONFIG)" $(ARGS)

setup: $(VENV)/.complete

# The stamp comes last, so an interrupted set-up starts again, from a clean environment.
$(VENV)/.ready: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	  echo "vbd-sweep needs Python 3.11 or later, but $(PYTHON) is: $$($(PYTHON) -V 2>&1)."; \
	  echo "Install a newer one and name it, as in: make PYTHON=python3.11"; exit 1; } >&2
	@if [ -e $(VENV)/.installing ]; then rm -rf $(VENV); fi
	@mkdir -p $(VENV) && rm -f $@ && touch $(VENV)/.installing
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	@mv $(VENV)/.installing $@ && touch $@

$(VENV)/.complete: $(VENV)/.ready
	$(INSTALL) --editable '.[test]'
	@touch $@

test: setup
	$(PY) -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal \
	  $(if $(CI),,-m "not thorough") $(ARGS)

lint: setup
	$(INSTALL) --editable '.[lint]'
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy
	PATH="$$PWD/$(VENV)/bin:$$PATH" snakefmt --check Snakefile workflow/rules
	$(PY) -m snakemake --lint

benchmark: setup
	$(INSTALL) --editable '.[benchmark]'
	$(PY) tests/benchmarks/run.py $(ARGS)

schema: setup
	$(PY) -c 'from vbd.pipeline.config import json_schema; print(json_schema(), end="")' \
	  > workflow/schemas/config.schema.json

# Needs uv. Add ARGS=--upgrade for newer versions.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
	  --no-header --no-annotate --quiet --output-file requirements.lock $(ARGS)
