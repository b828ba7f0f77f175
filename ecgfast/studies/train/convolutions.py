"""Training of a residual network of convolutions along time, whose first layers see each lead apart."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import sgemm

from ecgfast.studies.train.network import Floats

_MOMENTUM = 0.93
_DECAY = 0.02


Layer: TypeAlias = tuple[Sequence[int], int]  # its taps, in frames from the output, and its width


class ConvolutionTrainer:
    """The first layer has no bias and takes magnitudes, so polarity drops out. The last is linear. Those
    between are rectified, and added to their input where the widths agree. Before layer `pooled`, each
    channel takes its largest value over the leads.

    `weights` are laid out as in `Network`, with the rows of one tap after another.
    """

    def __init__(self, inputs: int, layers: Sequence[Layer], pooled: int, rng: np.random.Generator) -> None:
        self.layers, self.pooled = layers, pooled
        self.weights: list[Floats] = []
        for taps, width in layers:
            scale = (0.4 if width == inputs else 1) * (len(taps) * inputs) ** -0.5
            self.weights.append(rng.normal(0, scale, (len(taps) * inputs + 1, width)).astype(np.float32))
            self.weights[-1][-1], inputs = 0, width
        self._means = [np.zeros_like(weights) for weights in self.weights]
        self._seen: list[tuple[Floats, NDArray[Any]]] = []  # each layer's input, and its activation's slope

    def forward(self, frames: Floats) -> Floats:
        """From leads by frames by inputs, to frames by outputs."""
        values, self._seen = frames.reshape(-1, frames.shape[2]), []
        for depth, ((taps, width), weights) in enumerate(zip(self.layers, self.weights, strict=True)):
            if depth == self.pooled:
                self._by_lead = values.reshape(*frames.shape[:2], -1)
                values = self._by_lead.max(axis=0)
            sums = np.empty((len(values), width), np.float32)
            sums[:] = weights[-1]
            for tap, part in zip(taps, np.split(weights[:-1], len(taps)), strict=True):
                source, target = _shifted(tap, len(values))
                sgemm(1, part.T, values[source].T, 1, sums[target].T, overwrite_c=True)
            self._seen.append((values, np.sign(sums) if depth == 0 else sums > 0))
            if depth == 0:
                np.abs(sums, out=sums)
            elif depth < len(self.layers) - 1:
                sums *= self._seen[-1][1]
                if width == values.shape[1]:
                    sums += values
            values = sums
        return values

    def learn(self, error: Floats, rate: float) -> None:
        """One step, from the loss's gradient at the outputs of the last `forward`."""
        for depth in reversed(range(len(self.layers))):
            (taps, width), weights, (values, slope) = (
                self.layers[depth],
                self.weights[depth],
                self._seen[depth],
            )
            at_sums = error * slope if depth < len(self.layers) - 1 else error
            error = error if width == values.shape[1] else np.zeros_like(values)
            gradients = []
            for tap, part in zip(taps, np.split(weights[:-1], len(taps)), strict=True):
                source, target = _shifted(tap, len(values))
                gradients.append(values[source].T @ at_sums[target])
                if depth:
                    sgemm(1, part.T, at_sums[target].T, 1, error[source].T, trans_a=True, overwrite_c=True)
            bias = np.full((1, len(values)), depth > 0, np.float32) @ at_sums
            self._update(weights, self._means[depth], np.vstack((*gradients, bias)), rate)
            if depth == self.pooled and len(self._by_lead) > 1:
                error = (error * (self._by_lead == values)).reshape(-1, values.shape[1])

    def _update(self, weights: Floats, mean: Floats, gradient: Floats, rate: float) -> None:
        """Momentum with its singular values evened out (Muon), which needs far fewer steps than Adam."""
        mean += (1 - _MOMENTUM) * (gradient - mean)
        step = (_MOMENTUM * mean + (1 - _MOMENTUM) * gradient).astype(np.float64)
        squares, axes = np.linalg.eigh(step.T @ step)
        weights *= 1 - rate * _DECAY
        weights -= rate * step @ (axes / np.sqrt(np.abs(squares) + 1e-5 * squares[-1] + 1e-30)) @ axes.T


def _shifted(tap: int, length: int) -> tuple[slice, slice]:
    return slice(max(tap, 0), length + min(tap, 0)), slice(max(-tap, 0), length - max(tap, 0))
