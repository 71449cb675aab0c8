PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/installed
LOWEST := $(VENV)/lowest

# A two-port that scikit-rf ships, unless FILE=... names another.
SAMPLE = $(shell $(BIN)/python -c "import skrf.data as d; print(d.pwd)")/ring slot.s2p

# Python compiles each library on its first use, and must keep the result. Compiling them all while
# they are installed takes a minute longer.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lowest lint docs netlists pinned stub

run: $(INSTALLED)
	@sh scripts/system-packages.sh || true
	@file="$${FILE:-$(SAMPLE)}"; name=$$(basename "$$file"); \
	$(BIN)/vf2spice convert "$$file" -o "out/$${name%.*}.cir"

test: $(INSTALLED)
	@sh scripts/system-packages.sh --for-tests
	@$(BIN)/python -m compileall -q vf2spice
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

# The lowest versions that pyproject.toml allows, in an environment of their own.
lowest: $(INSTALLED)
	@sh scripts/system-packages.sh
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct -e ".[batch,xlsx]"
	$(BIN)/uv pip install --quiet --python $(LOWEST) pytest
	$(LOWEST)/bin/python -m pytest -q tests/project/lowest_versions.py

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

netlists: $(INSTALLED)
	@sh scripts/system-packages.sh
	$(BIN)/python scripts/guides.py

docs: $(INSTALLED)
	$(BIN)/sphinx-build -q -W --keep-going -E docs out/site

pinned: $(INSTALLED)
	PYTHONPATH=tests $(BIN)/python tests/selection/test_pinned.py

stub: $(INSTALLED)
	$(BIN)/python scripts/stub.py

# uv installs several times as fast. pip takes over where only its own settings reach the packages.
$(INSTALLED): pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'vf2spice needs Python 3.11 or later: make PYTHON=/path/to/python')"
	$(PYTHON) -m venv $(VENV) || { sh scripts/system-packages.sh --venv && $(PYTHON) -m venv $(VENV); }
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(VENV) -e ".[dev]" || $(BIN)/python -m pip install --quiet --no-compile -e ".[dev]"
	touch $@
