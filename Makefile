# `make` solves the paper's Case 2 and `make test` runs the tests. Both set up .venv first.
PYTHON ?= python3
EXTRAS ?= test
BENCH ?= benchmarks
BIN := .venv/bin
INSTALLED := .venv/installed-$(EXTRAS)

.PHONY: solve test test-slow lint docs bench clean

solve: $(INSTALLED)
	$(BIN)/fctep solve rts96 --out out/rts96

test: $(INSTALLED)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal -m "not slow"

test-slow: $(INSTALLED)
	$(BIN)/pytest -m slow

lint: .venv/installed-ci
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The manual as a site, in out/site. RUN_NOTEBOOKS=false leaves the notebooks without their outputs.
docs: .venv/installed-docs
	$(BIN)/python -m mkdocs build

# BENCH=benchmarks/test_library.py measures only that, and leaves the rest of the page as it is.
# FCTEP_BENCH_SECONDS=30 is a trial with shorter runs on the large grids, so it writes to a copy of the page.
PAGE := $(if $(FCTEP_BENCH_SECONDS),out/bench/trial.md,docs/benchmarks.md)
bench: .venv/installed-bench .venv/peer/installed
	mkdir -p out/bench/figures
	$(BIN)/pytest $(BENCH) --benchmark-json out/bench/run.json
	$(if $(FCTEP_BENCH_SECONDS),cp docs/benchmarks.md $(PAGE))
	$(BIN)/python -m benchmarks.page out/bench/run.json $(PAGE)

# PyPSA, a peer in the benchmarks, needs a newer pandas than pandapower allows.
.venv/peer/installed: | $(BIN)/python
	$(PYTHON) -m venv .venv/peer
	.venv/peer/bin/python -m pip install --quiet --disable-pip-version-check "pypsa>=1.0" "highspy>=1.10"
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed-%: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@

clean:
	rm -rf .venv build dist out *.egg-info
