"""Back-propagation through the convolutions of the AF network."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.network import Network
from ecgfast.rhythm._shared import STEPS, AfModel, layer_sizes, with_neighbours
from ecgfast.studies.train.af_examples import Pool
from ecgfast.studies.train.network import AdamW, Floats, softmax

_BATCH = 2048  # beats
_LENGTHS = (12, 32, 32, 64, 64, 128)  # a strip of 10 s has about a dozen beats
_DOUBT = 0.01  # the chance that a mark is wrong


def fit_network(pools: Sequence[tuple[Pool, float]], batches: int, rng: np.random.Generator) -> AfModel:
    """Each pool comes with its share of a batch."""
    layers = [rng.normal(0, 0.7 * n**-0.5, (n + 1, m)).astype(np.float32) for n, m in layer_sizes()]
    optimiser = AdamW(layers, rate=4e-3, decay=0.1)
    for batch in range(batches):
        length = int(rng.choice(_LENGTHS))
        parts = []
        for pool, share in pools:
            rows, inside = pool.runs(int(share * _BATCH / length + rng.random()), length, rng)
            parts.append((pool.inputs[rows], pool.allowed[rows], inside))
        optimiser.update(gradients(layers, *map(np.concatenate, zip(*parts, strict=True))), batch / batches)
    return AfModel(tuple(Network([weights]) for weights in layers))


def gradients(
    layers: Sequence[Floats], inputs: Floats, allowed: NDArray[np.bool_], inside: NDArray[np.bool_]
) -> list[Floats]:
    """Of minus the mean log of the chance of an allowed state. The arrays are runs by beats."""
    mask = inside[..., None].astype(np.float32)
    hidden, seen, active = inputs * mask, [], []
    for depth, step in enumerate(STEPS):
        seen.append(with_neighbours(hidden, step))
        change = _times(seen[-1], layers[depth][:-1]) + layers[depth][-1]
        active.append((change > 0) * mask)
        hidden = hidden + change * active[-1] if depth else change * active[-1]
    chances = softmax((_times(hidden, layers[-1][:-1]) + layers[-1][-1])[..., : allowed.shape[-1]])
    wanted = chances * np.maximum(allowed, np.float32(_DOUBT))
    error = np.zeros((*inside.shape, layers[-1].shape[1]), np.float32)
    error[..., : allowed.shape[-1]] = (chances - wanted / wanted.sum(-1, keepdims=True)) * (mask / mask.sum())
    found = [_of_weights(hidden, error)]
    error = _times(error, layers[-1][:-1].T)
    for depth, step in reversed(list(enumerate(STEPS))):
        local = error * active[depth]
        found.append(_of_weights(seen[depth], local))
        if depth:
            before, own, after = np.split(_times(local, layers[depth][:-1].T), 3, axis=-1)
            error += own
            error[:, :-step] += before[:, step:]
            error[:, step:] += after[:, :-step]
    return found[::-1]


def _times(runs: Floats, weights: Floats) -> Floats:
    return (runs.reshape(-1, runs.shape[-1]) @ weights).reshape(*runs.shape[:-1], -1)


def _of_weights(inputs: Floats, error: Floats) -> Floats:
    error = error.reshape(-1, error.shape[-1])
    return np.vstack((inputs.reshape(len(error), -1).T @ error, np.ones(len(error), np.float32) @ error))
