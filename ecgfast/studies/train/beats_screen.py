"""Training of the screen: one network for the ventricles and one for the atria, joined side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from ecgfast._base.network import Network
from ecgfast.beats._shared import JOINT_NAMES, P_WAVE, RHYTHM
from ecgfast.studies.beat_scores import NO_BEAT
from ecgfast.studies.train.beats_examples import Examples
from ecgfast.studies.train.network import Floats, NetworkTrainer, softmax

_OUTPUTS = 16  # the narrowest layer that the kernel takes
_RATE = 4e-3
# With more of the complex, the atrial half learns which patients have atrial ectopy.
_ATRIAL_FEATURES = (
    *RHYTHM,
    *(name for name in P_WAVE if not name.startswith(("kin_", "ventricular_"))),
    *("qrs_surprise", "previous_surprise", "next_surprise", "earlier_surprise", "previous_t_surprise"),
    *("t_noise", "noise"),
)
_ATRIAL_COLUMNS = np.isin(JOINT_NAMES, _ATRIAL_FEATURES)


@dataclass(frozen=True)
class _Half:
    outputs: Mapping[str, int]  # of the true classes that it is shown; the first is for normal
    widths: tuple[int, int]
    epochs: int
    decay: float
    jitter: float  # on standardised features; with too little, it knows its patients by the record-wide ones
    distrust: float  # a label pulls by this power of the chance that the network gives it
    class_quotas: Mapping[str, float]
    kind_quotas: Sequence[float]


# Annotators may mark one atrial rhythm in two ways, so it lets go of labels that it cannot fit.
_ATRIAL = _Half(
    outputs={"N": 0, "S": 1},
    widths=(48, 16),
    epochs=12,
    decay=0.25,
    jitter=0.45,
    distrust=0.6,
    class_quotas={"N": 300, "S": 150},
    kind_quotas=(2.5, 2, 0.7, 0.5, 1, 1, 1.5, 0.6, 0.8, 0.3),
)
_VENTRICULAR = _Half(
    outputs={"N": 0, "S": 0, "V": 1, "F": 2, "Q": 3, NO_BEAT: 4},
    widths=(64, 32),
    epochs=9,
    decay=0.4,
    jitter=0.5,
    distrust=0.1,
    class_quotas={"N": 250, "S": 80, "V": 150, "F": 40, "Q": 150, NO_BEAT: 40},
    kind_quotas=(2, 2, 1, 0.5, 1, 0.4, 0.4, 0.5, 0.5, 0.4),
)


def train_screen(
    examples: Examples, rng: np.random.Generator, atrial_columns: NDArray[np.bool_] = _ATRIAL_COLUMNS
) -> Network:
    """Its outputs are those that `screened` takes: the atrial half's one, and the ventricular half's four."""
    atrial, ventricular = (
        _train(half, columns, examples, np.random.default_rng(rng.integers(2**32)))
        for half, columns in ((_ATRIAL, atrial_columns), (_VENTRICULAR, np.ones_like(atrial_columns)))
    )
    first, second, last = zip(atrial, ventricular, strict=True)
    output = _side_by_side(last)
    return Network(
        [np.hstack(first), _side_by_side(second), np.pad(output, ((0, 0), (0, _OUTPUTS - output.shape[1])))]
    )


def _side_by_side(layers: Sequence[Floats]) -> Floats:
    biases = np.hstack([layer[-1] for layer in layers])
    return np.vstack([block_diag(*(layer[:-1] for layer in layers)), biases])


def _train(
    half: _Half, columns: NDArray[np.bool_], examples: Examples, rng: np.random.Generator
) -> list[Floats]:
    """Three layers that take all the features unscaled, and give log odds against the first output."""
    chances = examples.chances(half.class_quotas, half.kind_quotas)
    count = max(half.outputs.values()) + 1
    targets = np.select([examples.labels == label for label in half.outputs], list(half.outputs.values()))
    sample = examples.rows[rng.random(len(chances)) < chances][:, columns]
    centre, spread = sample.mean(axis=0), sample.std(axis=0) + 1e-3
    trainer = NetworkTrainer((int(columns.sum()), *half.widths, _OUTPUTS), rng, rate=_RATE, decay=half.decay)
    for epoch in range(half.epochs):
        drawn = np.flatnonzero(rng.random(len(chances)) < chances)
        inputs = (examples.rows[drawn].compress(columns, axis=1) - centre) / spread
        inputs += np.resize(half.jitter * rng.standard_normal(100_003, np.float32), inputs.shape)

        def gradient(outputs: Floats, rows: NDArray[np.intp], drawn: NDArray[np.intp] = drawn) -> Floats:
            errors = np.zeros_like(outputs)
            errors[:, :count] = softmax(outputs[:, :count])
            marked = np.arange(len(rows)), targets[drawn[rows]]
            pull = errors[marked] ** half.distrust
            errors[marked] -= 1
            return errors * pull[:, np.newaxis]

        trainer.epoch(inputs, gradient, epoch / half.epochs)
    scaled, second, last = trainer.network.layers
    first = np.zeros((len(columns) + 1, scaled.shape[1]), np.float32)
    first[:-1][columns] = scaled[:-1] / spread[:, np.newaxis]
    first[-1] = scaled[-1] - centre @ first[:-1][columns]
    return [first, second, last[:, 1:count] - last[:, :1]]
