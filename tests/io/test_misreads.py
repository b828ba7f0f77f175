"""Files that look like something else, with the right value of each."""

import json
import sys

import numpy as np
import pytest
import wfdb
from made_files import BREATH, COUNTS, ECG, FS, LEADS, PATIENT, SECONDS, everything_said, rows, save
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import ecgfast
from ecgfast.datasets import synthetic_ecg
from ecgfast.io._feature_table import read_features

BEATS = np.round(0.5 + 0.83 * np.arange(1600), 2)


@pytest.mark.parametrize("count", [2, 700, 1600])
@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize("title", ["beat_time", None])
def test_a_short_column_is_neither_time_nor_a_lead(tmp_path, count, delimiter, title):
    lead = np.tile(ECG, 2)
    header = [f"ecg{delimiter}{title}"] if title else []
    path = save(tmp_path / "r.csv", header + rows(lead, BEATS[:count], delimiter=delimiter))
    with pytest.raises(ecgfast.FormatError, match="--fs"):
        ecgfast.read(path)
    assert_array_equal(ecgfast.read(path, fs=200).signal, lead[:, np.newaxis])


@pytest.mark.parametrize("suffix", [".csv", ".npy", ".mat"])
@pytest.mark.parametrize("wander", [0, 0.5])
def test_a_beat_in_each_row_is_refused(tmp_path, suffix, wander):
    made = synthetic_ecg(220, 125)
    lead = made.record.lead(0) + wander * np.sin(np.arange(len(made.record)) / 900)
    beats = np.array([lead[peak - 40 : peak + 60] for peak in made.peaks[1:-1]])
    writers = {".csv": lambda p: np.savetxt(p, beats, "%.4f", ","), ".npy": lambda p: np.save(p, beats)}
    writers.get(suffix, lambda p: savemat(p, {"x": beats}))(path := tmp_path / f"r{suffix}")
    with pytest.raises(ecgfast.FormatError, match="each row looks like one beat"):
        ecgfast.read(path, fs=125)


def test_many_true_leads_are_not_taken_for_beats(tmp_path):
    leads = LEADS @ np.random.default_rng(0).normal(size=(12, 64))
    np.save(tmp_path / "r.npy", leads)
    assert_array_equal(ecgfast.read(tmp_path / "r.npy", fs=FS).signal, leads)


def test_a_short_column_with_decimal_commas(tmp_path):
    lines = [row.replace(".", ",") for row in rows(ECG, BEATS[:20], delimiter=";")]
    record = ecgfast.read(save(tmp_path / "r.csv", ["Sampling rate: 2.5e2", "ecg;rr", *lines]))
    assert (record.fs, record.lead(0).tolist()) == (FS, ECG.tolist())


@pytest.mark.parametrize("filler", ["NaN", "0", "0.0"])
@pytest.mark.parametrize("title", ["rtime", "rpos"])
def test_a_list_that_is_filled_up_and_a_repeated_setting_are_no_leads(tmp_path, title, filler):
    beats = [*BEATS[:9], *[filler] * (len(ECG) - 9)]
    path = save(tmp_path / "r.csv", [f"gain,value,{title}", *rows([300] * len(ECG), ECG, beats)])
    assert_array_equal(ecgfast.read(path, fs=FS).signal, ECG[:, np.newaxis])


def test_the_columns_of_beats_may_be_named_like_leads(tmp_path):
    beats = np.resize(ECG[:1999], (200, 187))
    path = save(tmp_path / "r.csv", [",".join(f"V{i + 1}" for i in range(187)), *rows(*beats.T)])
    with pytest.raises(ecgfast.FormatError, match="each row looks like one beat"):
        ecgfast.read(path, fs=FS)


def test_a_row_of_counts_is_no_sample(tmp_path):
    path = save(tmp_path / "r.txt", ["CH1\tCH2", f"{len(ECG)}\t{len(ECG)}", *rows(ECG, ECG, delimiter="\t")])
    assert_array_equal(ecgfast.read(path, fs=FS).lead(0), ECG)


@pytest.mark.parametrize("cell", ['"{}"', '"[{}]"', "[{}]"])
def test_withings(tmp_path, cell):
    samples = cell.format(",".join(map(str, COUNTS[:, 1] * 5)))
    header = "date,type,frequency,duration,wearposition,signal,doctor_name"
    row = f'"2020-01-01 10:00:00",ECG,300,30,1,{samples},{PATIENT}'
    record = ecgfast.read(save(tmp_path / "r.csv", [header, row]), extras=True)
    assert (record.fs, record.leads, str(record.start_time)) == (300, ("signal",), "2020-01-01 10:00:00")
    assert_allclose(record.lead(0), ECG)
    assert PATIENT not in everything_said(record)
    save(tmp_path / "r.csv", [header, row, row.replace(",300,", ",500,", 1)])
    with pytest.raises(ecgfast.InputError, match=r"2 rows.*--lead row1"):
        ecgfast.read(tmp_path / "r.csv")
    assert ecgfast.read(tmp_path / "r.csv", channels=["row2"]).fs == 500


@pytest.mark.parametrize(
    ("delimiter", "mark", "form"),
    [
        (" ", ".", "{}"),
        (",", ".", "{},"),
        (", ", ".", "[{}]"),
        (";", ",", "{}"),
        ("\t", ".", "II\t{}"),
        (" ", ",", "{}"),
    ],
)
def test_samples_on_one_line(tmp_path, delimiter, mark, form):
    line = form.format(delimiter.join(str(value).replace(".", mark) for value in ECG))
    assert_array_equal(ecgfast.read(save(tmp_path / "r.txt", [line]), fs=FS).signal, ECG[:, np.newaxis])


def test_a_named_lead_on_each_line(tmp_path):
    lines = [f"{name},{','.join(map(str, lead))}" for name, lead in zip(("I", "II"), LEADS.T, strict=False)]
    record = ecgfast.read(save(tmp_path / "r.csv", ["fs: 250", *lines]))
    assert (record.fs, record.leads) == (FS, ("I", "II"))
    assert_array_equal(record.signal, LEADS[:, :2])


@pytest.mark.parametrize("off", [slice(300, 400), slice(0, 1700), slice(3900, None)])
def test_leads_off(tmp_path, off):
    cells, expected = np.tile(COUNTS[:, 1], 2).astype(str), np.tile(ECG, 2)
    cells[off], expected[off] = "!", np.nan
    assert_array_equal(ecgfast.read(save(tmp_path / "r.txt", cells), fs=FS, unit="200/mV").lead(0), expected)
    assert len(ecgfast.io.find_records(tmp_path)) == 1


def by_hand(folder, lines):
    COUNTS[:, :2].tofile(folder / "r.dat")
    return save(folder / "r.hea", lines)


@pytest.mark.parametrize("other", ["100 16 0 0 0 0 UC", "100/nd 16 0 0 0 0 TOCO2", "100 16 0 0 0 0 Strain"])
def test_a_wfdb_channel_without_a_unit_goes_by_its_name(tmp_path, other):
    path = by_hand(tmp_path, ["r 2 250", f"r.dat 16 {other}", "r.dat 16 200 16 0 0 0 0 MLII"])
    assert_array_equal(ecgfast.read(path).signal, ECG[:, np.newaxis])
    by_hand(tmp_path, ["r 2 250", f"r.dat 16 {other}", "r.dat 16 100/bpm 16 0 0 0 0 FHR"])
    with pytest.raises(ecgfast.FormatError, match="none of its channels"):
        ecgfast.read(path, allow_uncalibrated=True)


@pytest.mark.parametrize(("fields", "start"), [("10 512", 512), ("10 512 500", 500), ("10 512 0", 0)])
def test_format_8_starts_from_its_initial_value_or_its_zero_beside_another_format(tmp_path, fields, start):
    steps = np.random.default_rng(0).integers(-128, 128, len(ECG)).astype(np.int8)
    steps.tofile(tmp_path / "d.dat")
    path = by_hand(tmp_path, ["r 3 250 2000", f"d.dat 8 200 {fields}", "r.dat 16 200", "r.dat 16 200"])
    source = ecgfast.io.open_record(path)
    expected = np.column_stack([(start + np.cumsum(steps, dtype=int) - 512) / 200, LEADS[:, :2]])
    assert_array_equal(source.read().signal, expected)
    assert_array_equal(source.read(700, 900).signal, expected[700:900])


@pytest.mark.parametrize("name", ["folder/r", "a/b/00001", "folder\\r"])
def test_a_folder_before_the_names_in_a_header(tmp_path, name):
    path = by_hand(tmp_path, [f"{name} 2 250 2000", *["folder/r.dat 16 200/mV 16 0 0 0 0 II"] * 2])
    assert_array_equal(ecgfast.read(path).signal, LEADS[:, :2])
    assert ecgfast.io.find_records(tmp_path) == [path]


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1251", ("норма", "фибрилляция")),
        ("cp1251", ("НОРМА", "АРИТМИЯ")),
        ("gbk", ("正常", "房颤")),
        ("cp950", ("正常", "心房顫動")),
        ("cp932", ("正常", "心房細動")),
        ("cp949", ("정상", "심방세동")),
        ("cp1252", ("Störung", "Größe")),
    ],
)
def test_labels_in_a_code_page(tmp_path, encoding, labels, monkeypatch):
    path = save(
        tmp_path / "t.csv", ["a,b,label", *(f"{i}.5,1.5,{labels[i % 2]}" for i in range(20))], encoding
    )
    table = read_features(path)
    assert tuple(table.labels[:2]) == labels and "code page" in table.notes[0]
    monkeypatch.setitem(sys.modules, "charset_normalizer", None)
    assert len(set(read_features(path).labels)) == 2


def test_one_message_names_all_that_is_missing(tmp_path):
    savemat(tmp_path / "r.mat", {"a": COUNTS[:, 0], "b": COUNTS[:, 1]})
    with pytest.raises(ecgfast.EcgfastError, match=r"--lead.*--fs.*--unit"):
        ecgfast.read(tmp_path / "r.mat")


@pytest.mark.parametrize(("gain", "offset"), [(300, 340), (40_000, 2**23), (1e-3, 0), (77.7, 0.5)])
def test_analyze_takes_counts_without_a_unit(tmp_path, run_cli, gain, offset):
    made = synthetic_ecg(20, FS)
    values = made.record.lead(0) * gain + offset
    path = save(tmp_path / "r.txt", map(str, np.rint(values).astype(int) if gain > 100 else values))
    summary = json.loads(run_cli("analyze", path, "--fs", FS, "--json").out)
    assert summary["beats"]["total"] == len(made.peaks) and summary["quality"]["acceptable"]
    assert "uncalibrated" in str(summary["notes"])
    refusal = run_cli("analyze", path).err
    assert "--fs" in refusal and "--unit" not in refusal


NUMBERS = np.random.default_rng(0).integers(0, 60, (2000, 3))
INDEXES = {
    "labels.csv": [f"A{i:05},N" for i in range(300)],
    "database.csv": [
        "ecg_id,age,site,nurse,recording_date,file",
        *(
            f"{i},{a},{b},{c % 9},2001-02-{1 + c % 28:02} 10:{b:02}:00,r/{i}"
            for i, (a, b, c) in enumerate(NUMBERS)
        ),
    ],
    "features.csv": ["qrs,qt,axis", *rows(*np.random.default_rng(0).normal(size=(3, 300)).round(3))],
    "summary.json": [json.dumps({"peaks": list(range(0, 90_000, 300))})],
}


@pytest.mark.parametrize("flags", [(), ("--fs", FS)])
def test_in_a_folder_tables_without_an_ecg_are_passed_over(tmp_path, run_cli, flags):
    wfdb.wrsamp("r", FS, ["mV"], ["II"], ECG[:, np.newaxis], fmt=["16"], write_dir=str(tmp_path))
    for name, lines in INDEXES.items():
        assert run_cli("analyze", save(tmp_path / name, lines), *flags).code == 2
    outcome = run_cli("analyze", tmp_path, "--json", "-j", 1, *flags)
    assert (outcome.code, [summary["name"] for summary in json.loads(outcome.out)]) == (0, ["r"])
    assert all(f"passed over {tmp_path / name}" in outcome.err for name in INDEXES)
    save(
        tmp_path / "spoilt.csv",
        ["time (s),ECG (mV)", *rows(SECONDS, ECG), "9,0.1,0.2,0.3", *rows(SECONDS, BREATH)],
    )
    assert run_cli("analyze", tmp_path, "-j", 1, *flags).code == 1
