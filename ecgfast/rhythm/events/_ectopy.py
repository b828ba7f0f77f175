"""Runs and patterns of ectopic beats. A run is a row of its first beat and the one after its last."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import NO_SPANS, Spans, merged, runs_of
from ecgfast.qrs import BeatSeries
from ecgfast.rhythm.events._event import EventRules

_ONE_MORE = np.array([0, 1])
_SUDDEN = 0.75  # of the intervals before, for an onset that no sinus rhythm has
_PACE_BEATS = 4
_SUSTAINED_BPM, _SUSTAINED_BEATS = 120, 8
_STEADY, _IN_STEP = 0.15, 0.1  # changes from one interval to the next


def runs_among(is_member: NDArray[np.bool_], is_joined: NDArray[np.bool_]) -> Spans:
    """Of two beats or more. `is_joined` says which intervals may lie inside a run."""
    return runs_of(is_member[1:] & is_member[:-1] & is_joined[1:]) + _ONE_MORE


def mended(is_member: NDArray[np.bool_], rr: NDArray[np.float64]) -> NDArray[np.bool_]:
    """One beat of another label does not break a run, if it keeps the pace of two on each side."""
    pairs, is_mended = is_member[1:] & is_member[:-1], is_member.copy()
    amid = np.flatnonzero(pairs[:-3] & pairs[3:]) + 2
    pace = (rr[amid - 1] + rr[amid + 2]) / 2
    is_mended[amid] |= np.maximum(np.abs(rr[amid] - pace), np.abs(rr[amid + 1] - pace)) < _STEADY * pace
    return is_mended


def out_of_step(runs: Spans, rr: NDArray[np.float64]) -> Spans:
    """Ectopy breaks the rhythm where it begins or ends. Beats that artefact has only deformed do not."""
    first, last = runs.T
    around = np.append(rr, np.nan)[np.array([first - 1, first, first + 1, last - 1, last])]
    steps = np.abs(np.log(around[[1, 2, 4]] / around[[0, 1, 3]]))
    return runs[~(steps < _IN_STEP).all(axis=0)]


def fast_runs(runs: Spans, series: BeatSeries, beats: int, bpm: float) -> Spans:
    intervals = runs[:, 1] - runs[:, 0] - 1
    seconds = series.times[runs[:, 1] - 1] - series.times[runs[:, 0]]
    return runs[(intervals + 1 >= beats) & (60 * intervals > bpm * seconds)]


def couplets(is_ventricular: NDArray[np.bool_], series: BeatSeries) -> Spans:
    runs = runs_among(is_ventricular, series.rr < 1)
    return runs[runs[:, 1] - runs[:, 0] == 2]


def patterns(labels: NDArray[np.str_], series: BeatSeries, period: int, rules: EventRules) -> Spans:
    """Every second beat is ventricular, or every third."""
    ectopic, breaks = np.flatnonzero(labels == "V"), np.cumsum(~series.real)
    if len(ectopic) < rules.pattern_beats:
        return NO_SPANS
    runs = runs_of((np.diff(ectopic) == period) & (np.diff(breaks[ectopic]) == 0))
    return ectopic[runs[runs[:, 1] - runs[:, 0] + 1 >= rules.pattern_beats]] + _ONE_MORE


def supraventricular_runs(labels: NDArray[np.str_], series: BeatSeries, rules: EventRules) -> Spans:
    """Runs of "S", and fast steady runs that begin at a stroke: a long one comes to be labelled "N"."""
    rr, is_narrow = series.rr, (labels == "N") | (labels == "S")
    if not (rr < 60 / rules.svt_bpm).any():
        return NO_SPANS
    runs = runs_among(mended(labels == "S", rr), rr < 1.2 * 60 / rules.svt_bpm)
    is_fast = (rr < 60 / max(_SUSTAINED_BPM, rules.svt_bpm)) & is_narrow
    sustained = [
        (first, last)
        for first, last in runs_of(is_fast).tolist()
        if last - first >= _SUSTAINED_BEATS and first > _PACE_BEATS and _is_paroxysm(rr, first, last)
    ]
    runs = fast_runs(runs, series, rules.svt_beats, rules.svt_bpm)
    longer = fast_runs(np.array(sustained, np.int64).reshape(-1, 2), series, rules.svt_beats, rules.svt_bpm)
    return merged(np.concatenate((runs, longer)))


def _is_paroxysm(rr: NDArray[np.float64], first: int, last: int) -> bool:
    before, own = np.sort(rr[first - _PACE_BEATS : first]), rr[first:last]
    pace = np.median(own[:_SUSTAINED_BEATS])
    is_steady = np.mean(np.abs(np.diff(own)) < _STEADY * own[1:]) > 0.75
    return bool(is_steady and np.isfinite(before).all() and pace < _SUDDEN * before[1])


def samples_of(runs: Spans, peaks: NDArray[np.int64], length: int) -> Spans:
    """From a run's first beat to the beat after it, or to when one more of its own was due."""
    first, last = runs.T
    following = np.append(peaks, length)[last]
    return np.column_stack((peaks[first], np.minimum(following, 2 * peaks[last - 1] - peaks[last - 2])))
