"""Archives keep the start time, the other channels and the annotations; wfdb and edfio are the judges."""

import hashlib
import json
from datetime import UTC, date, datetime, time, timedelta, timezone
from itertools import pairwise

import edfio
import numpy as np
import pytest
import wfdb
from codec import reference_decoder
from codec.examples import GOLDEN
from hypothesis import given, settings
from hypothesis import strategies as st
from made_files import BREATH, COUNTS, ECG, FS, PATIENT, SECONDS, rows, save
from numpy.testing import assert_allclose, assert_array_equal

import ecgfast
from ecgfast.codec import Archive, StreamDecoder
from ecgfast.io import Annotation, Extras, Trace

START = datetime(2021, 3, 4, 23, 59, 58, 250_000)
PRESSURE = np.rint(BREATH[::5] * 900).astype(np.int16)
MARKS = (Annotation(90, 250.0, "(N\0", None, "atr", 28, -1, 2, 3), Annotation(25, 10.0, "weckte ü", 1.5))
CHANNELS = (
    Trace("ABP", "mmHg", 50.0, PRESSURE, 9.5, -7.0, 12, 0),
    Trace("Resp", "", 250.0, BREATH, position=2),
)
EXTRAS = Extras(CHANNELS, MARKS)


def described(start=START, extras=EXTRAS, **more):
    return ecgfast.Record(COUNTS[:, 1], FS, ["II"], gain=200, start_time=start, extras=extras, **more)


def assert_same_extras(extras):
    assert extras.annotations == MARKS
    for ours, theirs in zip(extras.channels, CHANNELS, strict=True):
        assert vars(ours) | {"samples": 0} == vars(theirs) | {"samples": 0}
        assert ours.samples.tobytes() == theirs.samples.tobytes()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("bound", [{}, {"prdn": 9}])
def test_extras_are_exact_under_any_bound_and_follow_the_specification(bound):
    data = ecgfast.compress(described(), **bound)
    assert_same_extras(ecgfast.decompress(data).extras)
    start, marks, channels = reference_decoder.decode_extras(data)
    assert (start, marks) == (START, [tuple(mark) for mark in MARKS])
    assert [(*entry, samples.tobytes()) for entry, samples in channels] == [
        (trace.name, trace.unit, trace.position, trace.samples.tobytes()) for trace in CHANNELS
    ]
    assert_array_equal(StreamDecoder().push(data).digital, ecgfast.decompress(data).digital)


@pytest.mark.parametrize("name", ["v1-start-time.ecgz", "v2-extras.ecgz"])
def test_golden_files_keep_their_meaning(name):
    record = ecgfast.decompress(GOLDEN / name)
    assert (record.start_time, record.calibrated) == (START.replace(tzinfo=UTC), name[1] == "2")
    assert record.digital[:, 0].tolist() == [i * i % 97 for i in range(200)]
    if name[1] == "2":
        (trace,) = record.extras.channels
        assert (trace.name, trace.unit, trace.fs, trace.gain, trace.baseline) == ("ABP", "mmHg", 50, 9.5, -7)
        assert (trace.samples.tolist(), record.extras.annotations) == (list(range(40)), MARKS)


def test_with_nothing_new_the_bytes_are_those_of_the_first_release():
    record = ecgfast.Record(np.arange(200, dtype=np.int16) ** 2 % 97, 250, gain=200)
    assert hashlib.sha256(ecgfast.compress(record)).hexdigest()[:16] == "1b495f87c64a2e3b"
    assert ecgfast.compress(described(None), extras=False) == ecgfast.compress(described(None, None))


ZONES = st.none() | st.integers(-720, 840).map(lambda minutes: timezone(timedelta(minutes=minutes)))


@given(st.times(timezones=ZONES) | st.datetimes(max_value=datetime(9000, 1, 1), timezones=ZONES))
def test_any_start_time_comes_back_in_version_1(start):
    data = ecgfast.compress(ecgfast.Record([0.5], 1, start_time=start))
    assert (data[8], ecgfast.decompress(data).start_time.isoformat()) == (1, start.isoformat())


def test_a_span_has_its_own_start_and_extras():
    span = ecgfast.decompress(ecgfast.compress(described()), 500, 1000)
    assert span.start_time == datetime(2021, 3, 5, 0, 0, 0, 250_000)
    assert [(mark.seconds, mark.text) for mark in span.extras.annotations] == [(0.5, "weckte ü")]
    assert_array_equal(span.extras.channels[0].samples, PRESSURE[100:200])


def test_any_damage_is_refused_and_salvage_names_it():
    data, rng = ecgfast.compress(described()), np.random.default_rng(0)
    first = Archive(data)._header.size
    for place in rng.integers(first, len(data), 25):
        for spoilt in data[:place], data[:place] + bytes([data[place] ^ 4]) + data[place + 1 :]:
            with pytest.raises(ecgfast.FormatError):
                ecgfast.decompress(spoilt)
            record = ecgfast.decompress(spoilt, salvage=True)
            if not record.notes:
                assert_same_extras(record.extras)
                assert_array_equal(record.digital[:, 0], COUNTS[:, 1])
    assert_array_equal(ecgfast.decompress(data[:-500], salvage=True).digital[:, 0], COUNTS[:, 1])


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(st.integers(1, 2000) | st.integers(1, 2**32), st.sampled_from("NV+~"), st.integers(0, 9)),
        min_size=1,
        max_size=9,
    )
)
def test_annotation_files_come_back_with_every_field(tmp_path_factory, beats):
    folder = tmp_path_factory.mktemp("marks")
    steps, symbols, numbers = zip(*beats, strict=True)
    fields = dict.fromkeys(("subtype", "chan", "num"), np.array(numbers))
    notes, fs = ["(AFIB"[:number] for number in numbers], [None, 1000][numbers[0] % 2]
    wfdb.wrann(
        "a", "qrs", np.cumsum(steps), list(symbols), aux_note=notes, fs=fs, write_dir=str(folder), **fields
    )
    ecgfast.io.write(ecgfast.Record([0.5], FS), folder / "a")
    ecgfast.io.write(ecgfast.decompress(ecgfast.compress(ecgfast.io.open_record(folder / "a"))), folder / "b")
    one, other = (vars(wfdb.rdann(str(folder / name), "qrs")) | {"record_name": ""} for name in "ab")
    np.testing.assert_equal(one, other)


def wfdb_original():
    wfdb.wrsamp(
        "a", 50, ["mmHg", "mV"], ["ABP", "II"], e_d_signal=[PRESSURE, COUNTS[:, 1]], samps_per_frame=[1, 5],
        fmt=["16"] * 2, adc_gain=[10, 200], baseline=[-7, 0], base_datetime=START,
    )  # fmt: skip
    wfdb.wrann("a", "atr", np.array([10, 300]), ["N", "+"], aux_note=["", "(AFIB"])
    return "a.hea"


def edf_original():
    signals = [
        edfio.EdfSignal(
            (PRESSURE + 7) / 10, 50, label="ABP", physical_dimension="mmHg", physical_range=(-3276.8, 3276.7)
        ),
        edfio.EdfSignal(ECG, FS, label="II", physical_dimension="mV", physical_range=(-163.84, 163.835)),
    ]
    marks = [edfio.EdfAnnotation(0.2, None, "N"), edfio.EdfAnnotation(6, None, "+ (AFIB")]
    recording, patient = edfio.Recording(startdate=START.date()), edfio.Patient(name=PATIENT)
    edfio.Edf(signals, annotations=marks, starttime=START.time(), recording=recording, patient=patient).write(
        "a.edf"
    )
    return "a.edf"


@pytest.mark.parametrize("original", [wfdb_original, edf_original])
@pytest.mark.parametrize("bound", [(), ("--prdn", 5)])
def test_the_commands_give_all_back_as_wfdb_and_as_edf(folder, run_cli, original, bound):
    summary = json.loads(run_cli("compress", original(), "-o", "z.ecgz", "--json", *bound).out)
    assert (summary["other_channels"], summary["annotations"]) == (["ABP"], 2)
    assert (
        run_cli("decompress", "z.ecgz", "-o", "b.hea").code
        == run_cli("decompress", "z.ecgz", "-o", "b.edf").code
        == 0
    )
    record, marks, edf = (
        wfdb.rdrecord("b", smooth_frames=False),
        wfdb.rdann("b", "atr"),
        edfio.read_edf("b.edf"),
    )
    assert (record.sig_name, record.units, record.base_datetime) == (["ABP", "II"], ["mmHg", "mV"], START)
    assert (edf.labels, edf.startdatetime, edf.signals[0].physical_dimension) == (
        ("ABP", "II"),
        START,
        "mmHg",
    )
    for pressure, lead in record.e_p_signal, [signal.data for signal in edf.signals]:
        assert_allclose(pressure, (PRESSURE + 7) / 10, atol=1e-9)
        assert_allclose(lead, ECG, atol=0.1 if bound else 1e-9)
    assert (marks.sample / marks.fs).tolist() == [0.2, 6] and marks.aux_note[1].endswith("(AFIB")
    assert [(mark.onset, mark.text) for mark in edf.annotations] == [(0.2, "N"), (6, "+ (AFIB")]
    assert PATIENT.encode() not in (folder / "b.edf").read_bytes()
    assert "CSV does not hold ABP, the annotations" in run_cli("decompress", "z.ecgz", "-o", "b.csv").err
    assert_allclose(ecgfast.read("z.ecgz", channels=["ABP"], unit="mV").lead(0), (PRESSURE + 7) / 10)


def test_an_annotation_file_is_not_overwritten_unasked(folder, run_cli):
    run_cli("compress", wfdb_original())
    (folder / "b.atr").write_text("mine")
    assert "--force" in run_cli("decompress", "a.ecgz", "-o", "b.hea").err
    assert run_cli("decompress", "a.ecgz", "-o", "b.hea", "--ecg-only").code == 0
    assert ((folder / "b.atr").read_text(), wfdb.rdheader("b").sig_name) == ("mine", ["II"])


def test_a_discontinuous_edf_keeps_all_in_step(folder):
    data = (folder / edf_original()).read_bytes()
    for second, next_second in pairwise(range(8, 3, -1)):  # the last four data records come a second later
        data = data.replace(b"+%d.25\x14\x14" % next_second, b"+%d.25\x14\x14" % second)
    (folder / "a.edf").write_bytes(data.replace(b"EDF+C", b"EDF+D"))
    ecgfast.io.write(ecgfast.decompress(ecgfast.compress(ecgfast.io.open_record("a.edf"))), "b.hea")
    pressure, lead = wfdb.rdrecord("b", smooth_frames=False).e_p_signal
    assert_allclose(pressure, np.insert((PRESSURE + 7) / 10, 200, [np.nan] * 50), atol=1e-9)
    assert_allclose(lead, np.insert(ECG, 1000, [np.nan] * FS), atol=1e-9)


def test_a_table_keeps_its_other_columns_but_not_its_patient(folder, run_cli):
    kept, events = np.r_[:900, 1000 : len(ECG)], np.where(SECONDS == 6, "cough", "")
    columns = SECONDS[kept], COUNTS[kept, 1] * 5, BREATH[kept], events[kept], [4711] * len(kept)
    save(
        folder / "a.csv",
        ["time (s),ECG (uV),Resp (V),event,PatientID,who", *(f"{r},{PATIENT}" for r in rows(*columns))],
    )
    assert "does not keep the column 'PatientID', the column 'who'" in run_cli("compress", "a.csv").err
    run_cli("decompress", "a.ecgz", "-o", "b.hea")
    record, marks = wfdb.rdrecord("b"), wfdb.rdann("b", "atr")
    assert (record.sig_name, marks.sample.tolist(), marks.aux_note) == (["ECG", "Resp"], [1500], ["cough"])
    assert_array_equal(record.p_signal[kept, 1], BREATH[kept])


@pytest.mark.parametrize("name", ["b.hea", "b.edf"])
def test_a_date_is_written_only_on_request(folder, name):
    ecgfast.io.write(described(), name)
    assert ecgfast.read(name).start_time == time(23, 59, 58, 250_000)
    ecgfast.io.write(described(), name, dates=True)
    assert ecgfast.read(name).start_time.date() == date(2021, 3, 4)


@pytest.mark.parametrize("name", ["b.hea", "b.edf", "b.csv"])
def test_an_uncalibrated_record_stays_so(folder, name):
    ecgfast.io.write(ecgfast.decompress(ecgfast.compress(described(calibrated=False))), name)
    assert not ecgfast.read(name).calibrated


def test_a_public_record_comes_back_whole(database, folder, run_cli):
    run_cli("compress", database("mitdb") / "203", "-o", folder)
    run_cli("decompress", "203.ecgz")
    assert (folder / "203.atr").read_bytes() == (database("mitdb") / "203.atr").read_bytes()
