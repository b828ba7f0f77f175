"""The result of `variability`."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.storage import plain_json


class Trend(NamedTuple):
    """An entry for each window of five minutes; the last takes up the rest. NaN where little is normal."""

    start_s: NDArray[np.float64]
    stop_s: NDArray[np.float64]
    mean_nn_ms: NDArray[np.float64]
    sdnn_ms: NDArray[np.float64]
    rmssd_ms: NDArray[np.float64]
    vlf_ms2: NDArray[np.float64]
    lf_ms2: NDArray[np.float64]
    hf_ms2: NDArray[np.float64]


class Spectra(NamedTuple):
    """Power in ms² a hertz, as the mean over the windows; empty if no window has a spectrum."""

    frequencies: NDArray[np.float64]
    welch: NDArray[np.float64]
    burg: NDArray[np.float64]


@dataclass(frozen=True, eq=False, kw_only=True)
class Variability:
    """Heart-rate variability, from normal-to-normal (NN) intervals. docs/variability.md defines each measure.

    A measure that cannot be taken is NaN, and `reasons` says why.

    Attributes
    ----------
    mean_nn_ms, sdnn_ms, sdann_ms, sdnn_index_ms, rmssd_ms, sdsd_ms, nn50, pnn50, triangular_index : float
        The time measures of the 1996 Task Force. `pnn50` is a percentage.
    vlf_ms2, lf_ms2, hf_ms2, lf_hf : float
        Band powers by Welch's method, and the ratio of two.
    burg_vlf_ms2, burg_lf_ms2, burg_hf_ms2, burg_lf_hf : float
        The same by Burg's method.
    sd1_ms, sd2_ms : float
        The width and the length of the Poincaré plot.
    sample_entropy, dfa_alpha1, dfa_alpha2 : float
    n_intervals : int
        The number of NN intervals.
    left_out_share : float
        Of all intervals, from 0 to 1.
    left_out : dict
        How many intervals were left out for each cause: the names of `ecgfast.qrs.Interval`, in lower case.
    reasons : dict
        For each measure that is NaN, why.
    trend : Trend
    spectrum : Spectra

    Examples
    --------
    >>> import ecgfast
    >>> measures = ecgfast.variability([800, 850, 750, 800])
    >>> measures.mean_nn_ms, "lf_ms2" in measures.reasons
    (800.0, True)
    """

    mean_nn_ms: float = np.nan
    sdnn_ms: float = np.nan
    sdann_ms: float = np.nan
    sdnn_index_ms: float = np.nan
    rmssd_ms: float = np.nan
    sdsd_ms: float = np.nan
    nn50: float = np.nan
    pnn50: float = np.nan
    triangular_index: float = np.nan
    vlf_ms2: float = np.nan
    lf_ms2: float = np.nan
    hf_ms2: float = np.nan
    lf_hf: float = np.nan
    burg_vlf_ms2: float = np.nan
    burg_lf_ms2: float = np.nan
    burg_hf_ms2: float = np.nan
    burg_lf_hf: float = np.nan
    sd1_ms: float = np.nan
    sd2_ms: float = np.nan
    sample_entropy: float = np.nan
    dfa_alpha1: float = np.nan
    dfa_alpha2: float = np.nan
    n_intervals: int
    left_out_share: float
    left_out: dict[str, int]
    reasons: dict[str, str] = field(repr=False)
    trend: Trend = field(repr=False)
    spectrum: Spectra = field(repr=False)

    def summary(self) -> dict[str, Any]:
        """All but the trend and the spectrum, ready for JSON. NaN becomes None."""
        kept = {name: value for name, value in vars(self).items() if name not in ("trend", "spectrum")}
        summary: dict[str, Any] = plain_json(kept)
        return summary


MEASURES = tuple(each.name for each in fields(Variability) if each.default is np.nan)
