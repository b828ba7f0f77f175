"""What is measured on a strip before any feature: a clean copy, its beats, and its episodes' quality."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.rhythm import shapes as rhythm_shapes
from ecgfast.dsp import remove_baseline
from ecgfast.dsp._shared import resample
from ecgfast.qrs import Waves
from ecgfast.qrs._shared import frozen_beats
from ecgfast.quality._shared import MATCH_SECONDS, band_ratios, skewness_and_kurtosis
from ecgfast.rhythm._statistics import Series

RATE = rhythm_shapes.RATE
PEAK = rhythm_shapes.TEMPLATE_PEAK
RR, _CONFIRMED = map(rhythm_shapes.MEASURES.index, ("rr", "confirmed"))
_MARGIN = rhythm_shapes.MARGIN + 2
_EPISODE_SECONDS = 10
_GOOD_AGREEMENT, _GOOD_KURTOSIS = 0.8, 3.5
_LARGEST_SAMPLE = 1e10  # single precision must hold sums of squares
# Zeros at 50 Hz and at 60 Hz, then a lift that gives the complexes their band back.
_WITHOUT_MAINS = (np.convolve(np.convolve((1, 1, 1), (1, 1.618, 1)), (-0.4, 1.8, -0.4)) / 10.854).astype("f4")
_SETTLING = 10  # samples at each end, where the filters have not yet taken the hum out


@dataclass(frozen=True)
class Strip:
    """Signals are at RATE, upright, without baseline, and zero in gaps.

    `beats` has a row for each beat, whose columns are described in _core/rhythm/beat.pxd.
    `quality` has a row for each episode: bSQI, sSQI, kSQI and fSQI.
    """

    x: NDArray[np.float32]
    residual: NDArray[np.float32]
    template: NDArray[np.float32]
    beats: NDArray[np.float64]
    quality: NDArray[np.float64]
    good_episodes: NDArray[np.bool_]
    in_good_episode: NDArray[np.bool_]
    recorded_seconds: float


def measure_strip(
    samples: NDArray[Any], waves: Waves, real: NDArray[np.bool_], first_set: bool = True
) -> Strip:
    """`real` says for each beat whether the interval before it is.

    Only the first feature set runs two classical detectors; without them all beats count as confirmed,
    and all episodes as good. Only the second is proof against strong hum.
    """
    x, missing = _clean_copy(samples, waves.fs, first_set)
    positions = waves.peaks * (RATE / waves.fs) + _MARGIN
    template = np.empty(rhythm_shapes.TEMPLATE_WIDTH, np.float32)
    table = np.empty((len(waves), len(rhythm_shapes.MEASURES)))
    residual = np.empty_like(x)
    rhythm_shapes.compare_beats(x, positions, template, table, residual)
    inside = slice(_MARGIN, len(x) - _MARGIN)
    sign = np.float32(polarity(template))
    x, positions = sign * x[inside], positions - _MARGIN
    rhythm_shapes.measure_waves(x, waves.marks, waves.fs, table)
    table[1:, RR] = _intervals(positions, real)
    edges = even_edges(len(x), _EPISODE_SECONDS * RATE)
    episodes = x[: (len(edges) - 1) * edges[1]].reshape(len(edges) - 1, edges[1])
    quality, good = np.zeros((len(episodes), 4)), np.ones(len(episodes), bool)
    quality[:, 1:3], table[:, _CONFIRMED] = [skewness_and_kurtosis(episode) for episode in episodes], 2
    if first_set:
        quality[:, 0], table[:, _CONFIRMED] = _agreement(x, edges, positions)
        if edges[1] > RATE:
            quality[:, 3] = band_ratios(episodes.T, RATE, [(5, 14)], (5, 40))[:, 0]
        good = (quality[:, 0] >= _GOOD_AGREEMENT) & (quality[:, 2] >= _GOOD_KURTOSIS)
    in_good = good[edges[1:-1].searchsorted(positions, "right")]
    recorded = (len(x) - len(missing)) / RATE
    return Strip(x, residual[inside], sign * template, table, quality, good, in_good, recorded)


def even_edges(length: int, size: float) -> NDArray[np.int64]:
    """Cut `length` samples into equal parts, each as near to `size` as can be."""
    parts = max(1, round(length / size))
    return np.arange(parts + 1, dtype=np.int64) * length // parts


def polarity(template: NDArray[np.float32]) -> int:
    """-1 for an inverted lead, by a vote of the QRS complex, the T wave and the P wave."""
    votes = 0.0
    for first, last, weight in ((-9, 10, 1.0), (18, 54, 0.7), (-33, -10, 0.5)):
        wave = template[PEAK + first : PEAK + last].tolist()
        votes += weight * (max(wave) + min(wave)) / (max(max(wave), -min(wave)) + 1e-30)
    return -1 if votes < 0 else 1


def _clean_copy(
    samples: NDArray[Any], fs: float, first_set: bool
) -> tuple[NDArray[np.float32], NDArray[np.intp]]:
    """The lead with a margin of zeros, and where it is missing."""
    x = resample(samples, fs, RATE)
    clean = np.zeros(len(x) + 2 * _MARGIN, np.float32)
    missing = (~(np.abs(x) < _LARGEST_SAMPLE)).nonzero()[0]
    x[missing] = np.nan
    if not first_set and len(x) > 4 * _SETTLING:
        x = np.convolve(x, _WITHOUT_MAINS, "same")
        x[:_SETTLING], x[-_SETTLING:] = x[_SETTLING], x[-_SETTLING - 1]
        missing = np.isnan(x).nonzero()[0]
    inside = clean[_MARGIN : _MARGIN + len(x)]
    inside[:] = remove_baseline(x, RATE)
    inside[missing] = 0
    if first_set:  # these weights take out most of what the resampler leaves of mains hum
        clean[1:-1] = 0.4 * clean[1:-1] + 0.3 * (clean[:-2] + clean[2:])
    return clean, missing


def _intervals(positions: Series, real: NDArray[np.bool_]) -> Series:
    """Between the beats as the template aligns them, which is what stored models were trained on."""
    intervals = (positions[1:] - positions[:-1]) / RATE
    intervals[~real[1:] | (intervals < 0.1)] = np.nan
    return intervals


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
