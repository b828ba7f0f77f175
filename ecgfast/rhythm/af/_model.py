"""The AF network: convolutions along the beats, each reaching twice as far as the one before."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.models import ModelFormat
from ecgfast._base.network import Network, named_arrays
from ecgfast._base.spans import blocks
from ecgfast._base.storage import Bundle, PathLike
from ecgfast.rhythm.af._inputs import INPUT_SET, INPUTS

OTHER, FIBRILLATION, FLUTTER = range(3)  # the first outputs; the rest only fill the kernel's width
STEPS = (1, 1, 2, 4, 8, 16)  # of each convolution, in beats
WIDTH, OUTPUTS = 32, 16
_BLOCK = 1024


@dataclass(frozen=True, eq=False, repr=False)
class AfModel:
    """What `ecgfast train af` writes. `layers` are a convolution for each of STEPS, then the output."""

    layers: tuple[Network, ...]

    def logits(self, inputs: NDArray[np.float32]) -> NDArray[np.float32]:
        """Beats by OTHER, FIBRILLATION and FLUTTER."""
        logits = np.empty((len(inputs), FLUTTER + 1), np.float32)
        for block in blocks(len(inputs), _BLOCK, sum(STEPS)):
            hidden = inputs[block.first : block.last]
            for depth, step in enumerate(STEPS):
                change = np.maximum(self.layers[depth](with_neighbours(hidden, step)), 0)
                hidden = hidden + change if depth else change
            own = hidden[block.start - block.first : block.stop - block.first]
            logits[block.start : block.stop] = self.layers[-1](own)[:, : FLUTTER + 1]
        return logits

    def log_odds(self, inputs: NDArray[np.float32]) -> NDArray[np.float32]:
        """2 by beats: of fibrillation against all else, and likewise of flutter."""
        logits = self.logits(inputs).T
        return logits[[FIBRILLATION, FLUTTER]] - np.logaddexp(logits[OTHER], logits[[FLUTTER, FIBRILLATION]])

    def save(self, path: PathLike) -> None:
        arrays = named_arrays({f"layer{depth}": layer for depth, layer in enumerate(self.layers)})
        AF_MODELS.save(path, {"input_set": INPUT_SET}, arrays)


def with_neighbours(rows: NDArray[np.float32], step: int) -> NDArray[np.float32]:
    """Each row between those `step` before and after it, which are zero beyond the ends."""
    width = rows.shape[-1]
    joined = np.zeros((*rows.shape[:-1], 3 * width), np.float32)
    joined[..., step:, :width] = rows[..., :-step, :]
    joined[..., width : 2 * width] = rows
    joined[..., :-step, 2 * width :] = rows[..., step:, :]
    return joined


def layer_sizes() -> list[tuple[int, int]]:
    return [(3 * INPUTS, WIDTH), *[(3 * WIDTH, WIDTH)] * (len(STEPS) - 1), (WIDTH, OUTPUTS)]


def _from_bundle(bundle: Bundle) -> AfModel:
    if bundle.settings.get("input_set") != INPUT_SET:
        raise ValueError(f"it needs the inputs {bundle.settings.get('input_set')!r}, not {INPUT_SET!r}")
    layers = tuple(Network.from_arrays(bundle.arrays, f"layer{depth}.") for depth in range(len(STEPS) + 1))
    if [layer.sizes for layer in layers] != layer_sizes():
        raise ValueError("its parts do not fit each other")
    return AfModel(layers)


AF_MODELS = ModelFormat(
    "AF model", 1, AfModel, _from_bundle, Path(__file__).with_name("model.npz"), "run: ecgfast train af"
)
