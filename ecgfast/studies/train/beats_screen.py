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
_EPOCHS, _RATE = 8, 4e-3
# Noise on the standardised features. With less, a network knows its patients by their record-wide features.
_JITTER = 0.5


@dataclass(frozen=True)
class _Half:
    """`outputs` maps the true classes that it is shown to its outputs, of which the first is for normal."""

    features: Sequence[str]
    outputs: Mapping[str, int]
    widths: tuple[int, int]
    decay: float
    class_quotas: Mapping[str, float]
    kind_quotas: Sequence[float]


# It sees next to nothing of the complex, or it learns which patients have atrial ectopy.
_ATRIAL = _Half(
    (
        *RHYTHM,
        *(name for name in P_WAVE if not name.startswith(("kin_", "ventricular_"))),
        *("qrs_surprise", "previous_surprise", "next_surprise", "earlier_surprise", "previous_t_surprise"),
        *("t_noise", "noise"),
    ),
    {"N": 0, "S": 1},
    (48, 16),
    0.5,
    {"N": 300, "S": 150},
    (1.5, 1, 0.5, 0.4, 1.5, 1, 1.5),
)
_VENTRICULAR = _Half(
    JOINT_NAMES,
    {"N": 0, "S": 0, "V": 1, "F": 2, "Q": 3, NO_BEAT: 4},
    (64, 32),
    0.3,
    {"N": 250, "S": 80, "V": 150, "F": 40, "Q": 150, NO_BEAT: 40},
    (1.5, 1.5, 0.7, 0.4, 1.5, 0.7, 0.4),
)


def train_screen(examples: Examples, rng: np.random.Generator) -> Network:
    """Its outputs are those that `screened` takes: the atrial half's one, and the ventricular half's four."""
    first, second, last = zip(*(_train(half, examples, rng) for half in (_ATRIAL, _VENTRICULAR)), strict=True)
    output = _side_by_side(last)
    return Network(
        [np.hstack(first), _side_by_side(second), np.pad(output, ((0, 0), (0, _OUTPUTS - output.shape[1])))]
    )


def _side_by_side(layers: Sequence[Floats]) -> Floats:
    biases = np.hstack([layer[-1] for layer in layers])
    return np.vstack([block_diag(*(layer[:-1] for layer in layers)), biases])


def _train(half: _Half, examples: Examples, rng: np.random.Generator) -> list[Floats]:
    """Three layers that take all the features unscaled, and give log odds against the first output."""
    chances = examples.chances(half.class_quotas, half.kind_quotas)
    columns, count = np.isin(JOINT_NAMES, half.features), max(half.outputs.values()) + 1
    targets = np.select([examples.labels == label for label in half.outputs], list(half.outputs.values()))
    sample = examples.rows[rng.random(len(chances)) < chances][:, columns]
    centre, spread = sample.mean(axis=0), sample.std(axis=0) + 1e-3
    trainer = NetworkTrainer((int(columns.sum()), *half.widths, _OUTPUTS), rng, rate=_RATE, decay=half.decay)
    for epoch in range(_EPOCHS):
        drawn = rng.random(len(chances)) < chances
        inputs, answers = (examples.rows[drawn].compress(columns, axis=1) - centre) / spread, targets[drawn]
        inputs += np.resize(_JITTER * rng.standard_normal(100_003, np.float32), inputs.shape)

        def gradient(outputs: Floats, rows: NDArray[np.intp], answers: NDArray[np.intp] = answers) -> Floats:
            errors = np.zeros_like(outputs)
            errors[:, :count] = softmax(outputs[:, :count])
            errors[np.arange(len(rows)), answers[rows]] -= 1
            return errors

        trainer.epoch(inputs, gradient, epoch / _EPOCHS)
    scaled, second, last = trainer.network.layers
    first = np.zeros((len(JOINT_NAMES) + 1, scaled.shape[1]), np.float32)
    first[:-1][columns] = scaled[:-1] / spread[:, np.newaxis]
    first[-1] = scaled[-1] - centre @ first[:-1][columns]
    return [first, second, last[:, 1:count] - last[:, :1]]
