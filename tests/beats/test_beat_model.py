from pathlib import Path

import numpy as np
import pytest

from ecgfast import FormatError, InputError, MissingDataError, classify_beats
from ecgfast._base.storage import load_bundle, save_bundle
from ecgfast.beats import (
    BeatModel,
    joint_features,
    peak_valley_features,
    relative_features,
    three_domain_features,
)
from ecgfast.beats._model import BEAT_MODELS
from ecgfast.datasets import synthetic_ecg
from ecgfast.svm import SVC

GOLDEN = Path(__file__).parents[1] / "golden" / "beat-model-v1.npz"
TRAIN, TEST = (synthetic_ecg(100, 250, ectopy=0.3, seed=seed) for seed in (0, 1))
NAMES = {"N": "usual", "S": "usual", "V": "wide"}


@pytest.mark.parametrize(
    ("name", "extract"),
    [
        ("relative", relative_features),
        ("joint", joint_features),
        ("peak-valley", peak_valley_features),
        ("three-domain", lambda *arguments: three_domain_features(*arguments, scale=0.01)),
    ],
)
def test_own_model_survives_a_file_and_gives_its_own_classes(name, extract, tmp_path):
    rows = extract(TRAIN.record.lead(0), 250, TRAIN.peaks)
    svc = SVC(C=10, scaling="standard").fit(rows, [NAMES[label] for label in TRAIN.labels])
    BeatModel(svc.model_, name, scale=0.01).save(tmp_path / "own.npz")
    beats = classify_beats(TEST.record.lead(0), 250, TEST.peaks, tmp_path / "own.npz")
    assert beats.labels.tolist() == [NAMES[label] for label in TEST.labels]


def test_a_stored_model_still_meets_the_features_it_was_trained_on():
    """The file's support vectors are rows of `relative_features` on TRAIN, as first released."""
    arrays = load_bundle(GOLDEN, "beat model", 1).arrays
    rows = (relative_features(TRAIN.record.lead(0), 250, TRAIN.peaks) - arrays["svm.centre"]) * arrays[
        "svm.factor"
    ]
    assert abs(rows[:, np.newaxis] - arrays["svm.vectors"]).max(axis=2).min(axis=0).max() < 0.05
    labels = classify_beats(TEST.record.lead(0), 250, TEST.peaks, GOLDEN).labels
    assert np.mean(labels == TEST.labels) > 0.97


def test_shipped_model_is_small_and_knows_every_class():
    assert BEAT_MODELS.shipped_path.stat().st_size < 2e6
    assert BEAT_MODELS.shipped.classes == ("F", "N", "Q", "S", "V")


def test_predict_takes_rows_and_calls_missing_ones_q():
    rows = joint_features(TEST.record.lead(0), 250, TEST.peaks)
    rows[3] = np.nan
    labels = BEAT_MODELS.shipped.predict(rows)
    assert np.flatnonzero(labels == "Q").tolist() == [3]
    with pytest.raises(InputError, match="2-D"):
        BEAT_MODELS.shipped.predict(rows[0])
    with pytest.raises(InputError, match="169 joint features"):
        BEAT_MODELS.shipped.predict(rows[:, :63])


def test_a_model_must_fit_its_features():
    svm = BEAT_MODELS.shipped.svm
    with pytest.raises(InputError, match="three-domain set has 57"):
        BeatModel(svm, "three-domain")
    with pytest.raises(InputError, match="screen must be"):
        BeatModel(svm, "relative", screen=BEAT_MODELS.shipped.screen)
    with pytest.raises(InputError, match="one of"):
        BeatModel(svm, "wavelets")
    with pytest.raises(InputError, match=r"svc\.model_"):
        BeatModel(SVC())


def test_unusable_files_say_why(tmp_path):
    path, bundle = tmp_path / "model.npz", load_bundle(GOLDEN, "beat model", 1)
    with pytest.raises(MissingDataError):
        BeatModel.load(path)
    save_bundle(path, "beat model", 1, bundle.settings | {"features": "later"}, bundle.arrays)
    with pytest.raises(FormatError, match="upgrade"):
        BeatModel.load(path)
    BEAT_MODELS.shipped.svm.save(path)
    with pytest.raises(FormatError, match="a beat model is needed"):
        BeatModel.load(path)
