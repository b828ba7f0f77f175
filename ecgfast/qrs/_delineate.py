"""Wave delineation: the QRS complex first, then the T wave after it and the P wave before it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.spans import LazySamples, blocks
from ecgfast._core.waves import delineator as waves
from ecgfast._core.waves import fusion
from ecgfast._core.waves import marks as wave_marks
from ecgfast.qrs._clock import clock_of
from ecgfast.qrs._prepared import Leads, PreparedLead, as_leads, beats_of, prepared_leads
from ecgfast.qrs._series import BeatSeries, series_of_marks
from ecgfast.qrs._species import species_clock
from ecgfast.qrs._wave_model import WAVE_MODELS, WaveModel
from ecgfast.qrs._waves import ABSENT, MARK_NAMES, T_ONSET, WAVE_COLUMNS, R, Waves

__all__ = ["Waves", "delineate"]

_BLOCK_SECONDS, _MARGIN_SECONDS = 300, 8
_LONGEST_BRIDGED_GAP = 0.01  # seconds
_WITHOUT_A_T_WAVE = ("mouse", "rat")  # their ventricles recover during the QRS complex and just after it


class MarkedSpan(NamedTuple):
    """With, by wave and beat, the origin and step of each window, and what its network read and gave."""

    marks: NDArray[np.int64]
    frames: NDArray[np.float64]
    inputs: NDArray[np.float32]
    scores: NDArray[np.float32]


def delineate(
    x: ArrayLike | LazySamples, fs: float, peaks: ArrayLike | None = None, *, species: str = "human"
) -> Waves:
    """Find the onset, peak and offset of each beat's P wave, QRS complex and T wave.

    Parameters
    ----------
    x : array, one lead or samples by leads
        Unfiltered, of any gain and polarity. NaN is a missing sample, and so is a stretch that is
        constant or saturated. With several leads, a wave runs from its early onsets to its late offsets
        among the leads that are readable at that beat, and peaks are those of the first lead.
    fs : float
        Sampling rate in hertz.
    peaks : 1-D array of int, optional
        Sorted beat positions; by default those of `detect_qrs`.
    species : {"human", "dog", "rabbit", "rat", "mouse"}
        "human" is any age. No animal gets a corrected QT, and a rat or mouse gets no T wave.

    Returns
    -------
    Waves
        One entry a beat. A wave that is absent is masked.

    Notes
    -----
    For each wave a small network reads the lead's slopes beside those of like beats nearby, and scores
    every position and the wave's presence. The networks were trained on LUDB [1]_ and the QT Database [2]_.

    References
    ----------
    .. [1] Kalyakulina et al., Lobachevsky University Electrocardiography Database 1.0.1, PhysioNet.
    .. [2] Laguna et al., QT Database 1.0.0, PhysioNet.
    """
    leads = prepared_leads(x, fs)
    positions = beats_of(leads, peaks, species)
    has_gaps = all(len(lead.gaps) for lead in leads)  # else the series is made when needed
    series = series_of_marks(leads, positions) if has_gaps else None
    return delineate_with(WAVE_MODELS.shipped, leads, positions, series, species)


def delineate_with(
    model: WaveModel,
    leads: PreparedLead | Leads,
    peaks: NDArray[np.int64],
    series: BeatSeries | None = None,
    species: str = "human",
) -> Waves:
    return first_and_joint_waves(model, as_leads(leads), peaks, series, species)[1]


def first_and_joint_waves(
    model: WaveModel,
    leads: Leads,
    peaks: NDArray[np.int64],
    series: BeatSeries | None,
    species: str = "human",
) -> tuple[Waves, Waves]:
    """Those of the first lead alone, and those of all leads, from one pass."""
    fs, length = leads[0].fs, len(leads[0])
    rate = fs / (clock_of(leads, peaks) if species == "human" and model.slows else species_clock(species, fs))
    if length <= _BLOCK_SECONDS * rate:
        marks = _mark_leads(model, [lead.samples[:] for lead in leads], rate, peaks)
    else:
        marks = _mark_blocks(model, leads, rate, peaks)
    if species in _WITHOUT_A_T_WAVE:
        marks[..., T_ONSET:] = ABSENT
    for table in marks:
        wave_marks.separate(table)
    marks.flags.writeable = False
    return Waves(peaks, marks[0], fs, series, species), Waves(peaks, marks[-1], fs, series, species)


def _mark_blocks(model: WaveModel, leads: Leads, fs: float, peaks: NDArray[np.int64]) -> NDArray[np.int64]:
    marks = np.empty((min(len(leads), 2), len(peaks), len(MARK_NAMES)), np.int64)
    for block in blocks(len(leads[0]), round(_BLOCK_SECONDS * fs), round(_MARGIN_SECONDS * fs)):
        own = block.beats(peaks)
        if own.start == own.stop:
            continue
        first, last = peaks.searchsorted((block.first, block.last))
        spans = [lead.samples[block.first : block.last] for lead in leads]
        found = _mark_leads(model, spans, fs, peaks[first:last] - block.first)
        found = found[:, own.start - first : own.stop - first]
        marks[:, own] = np.where(found == ABSENT, ABSENT, found + block.first)
    return marks


def _mark_leads(
    model: WaveModel, leads: Sequence[NDArray[np.generic]], fs: float, peaks: NDArray[np.int64]
) -> NDArray[np.int64]:
    """A table of the first lead's marks, and if there are more leads, one of their joint marks."""
    if len(leads) == 1:
        return mark_span(model, leads[0], fs, peaks).marks[np.newaxis]
    marks = np.empty((len(leads), len(peaks), len(MARK_NAMES)), np.int64)
    evidence = np.empty((len(leads), len(peaks), len(WAVE_COLUMNS), fusion.EVIDENCE_COUNT), np.float32)
    for at, lead in enumerate(leads):
        span = mark_span(model, lead, fs, peaks)
        marks[at] = span.marks
        fusion.weigh(*span, evidence[at])
    tables = marks[[0, 0]]
    fusion.fuse(peaks, len(leads[0]), marks, evidence, tables[1])
    return tables


def mark_span(
    model: WaveModel, samples: NDArray[np.generic], fs: float, peaks: NDArray[np.int64]
) -> MarkedSpan:
    x = np.asarray(samples, np.float64)
    x = x if x.flags.aligned else x.copy()
    qrs, t, p = model.networks
    span = MarkedSpan(
        np.empty((len(peaks), len(MARK_NAMES)), np.int64),
        np.empty((len(WAVE_COLUMNS), len(peaks), 2)),
        np.empty((len(WAVE_COLUMNS), len(peaks), waves.INPUT_COUNT), np.float32),
        np.empty((len(WAVE_COLUMNS), len(peaks), waves.SCORE_COUNT), np.float32),
    )
    if waves.mark(x, fs, peaks, model.layout, qrs.kernel, t.kernel, p.kernel, *span):
        _mask_gaps(span.marks, np.flatnonzero(~np.isfinite(x)), fs)
    return span


def _mask_gaps(marks: NDArray[np.int64], missing: NDArray[np.intp], fs: float) -> None:
    """Drop each wave that has lost more than a moment, and each mark on a missing sample."""
    margin = round(2 * _LONGEST_BRIDGED_GAP * fs)
    peaks = marks[:, R].copy()
    for onset, peak, offset in WAVE_COLUMNS.values():
        start, stop = (np.where(marks[:, end] == ABSENT, peaks, marks[:, end]) for end in (onset, offset))
        lost = missing.searchsorted(stop + margin, "right") - missing.searchsorted(start - margin)
        damaged = (lost > _LONGEST_BRIDGED_GAP * fs) | np.isin(marks[:, [onset, peak, offset]], missing).any(
            1
        )
        marks[damaged, onset : offset + 1] = ABSENT
    marks[:, R] = peaks
    marks[np.isin(marks, missing)] = ABSENT
