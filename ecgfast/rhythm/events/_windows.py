"""Windows of 4 s, one each second: which of them show plain beats, and the features of the rest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgfast._base.spans import blocks, overlap
from ecgfast._core.events import windows as kernel
from ecgfast.qrs._shared import PADDING, WORKING_RATE, PreparedLead

FEATURE_SET = "event-windows-1"
WINDOW_SECONDS = kernel.SIZE // kernel.HOP
TRACES = 2
_BAND_EDGES = (0, 1.5, 2.5, 4, 6, 9, 13, 19, 28)  # hertz
FEATURE_NAMES = (
    *kernel.NAMES,
    *(f"band_{edge:g}" for edge in _BAND_EDGES),
    *("peak", "at_peak", "second_harmonic", "third_harmonic", "below", "above", "entropy", "median"),
)
COLUMNS = {name: column for column, name in enumerate(FEATURE_NAMES)}

PLAIN = 0.6  # fullness; below it, complexes stand out from a quiet baseline
_FAINT, _HUGE = 0.02, 1e12  # RMS in mV. Fibrillation of under 0.06 mV from peak to peak is asystole.
_HERTZ = WORKING_RATE / kernel.SPECTRUM  # of a bin
_BINS, _LOWEST_PEAK, _HIGHEST_PEAK = (round(hertz / _HERTZ) for hertz in (45, 1, 12))
_BANDS = np.ceil(np.array(_BAND_EDGES) / _HERTZ).astype(np.intp)
_BLOCK = 512


@dataclass(frozen=True)
class Screened:
    """Windows by leads. Window `k` starts at second `k`."""

    fullness: NDArray[np.float32]
    size: NDArray[np.float32]  # RMS in mV
    present: NDArray[np.bool_]  # for at least half of the window
    faint: NDArray[np.bool_]
    plain: NDArray[np.bool_]
    suspect: NDArray[np.bool_]  # none of the above, in more leads than are plain


def screened(leads: Sequence[PreparedLead]) -> Screened:
    length = len(leads[0].cleaned) - 2 * PADDING if len(leads[0]) else 0
    count = max(0, length // kernel.HOP - WINDOW_SECONDS + 1)
    measures, present = np.empty((len(leads), count, 2), np.float32), np.ones((len(leads), count), bool)
    for lead, own, is_present in zip(leads, measures, present, strict=True) if count else ():
        kernel.screen(lead.cleaned, PADDING, own)
        if len(lead.gaps):
            starts, span = np.arange(count) * lead.fs, WINDOW_SECONDS * lead.fs
            is_present[:] = overlap(lead.gaps, starts, starts + span) < span / 2
    fullness, size = measures.T
    is_present = present.T & (size < _HUGE)
    is_live = is_present & (size >= _FAINT)
    plain = is_live & (fullness < PLAIN)
    full = is_live & ~plain
    suspect = full & (full.sum(1) > plain.sum(1))[:, np.newaxis]
    return Screened(fullness, size, is_present, is_present & ~is_live, plain, suspect)


def window_features(cleaned: NDArray[np.float32], windows: NDArray[np.intp]) -> NDArray[np.float32]:
    """A row of FEATURE_NAMES for each of some windows of a cleaned lead."""
    rows = np.empty((len(windows), len(FEATURE_NAMES)), np.float32)
    for block in blocks(len(rows), _BLOCK):
        own, starts = rows[block.start : block.stop], PADDING + kernel.HOP * windows[block.start : block.stop]
        tapered = np.empty((len(own), kernel.SPECTRUM), np.float32)
        kernel.measure(cleaned, starts.astype(np.int64), own, tapered)
        spectrum = np.fft.rfft(tapered)[:, :_BINS]
        own[:, len(kernel.NAMES) :] = _spectral(spectrum.real**2 + spectrum.imag**2)
    return rows


def _spectral(power: NDArray[np.floating]) -> NDArray[np.float32]:
    shares = power / (power.sum(axis=1, keepdims=True) + np.float32(1e-9))
    totals, rows = np.cumsum(shares, axis=1), np.arange(len(shares))
    peak = _LOWEST_PEAK + shares[:, _LOWEST_PEAK:_HIGHEST_PEAK].argmax(axis=1)

    def around(middle: NDArray[np.intp], reach: int) -> NDArray[np.float32]:
        return totals[rows, middle + reach] - totals[rows, middle - reach - 1]

    columns = (
        np.log(np.add.reduceat(shares, _BANDS, axis=1) + 1e-4),
        np.log(peak * _HERTZ),
        around(peak, 2),
        np.log(around(2 * peak, 2) + 1e-4),
        np.log(around(3 * peak, 3) + 1e-4),
        np.log(totals[rows, 7 * peak // 10] + 3e-3),
        np.log(1 - totals[rows, 14 * peak // 10] + 3e-3),
        -(shares * np.log(shares + np.float32(1e-9))).sum(axis=1),
        np.log(((totals > 0.5).argmax(axis=1) + 1) * _HERTZ),
    )
    return np.column_stack(columns)


def window_samples(cleaned: NDArray[np.float32], windows: NDArray[np.intp]) -> NDArray[np.float32]:
    """Windows by samples, with two more to each side."""
    return sliding_window_view(cleaned, kernel.SIZE + 4)[PADDING - 2 + kernel.HOP * windows]


def traces_of(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """Windows by samples by TRACES: the wave and its slope, which depend on neither gain nor polarity."""
    traces = np.empty((len(samples), kernel.SIZE, TRACES), np.float32)
    kernel.trace(samples, traces)
    return traces
