import sys
from importlib import import_module
from pathlib import Path

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE))


def pytest_addoption(parser):
    parser.addoption("--ours-only", action="store_true", help="skip peers, threads and growth")


def pytest_generate_tests(metafunc):
    for path in sorted(HERE.glob("bench_*.py")):
        import_module(path.stem)
    cases = import_module("workload").CASES
    metafunc.parametrize("case", cases, ids=[case.name for case in cases])
