"""The balance between a lead and a model of it (equation 9 of the compression paper)."""

import numpy as np
from numpy.typing import NDArray

from ecgfast.codec.filters._stretches import WANDER_HERTZ, Floats, low_passed, running_mean
from ecgfast.dsp import median_filter

_EDGES = (1.2, 4.0, 12.0, 40.0)  # hertz between the bands
_SPANS = (1.0, 0.4, 0.15, 0.06, 0.06)  # seconds over which each band's power is taken
_USUAL_SECONDS = 3.0
_MARGIN = 4.0  # times the usual power, up to which a departure from the model is noise
_LEAST_SHARE = 0.19  # the paper keeps it under 0.2
_FADE = 0.06  # seconds


def balanced(lead: Floats, model: Floats, is_modelled: NDArray[np.bool_], fs: float) -> Floats:
    """The model, plus as much of the lead's departure from it as stands out from the departures nearby.

    Where there is no model, the lead only loses its wander and what lies above the highest edge.
    """
    smooth = low_passed(lead - model, fs, WANDER_HERTZ, *_EDGES)
    unmodelled = np.minimum(2 * running_mean((~is_modelled).astype(np.float64), _FADE, fs), 1)
    result = model.copy()
    for band, (departure, seconds) in enumerate(
        zip(np.diff([*smooth, lead - model], axis=0), _SPANS, strict=True)
    ):
        power = running_mean(departure**2, seconds, fs)
        usual = median_filter(power.astype(np.float32), round(_USUAL_SECONDS * max(1, 3 * seconds) * fs) | 1)
        share = np.maximum(1 - _MARGIN * usual / np.maximum(power, 1e-30), _LEAST_SHARE)
        result += departure * (np.maximum(share, unmodelled) if band < len(_EDGES) else share)
    return result
