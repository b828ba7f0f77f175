"""Promises about the package as a whole."""

import ast
import importlib
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import ecgfast
from ecgfast.datasets import synthetic_ecg

ROOT = Path(ecgfast.__file__).parent
LAYERS = [
    "_core", "shared", "record", "dsp", "qrs", "svm", "search", "quality", "beats", "rhythm", "codec", "io",
    "analysis", "datasets", "report", "studies", "cli",
]  # fmt: skip
PUBLIC = [layer for layer in LAYERS if layer not in ("_core", "shared", "studies", "cli")]


def layer(name):
    return LAYERS.index(name if name in LAYERS else "shared")


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            modules = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (module.split(".")[1] for module in modules if module.startswith("ecgfast."))


def test_imports_run_one_way():
    backwards = [
        f"{path.relative_to(ROOT)} imports {part}"
        for path in ROOT.rglob("*.py")
        if path not in (ROOT / "__init__.py", ROOT / "__main__.py")
        for part in imported_parts(path)
        if layer(part) > layer(path.relative_to(ROOT).parts[0].removesuffix(".py"))
        or (part in ecgfast.__all__ and part not in LAYERS and path.parent.name != "cli")
    ]
    assert backwards == []


def test_modules_are_private_and_kernels_have_stubs():
    modules = {path.relative_to(ROOT).as_posix() for path in ROOT.rglob("[!_]*.py")}
    assert modules == {"record.py", "analysis.py"}
    callable_kernels = [path for path in ROOT.glob("_core/*.pyx") if "\ndef " in path.read_text()]
    assert [path.name for path in callable_kernels if not path.with_suffix(".pyi").exists()] == []


def test_the_public_names_are_those_of_the_reference():
    reference = (Path(__file__).parents[1] / "docs/interface.md").read_text()
    for name in ["ecgfast", *(f"ecgfast.{part}" for part in PUBLIC if part != "record")]:
        module = importlib.import_module(name)
        row = next(line for line in reference.splitlines() if line.startswith(f"| `{name}` |"))
        assert sorted(row.split("|")[2].split("`")[1::2]) == sorted(module.__all__)
        assert all(getattr(module, public).__doc__ for public in module.__all__)


def test_applying_models_needs_only_numpy_prints_nothing_and_changes_no_state():
    program = """
import logging, os, random, signal, sys, threading, warnings
import numpy as np
def state():
    return (np.geterr(), np.get_printoptions(), list(warnings.filters), dict(os.environ), random.getstate(),
            signal.getsignal(signal.SIGINT), list(logging.root.handlers), threading.active_count(),
            np.random.get_state()[1].tolist())
before = state()
import ecgfast
record = ecgfast.datasets.synthetic_ecg(30, 360, n_leads=12).record
ecgfast.analyze(ecgfast.decompress(ecgfast.compress(record))).summary()
assert state() == before
heavy = {"scipy", "sklearn", "wfdb", "pywt", "matplotlib", "dask", "pandas", "rich", "typer"}
assert not heavy & set(sys.modules), heavy & set(sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")


CALLS = {
    "detect": lambda record: ecgfast.detect_qrs(record.lead(0), record.fs, "wavelet").tolist(),
    "baseline": lambda record: ecgfast.dsp.remove_baseline(record.lead(0), record.fs).tobytes(),
    "burg": lambda record: ecgfast.dsp.burg(record.lead(0), 16)[0].tobytes(),
    "analyze": lambda record: ecgfast.analyze(record).summary(),
    "lossless": lambda record: ecgfast.decompress(ecgfast.compress(record)).digital.tobytes(),
    "lossy": lambda record: ecgfast.compress(record, prdn=5),
    "svm": lambda record: (
        ecgfast.svm.SVC().fit(record.signal[:600], np.arange(600) % 3).predict(record.signal[:999]).tolist()
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_threads_give_the_serial_result(name):
    records = [synthetic_ecg(70, 360, ectopy=0.1, n_leads=2, seed=seed).record for seed in range(4)]
    with ThreadPoolExecutor(6) as pool:
        threaded = list(pool.map(CALLS[name], records * 3))
    assert threaded == [CALLS[name](record) for record in records] * 3
