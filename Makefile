# Each target creates .venv if it is missing. To choose the Python yourself: make install PYTHON=/path/to/python
BIN := .venv/bin
READY := .venv/.installed
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: install demo test lint docs

install: $(READY)

$(READY): pyproject.toml scripts/install.sh
	PYTHON="$(PYTHON)" sh scripts/install.sh
	touch $@

demo: $(READY)
	$(BIN)/python demos/cantilever.py

test: $(READY)
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not alone"
	$(BIN)/python -m pytest -m alone

lint: $(READY)
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

docs: $(READY)
	$(BIN)/python -m mkdocs build --strict
