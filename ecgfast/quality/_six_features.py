"""Lead fall and the six features of Zhang et al. (2014)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.validate import analysis_rate, samples_by_leads
from ecgfast.dsp._shared import baseline
from ecgfast.qrs._shared import frozen_beats
from ecgfast.quality._indices import band_ratios
from ecgfast.quality._measures import FLAT_SPAN, millivolts

SIX_FEATURES = ("baseline", "amplitude", "count_difference", "most_beats", "fewest_beats", "qrs_power")
_QRS_BAND, _WHOLE_BAND = (10, 24), (1, 60)


def lead_fall(signal: ArrayLike) -> NDArray[np.bool_]:
    """For each lead, whether it spans less than 25 µV, as it does when its electrode has come off.

    Parameters
    ----------
    signal : array, samples by leads, or one lead
        Floats are millivolts; integers are taken as 200 to the millivolt. Missing samples are skipped,
        and a lead with no others has fallen.

    Examples
    --------
    >>> import ecgfast
    >>> from ecgfast.quality import lead_fall
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250, n_leads=2).record
    >>> lead_fall(record.signal * [1, 0]).tolist()
    [False, True]
    """
    return _spans(_finite_or_nan(signal)) < FLAT_SPAN


def six_features(signal: ArrayLike, fs: float) -> NDArray[np.float64]:
    """The six quality features of a short record.

    Parameters
    ----------
    signal : array, samples by leads
        As for `lead_fall`.
    fs : float
        Sampling rate, 50 to 10,000 Hz.

    Returns
    -------
    array
        1. The largest excursion of a baseline, from its lowest to its highest, in millivolts.
        2. The largest absolute sample.
        3. The differences in beat count between the "difference" and "wavelet" detectors, summed over
           the leads but for the largest and the smallest.
        4. The largest "wavelet" count minus the mean count.
        5. The smallest minus the mean.
        6. The least, over the leads, of Burg power in 10-24 Hz over that in 1-60 Hz.

    References
    ----------
    Zhang et al. (2014), "ECG quality assessment based on a kernel support vector machine and genetic
    algorithm with a feature matrix". It gives neither the median's window nor the order of the
    spectrum; these are those of `remove_baseline`, and 16.

    Examples
    --------
    >>> import ecgfast
    >>> from ecgfast.quality import six_features
    >>> record = ecgfast.datasets.synthetic_ecg(10, 500, n_leads=12).record
    >>> six_features(record.signal, 500).shape
    (6,)
    """
    leads, rate = _finite_or_nan(signal), analysis_rate(fs)
    by_slope, by_wavelet = (
        np.array([len(frozen_beats(lead, rate, method)) for lead in leads])
        for method in ("difference", "wavelet")
    )
    return np.array(
        [
            _spans(np.array([baseline(lead, rate) for lead in leads])).max(),
            np.fmax.reduce(np.abs(leads), None, initial=0),
            np.sort(np.abs(by_slope - by_wavelet))[1:-1].sum(),
            by_wavelet.max() - by_wavelet.mean(),
            by_wavelet.min() - by_wavelet.mean(),
            band_ratios(leads.T, rate, [_QRS_BAND], _WHOLE_BAND).min(),
        ]
    )


def _spans(leads: NDArray[np.float64]) -> NDArray[np.float64]:
    highest, lowest = np.fmax.reduce(leads, 1, initial=-np.inf), np.fmin.reduce(leads, 1, initial=np.inf)
    return np.maximum(highest - lowest, 0)


def _finite_or_nan(signal: ArrayLike) -> NDArray[np.float64]:
    """Leads by samples."""
    leads = np.array(np.atleast_2d(millivolts(samples_by_leads(signal)[:]).T), np.float64, order="C")
    leads[np.isinf(leads)] = np.nan
    return leads
