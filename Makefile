# Each target creates .venv if it is missing. To choose the Python yourself: make install PYTHON=/path/to/python
BIN := .venv/bin
READY := .venv/.installed
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: install demo test test-slow lint docs slurm

install: $(READY)

$(READY): pyproject.toml scripts/install.sh
	PYTHON="$(PYTHON)" sh scripts/install.sh
	touch $@

demo: $(READY)
	$(BIN)/python demos/cantilever.py

test: $(READY)
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not slow and not alone"
	$(BIN)/python -m pytest -m "not slow and alone"

test-slow: $(READY)
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "slow and not alone"
	$(BIN)/python -m pytest -m "slow and alone"

lint: $(READY)
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

docs: $(READY)
	$(BIN)/python -m mkdocs build --strict

# The manual's job on a Slurm of two nodes, with MPICH and with Open MPI. See scripts/slurm.py for what it needs.
slurm: $(READY) .venv-openmpi
	$(BIN)/python scripts/slurm.py .venv .venv-openmpi

.venv-openmpi: | $(READY)
	$(BIN)/python scripts/conda_prefix.py $@ --openmpi
	$@/bin/python -m pip install --quiet --editable .
