"""Detection on several leads together."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_hearts import wrong_beats

from ecgfast import InputError, QrsStream, detect_qrs
from ecgfast._base.spans import LazySamples
from ecgfast._core.qrs import detector as kernel
from ecgfast.datasets import synthetic_ecg
from ecgfast.qrs import METHODS, Interval
from ecgfast.qrs._prepared import PreparedLead, beats_of, common_gaps, prepared_leads
from ecgfast.qrs._series import centred_series

FS = 250
MINUTE = slice(30 * FS, 90 * FS)
FAULTS = {
    "missing": lambda n, rng: np.nan,
    "flat": lambda n, rng: 0,
    "hiss": lambda n, rng: rng.normal(0, 2, n),
    "motion": lambda n, rng: np.convolve(rng.normal(0, 0.8, n), np.hanning(25), "same"),
}


def leads(count, seconds=120, **options):
    made = synthetic_ecg(seconds, FS, n_leads=12, **options)
    return made.record.signal[:, [1, 10, 6, 0, 2, 3, 4, 5, 7, 8, 9, 11][:count]].copy(), made.peaks


def spoilt(signal, column, fault):
    signal[MINUTE, column] = FAULTS[fault](60 * FS, np.random.default_rng(0))
    return signal


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("count", "column"), [(2, 0), (2, 1), (3, 0), (12, 0)])
def test_a_lead_that_is_lost_for_a_minute_costs_nothing(method, fault, count, column):
    signal, truth = leads(count, ectopy=0.1)
    alone = wrong_beats(truth, detect_qrs(signal[:, 1 - column], FS, method), 0.06 * FS)
    together = wrong_beats(truth, detect_qrs(spoilt(signal, column, fault), FS, method), 0.06 * FS)
    assert sum(together) <= (0 if method == "auto" else sum(alone) + 1)


def test_one_good_lead_among_eleven_of_noise():
    signal, truth = leads(12)
    signal[:, :11] = np.random.default_rng(0).normal(size=(len(signal), 11)).cumsum(axis=0)
    assert wrong_beats(truth, detect_qrs(signal, FS), 0.06 * FS) == (0, 0)


@pytest.mark.parametrize("fault", FAULTS)
def test_marks_and_times_keep_to_the_first_lead_while_it_is_lost(fault):
    signal, _ = leads(2)
    signal[:, 1] = np.roll(signal[:, 1], 8)  # as where one lead peaks on R, and the other on S
    whole = prepared_leads(signal.copy(), FS)
    damaged = prepared_leads(spoilt(signal, 0, fault), FS)
    marks, expected = beats_of(damaged), beats_of(whole[0])
    assert np.abs(marks - expected).max() <= 2
    series = centred_series(damaged, marks)
    assert (series.kinds[1:] == Interval.NORMAL).all()
    assert np.quantile(np.abs(series.times - centred_series(whole[0], expected).times), 0.97) < 0.003


def test_only_what_all_leads_lack_is_a_gap():
    signal, _ = leads(2, 20)
    signal[:1000, 0] = signal[500:1500, 1] = signal[4000:] = np.nan
    assert common_gaps(prepared_leads(signal, FS)).tolist() == [[500, 1000], [4000, 5000]]


def test_a_column_is_a_lead_and_a_copy_adds_nothing():
    x = leads(1, noise=0.25, ectopy=0.2)[0]
    alone = detect_qrs(x[:, 0], FS)
    assert np.array_equal(detect_qrs(x, FS), alone)
    assert wrong_beats(alone, detect_qrs(np.hstack((x, -3 * x)), FS), 1) == (0, 0)


@settings(max_examples=15)
@given(seed=st.integers(0, 999), count=st.integers(2, 4), size=st.integers(20, 4000))
def test_layout_and_chunks_do_not_matter(seed, count, size):
    signal, _ = leads(count, 30, noise=0.3, ectopy=0.2, seed=seed)
    signal[1000:3000, 0] += 3 * np.sin(2 * np.pi * 50 / FS * np.arange(2000))
    signal[seed : 2 * seed, seed % count] = np.nan
    expected, stream = detect_qrs(signal, FS), QrsStream(FS, count)
    pushed = [stream.push(signal[start : start + size]) for start in range(0, len(signal), size)]
    assert np.array_equal(np.concatenate([*pushed, stream.flush()]), expected)
    for view in np.asfortranarray(signal), LazySamples(signal.shape, lambda start, stop: signal[start:stop]):
        assert np.array_equal(detect_qrs(view, FS), expected)


def test_the_trainer_and_its_gradient_agree():
    """Against finite differences, through the pooling of two leads."""
    from ecgfast.studies.train.convolutions import ConvolutionTrainer

    class Recording(ConvolutionTrainer):
        def _update(self, weights, mean, gradient, rate):
            gradients.insert(0, gradient)

    rng, gradients = np.random.default_rng(0), []
    trainer = Recording(kernel.SCANNER_INPUTS, kernel.SCANNER_LAYERS, kernel.SCANNER_POOLED, rng)
    frames = rng.normal(size=(2, 150, kernel.SCANNER_INPUTS)).astype(np.float32)
    trainer.learn(np.ones_like(trainer.forward(frames)), 0)
    for weights, gradient in zip(trainer.weights, gradients, strict=True):
        step, totals = 1e-3 * gradient / np.linalg.norm(gradient), []
        for change in step, -2 * step, step:
            weights += change
            totals.append(trainer.forward(frames).sum(dtype=float))
        assert (totals[0] - totals[1]) / 2e-3 == pytest.approx(np.linalg.norm(gradient), rel=0.03)


def test_leads_by_samples_are_refused():
    for shape in (2, 5000), (40, 5000):
        with pytest.raises(InputError, match=r"\.T"):
            detect_qrs(np.zeros(shape), FS)
    with pytest.raises(InputError, match="n_leads=2"):
        QrsStream(FS, 2).push(np.zeros(100))


@pytest.mark.parametrize("fs", [128, 360])
@pytest.mark.parametrize("mains", [50, 50.1, 60.03])
def test_strong_hum_is_not_in_the_cleaned_lead(fs, mains):
    x = synthetic_ecg(30, fs).record.signal[:, 0]
    hum = 4 * np.sin(2 * np.pi * mains * np.arange(len(x)) / fs + 1)
    left = PreparedLead(x + hum, fs).cleaned - PreparedLead(x, fs).cleaned
    assert left[300:-300].std() < 0.02
