"""Short strips of several leads with the waves of every beat, from which training draws its variants."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast.datasets.databases import qtdb
from ecgfast.datasets.databases.ludb import RATE, MarkedLead
from ecgfast.dsp._shared import resample
from ecgfast.qrs import detect_qrs

QRS, T, P = range(3)
# Seconds:
_P_REACH, _T_REACH = 0.42, 0.7
_HOLTER_STRIP, _AROUND_A_BEAT, _SAME_BEAT = 10, 1.0, 0.2
_LATER_T_OFFSET = 0.018  # the QT Database's cardiologist, against the habit of LUDB's
_FEWEST_MARKED = 3  # beats in a strip
_RISE_OVER_FALL = 1.3  # of a usual T wave


@dataclass(frozen=True)
class MarkedStrip:
    """`x` is leads by samples at LUDB's rate. The other arrays have a row for each beat of each lead.

    `marks` is rows by waves (QRS, T, P) by (onset, peak, offset), with NaN for an absent wave.
    `known` has that shape, and is false for what the annotators left open; a mark is then a guess.
    With `shared_marks`, the marks hold for any mixture of the leads.
    """

    x: NDArray[np.float32]
    lead: NDArray[np.intp]
    marks: NDArray[np.float64]
    known: NDArray[np.bool_]
    shared_marks: bool


def resting_strip(leads: Sequence[MarkedLead]) -> MarkedStrip:
    leads = [lead for lead in leads if len(lead.waves["qrs"]) > 1]
    tables = [_beat_table(lead, RATE) for lead in leads]
    marks, counts = np.concatenate(tables), [len(table) for table in tables]
    known, ends = np.ones(marks.shape, bool), np.cumsum(counts)
    known[ends - 1, T] = known[ends - counts, P] = False
    known[np.isnan(marks[:, QRS]).any(axis=1), QRS] = False
    x = np.array([lead.x for lead in leads], np.float32)
    return MarkedStrip(x, np.repeat(np.arange(len(leads)), counts), marks, known, False)


def holter_strips(leads: Sequence[MarkedLead]) -> Iterator[MarkedStrip]:
    """Each lead comes twice, so that a variant has four mixtures."""
    x = np.array([resample(lead.x, qtdb.RATE, RATE) for lead in leads] * 2)
    beats = detect_qrs(leads[0].x, qtdb.RATE) * (RATE / qtdb.RATE)
    marks, known = _with_unmarked_beats(_beat_table(leads[0], qtdb.RATE) * (RATE / qtdb.RATE), beats)
    marks[:, T, 2] -= _LATER_T_OFFSET * RATE
    peaks, room, stop = marks[:, QRS, 1], _AROUND_A_BEAT * RATE, 0
    for first in peaks[known[:, QRS, 1]]:
        if first < stop - room:
            continue
        start, stop = int(first - 2 * room), int(first - 2 * room + _HOLTER_STRIP * RATE)
        rows = np.flatnonzero((peaks > start + room / 2) & (peaks < stop - room))
        if start >= 0 and stop <= x.shape[1] and known[rows, QRS, 1].sum() >= _FEWEST_MARKED:
            lead, rows = np.repeat(np.arange(len(x)), len(rows)), np.tile(rows, len(x))
            yield MarkedStrip(x[:, start:stop], lead, marks[rows] - start, known[rows], True)


def _with_unmarked_beats(
    marks: NDArray[np.float64], beats: NDArray[np.floating]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """A beat without marks borrows those of the nearest, and a T wave without an onset gets a usual one."""
    known = ~np.isnan(marks)
    known[known[:, T, 1], P] = True  # where the T wave was marked, so was any P wave
    guess = marks[:, T, 1] - _RISE_OVER_FALL * (marks[:, T, 2] - marks[:, T, 1])
    marks[:, T, 0] = np.where(known[:, T, 0], marks[:, T, 0], np.maximum(guess, marks[:, QRS, 2] + 1))
    nearest = np.abs(beats[:, np.newaxis] - marks[:, QRS, 1]).argmin(axis=1)
    shifts = beats - marks[nearest, QRS, 1]
    borrowed = (marks[nearest] + shifts[:, np.newaxis, np.newaxis])[np.abs(shifts) > _SAME_BEAT * RATE]
    marks, known = np.concatenate((marks, borrowed)), np.concatenate((known, np.zeros(borrowed.shape, bool)))
    order = marks[:, QRS, 1].argsort()
    return marks[order], known[order]


def _beat_table(lead: MarkedLead, fs: float) -> NDArray[np.float64]:
    qrs = lead.waves["qrs"]
    table = np.full((len(qrs), 3, 3), np.nan)
    table[:, QRS] = qrs
    for wave in lead.waves["t"][::-1]:
        beat = np.searchsorted(qrs[:, 1], wave[1]) - 1
        if beat >= 0 and wave[1] - qrs[beat, 1] < _T_REACH * fs:
            table[beat, T] = wave
    for wave in lead.waves["p"]:
        beat = np.searchsorted(qrs[:, 1], wave[1])
        if beat < len(qrs) and qrs[beat, 1] - wave[1] < _P_REACH * fs:
            table[beat, P] = wave
    table[table < 0] = np.nan
    return table
