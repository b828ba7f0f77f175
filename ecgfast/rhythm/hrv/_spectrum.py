"""The spectrum of the intervals, by Welch's and by Burg's method, a window of five minutes at a time."""

from typing import NamedTuple

import numpy as np

from ecgfast.dsp import burg_band_power, burg_psd
from ecgfast.dsp._shared import resample
from ecgfast.rhythm.hrv._result import Measures, Spectra
from ecgfast.rhythm.hrv._time import Floats

BANDS = {"vlf": (0.0, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}  # hertz
_MINUTES = {"vlf": 5, "lf": 2, "hf": 1}  # that each needs, by the Task Force
_LEAST_SECONDS = 0.9 * 60 * np.array(list(_MINUTES.values()))  # a recording's ends lose some
_LEAST_COVER = 0.8  # of a window's time; what is filled in has too little fast power
_RATE = 2.0  # hertz; at 4, Burg's poles would be spent on an empty half of the spectrum
_FINER = 16  # points a beat, between which a straight line is exact enough
_ORDER = 20
_DITHER = 1e-3 * np.random.default_rng(0).standard_normal(1024)  # of the SD; gives a pure tone a width
_SEGMENT = 256  # 128 s; longer ones give the ends of a window little weight, and shorter blur the bands
_TRANSFORM = 512
_STEP = _RATE / _TRANSFORM
_FREQUENCIES: Floats = _STEP * np.arange(_TRANSFORM // 4 + 1, dtype=np.float64)
_EDGES = np.array(list(BANDS.values()))
_PARTITION = np.array([*_EDGES, (_EDGES.max(), _RATE / 2)])
_IN_BAND = np.diff(np.clip(_EDGES[..., np.newaxis] - _FREQUENCIES, -_STEP / 2, _STEP / 2), axis=1)[:, 0]


class WindowSpectra(NamedTuple):
    """Band powers are windows by bands, and NaN where a window is too short or too broken."""

    welch: Floats
    burg: Floats
    seconds: Floats
    mean: Spectra


def window_spectra(nn: Floats, times: Floats, edges: Floats) -> WindowSpectra:
    """`nn` is in milliseconds, with NaN for the intervals left out, and `times` says when each ends."""
    beats = np.flatnonzero(nn > 0)
    bounds = np.append(times[beats].searchsorted(edges[:-1]), len(beats))
    welch, burg = np.full((2, len(edges) - 1, len(BANDS)), np.nan)
    seconds, densities = np.zeros(len(edges) - 1), np.zeros((2, len(_FREQUENCIES)))
    for window in np.flatnonzero(bounds[1:] - bounds[:-1] > 1):
        own = beats[bounds[window] : bounds[window + 1]]
        values, ends = nn[own], times[own]
        span = ends[-1] - ends[0]
        if span < _LEAST_SECONDS.min() or values[1:].sum() / 1000 < _LEAST_COVER * span:
            continue
        x = _detrended(_evenly_sampled(values, ends))
        density, (powers, model_density) = _welch(x), _burg(x)
        measurable = np.where(span >= _LEAST_SECONDS, 1, np.nan)
        welch[window], burg[window] = measurable * (_IN_BAND @ density), measurable * powers
        densities += span * np.array([density, model_density])
        seconds[window] = span
    mean = (
        Spectra(_FREQUENCIES.copy(), *densities / seconds.sum())
        if seconds.any()
        else Spectra(*np.empty((3, 0)))
    )
    return WindowSpectra(welch, burg, seconds, mean)


def _evenly_sampled(values: Floats, ends: Floats) -> Floats:
    """Band-limited from beat to beat: a cubic spline would lose 7% of the power at 0.3 Hz and 60 a minute."""
    beats_apart = np.maximum(np.rint(2000 * (ends[1:] - ends[:-1]) / (values[1:] + values[:-1])), 1)
    numbers = np.append(0, beats_apart.cumsum())
    filled = np.interp(np.arange(numbers[-1] + 1), numbers, values - values[0])
    fine = resample(filled, 1, _FINER)
    wanted = np.interp(np.arange(ends[0], ends[-1], 1 / _RATE), ends, _FINER * numbers)
    return np.interp(wanted, np.arange(len(fine)), fine)


def _detrended(x: Floats) -> Floats:
    ramp = np.arange(len(x)) - (len(x) - 1) / 2
    return x - x.sum() / len(x) - ramp * (ramp @ x / (ramp @ ramp))


def _welch(x: Floats) -> Floats:
    """Hann segments that overlap by two thirds or more."""
    size = min(_SEGMENT, 2 * len(x) // 3)
    taper, spare = np.sin(np.arange(size) * (np.pi / size)) ** 2, len(x) - size
    hops = -(-3 * spare // size)
    segments = np.array([x[hop * spare // hops :][:size] for hop in range(hops + 1)])
    terms = np.fft.rfft(segments * taper, _TRANSFORM)[:, : len(_FREQUENCIES)]
    return (terms.real**2 + terms.imag**2).sum(axis=0) * (2 / (len(segments) * _RATE * (taper @ taper)))


def _burg(x: Floats) -> tuple[Floats, Floats]:
    """Band powers and density, scaled to the window's variance, which the model's own only nears."""
    variance = x @ x / len(x)
    dithered = x + np.sqrt(variance) * _DITHER[: len(x)]
    powers = burg_band_power(dithered, _RATE, _ORDER, _PARTITION)
    scale = variance / powers.sum() if powers.any() else 0
    return scale * powers[:-1], scale * burg_psd(dithered, _RATE, _ORDER, frequencies=_FREQUENCIES).density


def band_powers(spectra: WindowSpectra) -> Measures:
    """Means over the windows, each weighted by its length."""
    measures: Measures = {}
    for prefix, powers in ("", spectra.welch), ("burg_", spectra.burg):
        for band, column in zip(BANDS, powers.T, strict=True):
            known = column >= 0
            weights, minutes = spectra.seconds[known], _MINUTES[band]
            measures[f"{prefix}{band}_ms2"] = (
                column[known] @ weights / weights.sum()
                if len(weights)
                else f"needs {minutes} min of which {_LEAST_COVER:.0%} is normal intervals"
            )
        low, high = measures[f"{prefix}lf_ms2"], measures[f"{prefix}hf_ms2"]
        if isinstance(low, str) or isinstance(high, str):
            measures[f"{prefix}lf_hf"] = low
        else:
            measures[f"{prefix}lf_hf"] = low / high if high > 1e-9 else "the intervals do not vary"
    return measures
