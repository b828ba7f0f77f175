"""EDF, EDF+ and BDF, against edfio."""

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecgfast
from ecgfast.datasets import synthetic_ecg
from ecgfast.io import open_record
from ecgfast.io.edf import _reader as _edf_reader

SIGNAL = synthetic_ecg(6, 200, n_leads=2).record.signal


@pytest.fixture
def path(tmp_path):
    """A sleep study with two ECG leads; each spans the whole digital range."""
    signals = [
        edfio.EdfSignal(SIGNAL[::2, 0] * 50, 100, label="C3-A2", physical_dimension="uV"),
        edfio.EdfSignal(SIGNAL[:, 0] * 1000, 200, label="ECG II", physical_dimension="uV"),
        edfio.EdfSignal(np.zeros(6), 1, label="Dummy"),
        edfio.EdfSignal(SIGNAL[:, 1], 200, label="EKG2", physical_dimension="mV"),
        edfio.EdfSignal(SIGNAL[::2, 1], 100, label="ECG3", physical_dimension="mV"),
    ]
    patient = edfio.Patient(name="Jo_Bloggs")
    edfio.Edf(signals, patient=patient, annotations=[edfio.EdfAnnotation(1, None, "cough")]).write(
        tmp_path / "night"
    )
    return tmp_path / "night"


def patch(path, offset, text):
    data = path.read_bytes()
    path.write_bytes(data[:offset] + text + data[offset + len(text) :])


def test_ecg_channels_equal_edfio(path, monkeypatch):
    monkeypatch.setattr(_edf_reader, "_BYTES_IN_A_READ", 3000)
    source, reference = open_record(path), edfio.read_edf(path).signals
    expected = np.column_stack([reference[1].data / 1000, reference[3].data])
    assert (source.fs, source.leads, source.comments) == (200, ("ECG II", "EKG2"), ())
    assert source.notes == (
        "left out, as not ECG: C3-A2, Dummy",
        "left out, as sampled at another rate: ECG3",
    )
    assert_allclose(source.read().signal, expected, atol=1e-12)
    assert_allclose(source.lead("ekg2")[199:803], expected[199:803, 1], atol=1e-12)
    assert len(source.read(7, 7)) == 0
    assert open_record(path, channels=["ECG3"]).fs == 100


def test_bdf(tmp_path):
    edfio.Bdf([edfio.BdfSignal(SIGNAL[:, 0], 200, label="ECG", physical_dimension="mV")]).write(
        tmp_path / "r.bdf"
    )
    expected = edfio.read_bdf(tmp_path / "r.bdf").signals[0].data
    assert_allclose(open_record(tmp_path / "r.bdf").lead()[150:], expected[150:], atol=1e-12)


def test_the_habits_of_devices(path):
    patch(path, 176, b"12:30:00")
    patch(path, 236, b"-1      ")
    patch(path, 256 + 6 * 128 + 2 * 8, b"-32768  ")  # the dummy's digital maximum
    patch(path, 256 + 6 * 96 + 8, b"\xb5V")
    path.write_bytes(path.read_bytes() + b"\0" * 7)
    record = ecgfast.read(path)
    assert_allclose(record.signal, SIGNAL, atol=1e-4)
    assert "valid calibration: Dummy" in record.notes[2]
    assert "7 trailing bytes" in record.notes[3]


def test_a_discontinuous_file_has_gaps(path):
    patch(path, 192, b"EDF+D")
    path.write_bytes(
        path.read_bytes().replace(b"+5\x14\x14", b"+9\x14\x14").replace(b"+4\x14\x14", b"+6\x14\x14")
    )
    gap = np.full((400, 2), np.nan)
    expected = np.vstack([SIGNAL[:800], gap, SIGNAL[800:1000], gap, SIGNAL[1000:]])
    source = open_record(path)
    for start, stop in (0, None), (790, 1300), (900, 1000), (1200, 1900):
        assert_allclose(source.signal[start:stop], expected[start:stop], atol=1e-4)
    path.write_bytes(path.read_bytes().replace(b"+9\x14\x14", b"+2\x14\x14"))
    with pytest.raises(ecgfast.FormatError, match="data record 6 begins before"):
        open_record(path)


def test_a_file_cut_short_is_read_as_far_as_it_goes(path):
    path.write_bytes(path.read_bytes()[:-10])
    record = ecgfast.read(path)
    assert len(record) == 1000
    assert "5 of its 6 data records" in record.notes[-1]


@pytest.mark.parametrize(
    ("offset", "text", "message"),
    [
        (252, b"9999", "limit is 1024"),
        (252, b"5   ", "size"),
        (236, b"many", "not a number"),
        (244, b"0", "--fs"),
    ],
)
def test_bad_headers(path, offset, text, message):
    patch(path, offset, text)
    with pytest.raises(ecgfast.FormatError, match=message):
        ecgfast.read(path)
