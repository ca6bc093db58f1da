PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
READY := .venv/installed
BRIEFLY := --brief --cores $(CORES) --no-hooks
# Shows all that a command printed, but only if it fails.
logged = $(1) >.venv/pip.log 2>&1 || { cat .venv/pip.log >&2; exit 1; }

.PHONY: run global hadrons sidis test test-slow lint bench reference

run: $(READY)
	@$(BIN)/kperp run $(BRIEFLY)
	@$(BIN)/kperp summary

global: $(READY)
	@$(BIN)/kperp run $(BRIEFLY) --config preset=global
	@$(BIN)/kperp summary --set preset=global

hadrons: $(READY)
	@$(BIN)/kperp run $(BRIEFLY) --config preset=hadrons
	@$(BIN)/kperp summary --set preset=hadrons

sidis: $(READY)
	@$(BIN)/kperp run $(BRIEFLY) --config preset=sidis
	@$(BIN)/kperp summary --set preset=sidis

test: $(READY)
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow"

test-slow: $(READY)
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/python -m scripts.seams
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

reference: $(READY)
	$(BIN)/python -m scripts.reference

bench: $(READY)
	$(BIN)/python -m scripts.bench $(PARTS)

$(READY): envs/requirements.txt pyproject.toml
	@$(PYTHON) scripts/check-python
	@echo "Installing kperp into .venv. This is done once, and takes a few minutes."
	@$(PYTHON) -m venv .venv
	@$(call logged,$(BIN)/pip install --progress-bar off -r envs/requirements.txt)
	@$(call logged,$(BIN)/pip install --no-deps --no-build-isolation -e .)
	@# Where Python may not write bytecode itself, every job would compile the source again.
	@$(PYTHON) -m compileall -q src
	@touch $@
