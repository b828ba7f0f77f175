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
    "_core", "_base", "record", "dsp", "qrs", "svm", "search", "quality", "beats", "rhythm", "codec", "io",
    "analysis", "datasets", "report", "studies", "cli",
]  # fmt: skip
PUBLIC = [layer for layer in LAYERS if layer not in ("_core", "_base", "studies", "cli")]


def imports_between_packages():
    """The importing package, and the module and name that it imports."""
    for path in ROOT.rglob("*.py"):
        importer = path.relative_to(ROOT).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())) if importer in LAYERS else ():
            if isinstance(node, ast.Import):
                assert not any(alias.name.startswith("ecgfast.") for alias in node.names), path
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                for alias in node.names if node.module.split(".")[0] == "ecgfast" else ():
                    if f"{node.module}.{alias.name}".split(".")[1] != importer:
                        yield importer, node.module, alias.name


def test_imports_run_one_way():
    for importer, module, name in imports_between_packages():
        source = f"{module}.{name}".split(".")[1]
        assert importer == "cli" or source in LAYERS[: LAYERS.index(importer)], (importer, module, name)


def is_declared(importer, module, name):
    package, *inner = module.split(".")[1:] or [None]
    if package is None:
        return name in LAYERS or name in ecgfast.__all__
    if (importer, package) == ("search", "svm") and inner not in ([], ["_engine"]):
        return False
    if package in ("_base", "_core", "studies") or inner[:1] == ["databases"]:
        return not any(part.startswith("_") for part in (*inner, name))
    is_door = inner in ([], ["_shared"]) or (importer, inner) == ("search", ["_engine"])
    return is_door and name in importlib.import_module(module).__all__


def test_packages_use_only_what_their_neighbours_declare():
    assert [entry for entry in imports_between_packages() if not is_declared(*entry)] == []
    assert not is_declared("cli", "ecgfast.qrs._matching", "match_beats")


def test_nothing_is_declared_that_no_neighbour_uses():
    used = {(module, name) for _, module, name in imports_between_packages()}
    for path in [*ROOT.glob("*/_shared.py"), *ROOT.glob("*/_engine.py")]:
        module = f"ecgfast.{path.parent.name}.{path.stem}"
        assert [name for name in importlib.import_module(module).__all__ if (module, name) not in used] == []


def test_modules_are_private_and_kernels_have_stubs():
    folders = {path.parent.relative_to(ROOT).parts[:2] for path in ROOT.glob("*/**/[!_]*.py")}
    assert {parts[0] for parts in folders - {("datasets", "databases")}} <= {"_base", "_core", "studies"}
    callable_kernels = [path for path in ROOT.glob("_core/**/*.pyx") if "\ndef " in path.read_text()]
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
