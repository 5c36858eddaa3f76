PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-lowest test-windows lint docs pages coverage audit benchmark

demo: .venv/base
	$(BIN)/stopwise sweep mm1 --vary load=0.5,0.7,0.8,0.9 --relative-half-width 0.05

# Many tests start a new Python, which would compile the package again if bytecode is turned off.
test: .venv/dev
	$(BIN)/python -m compileall -q src tests benchmarks
	$(BIN)/pytest -q -rsfE -n auto --dist worksteal $(if $(ALL),,-m "not slow")

test-lowest:
	tests/lowest.sh

test-windows:
	tests/windows.sh tests/test_platforms.py tests/test_recorded.py tests/storage/test_released.py

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/dev
	$(BIN)/zensical build --clean --strict

pages: .venv/dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python tests/pages.py

coverage: .venv/benchmark
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.coverage $(TABLES)

audit: .venv/base
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.audit $(SEED)

benchmark: .venv/benchmark
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.parallel
	$(BIN)/python -m benchmarks.event_speed
	$(BIN)/python -m benchmarks.against_release

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev .venv/benchmark: .venv/%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
