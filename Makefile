PYTHON ?= python3
BIN := .venv/bin
KERNELS := $(shell find kernels -type f)
BUILD_INPUTS := pyproject.toml CMakeLists.txt $(KERNELS)

# The tests start many processes. Python compiles what they import once, which is a small part of what is installed.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test gpu-check lint format

demo: .venv/installed
	$(BIN)/gpu-sllvm sweep experiments/demo.toml -o demo.h5 --overwrite
	$(BIN)/gpu-sllvm plot demo.h5 -o demo.png
	@echo "The result is demo.h5, and its picture demo.png."

test: lint
	$(BIN)/pytest -n 2 --dist worksteal -q

# Without a GPU, `make gpu-check REHEARSE=1` takes the same steps on a stand-in.
gpu-check: .venv/installed-for-tests
	$(BIN)/python experiments/engine/gpu_check.py $(if $(REHEARSE),--rehearse)

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python tools/generate.py --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	@$(BIN)/clang-format --dry-run --Werror $(KERNELS) tests/cuda_on_host/shim.h

format: .venv/installed-for-tests
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix-only --select COM812 . # a trailing comma gives a long call one argument a line
	$(BIN)/ruff format .
	$(BIN)/python tools/generate.py
	@$(BIN)/clang-format -i $(KERNELS) tests/cuda_on_host/shim.h

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gpu-sllvm needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/pip install --quiet -e .
	@touch $@

.venv/installed-for-tests: $(BUILD_INPUTS) | $(BIN)/python
	CXXFLAGS=-Werror $(BIN)/pip install --quiet --no-compile -e ".[test]"
	@touch $@ .venv/installed
