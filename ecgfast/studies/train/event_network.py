"""Back-propagation through the network that makes the event model's features."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.network import Network
from ecgfast.rhythm._shared import (
    CONVOLUTIONS,
    LEARNT,
    MIDDLE,
    OTHER_RHYTHM,
    WINDOW_CLASSES,
    WindowNetwork,
    patches,
    pooled,
    traces_of,
    window_layer_sizes,
)
from ecgfast.studies.train.event_rhythms import NEITHER
from ecgfast.studies.train.network import AdamW, Floats, softmax

_BATCH = 128
_DOUBT = 0.005  # the chance that a mark is wrong
_KIND = 0.4  # the weight of the very class in the loss; the rest asks only whether it is ventricular
_UNAIDED = 0.3  # of the windows get no measures, or the convolutions would leave the work to those


def fit_network(
    samples: NDArray[np.float16], measures: Floats, classes: NDArray[np.intp], batches: int, seed: int
) -> WindowNetwork:
    """`measures` are standardised. A last layer, which the SVM replaces, scores the classes."""
    rng = np.random.default_rng(seed)
    sizes = (*window_layer_sizes(), (LEARNT, len(WINDOW_CLASSES)))
    layers = [rng.normal(0, n**-0.5, (n + 1, m)).astype(np.float32) for n, m in sizes]
    optimiser = AdamW(layers, rate=4e-3, decay=0.2)
    for batch in range(batches):
        own = rng.integers(len(classes), size=_BATCH)
        traces = traces_of(samples[own].astype(np.float32))
        aid = measures[own] * (rng.random((_BATCH, 1)) > _UNAIDED)
        optimiser.update(gradients(layers, traces, aid, classes[own]), batch / batches)
    *convolutions, hidden, learnt, _ = (weights.astype(np.float16) for weights in layers)  # as stored
    return WindowNetwork(tuple(Network([weights]) for weights in convolutions), Network([hidden, learnt]))


def gradients(
    layers: Sequence[Floats], traces: Floats, measures: Floats, classes: NDArray[np.intp]
) -> list[Floats]:
    """Of the mean cross-entropy."""
    seen, frames = [], [traces]
    for weights, (taps, stride, width) in zip(layers, CONVOLUTIONS, strict=False):
        seen.append(patches(frames[-1], taps, stride))
        sums = seen[-1] @ weights[:-1]
        sums += weights[-1]
        frames.append(np.maximum(sums, 0, out=sums).reshape(len(traces), -1, width))
    seen.append(np.hstack((pooled(frames[-1]), measures)))
    seen.append(np.maximum(seen[-1] @ layers[-3][:-1] + layers[-3][-1], 0))
    seen.append(seen[-1] @ layers[-2][:-1] + layers[-2][-1])
    error, found = _at_logits(seen[-1] @ layers[-1][:-1] + layers[-1][-1], classes), []
    for depth in reversed(range(len(layers))):
        found.append(np.vstack((seen[depth].T @ error, np.ones(len(error), np.float32) @ error)))
        if depth:
            error = error @ layers[depth][:-1].T
        if depth == len(layers) - 2:
            error *= seen[depth] > 0
        elif 0 < depth <= len(CONVOLUTIONS):
            own = frames[depth]
            is_last = depth == len(CONVOLUTIONS)
            error = _unpooled(error, own) if is_last else _unpatched(error, own, *CONVOLUTIONS[depth][:2])
            error = (error * (own > 0)).reshape(-1, own.shape[2])
    return found[::-1]


def _at_logits(logits: Floats, classes: NDArray[np.intp]) -> Floats:
    chances, outputs, classes = softmax(logits), np.array(WINDOW_CLASSES), classes[:, None]
    is_alike = (classes < OTHER_RHYTHM) == (outputs < OTHER_RHYTHM)
    is_own = np.where(classes == NEITHER, is_alike, classes == outputs)
    error = chances.copy()
    for allowed, weight in ((is_own, _KIND), (is_alike, 1 - _KIND)):
        wanted = chances * np.maximum(allowed, np.float32(_DOUBT))
        error -= weight * wanted / wanted.sum(axis=1, keepdims=True)
    return error / np.float32(len(error))


def _unpooled(error: Floats, frames: Floats) -> Floats:
    of_mean, of_top, of_middle = np.split(error[:, None, : 3 * frames.shape[2]], 3, axis=2)
    spread = of_mean / frames.shape[1] + of_top * (frames == frames.max(axis=1, keepdims=True))
    spread[:, MIDDLE] += of_middle / (MIDDLE.stop - MIDDLE.start)
    return spread


def _unpatched(error: Floats, frames: Floats, taps: int, stride: int) -> Floats:
    spread, by_tap = np.zeros_like(frames), error.reshape(len(frames), -1, taps, frames.shape[2])
    for tap in range(taps):
        spread[:, tap::stride][:, : by_tap.shape[1]] += by_tap[:, :, tap]
    return spread
