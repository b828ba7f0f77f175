"""Random variants of a marked record: other rates, intervals, wave sizes, rhythms and kinds of noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from ecgfast.datasets.databases.ludb import RATE, MarkedLead

_P_REACH, _T_REACH = 0.42 * RATE, 0.7 * RATE
_TP, _P, _PR, _QRS, _ST, _T = range(6)


@dataclass(frozen=True)
class MarkedBeats:
    """Leads one after another, with gaps between them, and the waves of every beat.

    `marks` is beats by waves (QRS, T, P) by (onset, peak, offset), with NaN for an absent wave.
    `known` is beats by waves, and false where the annotators stopped short of the wave.
    """

    x: NDArray[np.float64]
    fs: float
    peaks: NDArray[np.int64]
    marks: NDArray[np.float64]
    known: NDArray[np.bool_]


class VariantMaker:
    def __init__(self, leads: Sequence[MarkedLead]) -> None:
        leads = [lead for lead in leads if len(lead.waves["qrs"]) > 1]
        tables = [_beat_table(lead) for lead in leads]
        self._marks = np.concatenate(tables)
        self._lead = np.repeat(np.arange(len(leads)), [len(table) for table in tables])
        self._known = np.ones(self._marks.shape[:2], bool)
        ends = np.cumsum([len(table) for table in tables])
        self._known[ends - 1, 1] = self._known[np.append(0, ends[:-1]), 2] = False
        self._known[:, 0] = ~np.isnan(self._marks[:, 0]).any(axis=1)
        self._x = np.array([(lead.x - np.median(lead.x)) / np.ptp(lead.x) for lead in leads], np.float32)
        smooth = uniform_filter1d(self._x, 5)
        self._main_apex = np.array(
            [_main_apex(smooth[lead], qrs) for lead, qrs in zip(self._lead, self._marks[:, 0], strict=True)]
        )
        self._t_waves, self._p_waves = (
            np.array([_bumps(x, table[:, wave]) for x, table in zip(smooth, tables, strict=True)])
            for wave in (1, 2)
        )
        self._segment, self._beat = _segments(
            max(tables, key=lambda t: np.isfinite(t).sum()), smooth.shape[1]
        )

    def make(self, rng: np.random.Generator) -> MarkedBeats:
        fibrillates = rng.random() < 0.12
        x, marks = self._reshape_waves(rng, fibrillates)
        on_main_apex = (rng.random(len(x)) < 0.7)[self._lead]
        marks[on_main_apex, 0, 1] = self._main_apex[on_main_apex]
        time = self._warp(rng, fibrillates)
        fs = float(rng.choice([100, 128, 250, 250, 300, 360, 360, 500]))
        marks = np.interp(marks, np.arange(len(time)), time * fs)
        start, stop = self._crop(rng, marks, fs)
        source = np.interp(np.arange(start, stop) / fs, time, np.arange(len(time)))
        x = uniform_filter1d(x, 3) if fs < 200 else x
        left = np.minimum(source.astype(int), len(time) - 2)
        x = x[:, left] + (x[:, left + 1] - x[:, left]) * (source - left).astype(np.float32)
        x += _noise(rng, x.shape, fs, fibrillates)
        return self._join(rng, x, fs, marks - start)

    def _reshape_waves(
        self, rng: np.random.Generator, fibrillates: bool
    ) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
        leads = len(self._x)
        t_gain, p_gain = np.exp(rng.normal(0, 0.35, (2, leads, 1))).astype(np.float32)
        p_gain *= np.where(rng.random((leads, 1)) < 0.15, -1, 1)
        keeps_p = rng.random(self._beat[-1] + 1) >= (
            fibrillates or rng.choice([0, 0.3, 1], p=[0.85, 0.1, 0.05])
        )
        ectopic = (rng.random(len(keeps_p)) < 0.3) & (rng.random() < 0.2)
        beat_gain = keeps_p * np.where(ectopic, rng.choice([-1.2, -0.8, 1.5], len(keeps_p)), 1)
        marks = self._marks.copy()
        marks[~keeps_p[self._beat[np.nan_to_num(marks[:, 2, 1]).astype(int)]], 2] = np.nan
        flat = rng.random(leads) < 0.015
        t_gain[flat], marks[flat[self._lead], 1] = 0, np.nan
        x = (
            self._x
            + (t_gain - 1) * self._t_waves
            + (p_gain * beat_gain.astype(np.float32)[self._beat] - 1) * self._p_waves
        )
        return x + rng.normal(0, 0.15, (leads, 1)).astype(np.float32) * x[rng.permutation(leads)], marks

    def _warp(self, rng: np.random.Generator, fibrillates: bool) -> NDArray[np.float64]:
        """The new time of each sample in seconds. Diastole gives way first, as when a heart speeds up."""
        haste = rng.uniform(0.3, 1.5) if rng.random() < 0.3 else rng.normal(0, 0.2)
        stretch = np.exp(
            rng.normal(0, [0.2, 0.12, 0.45, 0.14, 0.25, 0.12])
            - haste * np.array([2.6, 0.25, 0.5, 0.1, 0.9, 0.35])
        )
        irregularity = 0.7 if fibrillates else rng.choice([0, 0.1, 0.6], p=[0.5, 0.3, 0.2])
        pause = np.exp(rng.normal(0, irregularity, self._beat[-1] + 1))
        slowness = stretch[self._segment] * np.where(self._segment == _TP, pause[self._beat], 1)
        # Smoothing hides the bounds, which a kink would give away.
        return np.cumsum(np.exp(uniform_filter1d(np.log(np.minimum(slowness, 3)), 15))) / RATE

    def _crop(self, rng: np.random.Generator, marks: NDArray[np.float64], fs: float) -> tuple[int, int]:
        start, stop = np.nanmin(marks) - 0.15 * fs, np.nanmax(marks) + 0.15 * fs
        if rng.random() < 0.2:
            length = min(rng.uniform(1.2, 4) * fs, stop - start)
            start += rng.random() * (stop - start - length)
            stop = start + length
        return round(start), round(stop)

    def _join(
        self, rng: np.random.Generator, x: NDArray[np.float32], fs: float, marks: NDArray[np.float64]
    ) -> MarkedBeats:
        leads, length = x.shape
        peaks = marks[:, 0, 1] + rng.normal(0, 0.004 * fs, len(marks))
        elsewhere = (
            np.take(rng.random(leads) < 0.2, self._lead) & self._known[:, 0]
        )  # another apex of the complex
        share = np.take(rng.uniform(0.25, 0.75, leads), self._lead)
        peaks = np.where(elsewhere, marks[:, 0, 0] + share * (marks[:, 0, 2] - marks[:, 0, 0]), peaks)
        inside = (peaks >= 0) & (peaks < length - 1)
        marks[(marks[:, :, 0] < 0) | (marks[:, :, 2] >= length)] = np.nan
        joined = np.pad(x * rng.choice([-1, 1], (leads, 1)), ((0, 0), (round(1.6 * fs),) * 2), "edge")
        shift = self._lead * joined.shape[1] + round(1.6 * fs)
        positions, kept = np.unique(np.rint(peaks + shift)[inside].astype(np.int64), return_index=True)
        marks += shift[:, None, None]
        return MarkedBeats(joined.ravel(), fs, positions, marks[inside][kept], self._known[inside][kept])


def _beat_table(lead: MarkedLead) -> NDArray[np.float64]:
    qrs = lead.waves["qrs"]
    table = np.full((len(qrs), 3, 3), np.nan)
    table[:, 0] = qrs
    for wave in lead.waves["t"][::-1]:
        beat = np.searchsorted(qrs[:, 1], wave[1]) - 1
        if beat >= 0 and wave[1] - qrs[beat, 1] < _T_REACH:
            table[beat, 1] = wave
    for wave in lead.waves["p"]:
        beat = np.searchsorted(qrs[:, 1], wave[1])
        if beat < len(qrs) and qrs[beat, 1] - wave[1] < _P_REACH:
            table[beat, 2] = wave
    table[table < 0] = np.nan
    return table


def _main_apex(x: NDArray[np.float32], qrs: NDArray[np.float64]) -> float:
    """Where a detector puts the beat; the annotators prefer the R wave, however small."""
    if np.isnan(qrs).any():
        return float(qrs[1])
    onset, _, offset = qrs.astype(int)
    return float(onset + np.abs(x[onset : offset + 1] - x[onset]).argmax())


def _bumps(x: NDArray[np.float32], waves: NDArray[np.float64]) -> NDArray[np.float32]:
    """What each wave adds to the line between its ends."""
    bumps = np.zeros_like(x)
    for onset, _, offset in waves[~np.isnan(waves).any(axis=1)].astype(int):
        bumps[onset:offset] = x[onset:offset] - np.linspace(x[onset], x[offset], offset - onset)
    return bumps


def _segments(table: NDArray[np.float64], length: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each sample, its part of the cycle, and the number of the next complex."""
    segment = np.full(length, _TP)
    for qrs, t, p in table:
        parts = {_P: p[::2], _PR: (p[2], qrs[0]), _QRS: qrs[::2], _ST: (qrs[2], t[0]), _T: t[::2]}
        for part, (start, stop) in parts.items():
            if start < stop:
                segment[int(start) : int(stop)] = part
    return segment, np.searchsorted(table[:, 0, 1], np.arange(length))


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
