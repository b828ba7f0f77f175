"""Strips without any ECG. The Challenge has too few to keep artefact from passing for a rhythm."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, lfilter, sosfilt

from ecgfast._base.storage import PathLike
from ecgfast.datasets.databases import nstdb
from ecgfast.studies.train.rhythm_table import offered_features

_GENERATED, _RECORDED = 160, 80
_SECONDS = (10, 30, 30)


def noise_features(data: PathLike | None, *, quick: bool, seed: int) -> list[dict[str, float]]:
    """Of generated noise, and of the first half of the electrode motion in the Noise Stress Test Database."""
    rng, motion = np.random.default_rng(seed), nstdb.noise_record("em", data)
    share = 0.05 if quick else 1
    strips = [_generated(rng) for _ in range(round(share * _GENERATED))]
    strips += [_recorded(rng, motion[: len(motion) // 2]) for _ in range(round(share * _RECORDED))]
    return [features for x, fs in strips if (features := offered_features(x, fs))]


def _recorded(rng: np.random.Generator, leads: NDArray[Any]) -> tuple[NDArray[np.float64], float]:
    length = round(rng.choice(_SECONDS) * nstdb.FS)
    start = rng.integers(len(leads) - length)
    return leads[start : start + length, rng.integers(leads.shape[1])], nstdb.FS


def _generated(rng: np.random.Generator) -> tuple[NDArray[np.float64], float]:
    """Steady noise, noise in bursts, or jolts at random times, in a random band."""
    fs = float(rng.choice([50, 128, 300, 300]))
    length = round(rng.choice(_SECONDS) * fs)
    envelope = lfilter([1], [1, 4 / fs - 1], rng.normal(0, (8 / fs) ** 0.5, length))
    source = rng.normal(size=length) * np.exp(rng.choice([0, 0.4, 0.8]) * envelope)
    if rng.random() < 0.4:
        jolts = (rng.random(length) < rng.uniform(1, 6) / fs) * rng.laplace(size=length)
        source = jolts + rng.uniform(0.02, 0.1) * source
    corner = min(np.exp(rng.uniform(0, np.log(40))), 0.45 * fs)
    x = sosfilt(butter(rng.integers(1, 4), corner, fs=fs, output="sos"), source)
    return x / x.std() + rng.uniform(0, 0.03) * rng.normal(size=length), fs
