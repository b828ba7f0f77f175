# Every target sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
PIP := $(BIN)/python -m pip install --quiet
KERNELS := $(wildcard ecgfast/_core/*.pyx ecgfast/_core/*.pxd ecgfast/_core/*.h ecgfast/*.pxd ecgfast/include/*.h)
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: build demo test lint check-release sanitize bench clean

build: $(VENV)/.built

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(PIP) "setuptools>=77" "Cython>=3.1"
	$(PIP) --no-build-isolation --editable .
	touch $@ $(VENV)/.built

$(VENV)/.built: $(KERNELS) setup.py | $(VENV)/.installed
	@test -f $@ -a -z "$$(find $^ -newer $@)" || $(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

$(VENV)/.extra-%: $(VENV)/.installed
	$(BIN)/python scripts/extra_requirements.py $* > $@.txt
	$(PIP) --requirement $@.txt
	touch $@

demo: build
	mkdir -p results
	$(BIN)/ecgfast demo --report results/demo.html --force

test: build $(VENV)/.extra-test
	$(ONE_THREAD) $(BIN)/python -m pytest -q -n auto --dist loadfile
	$(ONE_THREAD) ECGFAST_SIMD=baseline $(BIN)/python -m pytest -q -n auto --dist loadfile -m "not real_data"

lint: build $(VENV)/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint ecgfast examples
	$(BIN)/mypy

check-release: $(VENV)/.installed $(VENV)/.extra-lint
	scripts/check_release.sh $(BIN)/python $(INSTALLS)

sanitize: build $(VENV)/.extra-test
	$(ONE_THREAD) scripts/sanitize.sh $(BIN)/python $(ARGS)

bench: build $(VENV)/.extra-bench
	mkdir -p results
	$(ONE_THREAD) $(BIN)/python -m pytest -q benchmarks --benchmark-quiet --benchmark-autosave \
		--benchmark-json results/bench.json $(ARGS)
	$(ONE_THREAD) ECGFAST_SIMD=baseline $(BIN)/python -m pytest -q benchmarks --benchmark-quiet --ours-only \
		--benchmark-json results/bench-baseline.json $(ARGS)
	$(BIN)/python benchmarks/table.py results/bench.json results/bench-baseline.json | tee results/bench.md

clean:
	rm -rf build dist ecgfast/_core/avx2 ecgfast/_core/baseline ecgfast/_core/*.so $(VENV)/.built
