"""Signal quality of a record of any length, rate and number of leads."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.spans import LazySamples, Samples, blocks
from ecgfast._base.storage import PathLike
from ecgfast._base.validate import analysis_rate, samples_by_leads
from ecgfast.qrs._shared import species_clock
from ecgfast.quality._features import window_features
from ecgfast.quality._measures import WINDOW_SECONDS, Measures, measure, millivolts
from ecgfast.quality._model import QualityModel, chance, judges
from ecgfast.quality._reasons import STANDARD_LEADS, describe
from ecgfast.quality._result import PASS_MARK, Quality
from ecgfast.quality._verdicts import (
    MANY_LEADS,
    bounded_margins,
    few_lead_margins,
    has_lost_lead,
    judge_leads,
)

_BLOCK_SAMPLES = 1 << 19  # over all leads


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
        "human" is any age. An animal's beats are slowed to a person's before they are judged.

    Returns
    -------
    Quality

    Notes
    -----
    The rule that a lead spanning less than 25 µV makes a window unacceptable is from Zhang et al.
    (2014), "ECG quality assessment based on a kernel support vector machine and genetic algorithm with
    a feature matrix". In place of their six features and SVM, a small network judges each lead, and a
    logistic regression each window of six leads or more.
    """
    samples, rate = samples_by_leads(signal), analysis_rate(fs)
    names = _lead_names(leads, 1 if samples.ndim == 1 else samples.shape[1])
    lead_judge, window_judge = judges(model)
    edges, clock = window_edges(len(samples), rate), species_clock(species, rate)
    scores = np.empty((len(edges) - 1, len(names)), np.float32)
    faults, window_scores = np.empty(scores.shape, np.uint16), np.empty(len(scores), np.float32)
    for windows, measures in _measured_blocks(samples, rate, edges, len(names), clock):
        verdicts = judge_leads(measures, lead_judge)
        margins: NDArray[Any] = (
            window_judge(window_features(measures, verdicts.margins))
            if len(names) >= MANY_LEADS
            else few_lead_margins(verdicts.margins)
        )
        window_scores[windows] = chance(bounded_margins(margins, verdicts.margins, has_lost_lead(measures)))
        scores[windows], faults[windows] = chance(verdicts.margins), verdicts.faults
    return overall(names, np.column_stack((edges[:-1], edges[1:])), window_scores, scores, faults)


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


def _measured_blocks(
    samples: Samples, fs: float, edges: NDArray[np.int64], lead_count: int, clock: float
) -> Iterator[tuple[slice, Measures]]:
    for block in blocks(len(edges) - 1, max(1, int(_BLOCK_SAMPLES / (WINDOW_SECONDS * fs * lead_count)))):
        bounds = edges[block.start : block.stop + 1]
        span = millivolts(samples[int(bounds[0]) : int(bounds[-1])]).reshape(-1, lead_count)
        yield slice(block.start, block.stop), measure(span, fs, bounds - bounds[0], clock)


def _reached_by_most(scores: NDArray[np.float32]) -> NDArray[np.float32]:
    """The highest score that two windows in three reach."""
    return np.sort(scores, axis=0)[len(scores) // 3].copy() if len(scores) else scores.sum(axis=0)
