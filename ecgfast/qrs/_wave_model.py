"""The delineator's three networks, the windows that they read, and their file."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ecgfast._base.models import ModelFormat
from ecgfast._base.network import Network, named_arrays
from ecgfast._base.storage import Bundle, PathLike
from ecgfast._core.waves import delineator
from ecgfast.qrs._waves import WAVE_COLUMNS

FEATURE_SET = 2  # delineator.pyx has the windows of each
_INPUTS = {1: 136, 2: delineator.INPUT_COUNT}  # the first set has no levels


@dataclass(frozen=True, eq=False)
class WaveModel:
    """`networks` are in the order of WAVE_COLUMNS."""

    networks: Sequence[Network]
    feature_set: int = FEATURE_SET


def save_networks(path: PathLike, networks: Sequence[Network]) -> None:
    arrays = named_arrays(dict(zip(WAVE_COLUMNS, networks, strict=True)))
    WAVE_MODELS.save(path, {"feature_set": FEATURE_SET}, arrays)


def _from_bundle(bundle: Bundle) -> WaveModel:
    feature_set, arrays = bundle.settings.get("feature_set", 1), dict(bundle.arrays)
    for wave in WAVE_COLUMNS:
        first, known = arrays[f"{wave}.0"], _INPUTS[feature_set]
        if len(first) != known + 1:
            raise ValueError("it has the wrong number of features")
        arrays[f"{wave}.0"] = np.insert(first, [known] * (delineator.INPUT_COUNT - known), 0, axis=0)
    return WaveModel([Network.from_arrays(arrays, f"{wave}.") for wave in WAVE_COLUMNS], feature_set)


WAVE_MODELS = ModelFormat(
    "wave model",
    1,
    WaveModel,
    _from_bundle,
    Path(__file__).with_name("waves.npz"),
    "run: ecgfast train waves",
)


@cache
def first_wave_model() -> WaveModel:
    """That of the first release, on whose marks the values of `rhythm_features` rest."""
    return WAVE_MODELS.load(Path(__file__).with_name("waves-1.npz"))
