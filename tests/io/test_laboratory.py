"""Biopac, LabChart, BIDS, XDF and PhysioBank's MAT."""

import gzip
import json
import struct
from datetime import datetime

import bioread
import numpy as np
import pytest
from made_files import BREATH, COUNTS, ECG, FS, SECONDS, rows, save
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import ecgfast

N = len(ECG)


@pytest.mark.parametrize("delimiter", ["\t", ","])
@pytest.mark.parametrize(
    ("titles", "times"),
    [
        (["CH1|CH2|", f"{N}|{N}|"], False),
        (["min|CH1|CH2|", f"|{N} samples|{N} samples|"], True),
        (["sec|CH1|CH2"], True),
    ],
)
def test_biopac_text(tmp_path, delimiter, titles, times):
    head = ["a.acq", "Recording on: 2021-03-04 10:20:30.500", "4 msec/sample", "2 channels"]
    head += [
        "RSP, X, RSPEC-R",
        "Volts",
        "ECG - ECG100C",
        "mV",
        *(line.replace("|", delimiter) for line in titles),
    ]
    body = rows(*[SECONDS] * times, BREATH, ECG, delimiter=delimiter)
    record = ecgfast.read(save(tmp_path / "r.txt", head + body), extras=True)
    assert (record.fs, record.start_time) == (FS, datetime(2021, 3, 4, 10, 20, 30, 500_000))
    assert_array_equal(record.signal, ECG[:, np.newaxis])
    assert_array_equal(record.extras.channels[0].samples, BREATH)


def test_an_ecg_slower_than_the_rows_keeps_its_rate(tmp_path):
    head = ["a.acq", "1 msec/sample", "2 channels", "EMG", "mV", "ECG", "mV", "CH1\tCH2", f"{4 * N}\t{N}"]
    record = ecgfast.read(save(tmp_path / "r.txt", head + rows(np.tile(BREATH, 4), ECG, delimiter="\t")))
    assert record.fs == FS
    assert_array_equal(record.lead(0), ECG)


def test_biopac_mat(tmp_path):
    data = np.column_stack([BREATH, ECG])
    savemat(
        tmp_path / "r.mat",
        {
            "data": data,
            "isi": 4.0,
            "isi_units": "ms",
            "labels": ["Analog", "ECG100C"],
            "units": ["Volts", "mV"],
        },
    )
    record = ecgfast.read(tmp_path / "r.mat")
    assert (record.fs, record.leads) == (FS, ("ECG100C",))
    assert_array_equal(record.lead(0), ECG)


def test_acq_equals_bioread(database):
    path = database("formats") / "biopac.acq"
    record, theirs = ecgfast.read(path, extras=True), bioread.read_file(str(path)).channels
    assert_allclose(record.lead(0), theirs[2].data)
    eda = record.extras.channels[2]
    assert_allclose((eda.samples - eda.baseline) / eda.gain, theirs[3].data)


@pytest.mark.parametrize(("mark", "dated"), [(".", True), (",", True), (".", False)])
def test_labchart_text_with_blocks(tmp_path, mark, dated):
    def block(day, unit, factor):
        head = [
            "Interval=\t0.004 s",
            *[f"ExcelDateTime=\t{day!r}\t04/03/2021"] * dated,
            "TimeFormat=\tStartOfBlock",
        ]
        head += ["ChannelTitle=\tFlow\tECG", f"Range=\t10.000 V\t2.000 {unit}", "UnitName=\tl/min\t*"]
        body = rows(SECONDS, BREATH, ECG * factor, delimiter="\t")
        body[500] += "\t#* dose 2"
        return [line.replace(".", mark) for line in head + body]

    path = save(tmp_path / "r.txt", block(44259.5, "mV", 1) + block(44259.5 + 11 / 86_400, "V", 1e-3))
    record, pause = ecgfast.read(path, extras=True), 3 if dated else 2
    assert_allclose(record.lead(0), np.r_[ECG, [np.nan] * pause * FS, ECG], atol=1e-12)
    assert record.start_time == (datetime(2021, 3, 4, 12) if dated else None)
    assert [(mark.seconds, mark.text) for mark in record.extras.annotations] == [
        (2, "dose 2"),
        (10 + pause, "dose 2"),
    ]
    assert (record.extras.channels[0].unit, len(record.extras.channels[0].samples)) == ("l/min", len(record))


def test_labchart_mat_with_blocks_and_rates(tmp_path):
    slow = BREATH[::5]
    edges = np.cumsum([0, len(slow), N, N])
    variables = {
        "data": np.r_[slow, ECG, ECG / 1000],
        "datastart": [[1, -1], [edges[1] + 1, edges[2] + 1]],
        "dataend": [[edges[1], -1], edges[2:]],
        "samplerate": [[50.0, 0], [250, 250]],
        "titles": ["Resp", "ECG"],
        "unittext": ["V", "mV"],
        "unittextmap": [[1, -1], [2, 1]],
        "blocktimes": [738219.5, 738219.5 + 9 / 86_400],
        "tickrate": [250.0, 250],
        "com": [[-1, 2, 250, 1, 1]],
        "comtext": ["stand up"],
    }
    savemat(tmp_path / "r.mat", variables)
    record = ecgfast.read(tmp_path / "r.mat", extras=True)
    assert (record.fs, record.leads, record.start_time) == (FS, ("ECG",), datetime(2021, 3, 4, 12))
    assert_allclose(record.lead(0), np.r_[ECG, [np.nan] * FS, ECG], atol=1e-12)
    assert (record.extras.channels[0].fs, record.extras.annotations[0].seconds) == (50, 10)


def test_labchart_mat_in_its_simple_layout(tmp_path):
    names = {"titles_block1": ["Resp", "ECG"], "units_block1": ["V", "mV"]}
    savemat(tmp_path / "r.mat", {"data_block1": [BREATH, ECG], "ticktimes_block1": SECONDS, **names})
    record = ecgfast.read(tmp_path / "r.mat")
    assert record.fs == FS
    assert_array_equal(record.signal, ECG[:, np.newaxis])


@pytest.mark.parametrize("sidecar", ["sub-01/func/sub-01_task-rest_physio.json", "task-rest_physio.json"])
def test_bids(tmp_path, sidecar):
    (folder := tmp_path / "sub-01/func").mkdir(parents=True)
    save(tmp_path / "dataset_description.json", ["{}"])
    path = folder / "sub-01_task-rest_physio.tsv.gz"
    path.write_bytes(gzip.compress("\n".join(rows(BREATH, ECG, delimiter="\t")).encode()))
    with pytest.raises(ecgfast.MissingDataError, match=r"physio\.json"):
        ecgfast.read(path)
    description = {"SamplingFrequency": FS, "Columns": ["respiratory", "cardiac"]}
    save(tmp_path / sidecar, [json.dumps(description | {"cardiac": {"Units": "mV"}})])
    record = ecgfast.read(path)
    assert (record.fs, record.leads, record.calibrated) == (FS, ("cardiac",), True)
    assert_array_equal(record.lead(0), ECG)
    assert ecgfast.io.find_records(tmp_path) == [path]
    save(tmp_path / sidecar, [json.dumps(description)])
    assert not ecgfast.read(path).calibrated
    save(tmp_path / sidecar, [json.dumps(description | {"cardiac": {"MeasureType": "PPG"}})])
    with pytest.raises(ecgfast.FormatError, match="none of its channels"):
        ecgfast.read(path)


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(number, kind, rate, form, times, samples, described=""):
    count = 1 if form == "string" else samples.shape[1]
    info = (
        f"<info><name>s</name><type>{kind}</type><channel_count>{count}</channel_count><nominal_srate>{rate}"
        f"</nominal_srate><channel_format>{form}</channel_format><desc>{described}</desc></info>"
    )
    values = (
        bytes([1, len(row)]) + row if form == "string" else row.astype("<f8").tobytes() for row in samples
    )
    body = b"".join(struct.pack("<Bd", 8, time) + value for time, value in zip(times, values, strict=True))
    return chunk(2, struct.pack("<I", number) + info.encode()) + chunk(
        3, struct.pack("<IBI", number, 4, len(times)) + body
    )


def test_xdf_with_jitter_a_dropout_and_other_streams(tmp_path):
    kept = np.r_[:800, 1050:N]
    times = 5000 + SECONDS + np.random.default_rng(0).uniform(0, 0.0008, N)
    unit = "<channels><channel><unit>microvolts</unit></channel></channels>"
    (tmp_path / "r.xdf").write_bytes(
        b"XDF:"
        + chunk(1, b"<info><version>1.0</version></info>")
        + stream(1, "EEG", 500, "double64", 5000 + SECONDS / 2, np.column_stack([BREATH, BREATH]))
        + stream(2, "ECG", FS, "double64", times[kept], 1000 * ECG[kept, np.newaxis], unit)
        + stream(3, "Markers", 0, "string", [5006.0], [b"go"])
    )
    record, expected = ecgfast.read(tmp_path / "r.xdf", extras=True), np.full(N, np.nan)
    expected[kept] = ECG[kept]
    assert (record.fs, record.leads) == (FS, ("ECG",))
    assert_allclose(record.lead(0), expected)
    assert [(mark.text, round(mark.seconds, 2)) for mark in record.extras.annotations] == [("go", 6)]


def test_physiobank_mat_with_its_info(tmp_path):
    stored = COUNTS[:, :2].T + np.int16(1024)
    stored[1, 5] = -32768
    savemat(tmp_path / "rm.mat", {"val": stored}, format="4")
    head = [
        "Source: record a/r  Start: [10:20:30.000 04/03/2021]",
        "Sampling frequency: 250 Hz  Sampling interval: 0.004 sec",
    ]
    save(
        tmp_path / "rm.info",
        [*head, "Row\tSignal\tGain\tBase\tUnits", "1\tABP\t9.5\t0\tmmHg", "2\tECG lead II\t200\t1024\tmV"],
    )
    record = ecgfast.read(tmp_path / "rm.mat")
    assert (record.fs, record.leads, record.start_time) == (
        FS,
        ("ECG lead II",),
        datetime(2021, 3, 4, 10, 20, 30),
    )
    assert_array_equal(record.lead(0), np.where(np.arange(N) == 5, np.nan, ECG))
    assert ecgfast.io.find_records(tmp_path) == [tmp_path / "rm.mat"]
