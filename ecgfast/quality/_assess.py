"""Signal quality of a record of any length, rate and number of leads."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.spans import Block, LazySamples, Samples, blocks
from ecgfast._base.storage import PathLike
from ecgfast._base.threads import SERIAL, Pool
from ecgfast._base.validate import analysis_rate, samples_by_leads
from ecgfast.qrs import detect_qrs
from ecgfast.qrs._shared import CLEANED_SECONDS, Taker, clock_of_samples, species_clock
from ecgfast.quality._features import window_features
from ecgfast.quality._measures import MARGIN, WINDOW_SECONDS, measure, millivolts
from ecgfast.quality._model import LeadJudge, QualityModel, WindowJudge, chance, judges
from ecgfast.quality._reasons import STANDARD_LEADS, Fault, describe
from ecgfast.quality._result import PASS_MARK, Quality
from ecgfast.quality._verdicts import (
    MANY_LEADS,
    bounded_margins,
    few_lead_margins,
    has_lost_lead,
    judge_leads,
)

_BLOCK_SAMPLES = 1 << 20  # over all leads
_RECORDERS_FAULTS = (Fault.TOO_SHORT | Fault.MISSING | Fault.FLAT | Fault.SATURATION).value
_FASTEST_CHILD = 4.5  # a mouse that is not named as one must not pass for a child


def assess_quality(
    signal: ArrayLike | LazySamples,
    fs: float,
    model: QualityModel | PathLike | None = None,
    *,
    leads: Sequence[str] | None = None,
    species: str = "human",
) -> Quality:
    """Judge whether an ECG is good enough to read, and say what is wrong with it.

    Each lead is judged in windows of 10 s; the last takes up the remainder, and has 5 to 15 s.

    Parameters
    ----------
    signal : array, samples by leads, or one lead
        Floats are millivolts, and NaN is a missing sample. Integers are taken as 200 to the millivolt.
    fs : float
        Sampling rate, 50 to 10,000 Hz.
    model : QualityModel or path, optional
        By default the shipped one.
    leads : sequence of str, optional
        Names for the reasons. By default twelve leads are "I" to "V6", and others "ECG1", "ECG2", ...
    species : {"human", "dog", "rabbit", "rat", "mouse"}
        "human" is any age. The beats of a child or an animal are slowed to an adult's before they are judged.

    Returns
    -------
    Quality

    Notes
    -----
    The rule that a lead spanning less than 25 µV makes a window unacceptable is from Zhang et al.
    (2014), "ECG quality assessment based on a kernel support vector machine and genetic algorithm with
    a feature matrix". In place of their six features and SVM, a small network judges each lead, and a
    logistic regression each window of six leads or more.

    Examples
    --------
    >>> import ecgfast
    >>> x = ecgfast.datasets.synthetic_ecg(30, 250).record.lead(0)
    >>> ecgfast.assess_quality(x, 250).acceptable, ecgfast.assess_quality(0 * x, 250).acceptable
    (True, False)
    """
    return quality_of(samples_by_leads(signal), analysis_rate(fs), model, leads, species)


def quality_of(
    samples: Samples,
    rate: float,
    model: QualityModel | PathLike | None,
    leads: Sequence[str] | None,
    species: str,
    pool: Pool = SERIAL,
    takers: Mapping[int, Taker] | None = None,
) -> Quality:
    names = _lead_names(leads, 1 if samples.ndim == 1 else samples.shape[1])
    edges, chosen = window_edges(len(samples), rate), judges(model)
    window_scores, scores, faults = _judged(
        samples, rate, edges, species_clock(species, rate), *chosen, pool, takers
    )
    if species == "human" and (clock := _childs_clock(samples, rate, edges, scores, faults)) > 1:
        window_scores, scores, faults = _judged(samples, rate, edges, clock, *chosen, pool)
    return overall(names, np.column_stack((edges[:-1], edges[1:])), window_scores, scores, faults)


def _judged(
    samples: Samples,
    fs: float,
    edges: NDArray[np.int64],
    clock: float,
    lead_judge: LeadJudge,
    window_judge: WindowJudge,
    pool: Pool,
    takers: Mapping[int, Taker] | None = None,
) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.uint16]]:
    """The scores of the windows, and the scores and faults of their leads."""
    lead_count = 1 if samples.ndim == 1 else samples.shape[1]
    scores = np.empty((len(edges) - 1, lead_count), np.float32)
    faults, window_scores = np.empty(scores.shape, np.uint16), np.empty(len(scores), np.float32)

    def judge(block: Block) -> None:
        windows, bounds = slice(block.start, block.stop), edges[block.start : block.stop + 1]
        origin = max(0, int(bounds[0] - MARGIN * fs))
        span = millivolts(samples[origin : int(bounds[-1] + MARGIN * fs)]).reshape(-1, lead_count)
        measures = measure(span, fs, bounds, clock, origin, takers)
        verdicts = judge_leads(measures, lead_judge)
        margins: NDArray[Any] = (
            window_judge(window_features(measures, verdicts.margins))
            if lead_count >= MANY_LEADS
            else few_lead_margins(verdicts.margins)
        )
        window_scores[windows] = chance(bounded_margins(margins, verdicts.margins, has_lost_lead(measures)))
        scores[windows], faults[windows] = chance(verdicts.margins), verdicts.faults

    seconds = min(CLEANED_SECONDS, _BLOCK_SAMPLES / (fs * lead_count))
    pool.each(judge, blocks(len(scores), max(1, int(seconds / WINDOW_SECONDS))))
    return window_scores, scores, faults


def _childs_clock(
    samples: Samples,
    fs: float,
    edges: NDArray[np.int64],
    scores: NDArray[np.float32],
    faults: NDArray[np.uint16],
) -> float:
    """The model can take a child's narrow complexes for noise. So where it finds noise, we look for them."""
    is_whole = faults & _RECORDERS_FAULTS == 0
    if not np.any(is_whole & (scores < PASS_MARK)):
        return 1.0
    windows, clocks = np.flatnonzero(is_whole.any(axis=1)), []
    for window in dict.fromkeys(windows[len(windows) * np.array([1, 3, 5]) // 6].tolist()):
        span = samples[int(edges[window]) : int(edges[window + 1])].reshape(-1, scores.shape[1])
        x = span[:, (scores[window] + is_whole[window]).argmax()]
        clocks.append(clock_of_samples([x], fs, detect_qrs(x, fs)))
    clock = sorted(clocks)[len(clocks) // 2]
    return clock if clock <= _FASTEST_CHILD else 1.0


def overall(
    names: tuple[str, ...],
    spans: NDArray[np.int64],
    window_scores: NDArray[np.float32],
    scores: NDArray[np.float32],
    faults: NDArray[np.uint16],
) -> Quality:
    """Adds the verdicts on the record and on its leads to those on its windows."""
    score, lead_scores = float(_reached_by_most(window_scores)), _reached_by_most(scores)
    blamed = (scores < PASS_MARK) & ((lead_scores < PASS_MARK) | (score < PASS_MARK))
    reasons = describe(faults, blamed, names)
    return Quality(
        score >= PASS_MARK, score, reasons, names, lead_scores, spans, window_scores, scores, faults
    )


def window_edges(length: int, fs: float) -> NDArray[np.int64]:
    count = max(int(length / fs / WINDOW_SECONDS + 0.5), min(length, 1))
    return np.append(np.rint(np.arange(count) * WINDOW_SECONDS * fs).astype(np.int64), length)


def _lead_names(leads: Sequence[str] | None, count: int) -> tuple[str, ...]:
    if leads is None:
        return STANDARD_LEADS if count == 12 else tuple(f"ECG{i + 1}" for i in range(count))
    names = (leads,) if isinstance(leads, str) else tuple(map(str, leads))
    if len(names) != count:
        raise InputError(f"signal has {count} leads but {len(names)} names; give one name for each lead")
    return names


def _reached_by_most(scores: NDArray[np.float32]) -> NDArray[np.float32]:
    """The highest score that two windows in three reach."""
    return np.sort(scores, axis=0)[len(scores) // 3].copy() if len(scores) else scores.sum(axis=0)
