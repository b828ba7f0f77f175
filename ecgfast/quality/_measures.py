"""What is measured in each window of each lead. The structs in _core/quality/ describe each measure."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.quality import faults as lead_faults
from ecgfast._core.quality import shape as lead_shape
from ecgfast.dsp._shared import baseline, resample_span, resampled_length
from ecgfast.qrs._shared import PADDING, Taker

WINDOW_SECONDS = 10
MARGIN = 2  # seconds, which spare the filters an edge where the record has none
# 25 µV, less a little so that rounding cannot bring a span of exactly that below it.
FLAT_SPAN = 0.0249
_DEFAULT_GAIN = 200
_HOLD_SECONDS = 0.02  # at one value, before an extreme counts as clipped
_LARGEST_SAMPLE = 1e9  # keeps sums of squares within float32

FAULTS, SHAPE = (
    np.dtype([(name, np.float32, np.shape(blank)) for name, blank in kernel.FIELDS.items()])
    for kernel in (lead_faults, lead_shape)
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


def measure(
    signal: NDArray[Any],
    fs: float,
    edges: NDArray[np.int64],
    clock: float = 1.0,
    origin: int = 0,
    takers: Mapping[int, Taker] | None = None,
) -> Measures:
    """Measure the windows between `edges`. `signal` runs from sample `origin`, to MARGIN around them.

    Faults are the recorder's, and keep real time. Shape and seconds are those of a heart slowed by `clock`.
    `takers`, by column, are offered the leads at the working rate.
    """
    leads = np.empty(signal.shape[::-1], np.float32)
    with np.errstate(over="ignore"):
        leads[:] = signal.T
    faults = np.empty((len(edges) - 1, len(leads)), FAULTS)
    lead_faults.measure(
        leads, edges - origin, _carriers(fs), FLAT_SPAN, max(1, round(_HOLD_SECONDS * fs)), faults
    )
    if clock == 1:
        return Measures(faults, _shapes(leads, fs, edges, origin, takers or {}), np.diff(edges) / fs)

    # A slowed window is too long for the model, so it gets the mean of its parts.
    seconds = np.diff(edges) * (clock / fs)
    counts = np.maximum(np.rint(seconds / WINDOW_SECONDS), 1).astype(np.int64)
    firsts = np.append(0, np.cumsum(counts))
    parts = _shapes(leads, fs / clock, np.interp(np.arange(firsts[-1] + 1), firsts, edges), origin, {})
    means = np.add.reduceat(parts.view(np.float32), firsts[:-1]) / counts[:, np.newaxis].astype(np.float32)
    return Measures(faults, means.view(SHAPE), seconds / counts)


def _shapes(
    leads: NDArray[np.float32], fs: float, edges: NDArray[Any], origin: int, takers: Mapping[int, Taker]
) -> NDArray[np.void]:
    rate, stop = lead_shape.WORKING_RATE, origin + leads.shape[1]
    bounds = np.rint(edges * rate / fs).astype(np.int64)
    if edges[-1] == stop:
        bounds[-1] = resampled_length(stop, fs, rate)
    first, last = max(0, int(bounds[0]) - PADDING), int(bounds[-1]) + PADDING
    resampled = np.array([resample_span(lead, fs, rate, first, last, origin) for lead in leads])
    resampled.clip(-_LARGEST_SAMPLE, _LARGEST_SAMPLE, out=resampled)
    baselines = np.array([baseline(lead, rate) for lead in resampled])
    for column, take in takers.items():
        take(first, resampled[column], baselines[column])
    shape = np.empty((len(edges) - 1, len(leads)), SHAPE)
    lead_shape.measure(resampled, baselines, bounds - first, shape)
    return shape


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
