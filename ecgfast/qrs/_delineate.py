"""Wave delineation: the QRS complex first, then the T wave after it and the P wave before it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.spans import LazySamples, blocks, doubles
from ecgfast._base.threads import SERIAL, Pool
from ecgfast._core.waves import delineator as waves
from ecgfast.qrs._prepared import Leads, PreparedLead, as_leads, beats_of, prepared_leads
from ecgfast.qrs._series import BeatSeries, series_of_marks
from ecgfast.qrs._species import species_number
from ecgfast.qrs._wave_model import WAVE_MODELS, WaveModel
from ecgfast.qrs._waves import MARK_NAMES, WAVE_COLUMNS, Waves

__all__ = ["Waves", "delineate"]
_BEATS_A_CALL = 1000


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

    Examples
    --------
    >>> import ecgfast
    >>> x = ecgfast.datasets.synthetic_ecg(30, 250).record.lead(0)
    >>> waves = ecgfast.delineate(x, 250)
    >>> bool(waves.p_peak[5] < waves.r[5] < waves.t_peak[5])
    True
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
    pool: Pool = SERIAL,
) -> tuple[Waves, Waves]:
    """Those of the first lead alone, and those of all leads, from one pass."""
    fs, marks = leads[0].fs, np.empty((min(len(leads), 2), len(peaks), len(MARK_NAMES)), np.int64)
    samples, number = [lead.samples for lead in leads], species_number(species)
    if len(peaks):
        rate = waves.slowed_rate(model, samples, fs, number, peaks)
        pool.each(
            lambda part: waves.mark_beats(model, samples, rate, peaks, part.start, part.stop, marks),
            blocks(len(peaks), _BEATS_A_CALL),
        )
        waves.finish(number, marks)
    marks.flags.writeable = False
    return Waves(peaks, marks[0], fs, series, species), Waves(peaks, marks[-1], fs, series, species)


def mark_span(
    model: WaveModel, samples: NDArray[np.generic], fs: float, peaks: NDArray[np.int64]
) -> MarkedSpan:
    x = doubles(samples)
    span = MarkedSpan(
        np.empty((len(peaks), len(MARK_NAMES)), np.int64),
        np.empty((len(WAVE_COLUMNS), len(peaks), 2)),
        np.empty((len(WAVE_COLUMNS), len(peaks), waves.INPUT_COUNT), np.float32),
        np.empty((len(WAVE_COLUMNS), len(peaks), waves.SCORE_COUNT), np.float32),
    )
    waves.mark(model, x, fs, peaks, *span)
    return span
