"""Builds the downstream examples against whichever ecgfast is installed, and checks them against Python."""

import importlib
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import ecgfast
from ecgfast.datasets import synthetic_ecg

EXAMPLES = Path(__file__).parents[1] / "examples" / "downstream"
RECORD = synthetic_ecg(60, 360, ectopy=0.2, noise=0.1).record
X = RECORD.lead(0)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = shutil.copytree(EXAMPLES, tmp_path_factory.mktemp("embedding") / "downstream")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CFLAGS", "-O0")
        subprocess.run([sys.executable, "setup.py", "-q", "build_ext", "--inplace"], cwd=folder, check=True)
        patch.syspath_prepend(folder)
        return {name: importlib.import_module(name) for name in ("from_c", "from_cython")}


@pytest.fixture
def cython(built):
    return built["from_cython"]


@pytest.mark.parametrize(("number", "method"), list(enumerate(ecgfast.qrs.METHODS)))
def test_detection_from_c(built, number, method):
    found = np.frombuffer(built["from_c"].beats(X, 360, number), np.int64)
    np.testing.assert_array_equal(found, ecgfast.detect_qrs(X, 360, method))


@pytest.mark.parametrize("arguments", [(X, 1.0), (X, np.nan), (X, 360, 6), (X, 360, -1)])
def test_bad_arguments_from_c(built, arguments):
    with pytest.raises(ValueError, match="error -1"):
        built["from_c"].beats(*arguments)


@pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
def test_the_header_is_clean_c_plus_plus():
    includes = ["-I", ecgfast.get_include(), "-isystem", sysconfig.get_path("include")]
    command = ["c++", "-fsyntax-only", "-Wall", "-Wextra", "-x", "c++", *includes, EXAMPLES / "from_c.c"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stderr == ""


def test_streaming(cython):
    np.testing.assert_array_equal(cython.streamed_beats(X, 360, 100), ecgfast.detect_qrs(X, 360))


@pytest.mark.parametrize("dtype", [np.int16, np.float32, np.float64])
def test_median(cython, dtype):
    x = RECORD.digital[:, 0].astype(dtype)
    np.testing.assert_array_equal(cython.median(x, 73), ndimage.median_filter(x, 73))
    with pytest.raises(ValueError, match="error -1"):
        cython.median(x, 0)


@pytest.mark.parametrize("length", [1, 5, 5000])
def test_burg(cython, length):
    for ours, expected in zip(cython.burg(X[:length], 16), ecgfast.dsp.burg(X[:length], 16), strict=True):
        np.testing.assert_allclose(ours, expected)


def test_entropy_coder(cython):
    values = np.diff(RECORD.digital[:, 0]).astype(np.int32)
    code = cython.encode(values, 8 * len(values) + 16)
    assert code == ecgfast.codec.encode_residuals(values)
    np.testing.assert_array_equal(cython.decode(code, len(values)), values)
    with pytest.raises(ValueError, match="error -3"):
        cython.encode(values, 10)


def test_svm_prediction(cython):
    rows = np.random.default_rng(0).normal(size=(700, 5))
    model = ecgfast.svm.SVC(scaling="standard").fit(rows, np.array(list("abc"))[rows[:, :3].argmax(1)]).model_
    np.testing.assert_array_equal(cython.predict(model, rows), model.predict(rows))
    for bad in (rows[:, :4].copy(), rows * np.nan):
        with pytest.raises(ValueError, match="error -1"):
            cython.predict(model, bad)
    with pytest.raises(TypeError, match="SvmModel"):
        cython.predict(None, rows)
