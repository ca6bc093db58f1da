PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
READY := .venv/installed

.PHONY: run test test-slow lint bench

run: $(READY)
	$(BIN)/snakemake --cores $(CORES) --rerun-incomplete --no-hooks --quiet rules host
	@$(BIN)/kperp summary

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
