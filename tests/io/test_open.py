"""Telling formats apart, finding records, and surviving damage."""

import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

import ecgfast
from ecgfast.datasets import synthetic_ecg
from ecgfast.io import RecordFile, find_records, open_record, write
from ecgfast.io._channels import Kind, kind_of

RECORD = synthetic_ecg(2, 100, n_leads=2).record


@pytest.fixture
def folder(tmp_path):
    for name in ("a.hea", "b.edf", "c.bdf", "d.csv"):
        write(RECORD, tmp_path / name)
    np.save(tmp_path / "e.npy", RECORD.signal)
    savemat(tmp_path / "f.mat", {"ecg": RECORD.signal})
    np.savez(tmp_path / "f.npz", ecg=RECORD.signal)
    return tmp_path


@pytest.mark.parametrize("name", ["a.hea", "b.edf", "c.bdf", "d.csv", "e.npy", "f.mat"])
def test_the_content_decides_and_not_the_name(folder, name):
    disguised = (folder / name).rename(folder / ("x.edf" if name == "d.csv" else "x.csv"))
    assert_array_equal(ecgfast.read(disguised, fs=100).signal, RECORD.signal)


def test_a_compressed_file(tmp_path):
    (tmp_path / "r.ecgz").write_bytes(ecgfast.compress(RECORD))
    source = open_record(tmp_path / "r.ecgz")
    assert_array_equal(source.read().digital, RECORD.digital)
    assert_array_equal(source.lead("V1")[50:90], RECORD.signal[50:90, 1])


@pytest.mark.parametrize("name", ["a.hea", "b.edf", "d.csv", "e.npy", "f.npz"])
def test_damage_raises_nothing_but_our_errors(folder, name):
    sound, rng = (folder / name).read_bytes(), np.random.default_rng(0)
    for _ in range(30):
        data = bytearray(sound[: rng.integers(len(sound))] if rng.random() < 0.2 else sound)
        for place in rng.integers(0, min(len(data), 1024) or 1, 3):
            data[place : place + (rng.random() < 0.9)] = bytes([rng.choice(list(b'0019-.,e" \n\0\xff'))])
        (folder / name).write_bytes(data)
        with suppress(ecgfast.EcgfastError):
            assert open_record(folder / name, fs=100).read(0, 1000).signal.ndim == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%PDF-1.7\n", "PDF"),
        (b"<?xml version='1.0'?>", "XML"),
        (bytes(range(256)), "not a kind of ECG file"),
    ],
)
def test_other_kinds_of_file_are_named(tmp_path, content, message):
    (tmp_path / "r.csv").write_bytes(content)
    with pytest.raises(ecgfast.FormatError, match=rf"r\.csv: .*{message}"):
        ecgfast.read(tmp_path / "r.csv")


def test_paths_that_are_no_record(tmp_path):
    with pytest.raises(FileNotFoundError, match="no such file"):
        ecgfast.read(tmp_path / "gone")
    with pytest.raises(ecgfast.InputError, match="folder"):
        ecgfast.read(tmp_path)
    with pytest.raises(ecgfast.InputError, match="file name"):
        ecgfast.read(np.zeros(3))


def test_find_records(folder):
    (folder / "inner").mkdir()
    samples = "0.5\n" * 99
    for name in ("inner/g.txt", "a.atr", "a.txt", ".hidden.csv", "RECORDS", "README.txt", "SHA256SUMS.txt"):
        (folder / name).write_text(samples)
    (folder / "notes.txt").write_text("Felt dizzy at 10:30\n")
    (folder / "broken.edf").write_text("")
    expected = ["a.hea", "b.edf", "broken.edf", "c.bdf", "d.csv", "e.npy", "f.mat", "f.npz", "inner/g.txt"]
    assert find_records(folder) == [folder / name for name in expected]
    assert find_records(folder, recursive=False) == [folder / name for name in expected[:-1]]


def test_a_record_in_memory_has_the_same_interface():
    source = RecordFile.from_record(RECORD)
    assert_array_equal(source.lead("v1")[10:20], RECORD.lead("V1", 10, 20))
    assert_array_equal(source.read(-5).digital, RECORD.digital[-5:])


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        (Kind.ECG, "II,aVR,v6,MLII,V,Lead I,ECG1-ECG2,ekg_raw,CM5,MCL1,ECG LA-RA,ECG Thorax,EEG EKG1-REF"),
        (Kind.OTHER, "EEG Fpz-Cz,C3-M2,Fp1,Resp,SpO2,ECG_Rate,ECG_R_Peaks,HR,acc_x,ECG lead off,marker"),
        (Kind.UNKNOWN, "ch1,value,C3,EXG1"),
    ],
)
def test_kinds_of_channel(kind, names):
    assert {name: kind_of(name) for name in names.split(",")} == dict.fromkeys(names.split(","), kind)


def test_reading_imports_nothing_heavy(folder):
    code = (
        "import sys, ecgfast\n"
        "for path in sys.argv[1:]: ecgfast.read(path, fs=100)\n"
        "assert not {'wfdb', 'scipy', 'pandas'} & set(sys.modules)"
    )
    paths = [folder / name for name in ("a", "b.edf", "d.csv", "e.npy")]
    subprocess.run([sys.executable, "-c", code, *paths], check=True)
