# Each target creates .venv and installs what it needs, given python3, make and a C++ compiler.

PYTHON ?= python3
PYTHONS ?= $(PYTHON)
EXTRAS := all,test
VENV := .venv
BIN := $(VENV)/bin
BUILD := build/dev
PIP := $(BIN)/python -m pip --disable-pip-version-check install --quiet --no-compile
JOBS := $(shell getconf _NPROCESSORS_ONLN)
CPP := $(shell find cpp -name '*.cpp' -o -name '*.hpp' -o -name '*.h')
UNITS := $(BUILD)/CMakeFiles/_native.dir/Unity/unity_bindings_cxx.cxx \
	$(filter-out cpp/bindings/%,$(filter %.cpp,$(CPP)))

require = command -v $(1) >/dev/null || { echo "make $@ needs $(1): $(2)" >&2; exit 1; }

# Without cached bytecode, every test that starts Python would compile SciPy and Cirq anew.
unexport PYTHONDONTWRITEBYTECODE

# The build finds cmake and ninja here.
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: help demo docs test test-native lint bench bench-save bench-check sanitize soak
.PHONY: wheels test-wheels test-install test-aarch64 lint-workflows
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
	@echo "make wheels        build the sdist and Linux wheels in dist; PYTHONS='python3.12 python3.13'"
	@echo "make test-wheels   the same, and run the tests on each wheel; ARGS=tests/cli picks some"
	@echo "make test-install  install from a wheel and from git, and follow each hint for an extra"
	@echo "make test-aarch64  run the C++ tests for 64-bit ARM, under QEMU"
	@echo "make lint-workflows   check the GitHub workflows with actionlint"

demo: $(VENV)/.built
	@echo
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
	@echo "Building the manual, and running its gallery and notebook (about a minute)"
	@rm -rf build/site build/sphinx docs/gallery
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir build/sphinx/doctrees docs build/site
	@echo "The manual is build/site/index.html"

# Some compilers come without the sanitizers' libraries. SANITIZE=ON makes that an error.
SANITIZE := AUTO

# Leak detection is off because it needs ptrace, which many containers forbid.
test-native: $(VENV)/.build-tools
	@echo "Compiling the C++ tests (about a minute the first time)"
	@$(BIN)/cmake -S . -B build/tests -G Ninja --log-level=WARNING \
		-DQMART_TESTS=ON -DQMART_SANITIZE=$(SANITIZE) -DCMAKE_BUILD_TYPE=None
	@$(BIN)/cmake --build build/tests --parallel $(JOBS)
	ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 build/tests/native_tests $(ARGS)

# Optimised as a wheel is, and linked statically so that the emulator needs no ARM libraries.
# The notes on the ABI concern only linking with code from GCC 9 and earlier.
test-aarch64: $(VENV)/.build-tools
	@$(call require,aarch64-linux-gnu-g++,Debian has it in g++-aarch64-linux-gnu)
	@$(call require,qemu-aarch64,Debian has it in qemu-user)
	@echo "Compiling the C++ tests for aarch64 (about 40 seconds the first time)"
	@$(BIN)/cmake -S . -B build/aarch64 -G Ninja --log-level=WARNING \
		-DQMART_TESTS=ON -DCMAKE_BUILD_TYPE=Release -DCMAKE_EXE_LINKER_FLAGS=-static \
		-DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
		-DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ -DCMAKE_CXX_FLAGS=-Wno-psabi
	@$(BIN)/cmake --build build/aarch64 --parallel $(JOBS)
	qemu-aarch64 build/aarch64/native_tests $(ARGS)

# Each wheel is built from the sdist, which shows that the sdist is whole, and by its own Python's
# pip, since an older pip may not run there.
wheels: $(VENV)/.wheel-tools
	@$(call require,patchelf,auditwheel needs version 0.14.5 or later)
	@rm -rf dist build/wheels
	@echo "Building the sdist (a few seconds)"
	@$(BIN)/python -m build --quiet --quiet --sdist
	@for python in $(PYTHONS); do \
		echo "Compiling a wheel for $$($$python --version) (about a minute)"; \
		$$python -m venv --clear build/wheels/env && \
		build/wheels/env/bin/python -m pip --disable-pip-version-check wheel --quiet \
			--no-deps --no-cache-dir --wheel-dir build/wheels dist/*.tar.gz || exit; \
	done
	$(BIN)/auditwheel repair --wheel-dir dist build/wheels/*.whl
	$(BIN)/twine check --strict dist/*

test-wheels: wheels
	@for python in $(PYTHONS); do .ci/test-wheel $$python $(EXTRAS) $(ARGS) || exit; done

test-install: override PYTHONS := $(BIN)/python
test-install: $(VENV)/.tools wheels
	@echo "Installing qmart and each extra in fresh environments (about four minutes)"
	$(BIN)/pytest tests/install/acceptance.py --verbose $(ARGS)

# Not part of lint, since pip cannot install actionlint.
lint-workflows:
	@$(call require,actionlint,conda-forge has it)
	actionlint .github/workflows/*.yml examples/speed.yml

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
	@echo "Compiling the extension with the sanitizers (a few minutes the first time)"
	@$(BIN)/cmake -S . -B build/sanitize -G Ninja -DQMART_SANITIZE=ON -DCMAKE_BUILD_TYPE=None \
		-DPython_EXECUTABLE="$(abspath $(BIN))/python" \
		-Dpybind11_DIR="$$($(BIN)/python -m pybind11 --cmakedir)"
	@$(BIN)/cmake --build build/sanitize --parallel $(JOBS)
	$(BIN)/python -m tests.sanitize build/sanitize $(ARGS)

soak: $(VENV)/.tools
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.soak $(ARGS)

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "qmart needs Python 3.11 or later; choose one with make PYTHON=..."; exit 1; }
	@echo "Creating a Python environment in $(VENV) (a few seconds)"
	@$(PYTHON) -m venv $(VENV)

# Installs a list from pyproject.toml. The target keeps the list, and so marks the step as done.
install-listed = $(BIN)/python -c 'import tomllib; \
	toml = tomllib.load(open("pyproject.toml", "rb")); print(*$(1), sep="\n")' > $@ && \
	$(PIP) --requirement $@

# The build is not isolated, so that it is incremental and clang-tidy can find pybind11's headers.
$(VENV)/.build-tools: pyproject.toml | $(VENV)/pyvenv.cfg
	@echo "Installing CMake, Ninja and pybind11 (about 10 seconds)"
	@$(call install-listed,toml["build-system"]["requires"] + ["cmake"] + ["ninja"])

$(VENV)/.dependencies: pyproject.toml | $(VENV)/pyvenv.cfg
	@echo "Installing NumPy, SciPy, Numba and the other dependencies (about 20 seconds)"
	@$(call install-listed,toml["project"]["dependencies"])

$(VENV)/.wheel-tools: pyproject.toml | $(VENV)/pyvenv.cfg
	@echo "Installing the tools that build and check wheels (about 15 seconds)"
	@$(call install-listed,toml["dependency-groups"]["wheels"])

INSTALL := $(PIP) --no-build-isolation --config-settings build-dir=$(BUILD) \
	--config-settings cmake.define.CMAKE_EXPORT_COMPILE_COMMANDS=ON --editable

$(VENV)/.built: $(VENV)/.build-tools $(VENV)/.dependencies CMakeLists.txt \
		$(filter-out %.test.cpp %.test.h,$(CPP))
	@echo "Compiling qmart's C++ core (about a minute on two cores; later only what has changed)"
	@$(INSTALL) .
	@touch $@

$(VENV)/.tools: pyproject.toml | $(VENV)/.built
	@echo "Installing every extra, the linters and the test tools (about two minutes)"
	@$(INSTALL) '.[all,dev]'
	@touch $@
