"""The paper's forty features of a strip."""

import math

from numpy.typing import ArrayLike

from ecgfast.qrs._shared import PreparedLead, delineate_with, first_wave_model, frozen_beats, series_of_marks
from ecgfast.rhythm._forty_features import FEATURE_NAMES, paper_features
from ecgfast.rhythm._strip import measure_strip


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

    Examples
    --------
    >>> import ecgfast
    >>> from ecgfast.rhythm import rhythm_features
    >>> x = ecgfast.datasets.synthetic_ecg(30, 250).record.lead(0)
    >>> features = rhythm_features(x, 250)
    >>> len(features), round(features["mRR"], 1)
    (40, 0.8)
    """
    lead = PreparedLead(x, fs)
    peaks = frozen_beats(lead.samples, lead.fs, "auto")
    waves = delineate_with(first_wave_model(), lead, peaks)
    strip = measure_strip(lead.samples[:], waves, series_of_marks(lead, peaks).real)
    features = paper_features(strip)
    return {name: float(features[name]) if math.isfinite(features[name]) else 0.0 for name in FEATURE_NAMES}
