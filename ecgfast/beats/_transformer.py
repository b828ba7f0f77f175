"""The three-domain features as a scikit-learn transformer."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import validate_data

from ecgfast._base.validate import analysis_rate
from ecgfast.beats._three_domain import DEFAULT_SCALE, THREE_DOMAIN_NAMES, reach, three_domain_features
from ecgfast.dsp._shared import bridge_gaps


class ThreeDomainFeatures(TransformerMixin, BaseEstimator):
    """Turn rows of samples, each with a beat's R peak in its middle, into the 57 three-domain features.

    Parameters
    ----------
    fs : float
        Sampling rate in hertz.
    scale : float
        Scale of the Mexican-hat wavelet in seconds.

    Notes
    -----
    The peak is in column ``X.shape[1] // 2``. Rows that reach 0.125 s plus five scales to each side of it
    give what `three_domain_features` gives on the whole lead; shorter rows have their ends repeated.

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> from ecgfast.beats import ThreeDomainFeatures
    >>> ecg = ecgfast.datasets.synthetic_ecg(60, 250, ectopy=0.1)
    >>> windows = ecg.record.lead(0)[ecg.peaks[1:6, np.newaxis] + np.arange(-90, 91)]
    >>> ThreeDomainFeatures(250).fit_transform(windows).shape
    (5, 57)
    """

    def __init__(self, fs: float, *, scale: float = DEFAULT_SCALE) -> None:
        self.fs = fs
        self.scale = scale

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Nothing is learned."""
        validate_data(self, X, ensure_all_finite=False)
        return self

    def transform(self, X: ArrayLike) -> NDArray[np.float64]:
        rows = validate_data(self, X, reset=False, dtype=np.float64, ensure_all_finite=False)
        margin = reach(analysis_rate(self.fs), self.scale)
        padded = np.pad(rows, ((0, 0), (margin, margin)), "edge")
        for index in np.flatnonzero(~np.isfinite(rows).all(axis=1)):
            padded[index] = bridge_gaps(padded[index])
        peaks = np.arange(len(rows)) * padded.shape[1] + margin + rows.shape[1] // 2
        return three_domain_features(padded.ravel(), self.fs, peaks, scale=self.scale)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        return np.array(THREE_DOMAIN_NAMES, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = True
        return tags
