PYTHON ?= python3
BIN := .venv/bin
EXECUTE := $(BIN)/python -m mtpp.experiments.executing
TO_HTML := $(BIN)/python -m nbconvert --log-level=ERROR --to html
# The pinned versions have wheels up to Python 3.15. A later Python gets the newest of each package.
PINS = $(shell $(PYTHON) -c 'import sys; sys.version_info < (3, 16) and print("-c constraints.txt")')
BENCHMARKS ?= classic search rules exact rule_proofs zoo pareto dynamic formats sweeps

.PHONY: install compare course lab test lint bench docs

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("mtpp needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet $(PINS) -e '.[gurobi,dask,dev,bench]'
	@touch $@

# Parameters pass through, as in: make compare ARGS="-p nodes 30 -p vehicles 3"
compare: install
	$(EXECUTE) --out out/compare notebooks/compare.ipynb -p output_dir out/compare -p fleet_sizes 1,2,3 $(ARGS)
	$(TO_HTML) out/compare/compare.ipynb
	@echo "The report is out/compare/compare.html"

course: install
	$(EXECUTE) --out out/course notebooks/[0-9]*.ipynb
	$(TO_HTML) out/course/[0-9]*.ipynb
	@echo "The course is in out/course, one HTML page for each notebook"

lab: install
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter lab notebooks $(ARGS)

test: install
	$(BIN)/python -m pytest -n 2 --dist worksteal $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy

bench: install
	@for name in $(BENCHMARKS); do echo "# $$name"; $(BIN)/python -m benchmarks.$$name || exit; done

docs: install
	$(BIN)/mtpp methods --markdown > docs/methods.md
	$(BIN)/python docs/build_api.py out/api
	@echo "The API reference is out/api/index.html"
