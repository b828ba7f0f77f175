"""The forty rhythm features as a scikit-learn transformer."""

from collections.abc import Iterable
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin

from ecgfast._base.threads import ordered_map
from ecgfast.rhythm._features import rhythm_features
from ecgfast.rhythm._forty_features import FEATURE_NAMES


class RhythmFeatures(TransformerMixin, BaseEstimator):
    """Turn leads into rows of `rhythm_features`.

    `X` is a 2-D array with a lead in each row, or a list of leads of any lengths.

    Parameters
    ----------
    fs : float
        Sampling rate in hertz.
    n_jobs : int or None
        Threads; -1 for all cores.

    Examples
    --------
    >>> import ecgfast
    >>> from ecgfast.rhythm import RhythmFeatures
    >>> x = ecgfast.datasets.synthetic_ecg(30, 250).record.lead(0)
    >>> RhythmFeatures(250).fit_transform([x, x[:4000]]).shape
    (2, 40)
    """

    def __init__(self, fs: float, *, n_jobs: int | None = None) -> None:
        self.fs = fs
        self.n_jobs = n_jobs

    def fit(self, X: Iterable[ArrayLike], y: Any = None) -> Self:
        """Nothing is learned."""
        return self

    def transform(self, X: Iterable[ArrayLike]) -> NDArray[np.float64]:
        leads = np.asarray(X) if hasattr(X, "__array__") else X  # a data frame would yield column names
        rows = ordered_map(partial(rhythm_features, fs=self.fs), leads, self.n_jobs)
        return np.array([list(row.values()) for row in rows]).reshape(-1, len(FEATURE_NAMES))

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        return np.array(FEATURE_NAMES, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = True
        return tags
