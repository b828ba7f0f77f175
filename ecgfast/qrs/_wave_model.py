"""The delineator's three networks, the windows that they read, and their file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.models import ModelFormat
from ecgfast._base.network import Network
from ecgfast._base.storage import Bundle, PathLike
from ecgfast._core.waves import delineator
from ecgfast.qrs._waves import WAVE_COLUMNS

FEATURE_SET = 2  # delineator.pyx has the windows of each
_INPUTS = {1: 136, 2: delineator.INPUT_COUNT}  # the first set has no levels


@dataclass(frozen=True, eq=False)
class WaveModel:
    """`networks` are in the order of WAVE_COLUMNS. An array holds the weights of a convolutional one."""

    networks: Sequence[Network | NDArray[np.float32]]
    feature_set: int = FEATURE_SET


def save_wave_model(path: PathLike, model: WaveModel) -> None:
    arrays: dict[str, NDArray[Any]] = {}
    for wave, network in zip(WAVE_COLUMNS, model.networks, strict=True):
        if isinstance(network, Network):
            arrays |= network.to_arrays(f"{wave}.")
        else:
            arrays[wave] = network.astype(np.float16)
    WAVE_MODELS.save(path, {"feature_set": model.feature_set}, arrays)


def _network(arrays: Mapping[str, NDArray[Any]], wave: str, known: int) -> Network | NDArray[np.float32]:
    if wave in arrays:
        if arrays[wave].shape != (delineator.CONVOLUTION["weights"],) or known != delineator.INPUT_COUNT:
            raise ValueError("its weights do not fit the convolutions")
        rows = arrays[wave].reshape(-1, delineator.CONVOLUTION["channels"])
        return Network([rows]).layers[0].ravel()  # which puts each row on a cache line
    first = arrays[f"{wave}.0"]
    if len(first) != known + 1:
        raise ValueError("it has the wrong number of features")
    first = np.insert(first, [known] * (delineator.INPUT_COUNT - known), 0, axis=0)
    return Network.from_arrays({**arrays, f"{wave}.0": first}, f"{wave}.")


def _from_bundle(bundle: Bundle) -> WaveModel:
    feature_set = bundle.settings.get("feature_set", 1)
    networks = [_network(bundle.arrays, wave, _INPUTS[feature_set]) for wave in WAVE_COLUMNS]
    return WaveModel(networks, feature_set)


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
