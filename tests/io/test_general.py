"""xlsx, HDF5, MAT 7.3, Parquet, JSON, WAV, and packed files."""

import bz2
import gc
import gzip
import json
import lzma
import tempfile
import wave
import zipfile
from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from made_files import BREATH, COUNTS, ECG, FS, LEADS, PATIENT, SECONDS, everything_said, rows, save
from numpy.testing import assert_allclose, assert_array_equal

import ecgfast

START = datetime(2021, 3, 4, 10, 20, 30)
MOMENTS = [START + timedelta(seconds=second) for second in SECONDS]


def xlsx(path):
    book = openpyxl.Workbook()
    book.active.append(["Patient", PATIENT])
    sheet = book.create_sheet(PATIENT)
    for row in [["Rest"], [], ["Time", "ECG (mV)", "Resp"], *zip(MOMENTS, ECG, BREATH, strict=True)]:
        sheet.append(row)
    book.save(path)


def hdf5(path):
    with h5py.File(path, "w") as file:
        file.attrs["patient"] = PATIENT
        file.create_dataset("signals/ecg", data=ECG * 1000, compression="gzip").attrs.update(
            fs=FS, unit=b"uV"
        )
        file.create_dataset("signals/resp", data=BREATH[::5]).attrs.update(fs=50, unit="V")


def mat_7_3(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in {"data": [BREATH, ECG], "Fs": [[250.0]]}.items():
            file.create_dataset(f"rec/{name}", data=value).attrs["MATLAB_class"] = b"double"
        words = [
            file.create_dataset(f"#refs#/{w}", data=[[ord(c)] for c in w], dtype="u2") for w in ("Resp", "II")
        ]
        cell = file.create_dataset("rec/labels", data=[[word.ref] for word in words], dtype=h5py.ref_dtype)
        cell.attrs["MATLAB_class"] = b"cell"
        file.create_dataset("rec/unit", data=[[109], [86]], dtype="u2").attrs["MATLAB_class"] = b"char"
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def parquet(path):
    pd.DataFrame({"ecg": ECG, "resp": BREATH, "name": PATIENT}, index=pd.DatetimeIndex(MOMENTS)).to_parquet(
        path
    )


def parquet_with_a_rate(path):
    table = pd.DataFrame({"II": ECG, "patient_id": 4711})
    table.attrs["sampling_rate"] = FS
    table.to_parquet(path)


def parquet_with_a_list(path):
    pd.DataFrame({"fs": [FS], "ecg": [ECG]}).to_parquet(path)


def json_file(path):
    leads = [
        {"name": "Resp", "samples": BREATH.tolist()},
        {"name": "II", "unit": "uV", "samples": (ECG * 1e3).tolist()},
    ]
    path.write_text(
        json.dumps({"patient": {"name": PATIENT}, "samplingRate": "250 Hz", "leads": leads}, indent=1)
    )


def edf(path):
    ecgfast.io.write(ecgfast.Record(COUNTS[:, 1], FS, gain=200), path, format="edf")


def csv(path):
    save(path, ["time (s),ECG (mV)", *rows(SECONDS, ECG)])


@pytest.mark.parametrize(
    "make", [xlsx, hdf5, mat_7_3, parquet, parquet_with_a_rate, parquet_with_a_list, json_file, edf, csv]
)
@pytest.mark.parametrize("packing", ["plain", "gzip", "zip"])
def test_each_format_plain_and_packed(tmp_path, make, packing):
    make(path := tmp_path / "r.bin")
    data = path.read_bytes()
    if packing == "gzip":
        path.write_bytes(gzip.compress(data, 1))
    elif packing == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("../folder/inner", data)
            archive.writestr("__MACOSX/._inner", b"x")
    record = ecgfast.read(path, extras=True)
    assert (record.name, record.fs) == ("r", FS)
    assert_allclose(record.signal, ECG[:, np.newaxis], atol=1e-12)
    assert record.start_time == (START if make in (xlsx, parquet) else None)
    assert PATIENT not in everything_said(record) and "patient_id" not in [
        t.name for t in record.extras.channels
    ]
    assert list(tmp_path.iterdir()) == ecgfast.io.find_records(tmp_path) == [path]


TABLE = pd.DataFrame({"time": SECONDS, "I": LEADS[:, 0], "II": ECG})


@pytest.mark.parametrize(
    "text",
    [
        *(TABLE.to_json(orient=orient) for orient in ("columns", "records", "values")),
        TABLE.to_json(orient="split"),
        TABLE.to_json(orient="records", lines=True),
        TABLE.assign(time=MOMENTS).to_json(orient="records", date_format="iso"),
        json.dumps(
            {"header": {"fs": FS}, "data": {"leads": {"I": LEADS[:, 0].tolist(), "II": ECG.tolist()}}}
        ),
        json.dumps({"fs": FS, "lead_names": ["I", "II"], "signal": LEADS[:, :2].T.tolist(), "peaks": [1, 2]}),
    ],
    ids=range(8),
)
def test_layouts_of_json(tmp_path, text):
    record = ecgfast.read(save(tmp_path / "r.json", [text]))
    assert record.fs == FS
    assert_allclose(record.signal, LEADS[:, :2])


def test_a_rate_is_not_borrowed_from_another_signal(tmp_path):
    with h5py.File(tmp_path / "r.h5", "w") as file:
        file["ecg"] = ECG
        file.create_dataset("belt", data=BREATH[:400]).attrs["fs"] = 50
    with pytest.raises(ecgfast.FormatError, match="--fs"):
        ecgfast.read(tmp_path / "r.h5")


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav(tmp_path, width):
    counts = (COUNTS[:, :2] // 4).astype("<i4")
    with wave.open(str(tmp_path / "r.wav"), "wb") as file:
        file.setparams((2, width, 1000, 0, "NONE", ""))
        file.writeframes((counts + 128 * (width == 1)).reshape(-1, 1).view(np.uint8)[:, :width].tobytes())
    record = ecgfast.read(tmp_path / "r.wav", unit="50/mV")
    assert (record.fs, record.calibrated, ecgfast.read(tmp_path / "r.wav").calibrated) == (1000, True, False)
    assert_array_equal(record.signal, counts / 50)


@pytest.mark.parametrize("packer", [bz2, lzma])
def test_unpacked_files_last_as_long_as_their_record(tmp_path, packer, monkeypatch):
    edf(path := tmp_path / "r")
    path.write_bytes(packer.compress(path.read_bytes()))
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    lead = ecgfast.io.open_record(path).lead(0)
    gc.collect()
    assert_allclose(lead[:], ECG)
    del lead
    gc.collect()
    assert not list(scratch.iterdir())


def test_a_zip_of_one_wfdb_record_is_read_and_one_of_two_is_refused(tmp_path):
    for count, name in enumerate("ab", 1):
        with zipfile.ZipFile(tmp_path / "r.zip", "a") as archive:
            for file in ecgfast.io.write(ecgfast.Record(ECG, FS), tmp_path / name):
                archive.write(file, file.name)
        if count == 1:
            assert_allclose(ecgfast.read(tmp_path / "r.zip").lead(0), ECG)
    with pytest.raises(ecgfast.FormatError, match="2 recordings"):
        ecgfast.read(tmp_path / "r.zip")


def test_what_unpacks_too_far_or_is_cut_is_refused(tmp_path):
    (tmp_path / "large.gz").write_bytes(gzip.compress(bytes(2**20)) * 100)
    with h5py.File(tmp_path / "large.h5", "w") as file:
        file.create_dataset("ecg", (2**34,), "f8", chunks=(1024,))
    csv(tmp_path / "r")
    packed = gzip.compress((tmp_path / "r").read_bytes())
    (tmp_path / "cut.gz").write_bytes(packed[:-99])
    (tmp_path / "twice.gz").write_bytes(gzip.compress(packed))
    messages = {"large.gz": "limit", "large.h5": "limit", "cut.gz": "damaged", "twice.gz": "twice"}
    for name, message in messages.items():
        with pytest.raises(ecgfast.FormatError, match=message):
            ecgfast.read(tmp_path / name)
