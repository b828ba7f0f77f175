"""Random variants of a marked strip: other ages, recorders, intervals, wave sizes, rhythms and noise."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from ecgfast.datasets.databases.ludb import RATE
from ecgfast.qrs._shared import clock_of_samples
from ecgfast.studies.train.network import Floats
from ecgfast.studies.train.wave_strips import QRS, MarkedStrip, P, T

_TP, _P, _PR, _QRS_START, _QRS, _QRS_END, _ST, _T_RISE, _T_FALL = range(9)  # the parts of a cycle
_QRS_PARTS = slice(_QRS_START, _ST)
_APART = 2.5  # seconds at both ends of a lead, so that the beats of two leads are no neighbours


@dataclass(frozen=True)
class MarkedBeats:
    """Leads one after another, with gaps between them. `marks` and `known` are as in a MarkedStrip."""

    x: NDArray[np.float64]
    fs: float
    peaks: NDArray[np.int64]
    marks: NDArray[np.float64]
    known: NDArray[np.bool_]


class VariantMaker:
    def __init__(self, strip: MarkedStrip) -> None:
        self._marks, self._lead, self._known = strip.marks, strip.lead, strip.known
        self._mixing = 0.5 if strip.shared_marks else 0.12
        self._x = (strip.x - np.median(strip.x, axis=1, keepdims=True)) / np.ptp(strip.x, axis=1)[:, None]
        smooth = uniform_filter1d(self._x, 5)
        tables = [self._marks[self._lead == lead] for lead in range(len(smooth))]
        self._t_waves, self._p_waves = (
            np.array([_bumps(x, table[:, wave]) for x, table in zip(smooth, tables, strict=True)])
            for wave in (T, P)
        )
        self._along_qrs = np.array([_along(smooth.shape[1], table[:, QRS]) for table in tables])
        self._fullest = max(tables, key=lambda table: np.isfinite(table).sum())
        self._segment, self._beat = _segments(self._fullest, smooth.shape[1])
        self._st_shift = uniform_filter1d(_st_shift(self._fullest, smooth.shape[1]), 21)

    def make(self, rng: np.random.Generator, mild_share: float) -> MarkedBeats:
        """A mild variant is an adult's, with the complexes and the recorder that the strip had."""
        is_bold = rng.random() >= mild_share
        fibrillates, is_paced = rng.random() < 0.1, is_bold and rng.random() < 0.05
        x, p_waves, marks = self._reshape_waves(rng, fibrillates, is_bold)
        marks[:, QRS, 1] = self._beat_marks(rng, x)
        haste = rng.uniform(0.3, 1.5) if rng.random() < 0.25 else rng.normal(0, 0.2)
        time = self._warp(rng, haste, fibrillates, is_paced, is_bold)
        fs = float(rng.choice([100, 128, 250, 250, 250, 300, 360, 500]))
        marks = np.interp(marks, np.arange(len(time)), time * fs)
        start, stop = self._crop(rng, marks, fs)
        source = np.interp(np.arange(start, stop) / fs, time, np.arange(len(time)))
        if rng.random() < (
            0.7 if haste > 0.9 else 0.15 * is_bold
        ):  # the P wave nears the T wave, or lies on it
            earlier = round(rng.uniform(*((0, 0.07) if haste > 0.9 else (-0.025, 0.11))) * fs)
            x = _at(x, source) + np.roll(_at(p_waves, source), -earlier, axis=1)
            marks[:, P] -= earlier
        else:
            x = _at(x + p_waves, source)
        if is_paced:
            x += self._spikes(rng, x.shape, fs, marks, start)
        x = (_recorded(rng, x, fs) if is_bold else x) + _noise(rng, x.shape, fs, fibrillates)
        speed = np.exp(rng.uniform(0, 1.1)) if is_bold and rng.random() < 0.25 else 1  # a child
        return self._join(rng, x, fs, marks - start, speed)

    def _reshape_waves(
        self, rng: np.random.Generator, fibrillates: bool, is_bold: bool
    ) -> tuple[Floats, Floats, NDArray[np.float64]]:
        """The leads without their P waves, those waves, and the marks."""
        leads = len(self._x)
        t_gain, p_gain = np.exp(rng.normal(-0.05, 0.4, (2, leads, 1))).astype(np.float32)
        p_gain *= 2 if rng.random() < 0.15 else 1
        p_gain *= np.where(rng.random((leads, 1)) < 0.15, -1, 1)
        keeps_p = rng.random(self._beat[-1] + 1) >= (
            fibrillates or rng.choice([0, 0.3, 1], p=[0.87, 0.09, 0.04])
        )
        ectopic = (rng.random(len(keeps_p)) < 0.3) & (rng.random() < 0.2)
        beat_gain = keeps_p * np.where(ectopic, rng.choice([-1.2, -0.8, 1.5], len(keeps_p)), 1)
        marks = self._marks.copy()
        marks[~keeps_p[self._beat[np.nan_to_num(marks[:, P, 1]).astype(int)]], P] = np.nan
        flat = rng.random(leads) < 0.015
        t_gain[flat], marks[flat[self._lead], T] = 0, np.nan
        x = self._x + (t_gain - 1) * self._t_waves - self._p_waves
        additions = np.array([self._st_shift, _u_waves(rng, self._fullest, x.shape[1])])
        sizes = (
            rng.normal(0, [0.06, 0.025], (leads, 2)) * (rng.random((leads, 2)) < (0.3, 0.15)) * ~flat[:, None]
        )
        x += (is_bold * sizes @ additions).astype(np.float32)
        if is_bold and rng.random() < 0.25:
            x += _splinters(rng, self._along_qrs)
        mixing = rng.normal(0, self._mixing, (leads, 1)).astype(np.float32) * (is_bold and rng.random() < 0.7)
        other = np.roll(np.arange(leads), 1 + 2 * rng.integers(leads))
        p_waves = p_gain * beat_gain.astype(np.float32)[self._beat] * self._p_waves
        return x + mixing * x[other], p_waves + mixing * p_waves[other], marks

    def _beat_marks(self, rng: np.random.Generator, x: Floats) -> NDArray[np.float64]:
        """Mostly where a detector puts the beat; else on the annotators' R, or as if by another lead."""
        onset, marked, offset = self._marks[:, QRS].T
        is_whole = ~np.isnan(onset + offset)
        onset, offset = np.where(is_whole, (onset, offset), marked)
        points = np.rint(np.linspace(onset, offset, 24, axis=1)).astype(int)
        levels = x[self._lead[:, None], points]
        apex = points[np.arange(len(points)), np.abs(levels - levels[:, :1]).argmax(axis=1)]
        elsewhere = onset + rng.uniform(0.2, 0.75, len(x))[self._lead] * (offset - onset)
        return np.choose(rng.choice(3, len(x), p=[0.55, 0.15, 0.3])[self._lead], (apex, marked, elsewhere))

    def _warp(
        self, rng: np.random.Generator, haste: float, fibrillates: bool, is_paced: bool, is_bold: bool
    ) -> NDArray[np.float64]:
        """The new time of each sample in seconds. Diastole gives way first, as when a heart speeds up."""
        stretch = np.exp(
            rng.normal(0, [0.2, 0.14, 0.45, 0.08, 0.08, 0.08, 0.3, 0.15, 0.15])
            - haste * np.array([2.6, 0.25, 0.5, 0.1, 0.1, 0.1, 0.9, 0.35, 0.35])
        )
        stretch[_QRS_PARTS] *= rng.uniform(1.3, 2.1) if is_paced else np.exp(rng.normal(0, 0.12))
        if is_bold and rng.random() < 0.15:  # a block, or a delta wave
            stretch[_QRS_PARTS] *= rng.uniform(1, [1.8, 1.6, 2.2])
        if is_bold and rng.random() < 0.1:  # a long QT
            stretch[_ST:] *= rng.uniform(1, [2.5, 1.7, 1.9])
        irregularity = 0.7 if fibrillates else rng.choice([0, 0.1, 0.6], p=[0.5, 0.3, 0.2])
        pause = np.exp(rng.normal(0, irregularity, self._beat[-1] + 1))
        slowness = stretch[self._segment] * np.where(self._segment == _TP, pause[self._beat], 1)
        # Smoothing hides the bounds, which a kink would give away.
        return np.cumsum(np.exp(uniform_filter1d(np.log(np.minimum(slowness, 3)), 15))) / RATE

    def _spikes(
        self,
        rng: np.random.Generator,
        shape: tuple[int, ...],
        fs: float,
        marks: NDArray[np.float64],
        start: int,
    ) -> Floats:
        """A pacemaker's, drawn out as a tape does. Moves the QRS onsets in `marks`, and some beats."""
        at = np.nan_to_num(marks[:, QRS, 0] - rng.uniform(0, 0.02) * fs).astype(int)
        rows = np.flatnonzero((at > start) & (at < start + shape[1] - 2))
        spikes, fall = np.zeros(shape, np.float32), np.exp(-1 / (rng.uniform(0.008, 0.025) * fs))
        spikes[self._lead[rows], at[rows] - start + 1] = rng.normal(0, 1.2, shape[0])[self._lead[rows]]
        rise = max(2, round(0.012 * fs))
        marks[rows, QRS, 0] = at[rows] - 0.006 * fs  # where a tape begins to show it
        marks[rows, QRS, 1] = at[rows] + rise if rng.random() < 0.6 else marks[rows, QRS, 1]
        return lfilter(np.ones(rise, np.float32) / rise, np.array([1, -fall], np.float32), spikes)

    def _crop(self, rng: np.random.Generator, marks: NDArray[np.float64], fs: float) -> tuple[int, int]:
        start, stop = np.nanmin(marks) - 0.15 * fs, np.nanmax(marks) + 0.15 * fs
        if rng.random() < 0.06:  # a lone beat, as between pauses
            beat = marks[rng.integers(len(marks))]
            start, stop = np.nanmin(beat) - 0.1 * fs, np.nanmax(beat) + rng.uniform(0.05, 0.2) * fs
        elif rng.random() < 0.15:
            length = min(rng.uniform(1.2, 4) * fs, stop - start)
            start += rng.random() * (stop - start - length)
            stop = start + length
        return round(start), round(stop)

    def _join(
        self, rng: np.random.Generator, x: Floats, fs: float, marks: NDArray[np.float64], speed: float
    ) -> MarkedBeats:
        leads, length = x.shape
        peaks = marks[:, QRS, 1] + rng.normal(0, 0.004 * fs, len(marks))
        inside = (peaks >= 0) & (peaks < length - 1)
        marks[(marks[:, :, 0] < 0) | (marks[:, :, 2] >= length)] = np.nan
        apart = round(_APART * fs * speed)
        joined = np.empty((leads, length + 2 * apart))
        joined[:, apart:-apart] = x * rng.choice([-1, 1], (leads, 1))
        joined[:, :apart], joined[:, -apart:] = joined[:, [apart]], joined[:, [-apart - 1]]
        shift = self._lead * joined.shape[1] + apart
        positions, kept = np.unique(np.rint(peaks + shift)[inside].astype(np.int64), return_index=True)
        marks += shift[:, None, None]
        fs *= speed / clock_of_samples([joined.ravel()], fs * speed, positions)
        return MarkedBeats(joined.ravel(), fs, positions, marks[inside][kept], self._known[inside][kept])


def _at(x: Floats, source: NDArray[np.float64]) -> Floats:
    left = np.minimum(source.astype(int), x.shape[1] - 2)
    before = x.take(left, axis=1)
    return before + (x.take(left + 1, axis=1) - before) * (source - left).astype(np.float32)


def _recorded(rng: np.random.Generator, x: Floats, fs: float) -> Floats:
    """A tape or a wearable dulls the complexes, droops after them, and may clip them."""
    if fs > 200 and rng.random() < 0.2:
        x = uniform_filter1d(x, 1 + 2 * round(rng.uniform(0.004, 0.011) * fs))
    if rng.random() < 0.2:
        pole = np.exp(-2 * np.pi * rng.uniform(0.1, 0.9) / fs)
        x = lfilter(*np.array([[1, -1], [1, -pole]], np.float32), x - x[:, :1])
    return np.clip(x, -0.45, 0.45) if rng.random() < 0.03 else x


def _bumps(x: Floats, waves: NDArray[np.float64]) -> Floats:
    """What each wave adds to the line between its ends."""
    bumps = np.zeros_like(x)
    for onset, _, offset in waves[waves[:, 0] < waves[:, 2]].astype(int).tolist():
        line = x[onset] + (x[offset] - x[onset]) / (offset - onset) * np.arange(offset - onset)
        bumps[onset:offset] = x[onset:offset] - line
    return bumps


def _along(length: int, waves: NDArray[np.float64]) -> Floats:
    """From 0 to 1 through each wave, and 0 outside."""
    shares = np.zeros(length, np.float32)
    for onset, _, offset in waves[waves[:, 0] < waves[:, 2]].astype(int).tolist():
        shares[onset:offset] = np.arange(offset - onset) / (offset - onset)
    return shares


def _splinters(rng: np.random.Generator, along: Floats) -> Floats:
    """Shoulders, notches and further deflections within each complex, as a scar or a block makes them."""
    size, turns, phase = rng.uniform((0.05, 0.5, 0), (0.45, 3.5, 1), (len(along), 1, 3)).astype(np.float32).T
    return size.T * np.sin(np.pi * along) * np.sin(2 * np.pi * (turns.T * along + phase.T))


def _st_shift(table: NDArray[np.float64], length: int) -> NDArray[np.float64]:
    """One from the end of each complex, and back to nothing with its T wave."""
    corners = np.column_stack((table[:, QRS, 1:], table[:, T, ::2]))
    corners = np.maximum.accumulate(corners[~np.isnan(corners).any(axis=1)].ravel())
    heights = np.resize([0, 1, 1, 0], len(corners))
    return np.interp(np.arange(length), corners, heights) if len(corners) else np.zeros(length)


def _u_waves(rng: np.random.Generator, table: NDArray[np.float64], length: int) -> NDArray[np.float64]:
    bump, waves = np.hanning(round(rng.uniform(0.12, 0.24) * RATE)), np.zeros(length)
    starts = table[:, T, 2] + rng.uniform(-0.02, 0.04) * RATE
    for start in starts[starts + len(bump) < np.append(table[1:, QRS, 0] - 0.15 * RATE, length)].astype(int):
        waves[start : start + len(bump)] = bump
    return waves


def _segments(table: NDArray[np.float64], length: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each sample, its part of the cycle, and the number of the next complex."""
    segment = np.full(length, _TP)
    for qrs, t, p in table:
        third = (qrs[2] - qrs[0]) / 3
        bounds = (p[0], p[2], qrs[0], qrs[0] + third, qrs[2] - third, qrs[2], *t)
        for part, (start, stop) in enumerate(pairwise(bounds), _P):
            if start < stop:
                segment[int(start) : int(stop)] = part
    return segment, np.searchsorted(table[:, QRS, 1], np.arange(length))


def _noise(
    rng: np.random.Generator, shape: tuple[int, ...], fs: float, fibrillates: bool
) -> NDArray[np.float32]:
    leads, length = shape
    seconds = np.arange(length) / fs
    white = rng.standard_normal(length)
    pole = np.exp(-2 * np.pi * rng.uniform(2, 15) / fs)
    flutters = rng.random() < 0.3
    hertz = rng.uniform(3.8, 5.5) if flutters else rng.uniform(4, 8) + 6 * lfilter([0.02], [1, -0.98], white)
    phase = 2 * np.pi * np.cumsum(np.broadcast_to(hertz, length)) / fs
    sources = [  # each with its chance and its usual size, in shares of the lead's range
        (white, 0.5, 0.006),
        (lfilter([np.sqrt(1 - pole**2)], [1, -pole], white[::-1]), 0.3, 0.007),
        (np.sin(2 * np.pi * rng.uniform(0.1, 0.7) * seconds + rng.uniform(0, 7)), 0.4, 0.08),
        (np.sin(2 * np.pi * rng.choice([50, 60]) * seconds), 0.1, 0.015),
        (np.sin(phase) + 0.3 * np.sin(2 * phase), 0.9 * fibrillates, 0.035 if flutters else 0.018),
    ]
    waves, chances, sizes = (np.array(column) for column in zip(*sources, strict=True))
    draws = (leads, len(sources))
    gains = (rng.random(draws) < chances) * sizes * np.exp(rng.normal(0, 0.8, draws))
    return (gains @ waves).astype(np.float32)
