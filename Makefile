PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
READY := .venv/installed
QUIETLY := --cores $(CORES) --no-hooks --quiet rules host

.PHONY: run global test test-slow lint bench

run: $(READY)
	$(BIN)/kperp run $(QUIETLY)
	@$(BIN)/kperp summary

global: $(READY)
	$(BIN)/kperp run $(QUIETLY) --config preset=global
	@$(BIN)/kperp summary --set preset=global

test: $(READY)
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow"

test-slow: $(READY)
	$(BIN)/pytest -n 2 --dist loadfile -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

bench: $(READY)
	$(BIN)/python -m scripts.bench $(PARTS)

$(READY): envs/requirements.txt pyproject.toml
	@$(PYTHON) scripts/check-python
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --progress-bar off -r envs/requirements.txt
	$(BIN)/pip install --no-deps --no-build-isolation -e .
	touch $@
