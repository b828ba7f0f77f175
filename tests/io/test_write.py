"""What is written reads back, here and in wfdb, edfio and NumPy."""

import csv

import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

import ecgfast
from ecgfast import InputError, Record
from ecgfast.datasets import synthetic_ecg
from ecgfast.io import open_record, write, write_annotations
from ecgfast.io.text._escaping import as_text

STORED = synthetic_ecg(5.01, 360, n_leads=2).record.digital
GAPPED = STORED.copy()
GAPPED[:3, 0] = GAPPED[500:600] = np.iinfo(np.int16).min
FLOATS = Record(GAPPED, 360, gain=np.pi * 70).signal
RECORDS = {  # and the error allowed, in millivolts
    "counts": (
        Record(STORED + 1024, 360, ["MLII", "left arm"], gain=200, baseline=1024, resolution=11),
        1e-12,
    ),
    "odd gains": (Record(STORED, 500, gain=[1716, -171.3], baseline=[6, -2]), 1e-6),
    "gaps": (Record(GAPPED, 513.406, gain=200), 1e-12),
    "offset": (Record(STORED.astype(np.int32) + 100_000, 250, gain=200, baseline=100_000), 1e-12),
    "floats": (Record(FLOATS, 130.0052), 5.1e-5),
    "flat": (Record(np.zeros(700), 128), 0),
}


@pytest.mark.parametrize("suffix", ["hea", "edf", "bdf", "csv"])
@pytest.mark.parametrize("name", RECORDS)
def test_round_trip(tmp_path, name, suffix):
    record, error = RECORDS[name]
    paths = write(record, tmp_path / f"r.{suffix}")
    assert sorted(paths) == sorted(tmp_path.iterdir())
    back = ecgfast.read(paths[0])
    assert back.leads == record.leads
    assert back.fs == pytest.approx(record.fs, rel=1e-8)
    assert_allclose(back.signal, record.signal, rtol=1e-8, atol=error)
    assert not back.notes


@pytest.mark.parametrize("name", RECORDS)
def test_other_programs_read_the_same(tmp_path, name):
    record, error = RECORDS[name]
    for suffix in ("hea", "edf", "bdf", "csv"):
        write(record, tmp_path / f"r.{suffix}")
    assert_allclose(wfdb.rdrecord(tmp_path / "r").p_signal, record.signal, atol=error)
    table = np.genfromtxt(tmp_path / "r.csv", delimiter=",", skip_header=1)
    assert_allclose(table[:, 1:], record.signal, rtol=1e-8)
    known = np.isfinite(record.signal)
    for file in (edfio.read_edf(tmp_path / "r.edf"), edfio.read_bdf(tmp_path / "r.bdf")):
        assert file.is_continuous
        assert file.signals[0].sampling_frequency == pytest.approx(record.fs, rel=1e-8)
        signal = np.column_stack([lead.data for lead in file.signals])[: len(record)]
        assert_allclose(signal[known], record.signal[known], atol=error + 1e-12)


def test_the_whole_range_of_an_edf_file_survives(tmp_path):
    lead = edfio.EdfSignal(STORED[:1800, 0] / 200, 360, label="ECG", physical_dimension="mV")
    edfio.Edf([lead]).write(tmp_path / "a.edf")
    source = open_record(tmp_path / "a.edf")
    write(source, tmp_path / "b.edf")
    write(source, tmp_path / "b")
    assert_array_equal(edfio.read_edf(tmp_path / "b.edf").signals[0].digital, lead.digital)
    assert_allclose(wfdb.rdrecord(tmp_path / "b").p_signal[:, 0], lead.data, atol=0.5 / source.gain[0])


def test_wide_samples_need_a_wide_format(tmp_path):
    record = Record(STORED.astype(np.int32) * 1000, 360, gain=200_000)
    with pytest.raises(InputError, match="BDF or WFDB"):
        write(record, tmp_path / "r.edf")
    assert not list(tmp_path.iterdir())
    for name in ("r.bdf", "r"):
        assert_array_equal(ecgfast.read(write(record, tmp_path / name)[0]).digital, record.digital)


@pytest.mark.parametrize(
    ("name", "message"), [("r.xyz", "suffix"), ("a b.hea", "record name"), ("no/r", "folder")]
)
def test_bad_paths(tmp_path, name, message):
    with pytest.raises(ecgfast.EcgfastError, match=message):
        write(RECORDS["flat"][0], tmp_path / name)


def test_text_stays_text(tmp_path):
    record = Record(STORED, 360, ['=HYPERLINK("x"),1', "two\nlines"], gain=200, comments=["one\nr.dat 16"])
    with open(write(record, tmp_path / "r.csv")[0], encoding="utf-8") as file:
        assert next(csv.reader(file))[1:] == ['\'=HYPERLINK("x"),1 (mV)', "two lines (mV)"]
    assert wfdb.rdheader(write(record, tmp_path / "r")[0].with_suffix("")).comments == ["one", "r.dat 16"]
    assert [*map(as_text, ["-1+2", "\t@A1", "a;=1", "a-b"])] == ["'-1+2", "'@A1", "a;'=1", "a-b"]


@pytest.mark.parametrize("peaks", [[], [0], [0, 5, 2000, 40_000_000]])
def test_annotations(tmp_path, peaks):
    labels = list("NSVQ")[: len(peaks)]
    write_annotations(tmp_path / "my ecg.qrs1", peaks, labels, fs=513.406)
    marks = wfdb.rdann(str(tmp_path / "my ecg"), "qrs1")
    assert (marks.sample.tolist(), marks.symbol) == (peaks, labels)
    assert marks.fs == (513.406 if peaks else None)


def test_bad_annotations(tmp_path):
    for labels, message in (["N"], "1 labels"), (["N", "normal"], "no WFDB symbol"):
        with pytest.raises(InputError, match=message):
            write_annotations(tmp_path / "r.qrs", [1, 2], labels, fs=360)
