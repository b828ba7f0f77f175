"""Training of the small networks, by back-propagation with AdamW and a cosine schedule."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.network import Network

Floats: TypeAlias = NDArray[np.float32]
# Takes a batch's outputs and its row numbers, and returns the loss's gradient at the outputs.
LossGradient: TypeAlias = Callable[[Floats, NDArray[np.intp]], Floats]

_BATCH = 256
_MOMENTUM, _SMOOTHING = 0.9, 0.99


class AdamW:
    """Changes `layers` in place. The last row of each holds its biases, which do not decay."""

    def __init__(self, layers: Sequence[Floats], *, rate: float, decay: float) -> None:
        self._layers, self._rate, self._decay = layers, rate, decay
        self._means = [np.zeros_like(weights) for weights in layers]
        self._squares = [np.zeros_like(weights) for weights in layers]
        self._steps = 0

    def update(self, gradients: list[Floats], progress: float) -> None:
        """`progress` runs from 0 to 1 over the whole training."""
        rate = self._rate * 0.5 * (1 + float(np.cos(np.pi * progress)))
        self._steps += 1
        step = rate * (1 - _SMOOTHING**self._steps) ** 0.5 / (1 - _MOMENTUM**self._steps)
        for weights, gradient, mean, square in zip(
            self._layers, gradients, self._means, self._squares, strict=True
        ):
            mean += (1 - _MOMENTUM) * (gradient + 1e-15 - mean)  # the constants keep off slow subnormals
            square += (1 - _SMOOTHING) * (gradient * gradient + 1e-16 - square)
            weights[:-1] *= 1 - rate * self._decay
            weights -= step * mean / np.sqrt(square)


class NetworkTrainer:
    """Trains `network` in place. scikit-learn's cannot take a loss of our own."""

    def __init__(
        self,
        widths: Sequence[int],
        rng: np.random.Generator,
        *,
        rate: float,
        decay: float,
    ) -> None:
        layers = [rng.normal(0, n**-0.5, (n + 1, m)).astype(np.float32) for n, m in pairwise(widths)]
        self.network = Network(layers)
        self._rng, self._optimiser = rng, AdamW(self.network.layers, rate=rate, decay=decay)

    def epoch(self, inputs: Floats, loss_gradient: LossGradient, progress: float) -> None:
        """One pass over `inputs`; `progress` runs from 0 to 1 over the whole training."""
        for rows in np.array_split(self._rng.permutation(len(inputs)), max(1, len(inputs) // _BATCH)):
            activations = self._forward(inputs[rows])
            error = loss_gradient(activations[-1], rows) / np.float32(len(rows))
            self._optimiser.update(self._gradients(activations, error), progress)

    def _forward(self, inputs: Floats) -> list[Floats]:
        activations = [inputs]
        for depth, weights in enumerate(self.network.layers, 1):
            outputs = activations[-1] @ weights[:-1] + weights[-1]
            activations.append(np.maximum(outputs, 0) if depth < len(self.network.layers) else outputs)
        return activations

    def _gradients(self, activations: list[Floats], error: Floats) -> list[Floats]:
        gradients = []
        for depth in reversed(range(len(self.network.layers))):
            gradients.append(np.vstack((activations[depth].T @ error, error.sum(axis=0))))
            if depth:
                error = error @ self.network.layers[depth][:-1].T * (activations[depth] > 0)
        return gradients[::-1]


def softmax(logits: Floats) -> Floats:
    """Along the last axis."""
    weights = np.exp(np.maximum(logits - logits.max(axis=-1, keepdims=True), -30))
    return weights / weights.sum(axis=-1, keepdims=True)
