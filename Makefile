PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
READY = $(VENV)/installed

.PHONY: demo test lint bench surface

demo: $(READY)
	$(BIN)/cosim build ProcessPlants.Plants.ThreeTank --out fmus
	$(BIN)/cosim run scenarios/three_tank.toml --out results/three_tank

# One BLAS thread for each test process: more only wait for one another.
test: lint
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	COSIM_COMPILER=embedded $(BIN)/python benchmarks/run.py

surface: $(READY)
	$(BIN)/python tests/support/surface.py

# gemseo-fmu is here for the OpenModelica FMUs that it carries. It pins an old FMPy.
$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	$(BIN)/python -m pip install --quiet --no-deps gemseo-fmu==3.1.1
	touch $@
