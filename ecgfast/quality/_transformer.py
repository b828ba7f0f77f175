"""The six features as a scikit-learn transformer."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin

from ecgfast.quality._six_features import SIX_FEATURES, six_features


class SixFeatures(TransformerMixin, BaseEstimator):
    """Turn records into rows of `six_features`.

    `X` is a list of signals of any lengths, an array of records by samples by leads, or, for one
    lead, an array of records by samples.

    Parameters
    ----------
    fs : float
        Sampling rate in hertz.

    Examples
    --------
    >>> import ecgfast
    >>> from ecgfast.quality import SixFeatures
    >>> record = ecgfast.datasets.synthetic_ecg(10, 500, n_leads=12).record
    >>> SixFeatures(500).fit_transform([record.signal, 2 * record.signal]).shape
    (2, 6)
    """

    def __init__(self, fs: float) -> None:
        self.fs = fs

    def fit(self, X: Iterable[ArrayLike], y: Any = None) -> Self:
        """Nothing is learned."""
        return self

    def transform(self, X: Iterable[ArrayLike]) -> NDArray[np.float64]:
        signals = np.asarray(X) if hasattr(X, "columns") else X  # a data frame iterates over its names
        return np.reshape([six_features(signal, self.fs) for signal in signals], (-1, len(SIX_FEATURES)))

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        return np.array(SIX_FEATURES, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        return tags
