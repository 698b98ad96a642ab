PYTHON ?= python3
VENV := .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)

ENGINE := $(shell find engine -name '*.[ch]pp')
CHECKING := build/checking

.PHONY: install demo test test-engine checking-build wheel lint format clean

# Bytecode is compiled here because some environments forbid Python to cache it.
install: $(VENV)/installed
	@$(BIN)/python -m compileall -q csl

$(VENV)/created:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade pip scikit-build-core nanobind cmake ninja
	@touch $@

$(VENV)/installed: $(VENV)/created pyproject.toml CMakeLists.txt $(ENGINE)
	$(BIN)/python -m pip install --quiet --no-build-isolation --editable '.[dev]'
	@touch $@

demo: install
	$(BIN)/csl solve examples/paint_shop/paint_shop.csl examples/paint_shop

test: install
	$(BIN)/pytest --quiet --numprocesses auto --dist loadgroup

# Runs the engine's tests on a build that checks every explanation, under the sanitizers.
test-engine: install checking-build
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	  ASAN_OPTIONS=detect_leaks=0:malloc_context_size=0 \
	  $(BIN)/pytest --quiet --numprocesses auto --capture=sys -m "engine and not long" --engine=$(CHECKING) tests

checking-build: $(VENV)/created
	$(BIN)/cmake -S . -B $(CHECKING) -G Ninja -DCSL_CHECKING=ON --log-level=WARNING \
	  -DPython_EXECUTABLE=$(BIN)/python -Dnanobind_DIR=$$($(BIN)/python -m nanobind --cmake_dir)
	$(BIN)/cmake --build $(CHECKING)

wheel: install
	rm -rf build/dist
	$(BIN)/python -m pip wheel --quiet --no-build-isolation --no-deps --wheel-dir build/dist .

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	@$(BIN)/clang-format --dry-run --Werror $(ENGINE)

format: install
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	@$(BIN)/clang-format -i $(ENGINE)

clean:
	rm -rf $(VENV) build
