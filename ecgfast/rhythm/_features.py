"""The feature vectors of a strip: the paper's forty, and the larger set that the classifier draws on."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast.qrs._shared import PreparedLead, delineate_with, first_wave_model, frozen_beats, series_of_marks
from ecgfast.rhythm._extended_features import extended_features
from ecgfast.rhythm._forty_features import (
    FEATURE_NAMES,
    good_beats,
    interval_features,
    paper_features,
    quality_features,
)
from ecgfast.rhythm._strip import RR, Strip, measure_strip

# A stored model names its set; change what a feature means, and the name must change too. The second set
# runs no detectors of its own, and a model of it shares its say on fibrillation with the AF model.
FIRST_SET, FEATURE_SET = FEATURE_SETS = ("extended-1", "extended-2")
_FEWEST_INTERVALS = 3


def rhythm_features(x: ArrayLike, fs: float) -> dict[str, float]:
    """The forty rhythm features of a short lead, by name.

    Parameters
    ----------
    x : 1-D array
        One lead in millivolts, of either polarity; about 10 to 60 s. NaN is a missing sample.
    fs : float
        Sampling rate in hertz.

    Returns
    -------
    dict
        In the order of `FEATURE_NAMES`. Times are seconds. A feature that needs more beats or
        waves than there are is 0.

    Notes
    -----
    The features are those of the cuckoo-search paper of docs/papers/rhythm.md. It only names the PAC,
    PVC and abnormality indices, so their definitions are ours; docs/rhythm.md gives all formulas.
    """
    lead = PreparedLead(x, fs)
    peaks = frozen_beats(lead.samples, lead.fs, "auto")
    waves = delineate_with(first_wave_model(), lead, peaks)
    strip = measure_strip(lead.samples[:], waves, series_of_marks(lead, peaks).real)
    features = paper_features(strip)
    return {name: float(features[name]) if math.isfinite(features[name]) else 0.0 for name in FEATURE_NAMES}


def can_be_judged(strip: Strip) -> bool:
    return int(np.count_nonzero(strip.beats[:, RR] > 0)) >= _FEWEST_INTERVALS


def model_features(strip: Strip, labels: NDArray[np.str_]) -> dict[str, float]:
    """For a strip that can be judged. The paper's shape features add nothing to the extended ones."""
    intervals = interval_features(good_beats(strip)[:, RR])
    return quality_features(strip) | intervals | extended_features(strip, labels)
