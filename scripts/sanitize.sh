#!/usr/bin/env bash
# Runs the tests on a build with bounds checks, AddressSanitizer and UBSan, in a copy under build/.
# Needs GCC on Linux. Usage: sanitize.sh PYTHON [PYTEST ARGUMENTS]
set -euo pipefail
python=$1
shift
mkdir -p build/checked
tar -c --exclude='*.so' --exclude='*.a' --exclude=__pycache__ ecgfast tests docs examples scripts setup.py pyproject.toml README.md LICENSE |
  tar -x -C build/checked
cd build/checked
ECGFAST_CHECKED=1 ECGFAST_PATHS=host "$python" setup.py --quiet build_ext --inplace

# libstdc++ comes too, because ASan must find the C++ exception hooks when it starts.
export LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so.6)"
export ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1
export PYTHONPATH=$PWD PYTHONMALLOC=malloc
"$python" -c 'import os, ecgfast; assert ecgfast.__file__.startswith(os.getcwd())'
"$python" -m pytest -q --capture=sys -n auto --dist loadfile --ignore tests/library "$@"
