"""What is measured in each window of each lead. Sizes are millivolts, and times seconds."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.quality import faults as lead_faults
from ecgfast._core.quality import shape as lead_shape
from ecgfast.dsp._shared import baseline, resample

# 25 µV, less a little so that rounding cannot bring a span of exactly that below it.
FLAT_SPAN = 0.0249
_DEFAULT_GAIN = 200
_HOLD_SECONDS = 0.02  # at one value, before an extreme counts as clipped
_LARGEST_SAMPLE = 1e9  # keeps sums of squares within float32

FAULTS = np.dtype(
    [
        ("span", "f4"),  # from the lowest sample to the highest
        ("missing", "f4"),  # this and the next two are shares of the window
        ("flat", "f4"),
        ("clipped", "f4"),
        ("mains", "f4"),  # amplitude at 50 or 60 Hz
    ]
)
SHAPE = np.dtype(
    [
        ("qrs_size", "f4"),  # the median beat, peak to peak
        ("smallest_qrs", "f4"),
        ("largest_qrs", "f4"),
        ("amplitude", "f4"),  # peak to peak, without the baseline
        ("deviation", "f4"),
        ("wander", "f4"),  # the baseline, peak to peak
        ("drift", "f4"),  # its path in a second
        ("band_level", "f4", 5),  # octaves from 30-60 Hz down
        ("noise_mean", "f4", 5),  # the same between the beats, in the mean, best and worst second
        ("noise_least", "f4", 5),
        ("noise_most", "f4", 5),
        ("qrs_mismatch", "f4", 3),  # of a beat with its likest: least, median and most
        ("wave_mismatch", "f4", 3),  # the same for the P and T waves
        ("skewness", "f4"),
        ("kurtosis", "f4"),
        ("beat_rate", "f4"),
        ("longest_pause", "f4"),
        ("shortest_rr", "f4"),
        ("rr_change", "f4"),
        ("detector_agreement", "f4"),  # bSQI of "auto" with "difference"
        ("lead_agreement", "f4"),  # mean bSQI with the other leads
    ]
)


@dataclass(frozen=True)
class Measures:
    """`faults` and `shape` are windows by leads, and `seconds` has each window's length."""

    faults: NDArray[np.void]
    shape: NDArray[np.void]
    seconds: NDArray[np.float64]


def millivolts(samples: NDArray[Any]) -> NDArray[Any]:
    """Whole millivolts could not hold an ECG, so integers are taken as stored at WFDB's default gain."""
    return samples if samples.dtype.kind == "f" else samples / _DEFAULT_GAIN


def measure(signal: NDArray[Any], fs: float, edges: NDArray[np.int64]) -> Measures:
    """Measure the windows between `edges`, which run from 0 to the length of `signal`."""
    leads = np.empty(signal.shape[::-1], np.float32)
    with np.errstate(over="ignore"):
        leads[:] = signal.T
    faults = np.empty((len(edges) - 1, len(leads)), FAULTS)
    lead_faults.measure(leads, edges, _carriers(fs), FLAT_SPAN, max(1, round(_HOLD_SECONDS * fs)), faults)

    rate = lead_shape.WORKING_RATE
    resampled = np.array([resample(lead, fs, rate) for lead in leads])
    np.clip(resampled, -_LARGEST_SAMPLE, _LARGEST_SAMPLE, out=resampled)
    baselines = np.array([baseline(lead, rate) for lead in resampled])
    shape = np.empty(faults.shape, SHAPE)
    resampled_edges = np.append(np.rint(edges[:-1] * rate / fs).astype(np.int64), resampled.shape[1])
    lead_shape.measure(resampled, baselines, resampled_edges, shape)
    return Measures(faults, shape, np.diff(edges) / fs)


@lru_cache(maxsize=8)
def _carriers(fs: float) -> NDArray[np.float32]:
    """A tapered second of cosine and sine at each mains frequency, or zeros where `fs` cannot hold it."""
    length = 8 * int(fs / 8)
    taper = np.hanning(length)
    return np.array(
        [
            wave(2 * np.pi * hertz / fs * np.arange(length)) * taper * (2 / taper.sum()) * (fs > 2 * hertz)
            for hertz in (50, 60)
            for wave in (np.cos, np.sin)
        ],
        np.float32,
    )
