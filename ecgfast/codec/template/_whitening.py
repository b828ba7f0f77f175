"""A Gaussian SVM as a whitening and matched filter (equations 10 to 15 of the paper)."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.validate import one_lead, positive_number, real_array, whole_number

Floats = NDArray[np.float64]

_EXAMPLES = 400
_EPSILON = 0.05  # of the examples' standard deviation
_GAMMA = 0.25  # over the order
_BATCH = 4096
_LMS_ROWS, _LMS_BATCH = 16384, 2  # with more rows to a step, a rate near 1 would not be stable
_LEVEL_RATE = 0.01  # of the rate
_POPULATION = 6


@dataclass(frozen=True)
class _Network:
    """Gaussian units (equation 12) and their weighted sum (13). A row is the inputs, and then the target."""

    centres: Floats
    gamma: float
    weights: Floats
    intercept: float

    @classmethod
    def fitted(cls, rows: Floats, C: float, gamma: float) -> "_Network":
        from ecgfast.svm._shared import fit_svr

        inputs, targets = np.ascontiguousarray(rows[:, :-1]), np.ascontiguousarray(rows[:, -1])
        weights, intercept = fit_svr(inputs, targets, C=C, epsilon=_EPSILON, gamma=gamma)
        return cls(inputs[weights != 0], gamma, weights[weights != 0], intercept)

    def _hidden(self, rows: Floats) -> NDArray[np.float32]:
        inputs = rows[:, :-1]
        squares = np.square(inputs).sum(axis=1, keepdims=True) + np.square(self.centres).sum(axis=1)
        return np.exp((self.gamma * (2 * inputs @ self.centres.T - squares)).astype(np.float32))

    def errors(self, rows: Floats) -> Floats:
        return rows[:, -1] - self._hidden(rows) @ self.weights - self.intercept

    def after_lms(self, rows: Floats, rate: float) -> "_Network":
        """Normalised LMS. The units are centred, since their mean would drown the rest."""
        hidden = self._hidden(rows).astype(np.float64)
        mean = hidden.mean(axis=0)
        hidden -= mean
        energies = np.square(hidden).sum(axis=1)
        steps = rate / (energies + energies.mean() + 1e-9)
        weights, level = self.weights.copy(), self.intercept + float(mean @ self.weights)
        for first in range(0, len(rows), _LMS_BATCH):
            batch = slice(first, first + _LMS_BATCH)
            errors = rows[batch, -1] - hidden[batch] @ weights - level
            weights += (steps[batch] * errors) @ hidden[batch]
            level += rate * _LEVEL_RATE * errors.sum()
        return replace(self, weights=weights, intercept=level - float(mean @ weights))


def _spaced(rows: Floats, most: int) -> Floats:
    return rows[:: len(rows) // most + 1]


def _telling(rows: Floats) -> Floats:
    """A few rows, half of them from the steepest tenth."""
    sizes = np.abs(rows).sum(axis=1)
    parts = np.arange(len(rows)), np.flatnonzero(sizes >= np.quantile(sizes, 0.9))
    return rows[np.unique(np.concatenate([part[:: len(part) // (_EXAMPLES // 2) + 1] for part in parts]))]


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

    Examples
    --------
    >>> from ecgfast.codec import WhiteningFilter
    >>> from ecgfast.datasets import synthetic_ecg
    >>> lead = synthetic_ecg(30, 360).record.lead(0)
    >>> bool(WhiteningFilter(lead).whiten(lead).std() < lead.std() / 5)
    True
    """

    def __init__(self, x: ArrayLike, *, order: int = 8, C: float = 0.5) -> None:
        if not isinstance(order, int | np.integer) or not 1 <= order <= 256:
            raise InputError(f"order must be from 1 to 256, not {order!r}")
        self.order = int(order)
        examples = _telling(self._rows(x))
        self._scale = float(examples[:, -1].std()) or 1.0
        self._network = _Network.fitted(examples / self._scale, positive_number(C, "C"), _GAMMA / order)

    def _rows(self, x: ArrayLike) -> Floats:
        """Runs of differences without a gap. The last of each is to be predicted."""
        lead = np.asarray(one_lead(x), np.float64)
        slopes = np.diff(np.where(np.isfinite(lead), lead, np.nan))
        rows = np.empty((0, self.order + 1))
        if len(slopes) > self.order:
            rows = sliding_window_view(slopes, self.order + 1)
            rows = rows if np.isfinite(slopes).all() else rows[np.isfinite(rows).all(axis=1)]
        if len(rows) < 20:
            raise InputError(f"x needs {self.order + 21} samples in a row to learn from; give a longer lead")
        return rows

    def adapt(self, x: ArrayLike, *, generations: int = 0, rate: float = 0.05, seed: int = 0) -> Self:
        """Follow a later stretch of the lead, by least mean squares (LMS) and by genetic search.

        LMS moves the output weights, in one pass over up to 16,384 evenly spaced samples. The search also
        renews the hidden layer: each candidate is an SVM with its own C and kernel width, moved by LMS. It is
        judged on the last quarter of `x`, from which it does not learn, and must beat LMS alone there.

        Parameters
        ----------
        x : 1-D array
        generations : int
            Of 6 candidates each. 0 is LMS alone.
        rate : float
            The step of normalised LMS, above 0 and up to 1.
        seed : int

        Returns
        -------
        self

        Examples
        --------
        >>> from ecgfast.codec import WhiteningFilter
        >>> from ecgfast.datasets import synthetic_ecg
        >>> early, late = (synthetic_ecg(30, 360, noise=level).record.lead(0) for level in (0.002, 0.03))
        >>> whitening = WhiteningFilter(early)
        >>> before = whitening.whiten(late[7200:]).std()
        >>> bool(whitening.adapt(late[:7200], generations=2).whiten(late[7200:]).std() < before)
        True
        """
        if positive_number(rate, "rate") > 1:
            raise InputError(f"rate must be at most 1, not {rate!r}")
        random, rows = np.random.default_rng(whole_number(seed, "seed", 0)), self._rows(x)
        if whole_number(generations, "generations", 0):
            self._network = self._searched(rows, generations, rate, random)
        self._network = self._network.after_lms(_spaced(rows, _LMS_ROWS) / self._scale, rate)
        return self

    def _searched(self, rows: Floats, generations: int, rate: float, random: np.random.Generator) -> _Network:
        from ecgfast.search import GeneticSearch, Log2Range, SearchSpace

        early, late = np.split(rows, [3 * len(rows) // 4])
        examples, lessons, trial = (
            part / self._scale
            for part in (_telling(early), *(_spaced(each, _BATCH) for each in (early, late)))
        )

        def fitness(network: _Network) -> float:
            return -float(np.square(network.after_lms(lessons, rate).errors(trial)).mean())

        best, highest = self._network, fitness(self._network)
        search = GeneticSearch(population=_POPULATION, generations=generations, bits=6)
        search.start(SearchSpace({"C": Log2Range(-3, 5), "gamma": Log2Range(-5, 3)}), random)
        while candidates := search.ask():
            networks = [
                _Network.fitted(examples, each["C"], each["gamma"] / self.order) for each in candidates
            ]
            scores = np.array([fitness(network) for network in networks])
            search.tell(scores)
            if scores.max() > highest:
                best, highest = networks[scores.argmax()], scores.max()
        return best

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
        parts = [self._network.errors(rows[first : first + _BATCH]) for first in range(0, len(rows), _BATCH)]
        return self._scale * np.concatenate(parts).reshape(values.shape)

    def match(self, x: ArrayLike, template: ArrayLike) -> NDArray[Any]:
        """The matched filter: whitened `template` times whitened `x`, from each sample of its last axis."""
        lead, shape = self.whiten(x), self.whiten(one_lead(template))  # type: ignore[arg-type]
        if lead.ndim == 0 or not 0 < len(shape) <= lead.shape[-1]:
            raise InputError("template must have samples, and no more than x; swap them, or give a longer x")
        return np.einsum("...ij,j->...i", sliding_window_view(lead, len(shape), axis=-1), shape)
