"""libecgfast through ctypes: hard inputs, bad arguments, threads, and the file of an SVM."""

import ctypes
import re
import struct
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import ecgfast
from ecgfast.datasets import synthetic_ecg
from ecgfast.svm import SVC, SvmModel

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the C library is built on Linux only")

BAD_ARGUMENT, NO_ROOM, DAMAGED, TOO_NEW, UNREADABLE = -1, -3, -4, -5, -6
GOLDEN = Path(__file__).parents[1] / "golden"
HEADER = Path(ecgfast.get_include(), "libecgfast.h").read_text()
SPECIES = re.findall(r"ECGFAST_(\w+)", re.search(r"\{ ECGFAST_HUMAN.*\}", HEADER)[0])
MEASURES = re.findall(r"(\w+)[,;]", re.search(r"struct ecgfast_hrv \{(.*?)\}", HEADER, re.DOTALL)[1])
HRV = np.dtype([(name, np.int64 if name == "n_intervals" else np.float64) for name in MEASURES])
SIGNAL = np.ascontiguousarray(synthetic_ecg(40, 360, ectopy=0.1, noise=0.05, n_leads=3).record.signal, float)


@cache
def entry(name):
    """With the types that the header gives it."""
    result, parameters = re.search(rf"^(.*?)ecgfast_{name}\(([^)]*)\)", HEADER, re.MULTILINE).groups()
    plain = {"int": ctypes.c_int, "int64_t": ctypes.c_int64, "double": ctypes.c_double, "void": None}
    function = getattr(ctypes.CDLL(ecgfast.get_library()), f"ecgfast_{name}")
    function.restype, *function.argtypes = [
        ctypes.c_char_p if "char" in text else ctypes.c_void_p if "*" in text else plain[text.split()[0]]
        for text in (result, *parameters.split(","))
    ]
    return function


def call(name, *arguments):
    return entry(name)(*(each.ctypes.data if isinstance(each, np.ndarray) else each for each in arguments))


def beats_and_marks(x, fs, species=0):
    peaks = np.empty(call("qrs_capacity_for", len(x), fs, species), np.int64)
    peaks = peaks[: call("detect_qrs_leads", x, *x.shape, fs, 0, species, peaks, len(peaks))]
    marks = np.empty((len(peaks), 11), np.int64)
    assert call("delineate", x, *x.shape, fs, species, peaks, len(peaks), marks) == 0
    return peaks.tolist(), marks.tolist()


def loaded(data):
    svm = ctypes.c_void_p(1)
    fault = call("svm_from_model", bytes(data), len(data), ctypes.byref(svm))
    assert bool(svm) == (fault == 0)
    return fault or svm


def labels_of(svm, rows):
    found = np.empty(len(rows), np.int64)
    assert call("svm_predict", svm, rows, *rows.shape, found) == 0
    labels = [call("svm_label", svm, index).decode() for index in found.tolist()]
    call("svm_free", svm)
    return labels


def signed(data):
    return data[:8] + struct.pack("<I", zlib.crc32(data[12:])) + data[12:]


def test_the_two_headers_share_their_constants():
    def shared(text):
        return re.search(r"#define ECGFAST_SHARED_NAMES.*?#endif", text, re.DOTALL)[0]

    assert shared(HEADER) == shared(Path(ecgfast.get_include(), "ecgfast.h").read_text())


@pytest.mark.parametrize("leads", [1, 3])
@pytest.mark.parametrize(
    ("species", "fs"),
    [("human", 360), ("human", 900), ("dog", 500), ("rabbit", 900), ("rat", 1500), ("mouse", 2500)],
)
def test_gaps_flat_lines_children_and_animals(species, fs, leads):
    x = np.tile(SIGNAL[:, :leads], (20 if fs == 360 else 1, 1))
    x[1000:1010, 0], x[3000:3900], x[6000:6003, -1], x[-9000:-7000, 0] = np.nan, np.nan, np.inf, 0.3
    x[261_000:263_000, 0] = x[:900].max()  # across the edge of a block
    peaks = ecgfast.detect_qrs(x, fs, species=species)
    marks = ecgfast.delineate(x, fs, peaks, species=species).marks
    assert len(peaks) > 20
    assert beats_and_marks(x, fs, SPECIES.index(species.upper())) == (peaks.tolist(), marks.tolist())


def test_threads_give_the_serial_result():
    signals = [np.roll(SIGNAL, 100 * shift, axis=0) for shift in range(4)]
    with ThreadPoolExecutor(6) as pool:
        threaded = list(pool.map(beats_and_marks, signals * 3, [360] * 12))
    assert threaded == [beats_and_marks(x, 360) for x in signals] * 3


@pytest.mark.parametrize("find_artefacts", [False, True])
@pytest.mark.parametrize("count", [0, 2, 30, 400, 2000])
def test_every_measure_of_variability(count, find_artefacts):
    rr = 800 + 40 * np.sin(np.arange(count)) + np.random.default_rng(count).normal(0, 15, count)
    rr[20::97], rr[25::131], rr[300::1000] = np.nan, 1600, 9000
    found, expected = np.zeros(1, HRV), ecgfast.variability(rr, find_artefacts=find_artefacts)
    assert call("variability", rr, count, find_artefacts, found) == 0
    assert set(MEASURES) == set(expected.summary()) - {"left_out", "reasons"}
    np.testing.assert_array_equal(found.item(), [getattr(expected, name) for name in MEASURES])


def test_bad_arguments():
    x, n, out, hrv = SIGNAL, len(SIGNAL), np.zeros(5000, np.int64), np.zeros(1, HRV)
    refused = [
        *(("detect_qrs_leads", x, n, *rest, out, 5000) for rest in [
            (0, 360, 0, 0), (1025, 360, 0, 0), (3, 49, 0, 0), (3, np.nan, 0, 0),
            (3, 360, 6, 0), (3, 360, 0, 5),
        ]),
        ("detect_qrs_i16", None, n, 1, 360, 0, 0, out, 5000),
        ("detect_qrs", x, -1, 360, 0, out, 5000),
        ("stream_push", None, x, n, out, 5000),
        *(("delineate", x, n, 3, 360, 0, np.array(peaks), 2, out) for peaks in ([5, 5], [-1, 5], [5, n])),
        ("delineate", x, n, 3, 360, -1, out, 0, out),
        *(("variability", np.full(9, rr), 9, 1, hrv) for rr in (0.0, -800.0, 0.8, 9000.0, np.inf)),
        ("variability", np.full(9, 800.0), 9, 1, None),
        ("svm_features", None),
        ("svm_load", None, out),
    ]  # fmt: skip
    assert [call(*arguments) for arguments in refused] == [BAD_ARGUMENT] * len(refused)
    assert call("detect_qrs_leads", x, n, 3, 360, 0, 4, out, call("qrs_capacity", n, 360)) == NO_ROOM
    assert call("stream_new_leads", 360, 0, 0) is None
    stream = call("stream_new_leads", 360, 3, 0)
    assert [call("stream_flush", stream, out, 5000) for _ in range(2)] == [0, BAD_ARGUMENT]
    call("stream_free", stream)


def test_the_first_format_of_an_exported_svm_opens():
    model, svm = SvmModel.load(GOLDEN / "svm-model-1.npz"), ctypes.c_void_p()
    rows = np.random.default_rng(0).normal(0, 3, (500, model.n_features))
    assert call("svm_load", bytes(GOLDEN / "svm-export-1.svm"), ctypes.byref(svm)) == 0
    assert (call("svm_features", svm), call("svm_classes", svm)) == (model.n_features, len(model.classes))
    assert call("svm_label", svm, -1) is call("svm_label", svm, len(model.classes)) is None
    labels = labels_of(svm, rows)
    assert labels == model.predict(rows).astype(str).tolist() and len(set(labels)) > 1


@pytest.mark.parametrize("classes", [2, 5])
@pytest.mark.parametrize("settings", [{}, {"multiclass": "ovr"}, {"feature_mask": np.arange(7) != 2}])
def test_an_exported_svm_predicts_as_python_does(tmp_path, settings, classes):
    rows = np.random.default_rng(classes).normal(size=(600, 7))
    model = SVC(scaling="standard", **settings).fit(rows[:300], 10 * rows[:300, :classes].argmax(1)).model_
    model.export(tmp_path / "model.svm")
    svm = loaded((tmp_path / "model.svm").read_bytes())
    assert labels_of(svm, rows) == model.predict(rows).astype(str).tolist()


def test_a_damaged_file_is_refused(tmp_path):
    data = (GOLDEN / "svm-export-1.svm").read_bytes()
    for at in range(len(data)):
        assert loaded(data[:at]) == DAMAGED
        assert loaded(data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :]) == DAMAGED
    assert loaded(data + b"\0") == loaded((GOLDEN / "svm-model-1.npz").read_bytes()) == DAMAGED
    assert loaded(signed(data[:12] + struct.pack("<I", 2) + data[16:])) == TOO_NEW
    for path in tmp_path, tmp_path / "absent":
        assert call("svm_load", bytes(path), ctypes.byref(ctypes.c_void_p())) == UNREADABLE


def test_a_right_checksum_does_not_excuse_wrong_contents():
    data = (GOLDEN / "svm-export-1.svm").read_bytes()
    _, features, classes, vectors, against_all = struct.unpack_from("<5q", data, 16)
    width, machines = (classes, classes) if against_all else (classes - 1, classes * (classes - 1) // 2)
    numbers = 128 + 4 * features * vectors
    indices = numbers + 8 * (width * vectors + machines + 2 * features)
    labels = indices + 8 * (features + classes + 1 + classes * width)

    def with_word(at, word):
        return loaded(signed(data[:at] + word + data[at + 8 :]))

    for at in *range(16, 72, 8), *range(indices, labels, 8):
        assert [with_word(at, struct.pack("<q", value)) for value in (-8, 1 << 62)] == [DAMAGED] * 2
    for at in 72, 80, *range(128, indices, 8):
        assert with_word(at, b"\xff" * 8) == DAMAGED
    assert loaded(signed(data[:-1])) == loaded(signed(data + b"x\0")) == DAMAGED
