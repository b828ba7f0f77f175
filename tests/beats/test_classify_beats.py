import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgfast import InputError, classify_beats
from ecgfast._base.spans import LazySamples
from ecgfast.beats import _relative, relative_features
from ecgfast.beats.joint import _features
from ecgfast.datasets import synthetic_ecg
from ecgfast.qrs import _dropouts, _prepared

pytestmark = pytest.mark.filterwarnings("error")
ECG = synthetic_ecg(120, 250, ectopy=0.2)
LEAD = ECG.record.lead(0)


def labels_of(x, peaks=ECG.peaks):
    return classify_beats(x, 250, peaks).labels


@pytest.mark.parametrize("fs", [50, 128, 257.3, 1000, 10_000])
def test_finds_and_labels_generated_beats_at_any_rate(fs):
    ecg = synthetic_ecg(60, fs, ectopy=0.25, seed=1)
    beats = classify_beats(ecg.record.lead(0), fs)
    assert len(beats) == len(ecg.peaks)
    assert np.mean(beats.labels == ecg.labels) > 0.97
    assert set(beats.counts) == {"N", "S", "V"}


@pytest.mark.parametrize("heart_rate", [40, 72, 130, 190])
@pytest.mark.parametrize("rhythm", ["normal", "af"])
def test_a_fast_slow_or_fibrillating_rhythm_is_not_ectopy(heart_rate, rhythm):
    ecg = synthetic_ecg(60, 250, heart_rate=heart_rate, rhythm=rhythm)
    assert np.mean(labels_of(ecg.record.lead(0), ecg.peaks) == "N") > 0.93


@pytest.mark.parametrize(
    "change",
    [
        lambda x: -x,
        lambda x: x * 1e-9,
        lambda x: x * 1e9,
        lambda x: x + 100,
        lambda x: np.rint(x * 200 + 1024).astype(">u2"),
        lambda x: np.repeat(x.astype(np.float32), 2)[::2],
        lambda x: np.broadcast_to(x, x.shape),
        lambda x: x.tolist(),
    ],
)
def test_polarity_unit_offset_and_layout_do_not_matter(change):
    np.testing.assert_array_equal(labels_of(change(LEAD)), labels_of(LEAD))


def test_positions_may_be_off_the_peak():
    moved = ECG.peaks + np.random.default_rng(0).integers(-8, 9, len(ECG.peaks))
    beats = classify_beats(LEAD, 250, moved)
    np.testing.assert_array_equal(beats.labels, labels_of(LEAD))
    np.testing.assert_array_equal(beats.peaks, moved)
    assert not np.shares_memory(beats.peaks, moved)


@pytest.mark.parametrize("filler", [np.nan, np.inf, 0.0, 0.37])
def test_beats_in_a_gap_or_flat_stretch_are_q_and_the_rest_stand(filler):
    x = LEAD.copy()
    start, stop = ECG.peaks[[40, 50]] - 75
    x[start:stop] = filler
    labels = labels_of(x)
    assert set(labels[40:50]) == {"Q"}
    assert np.mean(np.delete(labels == labels_of(LEAD), slice(40, 50))) > 0.98


def test_single_missing_samples_change_nothing():
    x = LEAD.copy()
    x[::97] = np.nan
    assert np.mean(labels_of(x) == labels_of(LEAD)) > 0.98


@pytest.mark.parametrize("fs", [250, 257.3])
@pytest.mark.parametrize("value", [0.0, 1.7, np.nan])
def test_a_dead_lead(value, fs):
    x = np.full(2000, value)
    assert len(classify_beats(x, fs)) == 0
    assert classify_beats(x, fs, [0, 700, 1999]).counts == {"Q": 3}


@pytest.mark.parametrize("count", [0, 1, 2, 3])
def test_strips_of_a_few_beats(count):
    ecg = synthetic_ecg(5, 250)
    x = ecg.record.lead(0)[: ecg.peaks[count] - 60 if count else 0]
    assert labels_of(x, ecg.peaks[:count]).tolist() == ["N"] * count


@given(st.integers(0, 2**32 - 1), st.integers(1, 3000), st.floats(50, 10_000), st.floats(-45, 45))
def test_any_signal_and_positions_get_labels(seed, length, fs, exponent):
    rng = np.random.default_rng(seed)
    x = rng.standard_cauchy(length) * 10**exponent
    x[rng.integers(length) :][: rng.integers(300)] = rng.choice([0, np.nan, np.inf, 1e30])
    peaks = np.unique([0, length - 1, *rng.integers(length, size=rng.integers(30))])
    labels = classify_beats(x, fs, peaks).labels
    assert len(labels) == len(peaks)
    assert set(labels) <= set("NSVFQ")


def test_a_long_lazy_lead_is_read_in_pieces_and_equals_the_array(monkeypatch):
    ecg = synthetic_ecg(1900, 100, ectopy=0.1)
    x, lengths = ecg.record.lead(0), []
    lazy = LazySamples(x.shape, lambda start, stop: lengths.append(stop - start) or x[start:stop])
    whole = classify_beats(x, 100, ecg.peaks).labels
    np.testing.assert_array_equal(classify_beats(lazy, 100, ecg.peaks).labels, whole)
    assert lengths == [len(x)]  # one that fits in memory is read once
    lengths.clear()
    monkeypatch.setattr(_prepared, "LONGEST_KEPT", 100_000)
    monkeypatch.setattr(_dropouts, "_BLOCK", 50_000)
    np.testing.assert_array_equal(classify_beats(lazy, 100, ecg.peaks).labels, whole)
    assert max(lengths) < len(x) / 2
    assert np.mean(whole == ecg.labels) > 0.99
    monkeypatch.setattr(_features, "_BATCH", 700)
    np.testing.assert_array_equal(classify_beats(x, 100, ecg.peaks).labels, whole)


def test_features_show_what_their_names_say():
    columns = dict(zip(_relative.RELATIVE_NAMES, relative_features(LEAD, 250, ECG.peaks).T, strict=True))
    normal, atrial, ventricular = (ECG.labels == label for label in "NSV")
    assert columns["width_change"][ventricular].min() > columns["width_change"][~ventricular].max()
    assert columns["early"][~normal].max() < columns["early"][normal].min()
    assert np.median(columns["p_cosine"][atrial]) < 0.5 < np.median(columns["p_cosine"][normal])


def test_threads_agree():
    with ThreadPoolExecutor(3) as pool:
        for labels in pool.map(labels_of, [LEAD] * 6):
            np.testing.assert_array_equal(labels, labels_of(LEAD))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros((2, 1000)), 250), "samples by leads"),
        ((LEAD, 5), "fs is 5 Hz"),
        ((LEAD, 250, [5, 3]), "sorted"),
        ((LEAD, 250, [len(LEAD)]), "sample indices"),
        ((LEAD, 250, None, 7), "BeatModel"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        classify_beats(*arguments)


def test_applying_the_model_imports_nothing_heavy():
    script = (
        "import sys, numpy, ecgfast; ecgfast.classify_beats(numpy.sin(numpy.arange(999)), 250, [300, 500]);"
        "assert not {'scipy', 'sklearn', 'pywt', 'wfdb'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
