"""Training of the delineator's convolutional network, which _core/waves/convolution.pxd describes."""

import numpy as np
from scipy.linalg.blas import sgemm

from ecgfast._core.waves import delineator
from ecgfast.studies.train.convolutions import ConvolutionTrainer
from ecgfast.studies.train.network import Floats, LossGradient

_PLACES, _INPUTS, _CHANNELS, _BLOCKS, _SUMMED_UP, _PRESENCE = (
    delineator.CONVOLUTION[name]
    for name in ("places", "inputs", "channels", "blocks", "summed_up", "presence")
)
_BATCH = 256
_RATE = 0.01
_FALLING = 0.8  # the share of the training in which the rate falls to nothing


class WaveTrainer(ConvolutionTrainer):
    """Takes the optimiser of its base. Values have a row for each beat, one place after another."""

    def __init__(self, rng: np.random.Generator) -> None:
        depths = [_INPUTS, _PLACES * _CHANNELS - 1, *[3 * _CHANNELS] * _BLOCKS, _CHANNELS]
        sizes = [1, 0.15, *[0.5] * _BLOCKS, 0.3]
        self.weights = [
            rng.normal(0, size * depth**-0.5, (depth + 1, _CHANNELS)).astype(np.float32)
            for depth, size in zip(depths, sizes, strict=True)
        ]
        self._means = [np.zeros_like(weights) for weights in self.weights]
        self._rng = rng

    @property
    def network(self) -> Floats:
        return np.concatenate(self.weights).ravel()

    def epoch(self, inputs: Floats, loss_gradient: LossGradient, progress: float) -> None:
        """One pass over `inputs`; `progress` runs from 0 to 1 over the whole training."""
        for rows in np.array_split(self._rng.permutation(len(inputs)), max(1, len(inputs) // _BATCH)):
            error = loss_gradient(self.forward(inputs[rows]), rows) / np.float32(len(rows))
            self.learn(error, _RATE * min(1, (1 - progress) / _FALLING))

    def sharpen(self, factor: float) -> None:
        """Scales the logits of the positions."""
        self.weights[-1][:, :_PRESENCE] *= factor

    def forward(self, frames: Floats) -> Floats:
        """From beats by inputs, to beats by scores."""
        (filters, summary, *blocks, last), beats = self.weights, len(frames)
        patches = delineator.patches(frames).reshape(-1, _INPUTS)
        values = _plus(patches @ filters[:-1], filters[-1], beats)
        self._seen = [(patches, values > 0)]
        values *= self._seen[-1][1]
        for block, weights in enumerate(blocks):
            (before, own, after), apart = np.split(weights[:-1], 3), beats << block
            shared = weights[-1] + (_by_beat(values) @ summary if block == _SUMMED_UP else 0)
            sums = _plus(values @ own, shared, beats)
            _add_product(sums[apart:], values[:-apart], before)
            _add_product(sums[:-apart], values[apart:], after)
            self._seen.append((values, sums > 0))
            sums *= self._seen[-1][1]
            values = np.add(sums, values, out=sums)
        self._last = values
        outputs = _plus(values @ last[:-1], last[-1], beats).reshape(_PLACES, beats, -1, 2)
        scores = outputs[:, :, :3].transpose(1, 2, 0, 3).reshape(beats, -1)
        scores[:, -1] = outputs[:, :, _PRESENCE // 2, 0].mean(axis=0)
        return scores

    def learn(self, error: Floats, rate: float) -> None:
        for weights, mean, gradient in zip(self.weights, self._means, self.gradients(error), strict=True):
            self._update(weights, mean, gradient, rate)

    def gradients(self, error: Floats) -> list[Floats]:
        """At each of `weights`, from the loss's gradient at the scores of the last `forward`."""
        (_, summary, *blocks, last), beats = self.weights, len(error)
        by_place = np.zeros((_PLACES, beats, _CHANNELS // 2, 2), np.float32)
        by_place[:, :, :3] = error.reshape(beats, 3, _PLACES, 2).transpose(2, 0, 1, 3)
        by_place[:, :, _PRESENCE // 2, 0], by_place[-1, :, 2, 1] = error[:, -1] / _PLACES, 0
        at_sums, ones = by_place.reshape(-1, _CHANNELS), np.ones((1, _PLACES * beats), np.float32)
        found, error = [np.vstack((self._last.T @ at_sums, ones @ at_sums))], at_sums @ last[:-1].T
        for block in reversed(range(_BLOCKS)):
            (before, own, after), apart = np.split(blocks[block][:-1], 3), beats << block
            values, slope = self._seen[block + 1]
            at_sums = error * slope
            early, late = slice(None, -apart), slice(apart, None)
            taps = values[early].T @ at_sums[late], values.T @ at_sums, values[late].T @ at_sums[early]
            found.append(np.vstack((*taps, ones @ at_sums)))
            _add_product(error, at_sums, own.T)
            _add_product(error[early], at_sums[late], before.T)
            _add_product(error[late], at_sums[early], after.T)
            if block == _SUMMED_UP:
                shared = at_sums.reshape(_PLACES, beats, -1).sum(axis=0)
                at_summary = _by_beat(values).T @ shared
                error += (shared @ summary.reshape(_PLACES, _CHANNELS, -1).swapaxes(1, 2)).reshape(
                    error.shape
                )
        patches, slope = self._seen[0]
        error *= slope
        return [np.vstack((patches.T @ error, ones @ error)), at_summary, *found[::-1]]


def _by_beat(values: Floats) -> Floats:
    return values.reshape(_PLACES, -1, _CHANNELS).swapaxes(0, 1).reshape(-1, _PLACES * _CHANNELS)


def _plus(sums: Floats, shared: Floats, beats: int) -> Floats:
    """Adds the same to every place, in long rows, which NumPy does faster."""
    sums.reshape(_PLACES, -1)[:] += np.broadcast_to(shared, (beats, _CHANNELS)).ravel()
    return sums


def _add_product(sums: Floats, values: Floats, weights: Floats) -> None:
    sgemm(1, weights.T, values.T, 1, sums.T, overwrite_c=True)
