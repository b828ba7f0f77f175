"""Fits the three networks of the default detector.

The context network's inputs depend on its own earlier verdicts. So its training goes in rounds: run it on
fresh strips, label the candidates that it met, and fit again. The scanner is trained apart.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.storage import PathLike, atomic_path, save_bundle
from ecgfast._core.qrs import detector as kernel
from ecgfast._core.qrs.weights_header import NETWORKS, header_text
from ecgfast.qrs._shared import match_beats
from ecgfast.quality._shared import chance
from ecgfast.studies.train.network import Floats, NetworkTrainer
from ecgfast.studies.train.qrs_examples import StripMaker
from ecgfast.studies.train.qrs_scanner import trained_scanner
from ecgfast.studies.train.qrs_sources import load_sources
from ecgfast.studies.train.qrs_strip import Strip

_SHAPE_INPUTS, _CONTEXT_INPUTS = kernel.NETWORK_INPUTS
_COLUMNS = slice(_SHAPE_INPUTS), slice(_SHAPE_INPUTS, None)
_ROUNDS, _QUICK_ROUNDS, _EPOCHS_A_ROUND = 10, 3, 4
_SCANNER_STEPS, _QUICK_STEPS = 22_000, 60
_SAME_BEAT = 0.1  # seconds from an annotation within which a candidate is that beat


def train_detector(
    paths: Sequence[Path], data: PathLike | None, *, quick: bool, seed: int, log: Callable[[str], Any]
) -> None:
    """Write the model to each path, or to one that ends in .h, the C header that a build makes of it."""
    with ExitStack() as stack:  # a path that cannot be written fails before the work
        temporaries = [stack.enter_context(atomic_path(path)) for path in paths]
        sources = load_sources(data, quick)
        for_judge, for_scanner = (StripMaker(sources, rng) for rng in np.random.default_rng(seed).spawn(2))
        networks = [
            *trained_judge(for_judge, quick, log),
            trained_scanner(for_scanner, _QUICK_STEPS if quick else _SCANNER_STEPS, log),
        ]
        arrays = {
            f"{name}.{depth}": layer
            for name, layers in zip(NETWORKS, networks, strict=True)
            for depth, layer in enumerate(layers)
        }
        for temporary in temporaries:
            save_bundle(temporary, "detector model", 2, {}, arrays)
            if temporary.suffix == ".h":
                temporary.write_text(header_text(temporary))


def trained_judge(make_strip: StripMaker, quick: bool, log: Callable[[str], Any]) -> list[list[Floats]]:
    """The layers of the shape network, and of the context network."""
    trainers = [
        NetworkTrainer((inputs, *kernel.NETWORK_LAYERS), make_strip.rng, rate=4e-3, decay=0.02)
        for inputs in kernel.NETWORK_INPUTS
    ]
    for trainer, first_score in zip(trainers, (0, -1), strict=True):  # at first, no candidate is a beat
        trainer.network.layers[-1][:-1], trainer.network.layers[-1][-1] = 0, first_score
    rounds = _QUICK_ROUNDS if quick else _ROUNDS
    for number in range(rounds):
        strips = [make_strip(noisy=0.35) for _ in range(300 if quick else 9000)]
        for trainer, columns in zip(trainers, _COLUMNS, strict=True):
            weights = np.concatenate([layer.ravel() for each in trainers for layer in each.network.layers])
            inputs, labels = _candidates(strips, weights)
            inputs = np.ascontiguousarray(inputs[:, columns])
            right = 100 * np.mean((trainer.network(inputs)[:, 0] > 0) == labels)
            for epoch in range(_EPOCHS_A_ROUND):
                _fit(trainer, inputs, labels, (number + epoch / _EPOCHS_A_ROUND) / rounds)
        log(f"round {number + 1} of {rounds}: {right:.2f}% of {len(labels)} candidates right before the fit")
    return [trainer.network.layers for trainer in trainers]


def _fit(trainer: NetworkTrainer, inputs: Floats, labels: NDArray[np.bool_], progress: float) -> None:
    trainer.epoch(inputs, lambda scores, rows: chance(scores) - labels[rows, np.newaxis], progress)


def _candidates(strips: list[Strip], weights: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """The networks' inputs and the truth for each candidate."""
    all_inputs, all_labels = [], []
    for strip in strips:
        rows = int(len(strip) / strip.fs / 0.06) + 64
        inputs = np.empty((rows, _SHAPE_INPUTS + _CONTEXT_INPUTS), np.float32)
        positions = np.empty(rows, np.int64)
        count = kernel.trace(np.ascontiguousarray(strip.x[0]), strip.fs, weights, inputs, positions)
        labels, clear = _labels(strip, positions[:count])
        all_inputs.append(inputs[:count][clear])
        all_labels.append(labels[clear])
    return np.concatenate(all_inputs), np.concatenate(all_labels)


def _labels(strip: Strip, positions: NDArray[np.int64]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which candidates are beats, and which have a clear answer: not a beat's flank, nor at an end."""
    labels = np.zeros(len(positions), bool)
    labels[match_beats(strip.peaks, positions, _SAME_BEAT * strip.fs)[1]] = True
    distance = np.abs(positions[:, None] - strip.peaks).min(axis=1, initial=len(strip) + strip.samples(1))
    from_end = np.minimum(positions, len(strip) - positions)
    return labels, labels | (
        (distance > 0.08 * strip.fs) & ((from_end > 0.015 * strip.fs) | (distance > 0.2 * strip.fs))
    )
