"""Builds programs against libecgfast, and holds their output to Python's.

With ECGFAST_CROSS, which `make check-aarch64` sets to the folder of an aarch64 library, they run under qemu.
"""

import os
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import ecgfast
from ecgfast._core import SIMD_PATH
from ecgfast.datasets import synthetic_ecg
from ecgfast.svm import SVC

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the C library is built on Linux only")

ROOT = Path(__file__).parents[2]
CROSS = os.environ.get("ECGFAST_CROSS")
TOOLS = "aarch64-linux-gnu-" if CROSS else ""
EMULATOR = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"] if CROSS else []
ROUNDING = 1e-7 if CROSS else 0  # another processor's libm may round otherwise
DIGITAL = synthetic_ecg(330, 360, ectopy=0.05, noise=0.05, n_leads=3).record.digital.astype("<i2")


def run(*command, given=b"", **options):
    done = subprocess.run([*map(str, command)], input=given, capture_output=True, **options)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


def rows_by_name(printed):
    rows = defaultdict(list)
    for name, *words in map(str.split, printed.splitlines()):
        rows[name].append(words)
    return rows


def variability_of(peaks):
    return ecgfast.variability(1000.0 * np.diff(peaks) / 360)


@pytest.fixture(scope="module")
def folder():
    return Path(CROSS).resolve() if CROSS else Path(ecgfast.get_library()).parent


@pytest.fixture(scope="module")
def program(folder, tmp_path_factory):
    @cache
    def built(source, kind="so"):
        target = tmp_path_factory.mktemp("program") / "program"
        flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-I", ecgfast.get_include()]
        shared = ["-L", folder, "-lecgfast", f"-Wl,-rpath,{folder}"]
        linking = shared if kind == "so" else [folder / "libecgfast.a", "-lm"]
        run(f"{TOOLS}gcc", *flags, ROOT / source, *linking, "-o", target)
        return [*EMULATOR, target]

    return built


@pytest.mark.parametrize(("kind", "leads"), [("so", 3), ("a", 1)])
def test_the_analysis_in_c_is_pythons(program, kind, leads):
    signal = DIGITAL[:, :leads].copy()
    signal[20_000:21_000, 0] = 2047
    printed = run(*program("examples/library/analyze.c", kind), 360, leads, given=signal.tobytes())
    rows, peaks = rows_by_name(printed), ecgfast.detect_qrs(signal, 360)
    assert (rows.pop("version"), rows.pop("path")) == ([[ecgfast.__version__]], [[SIMD_PATH]])
    expected = np.column_stack((peaks, ecgfast.delineate(signal, 360, peaks).marks))
    np.testing.assert_array_equal(np.array(rows.pop("beat"), int), expected)
    assert len(peaks) > 300 and len(rows) == 6
    for name, [[value]] in rows.items():
        assert float(value) == pytest.approx(getattr(variability_of(peaks), name), rel=ROUNDING, abs=0)


def test_the_entries_of_the_table(program):
    x = DIGITAL[:7200, 0].copy()
    printed = rows_by_name(run(*program("tests/library/table_entries.c"), given=x.tobytes()))
    rows = {name: [[*map(float, words)] for words in found] for name, found in printed.items()}
    assert rows["detect"] == [ecgfast.detect_qrs(x, 360, method).tolist() for method in ecgfast.qrs.METHODS]
    assert rows["stream"] == rows["detect"][:1]
    assert rows["median"] == 3 * [ndimage.median_filter(x, 73).tolist()]
    np.testing.assert_allclose(rows["burg"][0], np.append(*ecgfast.dsp.burg(x, 8)), rtol=ROUNDING)
    assert rows["code"] == [list(ecgfast.codec.encode_residuals(x.astype(np.int32)))]
    assert rows["decoded"] == [x.tolist()]


@pytest.mark.parametrize("kernel", ["linear", "poly", "sigmoid", "rbf", "mexican_hat"])
def test_an_exported_svm_in_c(program, tmp_path, kernel):
    rows = np.random.default_rng(0).normal(3, 2, size=(300, 5))
    labels = np.array(["N", "S", "écart"])[rows[:, :3].argmax(1)]
    model = SVC(kernel=kernel, scaling="standard").fit(rows[:200], labels[:200]).model_
    model.export(tmp_path / "model.svm")
    text = " ".join(map(repr, rows.ravel().tolist())).encode()
    printed = run(*program("examples/library/classify.c"), tmp_path / "model.svm", given=text)
    assert printed.split() == model.predict(rows).tolist()


def test_it_exports_its_own_names_and_needs_only_libc_and_libm(folder):
    header = Path(ecgfast.get_include(), "libecgfast.h").read_text()
    declared = set(re.findall(r"\b(ecgfast_\w+)\(", header))
    table = re.findall(r"\(\*(\w+)\)\(", Path(ecgfast.get_include(), "ecgfast.h").read_text())
    assert len(table) >= 14 and {f"ecgfast_{name}" for name in table} <= declared
    for file, which in ("libecgfast.so", "-D"), ("libecgfast.a", "-g"):
        symbols = [line.split()[-2:] for line in run(f"{TOOLS}nm", which, folder / file).splitlines()]
        assert {words[1] for words in symbols if len(words) == 2 and words[0] not in "Uw"} == declared
        assert [words for words in symbols if "py" in "".join(words).lower().replace("cpy", "")] == []
    needed = re.findall(r"NEEDED.*\[(\w+)", run(f"{TOOLS}readelf", "-d", folder / "libecgfast.so"))
    assert set(needed) <= {"libc", "libm"}


@pytest.mark.skipif(bool(CROSS) or not shutil.which("rustc"), reason="needs rustc for this processor")
def test_the_stream_in_rust_is_pythons(folder, tmp_path):
    linking = ["-L", folder, "-C", f"link-arg=-Wl,-rpath,{folder}"]
    run("rustc", "--edition", "2021", ROOT / "examples/library/stream.rs", *linking, "--out-dir", tmp_path)
    rows = rows_by_name(run(tmp_path / "stream", 360, 3, given=DIGITAL.tobytes()))
    peaks = ecgfast.detect_qrs(DIGITAL, 360)
    assert [int(peak) for [peak] in rows.pop("beat")] == peaks.tolist()
    assert {name: float(value) for name, [[value]] in rows.items()} == {
        name: getattr(variability_of(peaks), name) for name in ("mean_nn_ms", "sdnn_ms", "n_intervals")
    }


@pytest.mark.skipif(
    bool(CROSS)
    or not (shutil.which("pkg-config") and shutil.which("c++") and (ROOT / "ecgfast/lib").is_dir()),
    reason="needs pkg-config, a C++ compiler and a built clone",
)
def test_an_installed_library_serves_c_plus_plus_through_pkg_config(tmp_path):
    run(sys.executable, "scripts/library.py", "install", tmp_path, cwd=ROOT)
    places = {"PKG_CONFIG_PATH": f"{tmp_path}/lib/pkgconfig", "LD_LIBRARY_PATH": f"{tmp_path}/lib"}
    environment = os.environ | places
    assert run("pkg-config", "--modversion", "ecgfast", env=environment).strip() == ecgfast.__version__
    flags = run("pkg-config", "--cflags", "--libs", "ecgfast", env=environment).split()
    source = ROOT / "examples/library/analyze.c"
    run("c++", "-Wall", "-Wextra", "-Werror", "-x", "c++", source, *flags, "-o", tmp_path / "analyze")
    printed = run(tmp_path / "analyze", 360, 3, given=DIGITAL[:3600].tobytes(), env=environment)
    assert len(rows_by_name(printed)["beat"]) == len(ecgfast.detect_qrs(DIGITAL[:3600], 360)) > 5
