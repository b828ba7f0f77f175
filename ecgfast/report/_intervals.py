"""The RR intervals that the plots can trust."""

import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis import Analysis


def rr_seconds(analysis: Analysis) -> NDArray[np.float64]:
    """The interval before each beat; NaN where it spans a gap or poor signal."""
    peaks, quality = analysis.peaks, analysis.quality
    poor_so_far = np.cumsum(~quality.usable[:, analysis.lead_index])
    window = np.minimum(np.searchsorted(quality.windows[:, 1], peaks, "right"), len(poor_so_far) - 1)
    is_sound = analysis.reliable[1:] & analysis.reliable[:-1] & (np.diff(poor_so_far[window]) == 0)
    rr = analysis.rr.copy()
    rr[1:][~is_sound] = np.nan
    return rr
