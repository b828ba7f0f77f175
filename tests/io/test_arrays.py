"""NPY, NPZ and MAT files."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import ecgfast
from ecgfast.datasets import synthetic_ecg
from ecgfast.io import open_record
from ecgfast.io.arrays import _numpy as _arrays

SIGNAL = synthetic_ecg(4, 250, n_leads=2).record.signal
SECONDS = np.arange(len(SIGNAL)) / 250


@pytest.mark.parametrize(
    ("array", "unit"),
    [
        (SIGNAL, None),
        (SIGNAL.T.copy(), None),
        (np.asfortranarray(SIGNAL), None),
        (SIGNAL[np.newaxis].astype(">f4"), None),
        (np.rint(SIGNAL * 1000).astype(np.int64), "uV"),
        (np.rint(SIGNAL * 200).astype(np.int16), "5 µV"),
        (np.rint(SIGNAL * 200 + 1024).astype(np.uint16), "200(1024)/mV"),
        (np.column_stack([SECONDS, SIGNAL]), None),
        (np.rec.fromarrays([SECONDS, *SIGNAL.T], names="time,I,II"), None),
    ],
    ids=range(9),
)
def test_npy(tmp_path, array, unit, monkeypatch):
    monkeypatch.setattr(_arrays, "_VALUES_IN_A_READ", 300)
    np.save(tmp_path / "r.npy", array)
    source = open_record(tmp_path / "r.npy", fs=250, unit=unit)
    assert_allclose(source.read().signal, SIGNAL, atol=1e-6)
    assert_allclose(source.lead(1)[77:800], SIGNAL[77:800, 1], atol=1e-6)


@pytest.mark.parametrize(
    ("array", "fs", "message"),
    [
        (SIGNAL, None, "--fs"),
        (np.rint(SIGNAL * 200).astype(int), 250, "--unit"),
        (np.array([{}, 1]), 250, "Python objects"),
        (np.zeros((4, 100, 12)), 250, "shape"),
        (np.zeros(9, complex), 250, "real numbers"),
        (np.zeros(0), 250, "shape"),
        (np.zeros((1100, 1100), np.int8), 250, "limit"),
    ],
    ids=range(7),
)
def test_bad_npy(tmp_path, array, fs, message):
    np.save(tmp_path / "r.npy", array)
    with pytest.raises(ecgfast.FormatError, match=message):
        ecgfast.read(tmp_path / "r.npy", fs=fs)


@pytest.mark.parametrize(
    "variables",
    [
        {"val": SIGNAL.T, "Fs": 250, "peaks": np.arange(5)},
        {"ECG": {"data": SIGNAL * 1000, "age": 50, "fs": 250.0, "unit": "uV"}},
        {"t": SECONDS, "ecg1": SIGNAL[:, 0], "ecg2": SIGNAL[:, 1], "resp": SIGNAL[:, 0]},
        {"data": SIGNAL[:, [0, 0, 1]], "labels": ["PPG", "I  ", "II "], "sampling_rate": 250},
    ],
    ids=range(4),
)
def test_mat(tmp_path, variables):
    savemat(tmp_path / "r.mat", variables, do_compression=True)
    record = ecgfast.read(tmp_path / "r.mat")
    assert record.fs == 250
    assert_allclose(record.signal, SIGNAL)


def test_mat_version_4_and_npz(tmp_path):
    savemat(tmp_path / "r.mat", {"val": SIGNAL.T, "fs": 250}, format="4")
    np.savez(tmp_path / "r.npz", signal=SIGNAL, fs=250)
    for name in ("r.mat", "r.npz"):
        assert_array_equal(ecgfast.read(tmp_path / name).signal, SIGNAL)


@pytest.mark.parametrize("length", [None, 500])
def test_two_candidates_need_a_choice(tmp_path, length):
    savemat(tmp_path / "r.mat", {"a": SIGNAL[:, 0], "b": SIGNAL[:length, 1], "fs": 250})
    with pytest.raises(ecgfast.InputError, match=r"a, b could be the ECG.*--lead"):
        ecgfast.read(tmp_path / "r.mat")
    assert_array_equal(ecgfast.read(tmp_path / "r.mat", channels=["b"]).signal, SIGNAL[:length, 1:])
