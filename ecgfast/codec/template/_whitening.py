"""A Gaussian SVM as a whitening and matched filter (equations 10 to 15 of the paper)."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.validate import one_lead, positive_number, real_array

Floats = NDArray[np.float64]

_EXAMPLES = 400
_EPSILON = 0.05  # of the examples' standard deviation
_BATCH = 4096


class WhiteningFilter:
    """Predicts each sample from those before it, by support-vector regression with a Gaussian kernel.

    Parameters
    ----------
    x : 1-D array
        The lead to learn from. Half the examples come from its steepest tenth.
    order : int
        Earlier differences between samples that predict the next one.
    C : float
        The SVM's penalty; the paper uses 0.1 to 0.5.
    """

    def __init__(self, x: ArrayLike, *, order: int = 8, C: float = 0.5) -> None:
        from ecgfast.svm._shared import fit_svr

        if not isinstance(order, int | np.integer) or not 1 <= order <= 256:
            raise InputError(f"order must be from 1 to 256, not {order!r}")
        self.order = int(order)
        examples = self._examples(np.asarray(one_lead(x), np.float64))
        self._scale = float(examples[:, -1].std()) or 1.0
        inputs, targets = examples[:, :-1] / self._scale, examples[:, -1] / self._scale
        self._gamma = 0.25 / order
        weights, self._intercept = fit_svr(
            inputs, targets, C=positive_number(C, "C"), epsilon=_EPSILON, gamma=self._gamma
        )
        self._centres, self._weights = inputs[weights != 0], weights[weights != 0]

    def _examples(self, lead: Floats) -> Floats:
        slopes = np.diff(np.where(np.isfinite(lead), lead, np.nan))
        spans = (
            np.convolve(np.abs(slopes), np.ones(self.order + 1), "valid")
            if len(slopes) > self.order
            else slopes[:0]
        )
        whole = np.flatnonzero(np.isfinite(spans))
        if len(whole) < 20:
            raise InputError(f"x needs {self.order + 21} samples in a row to learn from; give a longer lead")
        steep = whole[spans[whole] >= np.quantile(spans[whole], 0.9)]
        picks = [part[:: len(part) // (_EXAMPLES // 2) + 1] for part in (whole, steep)]
        return sliding_window_view(slopes, self.order + 1)[np.unique(np.concatenate(picks))]

    def whiten(self, x: ArrayLike) -> Floats:
        """The errors of prediction along the last axis. The signal is taken to be flat before its start."""
        values = real_array(x, "x").astype(np.float64)
        if values.ndim == 0 or values.size == 0:
            return values
        values[~np.isfinite(values)] = np.nan
        padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(self.order + 1, 0)], mode="edge")
        rows = sliding_window_view(np.diff(padded) / self._scale, self.order + 1, axis=-1).reshape(
            -1, self.order + 1
        )
        parts = [self._errors(rows[first : first + _BATCH]) for first in range(0, len(rows), _BATCH)]
        return self._scale * np.concatenate(parts).reshape(values.shape)

    def _errors(self, rows: Floats) -> Floats:
        inputs = rows[:, :-1]
        squares = np.square(inputs).sum(axis=1, keepdims=True) + np.square(self._centres).sum(axis=1)
        hidden = np.exp((self._gamma * (2 * inputs @ self._centres.T - squares)).astype(np.float32))
        return rows[:, -1] - hidden @ self._weights - self._intercept

    def match(self, x: ArrayLike, template: ArrayLike) -> NDArray[Any]:
        """The matched filter: whitened `template` times whitened `x`, from each sample of its last axis."""
        lead, shape = self.whiten(x), self.whiten(one_lead(template))  # type: ignore[arg-type]
        if lead.ndim == 0 or not 0 < len(shape) <= lead.shape[-1]:
            raise InputError("template must have samples, and no more than x; swap them, or give a longer x")
        return np.einsum("...ij,j->...i", sliding_window_view(lead, len(shape), axis=-1), shape)
