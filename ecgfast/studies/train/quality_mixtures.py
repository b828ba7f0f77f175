"""Training strips for the lead network: clean ECG plus a known amount of noise, which gives the label."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.storage import PathLike
from ecgfast.datasets import synthetic_ecg
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases import ludb, mitdb, nstdb
from ecgfast.dsp._shared import resample
from ecgfast.io import read
from ecgfast.quality._shared import lead_features, measure
from ecgfast.studies.train.quality_noise import (
    RATE,
    SOURCE_RATE,
    NoiseMaker,
    Strip,
    damage,
    log_uniform,
    random_cut,
    without_baseline,
)

TRAINING_RECORDS = (*(name for name in mitdb.DS1 if name not in nstdb.SOURCES), "102", "107")

_SOURCE_SECONDS = 30
_SOURCE_SHARES = (0.6, 0.33, 0.07)  # Holter, resting and generated
_WITHOUT_HEART = 0.06
_BATCH = 50  # strips of one length and rate, measured together
_STEPS_IN_A_MILLIVOLT = 400


@dataclass(frozen=True)
class Examples:
    """`spoiled` is the chance that a strip is unusable, and `causes` the share that each cause has in it."""

    features: NDArray[np.float32]
    spoiled: NDArray[np.float32]
    causes: NDArray[np.float32]


def mixed_examples(count: int, data: PathLike | None, seed: int, every: int = 1) -> Examples:
    """Generate about `count` strips from the training records, or from one in `every` of them."""
    rng = np.random.default_rng(seed)
    noise = NoiseMaker(data, rng)
    hearts = [list(_holter(data, every)), list(_resting(data, every)), list(_generated(rng, every))]
    batches = [_batch(rng, hearts, noise) for _ in range(count // _BATCH)]
    return Examples(*(np.concatenate(part, dtype=np.float32) for part in zip(*batches, strict=True)))


def _holter(data: PathLike | None, every: int) -> Iterator[Strip]:
    length = int(_SOURCE_SECONDS * nstdb.FS)
    for name in TRAINING_RECORDS[::every]:
        path = database_folder("mitdb", data) / name
        signal = read(path).signal
        noisy = nstdb.marked_noisy(path, len(signal))
        for start in range(0, len(signal) - length, length):
            for lead in np.flatnonzero(~noisy[start : start + length].any(axis=0)):
                yield resample(signal[start : start + length, lead], nstdb.FS, SOURCE_RATE)


def _resting(data: PathLike | None, every: int) -> Iterator[Strip]:
    for number in ludb.TUNING_HALF[::every]:
        record = read(database_folder("ludb", data) / str(number))
        yield from (resample(lead, record.fs, SOURCE_RATE) for lead in record.signal.T)


def _generated(rng: np.random.Generator, every: int) -> Iterator[Strip]:
    """Free of all noise, which no recording is."""
    for seed in range(0, 40, every):
        heart: dict[str, Any] = {
            "heart_rate": rng.uniform(35, 150),
            "rhythm": "normal" if seed % 4 else "af",
            "ectopy": rng.choice((0, 0.3)),
        }
        yield from synthetic_ecg(
            _SOURCE_SECONDS, SOURCE_RATE, noise=0, n_leads=6, seed=seed, **heart
        ).record.signal.T


def _batch(rng: np.random.Generator, hearts: list[list[Strip]], noise: NoiseMaker) -> tuple[Any, Any, Any]:
    length = RATE * (10 if rng.random() < 0.65 else int(rng.integers(2, 16)))
    fs = float(RATE if rng.random() < 0.88 else rng.integers(50, 110))
    strips, spoiled, causes = zip(*(_example(rng, hearts, noise, length) for _ in range(_BATCH)), strict=True)
    signal = np.column_stack([resample(strip, RATE, fs) for strip in strips])
    return lead_features(measure(signal, fs, np.array([0, len(signal)]))), spoiled, causes


def _example(
    rng: np.random.Generator, hearts: list[list[Strip]], noise: NoiseMaker, length: int
) -> tuple[Strip, float, Strip]:
    mixture = noise.mixture(length)
    strip, (spoiled, causes) = mixture.sum(axis=0), damage(mixture)
    if rng.random() < _WITHOUT_HEART:
        strip, spoiled = strip / np.ptp(strip) if strip.any() else noise.tone(length), 1.0
    else:
        strip += _clean_strip(rng, hearts[rng.choice(len(hearts), p=_SOURCE_SHARES)], length)
    steps = np.rint(strip * log_uniform(rng, 0.15, 3) * _STEPS_IN_A_MILLIVOLT)
    return steps / _STEPS_IN_A_MILLIVOLT, spoiled, causes


def _clean_strip(rng: np.random.Generator, sources: list[Strip], length: int) -> Strip:
    """With QRS complexes of size 1; every other one is slowed or quickened, for other heart rates."""
    ecg = random_cut(rng, sources, length, 1.0 if rng.random() < 0.5 else log_uniform(rng, 0.7, 1.7))
    parts = np.array_split(without_baseline(ecg), length // (2 * RATE))
    return ecg / max(float(np.median([np.ptp(part) for part in parts])), 1e-3)
