"""The recipe of the delineator's three networks."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.network import Network
from ecgfast._base.storage import PathLike, atomic_path
from ecgfast._core.waves import delineator as waves
from ecgfast._core.waves import marks as wave_marks
from ecgfast.datasets.databases import ludb, qtdb
from ecgfast.qrs._shared import WAVE_COLUMNS, WaveModel, mark_span, save_networks
from ecgfast.studies.train.network import Floats, LossGradient, NetworkTrainer, softmax
from ecgfast.studies.train.wave_strips import holter_strips, resting_strip
from ecgfast.studies.train.wave_variants import MarkedBeats, VariantMaker

_BINS, _STRIDE = wave_marks.POSITION_BINS, wave_marks.POSITION_STRIDE
_WIDTHS = (waves.INPUT_COUNT, 96, 48, 3 * _STRIDE)
_EPOCHS, _QUICK_EPOCHS = 260, 10
_HOLTER_FROM = 0.8  # the share of the epochs that LUDB has alone
_MILD_AT_LAST = 0.5  # the share of mild variants, which grows from none
_HOLTER_VARIANTS = 6  # of each record in an epoch


class Examples(NamedTuple):
    """By beat and wave: the inputs, the marks in bins of the window, and which marks are known."""

    inputs: Floats
    bins: NDArray[np.float64]
    known: NDArray[np.bool_]


def train_waves(path: PathLike, data: PathLike | None = None, *, quick: bool = False, seed: int = 0) -> None:
    with atomic_path(path) as temporary:  # a path that cannot be written fails before the work
        save_networks(temporary, train_networks([()], data, quick=quick, seed=seed)[0])


def holter_records(quick: bool) -> tuple[str, ...]:
    return qtdb.TRAINING_RECORDS[:: 10 if quick else 1]


def train_networks(
    folds: Sequence[Collection[str]], data: PathLike | None, *, quick: bool, seed: int
) -> list[list[Network]]:
    """For each fold of QT Database records, networks that never saw them. The work on LUDB alone is shared.

    Every epoch draws new variants, and learns from them and from those of the epoch before.
    """
    numbers = ludb.TUNING_HALF[:4] if quick else ludb.TUNING_HALF
    holter = {
        name: [VariantMaker(strip) for strip in holter_strips(qtdb.marked_leads(name, data))]
        for name in holter_records(quick)
    }
    resting = [VariantMaker(resting_strip(ludb.marked_leads(number, data))) for number in numbers]
    rng, epochs = np.random.default_rng(seed), _QUICK_EPOCHS if quick else _EPOCHS
    shared = _trainers(rng)
    networks = [trainer.network for trainer in shared]  # they cut the P and T windows, for every fold
    branches: list[list[NetworkTrainer]] = []
    examples: list[Examples] = []
    for epoch in range(epochs):
        mild = _MILD_AT_LAST * epoch / epochs
        earlier, examples = examples, [_examples(networks, maker.make(rng, mild)) for maker in resting]
        if epoch < _HOLTER_FROM * epochs:
            _epoch(shared, earlier + examples, epoch / epochs)
            continue
        branches = branches or [_trainers(np.random.default_rng(seed), networks) for _ in folds]
        of_holters = [
            (name, _examples(networks, makers[at].make(rng, mild)))
            for name, makers in holter.items()
            for at in rng.integers(len(makers), size=_HOLTER_VARIANTS)
        ]
        for fold, trainers in zip(folds, branches, strict=True):
            allowed = [each for name, each in of_holters if name not in fold]
            _epoch(trainers, earlier + examples + allowed, epoch / epochs)
    return [[trainer.network for trainer in trainers] for trainers in branches]


def _trainers(rng: np.random.Generator, start: Sequence[Network] = ()) -> list[NetworkTrainer]:
    trainers = [NetworkTrainer(_WIDTHS, rng, rate=4e-3, decay=0.05) for _ in WAVE_COLUMNS]
    for trainer, network in zip(trainers, start, strict=False):
        for own, given in zip(trainer.network.layers, network.layers, strict=True):
            own[:] = given
    return trainers


def _examples(networks: Sequence[Network], beats: MarkedBeats) -> Examples:
    span = mark_span(WaveModel(networks), beats.x, beats.fs, beats.peaks)
    origin, step = np.split(span.frames.swapaxes(0, 1), 2, axis=2)
    bins = (beats.marks - origin) / (step * wave_marks.STEPS_A_BIN)
    return Examples(span.inputs.swapaxes(0, 1), bins, beats.known)


def _epoch(trainers: Sequence[NetworkTrainer], examples: Sequence[Examples], progress: float) -> None:
    inputs, bins, known = (np.concatenate(part) for part in zip(*examples, strict=True))
    for wave, trainer in enumerate(trainers):
        rows = known[:, wave, 1]
        trainer.epoch(inputs[rows, wave], _loss_gradient(bins[rows, wave], known[rows, wave]), progress)


def _loss_gradient(bins: NDArray[np.float64], known: NDArray[np.bool_]) -> LossGradient:
    """Cross-entropy of each position, shared between its two nearest bins, and of the wave's presence."""
    present = bins[:, 1] > 0
    counts = (present[:, None] & known & ~np.isnan(bins)).astype(np.float32)
    positions = np.clip(np.nan_to_num(bins), 0, _BINS - 1).astype(np.float32)
    targets = np.maximum(1 - np.abs(positions[:, :, None] - np.arange(_BINS, dtype=np.float32)), 0)

    def gradient(scores: Floats, rows: NDArray[np.intp]) -> Floats:
        error = np.zeros_like(scores)
        chances = softmax(scores.reshape(-1, 3, _STRIDE)[:, :, :_BINS])
        error.reshape(-1, 3, _STRIDE)[:, :, :_BINS] = (chances - targets[rows]) * counts[rows, :, None]
        error[:, -1] = 3 * (0.5 + 0.5 * np.tanh(0.5 * scores[:, -1]) - present[rows])
        return error

    return gradient
