# Every target sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
PREFIX ?= /usr/local
OUTER_PYTHON := $(shell command -v $(PYTHON))
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
INSTALL := install --quiet --no-compile --disable-pip-version-check
PIP := $(BIN)/python -m pip $(INSTALL)
TOOLS := --upgrade pip "setuptools>=77.0.3" "Cython>=3.1"
BUILD := $(BIN)/python setup.py --quiet build_ext --inplace
KERNELS := setup.py scripts/library.py ecgfast/__init__.py ecgfast/qrs/detector.npz ecgfast/qrs/waves.npz \
	$(shell find ecgfast -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
PYTEST := $(ONE_THREAD) $(BIN)/python -m pytest -q -n auto
FLOORS := tests/released/test_model_floors.py
KERNEL_TESTS := $(addprefix tests/,beats codec dsp library qrs quality released rhythm svm io/test_wfdb.py \
	test_embedding.py test_intervals.py)

.PHONY: build all-paths library check-aarch64 demo test lint docs check-release sanitize bench clean

# The dependencies arrive while the kernels compile.
build: $(VENV)/.tools
	@$(MAKE) --silent --jobs 2 $(VENV)/.installed $(VENV)/.built

all-paths: build
	@ECGFAST_PATHS=all $(BUILD)

# The C library needs none of the dependencies.
library: $(VENV)/.tools
	@ECGFAST_PATHS=all $(BUILD)
	@$(BIN)/python scripts/library.py install "$(PREFIX)" "$(DESTDIR)"

check-aarch64: all-paths $(VENV)/.extra-test
	@command -v aarch64-linux-gnu-gcc > /dev/null && command -v qemu-aarch64 > /dev/null || \
		{ echo "run: apt-get install gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user" >&2; exit 2; }
	$(BIN)/python scripts/library.py cross aarch64-linux-gnu build/aarch64
	ECGFAST_CROSS=build/aarch64 ECGFAST_SIMD=baseline $(BIN)/python -m pytest -q tests/library/test_programs.py

# A pip that is already there fills the venv in half the time that ensurepip takes. A new pip then finds the
# dependencies in half the time that an old one takes.
$(VENV)/.tools:
	@echo "making $(VENV)"
	@$(PYTHON) -m venv --without-pip $(VENV)
	@$(OUTER_PYTHON) -m pip --python $(BIN)/python $(INSTALL) $(TOOLS) 2> /dev/null || \
		{ $(BIN)/python -m ensurepip > /dev/null && $(PIP) $(TOOLS); }
	@touch $@

$(VENV)/.installed: pyproject.toml | $(VENV)/.tools
	@echo "installing the dependencies"
	@ECGFAST_PATHS=none $(PIP) --no-build-isolation --editable .
	@touch $@

$(VENV)/.built: $(KERNELS) | $(VENV)/.tools
	@touch $@.started  # so that a file saved during the build counts as changed
	@ECGFAST_PATHS=host $(BUILD)
	@mv $@.started $@

$(VENV)/.extra-%: $(VENV)/.installed
	$(BIN)/python scripts/requirements.py $* > $@.txt
	$(PIP) --requirement $@.txt
	@$(BIN)/python -m compileall -qq -j 0 $(VENV)/lib || true  # for the many processes that tests start
	touch $@

demo: build
	mkdir -p results
	$(BIN)/ecgfast demo --report results/demo.html --force

# The floors are few and long, so they are dealt out one by one. The plain path needs only the kernels' tests.
test: all-paths $(VENV)/.extra-test
	$(PYTEST) --dist loadfile --ignore $(FLOORS)
	$(PYTEST) --dist worksteal $(FLOORS)
	ECGFAST_SIMD=baseline $(PYTEST) --dist loadfile -m "not real_data" $(KERNEL_TESTS)

lint: build $(VENV)/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint ecgfast examples
	$(BIN)/mypy

docs: $(VENV)/.extra-docs
	$(BIN)/mkdocs build

check-release: $(VENV)/.installed $(VENV)/.extra-lint
	scripts/check_release.sh $(BIN)/python $(INSTALLS)

sanitize: build $(VENV)/.extra-test
	$(ONE_THREAD) scripts/sanitize.sh $(BIN)/python $(ARGS)

bench: all-paths $(VENV)/.extra-bench
	mkdir -p results
	$(ONE_THREAD) $(BIN)/python -m pytest -q benchmarks --benchmark-quiet --benchmark-autosave \
		--benchmark-json results/bench.json $(ARGS)
	$(ONE_THREAD) ECGFAST_SIMD=baseline $(BIN)/python -m pytest -q benchmarks --benchmark-quiet --ours-only \
		--benchmark-json results/bench-baseline.json $(ARGS)
	$(BIN)/python benchmarks/table.py results/bench.json results/bench-baseline.json | tee results/bench.md

clean:
	rm -rf build dist ecgfast/lib ecgfast/_core/avx2 ecgfast/_core/baseline ecgfast/_core/*.so $(VENV)/.built
