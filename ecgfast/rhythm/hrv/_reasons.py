"""Why a measure of variability could not be taken."""

from collections.abc import Mapping
from math import isnan

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.hrv.variability import BAND_MINUTES, FEWEST, LEAST_COVER, STEADY_MS
from ecgfast.qrs import Interval
from ecgfast.rhythm.hrv._result import MEASURES, Trend

_STEADY = "the intervals do not vary"
_CAUSES = {
    Interval.FIBRILLATION: "the rhythm is atrial fibrillation",
    Interval.UNREADABLE: "the signal is too poor",
    Interval.GAP: "too much of the signal is missing",
    Interval.ECTOPIC: "too few beats are normal",
}


def why_none(counts: NDArray[np.intp]) -> dict[str, str]:
    """`counts` are of each kind of interval."""
    if counts.sum() < FEWEST["intervals"] or counts.argmax() == Interval.NORMAL:
        reason = f"needs {FEWEST['intervals']} normal intervals, and there are {counts[Interval.NORMAL]}"
    else:
        reason = _CAUSES.get(Interval(int(counts.argmax())), "the intervals are too irregular")
    return dict.fromkeys(MEASURES, reason)


def why_missing(measures: Mapping[str, float], trend: Trend, triples: int, is_human: bool) -> dict[str, str]:
    """For each of the `measures` that is NaN."""
    count, windows = measures["n_intervals"], np.count_nonzero(trend.mean_nn_ms > 0)
    minutes = measures["mean_nn_ms"] * count / 60_000
    reasons = {
        "triangular_index": f"needs 20 minutes of normal intervals, and there are {minutes:.1f}",
        "sample_entropy": _why_no_entropy(measures["sdnn_ms"], triples),
        **_why_no_bands(measures, is_human),
    }
    for name in "sdann_ms", "sdnn_index_ms":
        reasons[name] = (
            f"needs {FEWEST['windows']} windows of 5 minutes that are mostly normal, and there are {windows}"
        )
    for name in "dfa_alpha1", "dfa_alpha2":
        few = f"needs {FEWEST[name]} normal intervals, and there are {count}"
        reasons[name] = few if count < FEWEST[name] else _STEADY
    otherwise = "needs normal intervals that follow each other"
    return {name: reasons.get(name, otherwise) for name in MEASURES if isnan(measures[name])}


def _why_no_entropy(sdnn: float, triples: int) -> str:
    if triples < FEWEST["triples"]:
        return f"needs {FEWEST['triples']} runs of three normal intervals, and there are {triples}"
    return _STEADY if sdnn < STEADY_MS else "no run of three intervals is like another"


def _why_no_bands(measures: Mapping[str, float], is_human: bool) -> dict[str, str]:
    reasons = {}
    for prefix in "", "burg_":
        for band, minutes in BAND_MINUTES.items():
            reasons[f"{prefix}{band}_ms2"] = (
                f"needs {minutes} min of which {LEAST_COVER:.0%} is normal intervals"
            )
        low = f"{prefix}lf_ms2"
        reasons[f"{prefix}lf_hf"] = reasons[low] if isnan(measures[low]) else _STEADY
    return reasons if is_human else dict.fromkeys(reasons, "the bands are those of a human heart")
