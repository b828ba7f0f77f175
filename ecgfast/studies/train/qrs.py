"""Fits the two networks of the default detector.

The second network's inputs depend on the detector's own earlier verdicts. So training goes in rounds:
run the detector on fresh strips, label the candidates that it met, and fit again.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.network import named_arrays
from ecgfast._base.scores import Counts
from ecgfast._base.storage import PathLike, atomic_path, save_bundle
from ecgfast._core.qrs import detector as kernel
from ecgfast._core.qrs.weights_header import NETWORKS, header_text
from ecgfast.qrs._shared import match_beats
from ecgfast.quality._shared import chance
from ecgfast.studies.train.network import NetworkTrainer
from ecgfast.studies.train.qrs_examples import Strip, StripMaker

_SHAPE_INPUTS, _CONTEXT_INPUTS = kernel.NETWORK_INPUTS
_COLUMNS = slice(_SHAPE_INPUTS), slice(_SHAPE_INPUTS, None)
_ROUNDS, _QUICK_ROUNDS, _EPOCHS_A_ROUND = 10, 3, 4
_SAME_BEAT = 0.1  # seconds from an annotation within which a candidate is that beat
Weights = NDArray[np.float32]


def train_detector(
    paths: Sequence[Path], data: PathLike | None, *, quick: bool, seed: int, log: Callable[[str], Any]
) -> None:
    """Write the model to each path, or to one that ends in .h, the C header that a build makes of it."""
    with ExitStack() as stack:  # a path that cannot be written fails before the work
        temporaries = [stack.enter_context(atomic_path(path)) for path in paths]
        trainers = _trained(StripMaker(data, seed, quick), np.random.default_rng(seed), quick, log)
        networks = {name: trainer.network for name, trainer in zip(NETWORKS, trainers, strict=True)}
        for temporary in temporaries:
            save_bundle(temporary, "detector model", 1, {}, named_arrays(networks, np.float32))
            if temporary.suffix == ".h":
                temporary.write_text(header_text(temporary))


def _trained(
    make_strip: StripMaker, rng: np.random.Generator, quick: bool, log: Callable[[str], Any]
) -> list[NetworkTrainer]:
    trainers = [
        NetworkTrainer((inputs, *kernel.NETWORK_LAYERS), rng, rate=4e-3, decay=0.02)
        for inputs in kernel.NETWORK_INPUTS
    ]
    for trainer, first_score in zip(trainers, (0, -1), strict=True):  # at first, no candidate is a beat
        trainer.network.layers[-1][:-1], trainer.network.layers[-1][-1] = 0, first_score
    rounds = _QUICK_ROUNDS if quick else _ROUNDS
    for number in range(rounds):
        strips = [make_strip() for _ in range(300 if quick else 9000)]
        for trainer, columns in zip(trainers, _COLUMNS, strict=True):
            weights = np.concatenate([layer.ravel() for each in trainers for layer in each.network.layers])
            inputs, labels, counts = _candidates(strips, weights)
            for epoch in range(_EPOCHS_A_ROUND):
                _fit(trainer, inputs[:, columns], labels, (number + epoch / _EPOCHS_A_ROUND) / rounds)
        f1 = 100 * counts.f1()
        log(f"round {number + 1} of {rounds}: {len(labels)} candidates, F1 {f1:.2f} before the fit")
    return trainers


def _fit(trainer: NetworkTrainer, inputs: Weights, labels: NDArray[np.bool_], progress: float) -> None:
    trainer.epoch(inputs, lambda scores, rows: chance(scores) - labels[rows, np.newaxis], progress)


def _candidates(strips: list[Strip], weights: Weights) -> tuple[Weights, NDArray[np.bool_], Counts]:
    """The networks' inputs and the truth for each candidate, and the detector's counts on the strips."""
    all_inputs, all_labels, counts = [], [], Counts()
    for strip in strips:
        rows = int(len(strip.x) / strip.fs / 0.06) + 64
        inputs = np.empty((rows, _SHAPE_INPUTS + _CONTEXT_INPUTS), np.float32)
        positions, peaks = np.empty((2, rows), np.int64)
        count, found = kernel.trace(
            np.ascontiguousarray(strip.x), strip.fs, weights, inputs, positions, peaks
        )
        hits = len(match_beats(strip.peaks, peaks[:found], 0.15 * strip.fs)[0])
        counts += Counts(hits, found - hits, len(strip.peaks) - hits)
        labels, clear = _labels(strip, positions[:count])
        all_inputs.append(inputs[:count][clear])
        all_labels.append(labels[clear])
    return np.concatenate(all_inputs), np.concatenate(all_labels), counts


def _labels(strip: Strip, positions: NDArray[np.int64]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which candidates are beats, and which have a clear answer: not a beat's flank, nor at an end."""
    labels = np.zeros(len(positions), bool)
    labels[match_beats(strip.peaks, positions, _SAME_BEAT * strip.fs)[1]] = True
    distance = np.abs(positions[:, None] - strip.peaks).min(axis=1, initial=len(strip.x) + strip.samples(1))
    from_end = np.minimum(positions, len(strip.x) - positions)
    return labels, labels | (
        (distance > 0.08 * strip.fs) & ((from_end > 0.015 * strip.fs) | (distance > 0.2 * strip.fs))
    )
