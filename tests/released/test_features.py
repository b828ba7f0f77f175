"""Each released feature set still gives the values that users' models were trained on.

The golden file holds a synthetic record with its beats and marks, so the generator may change.
"""

from pathlib import Path

import numpy as np
import pytest

from ecgfast._base.network import Network
from ecgfast.beats import (
    LabelledBeats,
    joint_features,
    peak_valley_features,
    relative_features,
    three_domain_features,
)
from ecgfast.beats._shared import LIVE_MODELS
from ecgfast.qrs import Waves
from ecgfast.qrs._shared import PreparedLead, WaveModel, mark_span, series_of_marks
from ecgfast.quality import six_features
from ecgfast.quality._features import lead_features, window_features
from ecgfast.quality._measures import measure
from ecgfast.rhythm import rhythm_features
from ecgfast.rhythm._beats import LeadBeats
from ecgfast.rhythm._shared import MODEL_FEATURES, strip_features
from ecgfast.rhythm.af._inputs import beat_inputs
from ecgfast.studies.train.live import live_features

GOLDEN = Path(__file__).parents[1] / "golden" / "features-1.npz"
FS = 250.0


def millivolts(stored):
    return np.where(stored == np.iinfo(np.int16).min, np.nan, stored / 200)


def beat_set(features):
    return lambda given: features(millivolts(given["lead"]), FS, given["peaks"])


def quality_measures(given):
    return measure(millivolts(given["twelve_leads"]), FS, np.array([0, len(given["twelve_leads"])]))


def found_beats(given):
    lead, peaks = PreparedLead(millivolts(given["lead"]), FS), given["peaks"]
    beats, waves = LabelledBeats(peaks, given["labels"]), Waves(peaks, given["marks"], FS)
    return LeadBeats(lead, series_of_marks(lead, peaks), beats, waves)


def extended_rhythm(given, feature_set="extended-1"):
    edges = np.array([0, len(given["lead"])])
    (row,), _ = strip_features(found_beats(given), edges, feature_set)
    return row[[MODEL_FEATURES.index(name) for name in given["extended_names"]]]


SETS = {
    "relative": beat_set(relative_features),
    "three-domain": beat_set(three_domain_features),
    "peak-valley": beat_set(peak_valley_features),
    "quality-six": lambda given: six_features(millivolts(given["twelve_leads"]), FS),
    "quality-lead-1": lambda given: lead_features(quality_measures(given)),
    "quality-window-1": lambda given: window_features(quality_measures(given), given["lead_margins"]),
    "rhythm-forty": lambda given: np.array([*rhythm_features(millivolts(given["lead"]), FS).values()]),
    "rhythm-extended-1": extended_rhythm,
}


@pytest.mark.parametrize("name", SETS)
def test_a_released_set_keeps_its_values(name):
    with np.load(GOLDEN) as golden:
        np.testing.assert_allclose(SETS[name](golden), golden[name], rtol=1e-3, atol=1e-4)


def joint_rows(given):
    lead = millivolts(given["lead"])
    return joint_features(np.column_stack((lead, np.gradient(lead))), FS, given["peaks"])[::4]


def test_the_joint_beat_features_keep_their_values():
    with np.load(GOLDEN) as given, np.load(GOLDEN.with_name("beat-features-joint.npz")) as golden:
        np.testing.assert_allclose(joint_rows(given), golden["rows"], atol=0.02)


def live_rows(given):
    lead = millivolts(given["lead"])
    return live_features(np.column_stack((lead, np.gradient(lead))), FS, given["peaks"])


def test_a_stored_live_model_and_its_features_keep_their_values():
    with np.load(GOLDEN) as given, np.load(GOLDEN.with_name("beat-features-live.npz")) as golden:
        np.testing.assert_allclose(live_rows(given)[::4], golden["rows"], atol=0.02)
        model = LIVE_MODELS.load(GOLDEN.with_name("live-model-1.npz"))
        np.testing.assert_allclose(model(golden["rows"]), golden["outputs"], atol=1e-3)


def wave_inputs(given):
    """Of the last 12 beats, under networks that put every onset, peak and offset at one place."""
    biases = np.zeros((153, 96), np.float32)
    biases[-1, [8, 32 + 13, 64 + 18, 95]] = 30
    model = WaveModel([Network([biases])] * 3)
    return mark_span(model, millivolts(given["lead"]), FS, given["peaks"]).inputs[:, -12:]


def test_the_second_set_of_wave_features_keeps_its_values():
    with np.load(GOLDEN) as given, np.load(GOLDEN.with_name("wave-features-2.npz")) as golden:
        np.testing.assert_allclose(wave_inputs(given), golden["inputs"], atol=5e-3)


def later_rhythm_sets(given):
    found = found_beats(given)
    inputs = beat_inputs(found.leads, found.series, found.labelled.labels)
    return {"extended-2": extended_rhythm(given, "extended-2"), "af-1": inputs[:24]}


def test_the_later_rhythm_sets_keep_their_values():
    with np.load(GOLDEN) as given, np.load(GOLDEN.with_name("rhythm-features-2.npz")) as golden:
        for name, values in later_rhythm_sets(given).items():
            np.testing.assert_allclose(values, golden[name], rtol=1e-3, atol=1e-3, err_msg=name)
