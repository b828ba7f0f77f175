import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgfast import FormatError, InputError, MissingDataError, classify_rhythm
from ecgfast._base.spans import LazySamples
from ecgfast._base.storage import load_bundle, save_bundle
from ecgfast.datasets import synthetic_ecg
from ecgfast.rhythm import CLASSES, RhythmModel, heart_rate
from ecgfast.rhythm._model import RHYTHM_MODELS

GOLDEN = Path(__file__).parents[1] / "golden" / "rhythm-model-v1.npz"


def made(seconds=30, fs=250, **options):
    return synthetic_ecg(seconds, fs, **options).record.signal[:, 0]


@pytest.mark.parametrize("fs", [50, 128, 333.3, 2000])
@pytest.mark.parametrize(
    ("label", "options"),
    [
        ("normal", {}),
        ("af", {"rhythm": "af", "heart_rate": 100}),
        ("other", {"ectopy": 0.2}),
        ("other", {"heart_rate": 40}),
        ("other", {"heart_rate": 130}),
        ("noisy", {"noise": 2}),
    ],
)
def test_each_class_at_any_rate(fs, label, options):
    result = classify_rhythm(made(fs=fs, **options), fs)
    assert result.label == label == max(result.scores, key=result.scores.get)
    assert tuple(result.scores) == CLASSES and sum(result.scores.values()) == pytest.approx(1)
    assert result.af_burden == (label == "af")


def test_gain_offset_polarity_and_mains_do_not_matter():
    x = made(ectopy=0.03)
    scores = classify_rhythm(x, 250).scores
    hum = 0.05 * np.sin(2 * np.pi * 50 * np.arange(len(x)) / 250)
    for other in (-x, x / 1000, np.rint(200 * x + 1024).astype(">i2"), x + hum):
        assert classify_rhythm(other, 250).scores == pytest.approx(scores, abs=0.1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("x", [[], [0.0], np.ones(9000), np.full(90_000, np.nan), made(2)])
def test_too_few_beats_are_noisy(x):
    result = classify_rhythm(x, 250)
    assert (result.label, result.scores["noisy"], result.af_burden) == ("noisy", 1, 0)
    assert result.af_episodes.shape == (0, 2)


@pytest.mark.filterwarnings("error")
@given(st.integers(0, 2**32 - 1), st.sampled_from([50, 250, 1000.5]))
def test_scores_are_probabilities_on_any_input(seed, fs):
    rng = np.random.default_rng(seed)
    x = made(20)[: rng.integers(5000)].copy()
    x += rng.normal(0, rng.choice([0, 0.3]), len(x))
    for start in rng.integers(0, 5000, 3):
        x[start : start + rng.choice([1, 30, 900])] = rng.choice([np.nan, np.inf, 0, 1e6, 1e300])
    scores = np.array(list(classify_rhythm(x, fs).scores.values()))
    assert np.all(scores >= 0) and scores.sum() == pytest.approx(1)


def test_an_episode_is_found_with_its_edges_and_burden():
    x = np.concatenate(
        [made(130), made(160, rhythm="af", heart_rate=95), made(190), np.full(120 * 250, np.nan)]
    )
    result = classify_rhythm(x, 250)
    np.testing.assert_allclose(result.af_episodes / 250, [[130, 290]], atol=3)
    assert result.af_burden == pytest.approx(160 / 480, abs=0.02)
    assert result.window_labels[-4:].tolist() == ["noisy"] * 4
    assert result.windows[0, 0] == 0 and result.windows[-1, 1] == len(x)
    with ThreadPoolExecutor(2) as pool:
        for lazy in pool.map(classify_rhythm, [LazySamples(x.shape, lambda a, b: x[a:b])] * 2, [250] * 2):
            np.testing.assert_array_equal(lazy.window_scores, result.window_scores)


def test_a_model_survives_saving(tmp_path):
    RhythmModel.load(RHYTHM_MODELS.shipped_path).save(tmp_path / "copy.npz")
    assert classify_rhythm(made(), 250, tmp_path / "copy.npz").scores == classify_rhythm(made(), 250).scores
    assert RHYTHM_MODELS.shipped_path.stat().st_size < 3e6


def test_a_model_of_the_first_format_still_works():
    assert classify_rhythm(made(), 250, GOLDEN).label == "normal"
    assert classify_rhythm(made(rhythm="af", heart_rate=110), 250, GOLDEN).label == "af"


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"feature_set": "later"}, "feature set"), ({"features": ["MAD"]}, "damaged")],
)
def test_a_model_that_does_not_fit_is_refused(tmp_path, change, cause):
    bundle = load_bundle(GOLDEN, "rhythm model", 1)
    save_bundle(tmp_path / "model.npz", "rhythm model", 1, bundle.settings | change, bundle.arrays)
    with pytest.raises(FormatError, match=cause):
        classify_rhythm(made(), 250, tmp_path / "model.npz")


def test_bad_input_names_its_cause(tmp_path):
    with pytest.raises(InputError, match="one lead"):
        classify_rhythm(np.zeros((900, 2)), 250)
    with pytest.raises(InputError, match="RhythmModel"):
        classify_rhythm(made(), 250, model=3)
    with pytest.raises(MissingDataError):
        classify_rhythm(made(), 250, tmp_path / "none.npz")


def test_classifying_imports_nothing_heavy():
    code = (
        "import sys, ecgfast; from ecgfast.datasets import synthetic_ecg;"
        "ecgfast.classify_rhythm(synthetic_ecg(20, 250).record.signal[:, 0], 250);"
        "assert not {'scipy', 'sklearn', 'wfdb', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_heart_rate_of_known_intervals():
    rate = heart_rate(np.cumsum([0, 800, 850, 750, 800]), 1000)
    assert (rate.mean_bpm, rate.n_intervals) == (pytest.approx(75), 4)
    assert rate.sdnn_ms == pytest.approx((5000 / 3) ** 0.5)
    assert rate.rmssd_ms == pytest.approx(5000**0.5)
    assert rate.pnn50 == pytest.approx(25)  # one change over 50 ms, in four intervals


def test_ectopic_beats_and_gaps_stay_out_of_the_variability():
    peaks = np.cumsum([0, 100, 100, 60, 140, 100, 900, 100, 100])
    rate = heart_rate(peaks, 100, list("NNNVNNNNN"))
    assert (rate.mean_bpm, rate.sdnn_ms, rate.rmssd_ms, rate.n_intervals) == (60, 0, 0, 5)
    with pytest.raises(InputError, match="one for each"):
        heart_rate(peaks, 100, ["N"])


def test_least_and_greatest_rates():
    rate = heart_rate(np.cumsum([100] * 20 + [50] * 20), 100)
    assert (rate.min_bpm, rate.max_bpm) == (60, 120)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("peaks", [[], [5]])
def test_heart_rate_without_intervals_is_nan(peaks):
    rate = heart_rate(peaks, 250, ["N"] * len(peaks))
    assert np.isnan([rate.mean_bpm, rate.min_bpm, rate.sdnn_ms, rate.rmssd_ms, rate.pnn50]).all()
