"""The recipe of the delineator's three networks."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.network import Network, named_arrays
from ecgfast._base.storage import PathLike, atomic_path
from ecgfast._core.waves import delineator as waves
from ecgfast._core.waves import marks as wave_marks
from ecgfast.datasets.databases.ludb import TUNING_HALF, MarkedLead, marked_leads
from ecgfast.qrs._shared import WAVE_COLUMNS, WAVE_MODELS, mark_span
from ecgfast.studies.train.network import Floats, LossGradient, NetworkTrainer, softmax
from ecgfast.studies.train.wave_variants import MarkedBeats, VariantMaker

EPOCHS = 250
_BINS, _STRIDE = wave_marks.POSITION_BINS, wave_marks.POSITION_STRIDE
_WIDTHS = (waves.INPUT_COUNT, 64, 48, 3 * _STRIDE)


def train_waves(path: PathLike, data: PathLike | None = None, *, quick: bool = False, seed: int = 0) -> None:
    with atomic_path(path) as temporary:  # a path that cannot be written fails before the work
        records = [marked_leads(number, data) for number in (TUNING_HALF[:4] if quick else TUNING_HALF)]
        networks = train_networks(records, 20 if quick else EPOCHS, seed)
        WAVE_MODELS.save(temporary, {}, named_arrays(dict(zip(WAVE_COLUMNS, networks, strict=True))))


def train_networks(records: Sequence[Sequence[MarkedLead]], epochs: int, seed: int) -> list[Network]:
    """Every epoch draws new variants, and cuts the P and T windows at the bounds found so far."""
    rng = np.random.default_rng(seed)
    makers = [VariantMaker(leads) for leads in records]
    trainers = [NetworkTrainer(_WIDTHS, rng, rate=4e-3, decay=0.05) for _ in WAVE_COLUMNS]
    networks = [trainer.network for trainer in trainers]
    for epoch in range(epochs):
        examples = [_examples(networks, maker.make(rng)) for maker in makers]
        inputs, bins, known = (np.concatenate(part) for part in zip(*examples, strict=True))
        for wave, trainer in enumerate(trainers):
            rows = known[:, wave]
            trainer.epoch(inputs[rows, wave], _loss_gradient(bins[rows, wave]), epoch / epochs)
    return networks


def _examples(
    networks: Sequence[Network], beats: MarkedBeats
) -> tuple[Floats, NDArray[np.float64], NDArray[np.bool_]]:
    """By beat and wave: the inputs, the marks in bins of the window, and whether the marks are known."""
    _, frames, inputs = mark_span(networks, beats.x, beats.fs, beats.peaks)
    origin, step = np.split(frames.swapaxes(0, 1), 2, axis=2)
    return inputs.swapaxes(0, 1), (beats.marks - origin) / (step * wave_marks.STEPS_A_BIN), beats.known


def _loss_gradient(bins: NDArray[np.float64]) -> LossGradient:
    """Cross-entropy of each position, shared between its two nearest bins, and of the wave's presence."""
    present = ~np.isnan(bins).any(axis=1) & (bins[:, 1] > 0)
    positions = np.clip(np.nan_to_num(bins), 0, _BINS - 1).astype(np.float32)
    targets = np.maximum(1 - np.abs(positions[:, :, None] - np.arange(_BINS, dtype=np.float32)), 0)

    def gradient(scores: Floats, rows: NDArray[np.intp]) -> Floats:
        error = np.zeros_like(scores)
        chances = softmax(scores.reshape(-1, 3, _STRIDE)[:, :, :_BINS])
        error.reshape(-1, 3, _STRIDE)[:, :, :_BINS] = (chances - targets[rows]) * present[rows, None, None]
        error[:, -1] = 3 * (0.5 + 0.5 * np.tanh(0.5 * scores[:, -1]) - present[rows])
        return error

    return gradient
