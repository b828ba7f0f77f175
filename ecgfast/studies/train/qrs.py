"""Fits the two networks of the default detector.

The second network's inputs depend on the detector's own earlier verdicts. So training goes in rounds:
run the detector on fresh strips, label the candidates that it met, and fit again.
"""

import textwrap
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from ecgfast._base.storage import PathLike, write_text
from ecgfast._core.qrs import detector as kernel
from ecgfast.qrs._shared import match_beats
from ecgfast.studies.train.qrs_examples import Strip, StripMaker

_SHAPE_INPUTS, _CONTEXT_INPUTS = kernel.NETWORK_INPUTS
_LEARNING_RATES = (4e-3, 4e-3, 3e-3, 3e-3, 2e-3, 2e-3, 1e-3, 1e-3, 4e-4, 1.5e-4)
_SAME_BEAT = 0.1  # seconds from an annotation within which a candidate is that beat
Weights = NDArray[np.float32]


def train_detector(
    header: PathLike, data: PathLike | None, *, quick: bool, seed: int, log: Callable[[str], Any]
) -> None:
    """Write the weights as the C header that the detector is compiled with."""
    make_strip = StripMaker(data, seed, quick)
    shape, context = (
        MLPClassifier(
            kernel.NETWORK_LAYERS, batch_size=512, max_iter=4, n_iter_no_change=999, alpha=6e-3,
            warm_start=True, random_state=seed,
        )
        for _ in range(2)
    )  # fmt: skip
    weights = np.concatenate([_constant_network(_SHAPE_INPUTS, 0), _constant_network(_CONTEXT_INPUTS, -1)])
    rates = _LEARNING_RATES[:3] if quick else _LEARNING_RATES
    for number, rate in enumerate(rates, 1):
        strips = [make_strip() for _ in range(300 if quick else 9000)]
        inputs, labels, _ = _candidates(strips, weights)
        fitted = _fit(shape, inputs[:, :_SHAPE_INPUTS], labels, rate)
        weights[: len(fitted)] = fitted
        inputs, labels, f1 = _candidates(strips, weights)
        weights[len(fitted) :] = _fit(context, inputs[:, _SHAPE_INPUTS:], labels, rate)
        log(f"round {number} of {len(rates)}: {len(labels)} candidates, F1 {f1:.2f} before the fit")
    numbers = textwrap.fill(" ".join(f"{weight:.4f}f," for weight in weights), 110)
    write_text(
        header,
        "/* Weights of the default QRS detector, written by `ecgfast train qrs`; see docs/models/qrs.md. */\n"
        f"static const float QRS_WEIGHTS[{len(weights)}] = {{\n{numbers}\n}};\n",
    )


def _constant_network(inputs: int, score: float) -> Weights:
    sizes = (inputs, *kernel.NETWORK_LAYERS, 1)
    weights = np.zeros(sum((sizes[i] + 1) * sizes[i + 1] for i in range(3)), np.float32)
    weights[-1] = score
    return weights


def _fit(network: MLPClassifier, inputs: Weights, labels: NDArray[np.bool_], rate: float) -> Weights:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # each round is meant to stop early
        network.set_params(learning_rate_init=rate).fit(np.ascontiguousarray(inputs), labels)
    layers = zip(network.coefs_, network.intercepts_, strict=True)
    return np.concatenate([part.ravel() for layer in layers for part in layer])


def _candidates(strips: list[Strip], weights: Weights) -> tuple[Weights, NDArray[np.bool_], float]:
    """The networks' inputs and the truth for each candidate, and the detector's F1 on the strips."""
    all_inputs, all_labels, hits, total = [], [], 0, 0
    for strip in strips:
        rows = int(len(strip.x) / strip.fs / 0.06) + 64
        inputs = np.empty((rows, _SHAPE_INPUTS + _CONTEXT_INPUTS), np.float32)
        positions, peaks = np.empty((2, rows), np.int64)
        count, found = kernel.trace(
            np.ascontiguousarray(strip.x), strip.fs, weights, inputs, positions, peaks
        )
        hits += 2 * len(match_beats(strip.peaks, peaks[:found], 0.15 * strip.fs)[0])
        total += found + len(strip.peaks)
        labels, clear = _labels(strip, positions[:count])
        all_inputs.append(inputs[:count][clear])
        all_labels.append(labels[clear])
    return np.concatenate(all_inputs), np.concatenate(all_labels), 100 * hits / total


def _labels(strip: Strip, positions: NDArray[np.int64]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which candidates are beats, and which have a clear answer: not a beat's flank, nor at an end."""
    labels = np.zeros(len(positions), bool)
    labels[match_beats(strip.peaks, positions, _SAME_BEAT * strip.fs)[1]] = True
    distance = np.abs(positions[:, None] - strip.peaks).min(axis=1, initial=len(strip.x) + strip.samples(1))
    from_end = np.minimum(positions, len(strip.x) - positions)
    return labels, labels | (
        (distance > 0.08 * strip.fs) & ((from_end > 0.015 * strip.fs) | (distance > 0.2 * strip.fs))
    )
