import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from sklearn.pipeline import make_pipeline

from ecgfast import delineate
from ecgfast._core.rhythm.strips import MEASURES, STRIP_MARGIN, interval_features, summary
from ecgfast.datasets import synthetic_ecg
from ecgfast.qrs._shared import PreparedLead, series_of_marks
from ecgfast.rhythm import FEATURE_NAMES, RhythmFeatures, _strip, rhythm_features
from ecgfast.rhythm._forty_features import shape_features
from ecgfast.studies.train.rhythm_table import offered_features
from ecgfast.svm import SVC

FS = 300
NORMAL = ((-0.16, 0.02, 0.15), (0, 0.016, 1.0), (0.27, 0.035, 0.3))  # seconds from R, SD, millivolts
VENTRICULAR = ((0, 0.04, 2.4), (0.3, 0.05, -0.4))


def strip_of(x, waves):
    return _strip.measure_strip(x, waves, series_of_marks(PreparedLead(x, waves.fs), waves.peaks).real)


def lead(times, shapes=None, seconds=30):
    clock = np.arange(seconds * FS) / FS
    x = np.random.default_rng(0).normal(0, 0.002, len(clock))
    for time, shape in zip(times, shapes or [NORMAL] * len(times), strict=True):
        for at, sd, size in shape:
            x += size * np.exp(-0.5 * ((clock - time - at) / sd) ** 2)
    return x


def regular():
    return 0.5 + 0.8 * np.arange(37)


def test_a_regular_lead_gives_what_it_was_made_of():
    features = rhythm_features(lead(regular()), FS)
    assert tuple(features) == FEATURE_NAMES and len(features) == 40
    expected = {
        "bSQI": 1, "noRR": 36, "mRR": 0.8, "minRR": 0.8, "maxRR": 0.8, "medHR": 75, "AFEv": -34,
        "NFEn": math.log(0.1 / 0.8), "rAmp": 1, "scovMor": 1, "lcovMor": 1,
    }  # fmt: skip
    assert {name: features[name] for name in expected} == pytest.approx(expected, rel=0.01)
    sizes = {"mAmp": 1, "mAmpP": 0.15, "mP2QRS": 0.15, "mAmpT": 0.3, "mT2QRS": 0.3, "QT": 0.39}
    assert {name: features[name] for name in sizes} == pytest.approx(sizes, rel=0.12)
    assert features["QTc"] == pytest.approx(features["QT"] / 0.8**0.5, rel=0.01)
    small = (
        "MAD SDNN PNN50 RMSSD sdAmp sdAmpP sdP2QRS sdAmpT sdT2QRS PAC1 PAC2 PAC3 PVC1 PVC2 PVC3 TAI AAI IAI"
    )
    for name in small.split():
        assert 0 <= features[name] < 0.02, name


def test_quality_indices_match_scipy():
    x = lead(regular())
    episodes = (
        strip_of(x, delineate(x, FS)).signals[0, STRIP_MARGIN:-STRIP_MARGIN].reshape(3, -1).astype(float)
    )
    features = rhythm_features(x, FS)
    assert features["sSQI"] == pytest.approx(stats.skew(episodes, axis=1).mean(), rel=1e-3)
    assert features["kSQI"] == pytest.approx(stats.kurtosis(episodes, axis=1, fisher=False).mean(), rel=1e-3)
    hertz, power = signal.periodogram(episodes.ravel(), 150)
    share = power[(hertz >= 5) & (hertz < 14)].sum() / power[(hertz >= 5) & (hertz < 40)].sum()
    assert features["fSQI"] == pytest.approx(share, abs=0.05)


def test_bsqi_is_the_share_of_jqrs_beats_that_pan_tompkins_finds(monkeypatch):
    found = {"jqrs": np.array([100, 400, 700, 1000]), "pan-tompkins": np.array([110, 250, 390, 730, 1000])}
    monkeypatch.setattr(_strip, "frozen_beats", lambda x, fs, method: found[method])
    assert rhythm_features(lead(regular()[:12], seconds=10), FS)["bSQI"] == 0.75


def test_interval_features_of_one_premature_beat():
    rr = np.array([np.nan, 1, 1, 1, 1, 0.6, 1.2, 1, 1, 1, 1])
    expected = {
        "MAD": 0, "noRR": 10, "mRR": 0.98, "minRR": 0.6, "maxRR": 1.2, "medHR": 60,
        "SDNN": math.sqrt(0.196 / 9), "PNN50": 3 / 9, "RMSSD": math.sqrt(0.56 / 9),
        "AFEv": 4 - 4, "PAC1": math.log(41), "PAC2": 0.1, "PAC3": math.sqrt(0.016), "IAI": 0.2,
    }  # fmt: skip
    features = interval_features(rr)
    assert {name: features[name] for name in expected} == pytest.approx(expected)
    assert interval_features(np.array([0.5, 0.7, 0.8, 1.1, 1.6]))["MAD"] == pytest.approx(0.3)


def test_af_evidence_tells_chance_from_bigeminy():
    assert interval_features(np.tile([0.6, 1.0], 6))["AFEv"] == 2 - 2 * 8
    assert interval_features(np.random.default_rng(0).uniform(0.4, 1, 32))["AFEv"] >= 24


@given(st.integers(0, 2**32 - 1), st.integers(4, 30))
def test_fuzzy_entropy_matches_its_definition(seed, count):
    rr = np.random.default_rng(seed).normal(0.8, 0.05, count)
    apart = np.abs(rr[:, None] - rr)
    pairs = np.triu_indices(count - 1, 1)
    one, two = (
        np.exp(-((d[pairs] / 0.05) ** 2)).sum() + 1e-3
        for d in (apart, np.maximum(apart[:-1, :-1], apart[1:, 1:]))
    )
    assert interval_features(rr)["NFEn"] == pytest.approx(math.log(one / two * 0.1 / rr.mean()), abs=1e-5)


def test_shape_features_of_one_odd_beat():
    def series(usual, odd):
        return np.array([usual] * 4 + [odd], float)

    beats = {
        "amplitude": series(1, 2), "p_amplitude": series(0.1, np.nan), "t_amplitude": series(0.3, -0.2),
        "near_match": series(1, 0.5), "wide_match": series(1, 0),
        "qt": series(0.4, 0.5), "rr": series(0.64, 1),
        "low_band": series(0.1, 0.4), "high_band": series(0.1, 0.2), "beat_distance": series(0.01, 0.2),
    }  # fmt: skip
    sd = 5**-0.5  # of four equal values and one that differs by 1
    assert shape_features(beats) == pytest.approx({
        "mAmp": 1.2, "sdAmp": sd, "rAmp": 1.4, "scovMor": 0.9, "lcovMor": 0.8,
        "mAmpP": 0.08, "sdAmpP": 0.1 * sd, "mP2QRS": 0.08, "sdP2QRS": 0.1 * sd,
        "mAmpT": 0.2, "sdAmpT": 0.5 * sd, "mT2QRS": 0.22, "sdT2QRS": 0.4 * sd, "QT": 0.4, "QTc": 0.5,
        "PVC1": math.log(4), "PVC2": math.log(2), "PVC3": 0.2, "MAI": math.log(11), "TAI": 0.2, "AAI": 0.2,
    })  # fmt: skip


def test_a_ventricular_beat_raises_the_pvc_and_abnormality_indices():
    times, shapes = regular(), [NORMAL] * 37
    times[20], shapes[20] = times[20] - 0.25, VENTRICULAR
    features = rhythm_features(lead(times, shapes), FS)
    assert min(features["PVC1"], features["PVC2"]) > 0.5 and features["MAI"] > 2
    assert features["PVC3"] == features["AAI"] == pytest.approx(1 / 37)
    assert features["IAI"] == pytest.approx(2 / 36)


def test_an_inverted_lead_is_turned_back():
    x = synthetic_ecg(20, FS, ectopy=0.1).record.signal[:, 0]
    upright = rhythm_features(x, FS)
    assert upright["sSQI"] > 0 and upright["mAmpT"] > 0
    assert rhythm_features(-x, FS) == pytest.approx(upright, rel=1e-3, abs=1e-4)


def test_a_poor_episode_is_left_out():
    x = lead(regular())
    x[10 * FS : 20 * FS] = np.random.default_rng(1).normal(0, 0.5, 10 * FS)
    features = rhythm_features(x, FS)
    assert 20 <= features["noRR"] <= 23 and features["SDNN"] < 0.01 and features["scovMor"] > 0.95


def test_no_interval_spans_a_gap():
    x = lead(regular())
    x[round(12.1 * FS) : round(13.6 * FS)] = np.nan
    assert rhythm_features(x, FS)["maxRR"] == pytest.approx(0.8, abs=0.01)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "x",
    [[], [1.0], np.zeros(3000), np.full(3000, np.nan), lead([0.5], seconds=1), lead([0.5, 1.3], seconds=2)],
)
def test_too_few_beats_give_finite_features(x):
    assert np.isfinite(list(rhythm_features(x, FS).values())).all()


def test_cancellation_leaves_the_fibrillation():
    fibrillation = 0.05 * np.sin(2 * np.pi * 6.25 * np.arange(30 * FS) / FS)
    times = 0.5 + np.cumsum(np.random.default_rng(0).uniform(0.6, 1, 35))
    x = lead(times, [NORMAL[1:]] * 35) + fibrillation
    strip = strip_of(x, delineate(x, FS, np.rint(times * FS)))
    assert np.corrcoef(strip.signals[1, STRIP_MARGIN:-STRIP_MARGIN], fibrillation[::2])[0, 1] > 0.8
    features = offered_features(x, FS)
    assert (10 + features["atrial_peak"]) * 50 / 128 == pytest.approx(6.25)
    assert features["p_share"] < 0.3


def test_beats_are_aligned_whichever_sample_marks_them():
    x = lead(regular())
    peaks = np.rint(regular() * FS) + np.random.default_rng(0).integers(-5, 6, 37)
    beats = strip_of(x, delineate(x, FS, peaks)).beats
    np.testing.assert_allclose(beats[1:, MEASURES.index("rr")], 0.8, atol=0.001)


@given(st.lists(st.floats(-9, 9), min_size=2, max_size=200), st.integers(0, 5))
def test_summaries_match_numpy(values, missing):
    found = summary(np.array([np.nan] * missing + values))
    ordered = np.sort(values)
    quantiles = np.quantile(values, [0.15, 0.5, 0.85])
    expected = [np.mean(values), np.std(values, ddof=1), *ordered[:2], *quantiles, *ordered[-2:]]
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_the_transformer_works_in_a_pipeline():
    labels = ["normal", "af"] * 6
    leads = [
        synthetic_ecg(10 + i, 200, rhythm=kind, seed=i).record.signal[:, 0] for i, kind in enumerate(labels)
    ]
    pipeline = make_pipeline(RhythmFeatures(200, n_jobs=2), SVC(scaling="standard")).fit(
        leads[:8], labels[:8]
    )
    assert pipeline.predict(leads[8:]).tolist() == labels[8:]
    assert tuple(pipeline[0].get_feature_names_out()) == FEATURE_NAMES
