"""Sample entropy, and the exponents of detrended fluctuation analysis."""

from math import log

import numpy as np

from ecgfast._core.rhythm import complexity as kernel
from ecgfast.rhythm.hrv._result import Measures
from ecgfast.rhythm.hrv._time import Floats

_TOLERANCE = 0.2  # of SDNN
_FEWEST_TRIPLES = 100
_MOST_TRIPLES = 1 << 17  # over a day's; of more, a share is compared, so that the cost stays linear
_BOXES = {"dfa_alpha1": (4, 11), "dfa_alpha2": (12, 64)}  # beats
_FEWEST_BEATS = {"dfa_alpha1": 50, "dfa_alpha2": 200}
_FEWEST_BOXES = 10  # of the largest size in the long range, which is cut short until they fit
_STEADY = 1e-6  # milliseconds; anything less is rounding


def sample_entropy(nn: Floats, sdnn: float) -> float | str:
    """With templates of two intervals. No template spans an interval that was left out."""
    triples = np.array([nn[:-2], nn[1:-1], nn[2:]], np.float32)
    whole = np.flatnonzero(triples.sum(axis=0) > 0)
    if len(whole) < _FEWEST_TRIPLES:
        return f"needs {_FEWEST_TRIPLES} runs of three normal intervals, and there are {len(whole)}"
    if sdnn < _STEADY:
        return "the intervals do not vary"
    ordered = triples.take(whole[triples[0, whole].argsort()], axis=1)
    stride = (len(whole) - 1) // _MOST_TRIPLES + 1
    twos, threes = kernel.count_matches(ordered, _TOLERANCE * sdnn, stride * stride)
    return log(twos / threes) if threes else "no run of three intervals is like another"


def fluctuation_exponents(known: Floats) -> Measures:
    """Of the normal intervals, joined end to end."""
    profile = (known - known.sum() / len(known)).cumsum()
    measures: Measures = {}
    for name, (smallest, largest) in _BOXES.items():
        if len(known) < _FEWEST_BEATS[name]:
            measures[name] = f"needs {_FEWEST_BEATS[name]} normal intervals, and there are {len(known)}"
            continue
        if name == "dfa_alpha2":
            largest = min(largest, (len(known) + 1) // _FEWEST_BOXES)
        sizes, spreads = np.log(np.arange(smallest, largest + 1)), np.empty(largest + 1 - smallest)
        kernel.fluctuations(profile, smallest, spreads)
        sizes -= sizes.sum() / len(sizes)
        varies = spreads.min() > _STEADY
        measures[name] = sizes @ np.log(spreads) / (sizes @ sizes) if varies else "the intervals do not vary"
    return measures
