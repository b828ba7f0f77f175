import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecgfast
from ecgfast import InputError, Record, analyze
from ecgfast._base.threads import SERIAL
from ecgfast.analysis._first_look import first_look
from ecgfast.datasets import synthetic_ecg
from ecgfast.datasets.databases.mitdb import reference_beats
from ecgfast.io import RecordFile, open_record, write
from ecgfast.qrs._matching import match_beats
from ecgfast.qrs._shared import PreparedLead

FS = 360


def assert_same(left, right):
    assert left.summary() == right.summary()
    np.testing.assert_array_equal(left.labels, right.labels)
    np.testing.assert_array_equal(left.waves.marks, right.waves.marks)


def test_the_parts_equal_the_single_calls():
    made = synthetic_ecg(120, FS, ectopy=0.1, n_leads=2)
    result, x = analyze(made.record), made.record.lead("II")
    assert np.abs(result.peaks - made.peaks).max() <= 3
    np.testing.assert_array_equal(result.labels, ecgfast.classify_beats(x, FS).labels)
    np.testing.assert_array_equal(result.waves.marks, ecgfast.delineate(made.record.signal, FS).marks)
    assert analyze(made.record, lead="II").rhythm.scores == ecgfast.classify_rhythm(x, FS).scores
    assert result.quality.score == ecgfast.assess_quality(made.record.signal, FS).score
    assert result.reliable.all()
    assert result.heart_rate.mean_bpm == pytest.approx(60 * FS / np.diff(made.peaks).mean(), abs=0.1)


def test_a_file_read_in_spans_gives_the_result_of_one_piece(tmp_path):
    record = synthetic_ecg(3000, FS, ectopy=0.05, noise=0.03, n_leads=2).record
    record.digital[400_000:410_000] = np.iinfo(np.int16).min
    write(record, tmp_path / "synthetic.hea")
    assert_same(analyze(open_record(tmp_path / "synthetic")), analyze(record))


@pytest.mark.parametrize("fs", [128, 257.3, 360])
def test_quality_does_the_leads_cleaning_and_changes_no_bit(fs):
    signal = synthetic_ecg(1900, fs, n_leads=2).record.signal.copy()
    signal[round(1201 * fs) : round(1202 * fs), 0] = 1
    signal[: round(600 * fs), 1] += np.sin(2 * np.pi * 50 * np.arange(round(600 * fs)) / fs)
    source = RecordFile.from_record(Record(signal, fs))
    _, columns, leads, _ = first_look(source, None, None, "human", SERIAL)
    assert sum(len(lead._cleaning.left) for lead in leads) < 6
    for column, lead in zip(columns, leads, strict=True):
        np.testing.assert_array_equal(lead.cleaned, PreparedLead(signal[:, column], fs).cleaned)


def test_threads_change_nothing():
    record = synthetic_ecg(7200, 128, ectopy=0.1, noise=0.03, n_leads=2, heart_rate=90).record
    record.digital[300_000:310_000, 1] = np.iinfo(np.int16).min
    alone, together = analyze(record), analyze(record, n_jobs=3)
    assert_same(alone, together)
    np.testing.assert_array_equal(alone.rhythm.window_scores, together.rhythm.window_scores)
    np.testing.assert_array_equal(alone.quality.scores, together.quality.scores)


def test_threads_change_nothing_where_a_sample_of_the_record_suggests_another_lead():
    signal = synthetic_ecg(600, 128, n_leads=2).record.signal.copy()
    signal[np.arange(len(signal)) // 1280 % 12 > 0, 0] = 0
    record = Record(signal, 128, ("II", "V1"))
    assert analyze(record).lead_index == 1
    assert_same(analyze(record), analyze(record, n_jobs=2))


def test_memory_grows_with_the_beats_and_not_with_the_samples(tmp_path):
    part = synthetic_ecg(600, 2000, heart_rate=60).record.digital

    def peak_bytes(repeats):
        write(Record(np.tile(part, (repeats, 1)), 2000, gain=200), tmp_path / "long.hea")
        tracemalloc.start()
        analyze(open_record(tmp_path / "long"))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(10) - peak_bytes(5) < 5 * 600 * 1500  # a beat's samples alone take 4,000 bytes


@pytest.mark.parametrize("name", ["II", "MLII", "ECG II", "Lead II", "ecg_ii"])
def test_lead_two_is_preferred(name):
    signal = synthetic_ecg(20, FS, n_leads=3).record.signal[:, ::-1]
    assert analyze(Record(signal, FS, ["V5", "III", name])).lead == name


def test_a_bad_lead_is_passed_over_unless_it_is_named():
    record = synthetic_ecg(20, FS, n_leads=12).record
    record.digital[:, 1] = 7
    assert analyze(record).lead == "I"
    named = analyze(record, lead="ii")
    assert (named.lead, len(named.peaks), named.rhythm.label) == ("II", 0, "noisy")
    assert named.summary()["rhythm"]["reliable"] is False


def test_beats_in_noise_are_unreliable_and_left_out_of_the_rate():
    x = synthetic_ecg(120, FS, heart_rate=60).record.lead(0)
    noise = np.convolve(np.random.default_rng(0).normal(size=20 * FS), np.hanning(15), "same")
    x[40 * FS : 60 * FS] += noise
    result = analyze(Record(x, FS))
    np.testing.assert_array_equal(~result.reliable, (result.peaks >= 40 * FS) & (result.peaks < 60 * FS))
    assert result.heart_rate.max_bpm < 63


def test_a_beat_lost_in_a_gap_is_no_long_interval():
    made = synthetic_ecg(60, FS)
    x = made.record.lead(0)
    whole = analyze(Record(x.copy(), FS)).heart_rate
    x[made.peaks[30] - 60 : made.peaks[30] + 60] = np.nan
    result = analyze(Record(x, FS))
    assert np.flatnonzero(np.isnan(result.rr)).tolist() == [0, 30]
    assert result.heart_rate.rmssd_ms == pytest.approx(whole.rmssd_ms, rel=0.1)


def test_integers_without_a_gain_are_not_taken_for_millivolts():
    result = analyze(Record(synthetic_ecg(20, FS).record.digital, FS))
    assert result.quality.acceptable
    assert "no gain" in result.notes[0]


@given(
    length=st.integers(1, 4000),
    fs=st.sampled_from([50, 130.3, 360, 2000]),
    filler=st.sampled_from([None, 0.0, np.nan, np.inf, 1e30]),
    share=st.floats(0, 1),
)
def test_any_strip_has_a_strict_json_summary(length, fs, filler, share):
    x = synthetic_ecg(4001 / fs, fs).record.lead(0)[:length]
    if filler is not None:
        x[: round(share * length)] = filler
    result = analyze(Record(x, fs))
    assert json.loads(json.dumps(result.summary(), allow_nan=False))["beats"]["total"] == len(result.peaks)
    assert (
        len(result.peaks) == len(result.labels) == len(result.waves) == len(result.reliable) == len(result.rr)
    )


@pytest.mark.parametrize(
    ("record", "options", "cause"),
    [
        (np.zeros(999), {}, "Record"),
        (Record(np.zeros(0), FS), {}, "no samples"),
        (Record(np.zeros(999), 5), {}, "50 to"),
        (Record(np.zeros(999), FS), {"lead": "V9"}, "ECG1"),
    ],
)
def test_bad_input_names_its_cause(record, options, cause):
    with pytest.raises(InputError, match=cause):
        analyze(record, **options)


def test_a_real_record_agrees_with_its_annotations(database):
    path = database("mitdb") / "208"
    result, reference = analyze(ecgfast.read(path)), reference_beats(path)
    known, found = match_beats(reference.peaks, result.peaks, 54)
    assert result.lead == "MLII"
    assert len(known) > 0.99 * len(reference.peaks)
    assert np.mean(result.labels[found][reference.labels[known] == "V"] == "V") > 0.94
    assert_same(result, analyze(open_record(path)))
