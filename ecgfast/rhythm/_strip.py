"""What the first feature set measures on a strip: a clean copy, its beats, and its episodes' quality."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.rhythm import strips as kernel
from ecgfast.dsp import remove_baseline
from ecgfast.dsp._shared import resample
from ecgfast.qrs import Waves
from ecgfast.qrs._shared import frozen_beats
from ecgfast.quality._shared import MATCH_SECONDS, band_ratios, skewness_and_kurtosis

Series: TypeAlias = NDArray[np.float64]
RATE, _MARGIN = kernel.STRIP_RATE, kernel.STRIP_MARGIN
RR, _CONFIRMED = map(kernel.MEASURES.index, ("rr", "confirmed"))
_GOOD_AGREEMENT, _GOOD_KURTOSIS = 0.8, 3.5


@dataclass(frozen=True)
class Strip:
    """`signals` are the lead and what cancellation leaves: at RATE, without baseline, and zero in gaps.

    `beats` has a row for each beat, whose columns are described in _core/rhythm/beat.pxd.
    `quality` has a row for each episode: bSQI, sSQI, kSQI and fSQI.
    """

    signals: NDArray[np.float32]
    template: NDArray[np.float32]
    beats: NDArray[np.float64]
    quality: NDArray[np.float64]
    good_episodes: NDArray[np.bool_]
    in_good_episode: NDArray[np.bool_]
    recorded_seconds: float


def measure_strip(
    samples: NDArray[Any], waves: Waves, real: NDArray[np.bool_], start: int = 0, own: slice = slice(None)
) -> Strip:
    """`samples` run from `start`, and hold the `own` beats. `real` is that of their series."""
    clean, missing = _clean_copy(samples, waves.fs)
    signals, peaks = np.array([clean, clean]), np.ascontiguousarray(waves.peaks[own])
    template, positions = np.empty(kernel.TEMPLATE_WIDTH, np.float32), np.empty(len(peaks))
    table = np.empty((len(peaks), len(kernel.MEASURES)))
    found = peaks, np.ascontiguousarray(waves.marks[own]), real[own].view(np.uint8)
    kernel.measure(signals, *found, start, start + len(samples), waves.fs, template, positions, table)
    x = signals[0, _MARGIN:-_MARGIN]
    edges = even_edges(len(x), kernel.EPISODE_SAMPLES)
    episodes = x[: (len(edges) - 1) * edges[1]].reshape(len(edges) - 1, edges[1])
    quality = np.zeros((len(episodes), 4))
    quality[:, 1:3] = [skewness_and_kurtosis(episode) for episode in episodes]
    quality[:, 0], table[:, _CONFIRMED] = _agreement(x, edges, positions)
    if edges[1] > RATE:
        quality[:, 3] = band_ratios(episodes.T, RATE, [(5, 14)], (5, 40))[:, 0]
    good = (quality[:, 0] >= _GOOD_AGREEMENT) & (quality[:, 2] >= _GOOD_KURTOSIS)
    in_good = good[edges[1:-1].searchsorted(positions, "right")]
    return Strip(signals, template, table, quality, good, in_good, (len(x) - missing) / RATE)


def even_edges(length: int, size: float) -> NDArray[np.int64]:
    """Cut `length` samples into equal parts, each as near to `size` as can be."""
    parts = max(1, round(length / size))
    return np.arange(parts + 1, dtype=np.int64) * length // parts


def _clean_copy(samples: NDArray[Any], fs: float) -> tuple[NDArray[np.float32], int]:
    """The lead with a margin of zeros, and how many of its samples are missing."""
    x = resample(samples, fs, RATE)
    clean = np.zeros(len(x) + 2 * _MARGIN, np.float32)
    missing = (~(np.abs(x) < kernel.LARGEST_SAMPLE)).nonzero()[0]
    x[missing] = np.nan
    inside = clean[_MARGIN : _MARGIN + len(x)]
    inside[:] = remove_baseline(x, RATE)
    inside[missing] = 0
    # These weights take out most of what the resampler leaves of mains hum.
    clean[1:-1] = 0.4 * clean[1:-1] + 0.3 * (clean[:-2] + clean[2:])
    return clean, len(missing)


def _agreement(x: NDArray[np.float32], edges: NDArray[np.int64], positions: Series) -> tuple[Series, Series]:
    """The bSQI of each episode, and for each beat how many of the two detectors found it."""
    first, second = frozen_beats(x, RATE, "jqrs"), frozen_beats(x, RATE, "pan-tompkins")
    shared = first[_has_partner(first, second)]
    found, agreed = first.searchsorted(edges), shared.searchsorted(edges)
    confirmed = np.add(_has_partner(positions, first), _has_partner(positions, second), dtype=np.float64)
    return (agreed[1:] - agreed[:-1]) / np.maximum(found[1:] - found[:-1], 1), confirmed


def _has_partner(peaks: NDArray[Any], others: NDArray[np.int64]) -> NDArray[np.bool_]:
    reach = MATCH_SECONDS * RATE
    return others.searchsorted(peaks + reach, "right") > others.searchsorted(peaks - reach)
