PYTHON ?= python3
CORES ?= 8
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: all seeds sensitivity simulation collection test test-quick test-full docs test-slurm lint bench pins

all: $(INSTALLED)
	$(BIN)/python -m osil run --cores $(CORES) $(OPTIONS)

# More jobs than cores would only take more memory, and run into the time limit.
collection: CORES = all

seeds sensitivity simulation collection: $(INSTALLED)
	$(BIN)/python -m osil run $@ --cores $(CORES) $(OPTIONS)

test: $(INSTALLED)
	OSIL_OFFLINE=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadgroup -m "not full"

test-quick: $(INSTALLED)
	OSIL_OFFLINE=1 $(BIN)/python -m pytest --numprocesses 2 -m "not slow and not full"

test-full: $(INSTALLED)
	OSIL_OFFLINE=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadgroup -m full

docs: $(INSTALLED)
	$(BIN)/python docs/build_reference.py

test-slurm: $(INSTALLED)
	OSIL_OFFLINE=1 tests/slurm/run $(BIN)/python

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m snakefmt --check Snakefile workflow
	$(BIN)/python -m mypy
	$(BIN)/lint-imports --no-cache

bench: $(INSTALLED)
	OSIL_OFFLINE=1 $(BIN)/python -m benchmarks $(ONLY)

# Needs uv.
pins:
	uv pip compile --universal --python-version 3.11 --all-extras --no-annotate --no-header \
		pyproject.toml --output-file requirements.txt

$(INSTALLED): pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "osil needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	$(BIN)/python -m compileall -q osil
	touch $@
