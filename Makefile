# Each target creates .venv and installs what it needs, given python3, make and a C++ compiler.

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
BUILD := build/dev
PIP := $(BIN)/python -m pip --disable-pip-version-check install --quiet --no-compile
JOBS := $(shell getconf _NPROCESSORS_ONLN)
CPP := $(shell find cpp -name '*.cpp' -o -name '*.hpp' -o -name '*.h')
UNITS := $(BUILD)/CMakeFiles/_native.dir/Unity/unity_bindings_cxx.cxx \
	$(filter-out cpp/bindings/%,$(filter %.cpp,$(CPP)))

# Without cached bytecode, every test that starts Python would compile SciPy and Cirq anew.
unexport PYTHONDONTWRITEBYTECODE

# The build finds cmake and ninja here.
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: help demo docs test test-native lint bench bench-save bench-check sanitize soak
.DELETE_ON_ERROR:
.NOTPARALLEL:

help:
	@echo "make demo    price a claim from an option chain, and a basket on a million scenarios"
	@echo "make test    run the linters and every test, and build the manual"
	@echo "make docs    build the manual in build/site, running its gallery and notebook"
	@echo "make lint    run the linters alone"
	@echo "make bench   time qmart against its baselines; ARGS='-k claim' picks some"
	@echo "make test-native   run the C++ tests alone, under ASan and UBSan; ARGS=simplex picks some"
	@echo "make bench-save    the same, and keep the ratios in benchmarks/saved.json or SAVED=FILE"
	@echo "make bench-check   the same, and fail if a ratio is worse than the one kept"
	@echo "make sanitize      run the extension's Python tests under ASan and UBSan, at every width"
	@echo "make soak          put 10,000 awkward markets against HiGHS; ARGS='--replay SEED' for one"

demo: $(VENV)/.built
	$(BIN)/qmart price examples/chain.csv --expiry 2027-03-19 --payoff "max(S - 102.5, 0)"
	@echo
	$(BIN)/python examples/basket.py

# xdist already fills the cores, so BLAS threads would only contend with it.
test: lint docs
	$(MAKE) --no-print-directory test-native ARGS=
	$(BIN)/pytest benchmarks --small --quiet
	$(BIN)/pytest --pyargs qmart.benchmarks -o qmart_scenarios=2^8 --benchmark-disable --quiet
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist worksteal --quiet $(ARGS)

# From nothing each time, or a script that an edit to qmart has broken would not be run again.
docs: $(VENV)/.tools
	rm -rf build/site build/sphinx docs/gallery
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir build/sphinx/doctrees docs build/site
	@echo "The manual is build/site/index.html"

# Some compilers come without the sanitizers' libraries. SANITIZE=ON makes that an error.
SANITIZE := AUTO

# Leak detection is off because it needs ptrace, which many containers forbid.
test-native: $(VENV)/.build-tools
	$(BIN)/cmake -S . -B build/tests -G Ninja --log-level=WARNING \
		-DQMART_TESTS=ON -DQMART_SANITIZE=$(SANITIZE) -DCMAKE_BUILD_TYPE=None
	$(BIN)/cmake --build build/tests --parallel $(JOBS)
	ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 build/tests/native_tests $(ARGS)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/clang-format --dry-run --Werror $(CPP)
	echo $(UNITS) | xargs -n 1 -P $(JOBS) \
		$(BIN)/clang-tidy -p $(BUILD) --quiet --warnings-as-errors='*'

bench: $(VENV)/.tools
	$(BIN)/pytest benchmarks $(ARGS)

bench-save bench-check: bench-%: $(VENV)/.tools
	$(BIN)/python -m benchmarks.track $* $(if $(SAVED),--saved "$(SAVED)") $(ARGS)

# A build of its own, which only these tests load. ARGS replaces the list of tests.
sanitize: $(VENV)/.tools
	$(BIN)/cmake -S . -B build/sanitize -G Ninja -DQMART_SANITIZE=ON -DCMAKE_BUILD_TYPE=None \
		-DPython_EXECUTABLE="$(abspath $(BIN))/python" \
		-Dpybind11_DIR="$$($(BIN)/python -m pybind11 --cmakedir)"
	$(BIN)/cmake --build build/sanitize --parallel $(JOBS)
	$(BIN)/python -m tests.sanitize build/sanitize $(ARGS)

soak: $(VENV)/.tools
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.soak $(ARGS)

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "qmart needs Python 3.11 or later; choose one with make PYTHON=..."; exit 1; }
	$(PYTHON) -m venv $(VENV)

# The build is not isolated, so that it is incremental and clang-tidy can find pybind11's headers.
$(VENV)/.build-tools: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -c 'import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))'\
	'; print(*project["build-system"]["requires"], "cmake", "ninja", sep="\n")' > $@
	$(PIP) --requirement $@

INSTALL := $(PIP) --no-build-isolation --config-settings build-dir=$(BUILD) \
	--config-settings cmake.define.CMAKE_EXPORT_COMPILE_COMMANDS=ON --editable

$(VENV)/.built: $(VENV)/.build-tools CMakeLists.txt $(filter-out %.test.cpp %.test.h,$(CPP))
	$(INSTALL) .
	@touch $@

$(VENV)/.tools: pyproject.toml | $(VENV)/.built
	$(INSTALL) '.[all,dev]'
	@touch $@
