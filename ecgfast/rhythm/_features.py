"""The feature vectors of a strip: the paper's forty, and the larger set that the classifier draws on."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._validate import analysis_rate, one_lead
from ecgfast.qrs._delineate import delineate
from ecgfast.rhythm._extended import extended_features
from ecgfast.rhythm._paper import FEATURE_NAMES, paper_features
from ecgfast.rhythm._strip import RR, Strip, measure_strip

# A stored model names this set; change what a feature means, and the name must change too.
FEATURE_SET = "extended-1"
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
    lead, fs = one_lead(x)[:], analysis_rate(fs)
    strip = measure_strip(lead, delineate(lead, fs))
    return dict(zip(FEATURE_NAMES, paper_vector(paper_features(strip)).tolist(), strict=True))


def paper_vector(features: Mapping[str, float]) -> NDArray[np.float64]:
    values = np.array([features[name] for name in FEATURE_NAMES], np.float64)
    return np.where(np.isfinite(values), values, 0)


def can_be_judged(strip: Strip) -> bool:
    return np.count_nonzero(strip.beats[:, RR] > 0) >= _FEWEST_INTERVALS


def all_features(strip: Strip, labels: NDArray[Any]) -> dict[str, float]:
    """The paper's features, and the extended ones if the strip has enough beats to be judged."""
    features = paper_features(strip)
    return features | extended_features(strip, labels) if can_be_judged(strip) else features
