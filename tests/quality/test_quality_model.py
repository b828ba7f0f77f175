from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecgfast import FormatError, MissingDataError, assess_quality
from ecgfast._base.storage import load_bundle, save_bundle
from ecgfast.datasets import synthetic_ecg
from ecgfast.quality import QualityModel
from ecgfast.quality._model import QUALITY_MODELS

GOLDEN = Path(__file__).parents[1] / "golden" / "quality-model-1.npz"
SIGNAL = synthetic_ecg(10, 500, n_leads=12, noise=0.1).record.signal


def test_a_saved_model_judges_alike(tmp_path):
    QualityModel.load(QUALITY_MODELS.shipped_path).save(tmp_path / "copy.npz")
    expected = assess_quality(SIGNAL, 500)
    for model in (tmp_path / "copy.npz", QualityModel.load(tmp_path / "copy.npz")):
        quality = assess_quality(SIGNAL, 500, model)
        assert_array_equal(quality.scores, expected.scores)
        assert quality.score == expected.score


def test_a_model_of_the_first_format_still_works():
    levels = (0.01, 0.5)
    signals = [synthetic_ecg(10, 500, n_leads=12, noise=level).record.signal for level in levels]
    assert [assess_quality(signal, 500, GOLDEN).acceptable for signal in signals] == [True, False]


def test_no_sign_of_trouble_raises_the_shipped_score():
    assert load_bundle(QUALITY_MODELS.shipped_path, "quality model", 1).arrays["weights"].max() <= 0


@pytest.mark.parametrize(
    ("settings", "arrays", "words"),
    [
        ({"feature_set": 99}, {}, "upgrade"),
        ({"intercept": None}, {}, "damaged"),
        ({}, {"weights": np.zeros(3)}, "number of features"),
        ({}, {"layer1": np.zeros((5, 16))}, "damaged"),
        ({}, {"layer7": np.zeros((17, 16))}, "damaged"),
        ({}, {"scale": np.zeros(41)}, "impossible"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, settings, arrays, words):
    bundle, path = load_bundle(QUALITY_MODELS.shipped_path, "quality model", 1), tmp_path / "bad.npz"
    save_bundle(path, "quality model", 1, bundle.settings | settings, bundle.arrays | arrays)
    with pytest.raises(FormatError, match=words):
        QualityModel.load(path)


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(MissingDataError):
        assess_quality(SIGNAL, 500, tmp_path / "none.npz")
