"""Features beyond the paper's. None depends on the lead's gain; one that cannot be measured is NaN."""

import math

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.rhythm import irregularity as rr_series
from ecgfast._core.rhythm import series as rhythm_series
from ecgfast.rhythm._statistics import Series, Summary, ratio, summarise_rows
from ecgfast.rhythm._strip import PEAK, Strip

# The statistics that are kept of the per-beat series of _core/rhythm/series.pyx.
_STATISTICS = {
    "rr": ("median", "sd", "max"),
    "rr_step": ("q15", "median", "q85"),
    "rr_second_step": ("median",),
    "rr_third_step": ("median",),
    "rr_nearest": ("median",),
    "rr_relative": ("min", "second", "max"),
    "clean_rr": ("mean", "sd", "min", "max"),
    "clean_rr_step": ("median", "q85", "max"),
    "clean_rr_jump": ("min", "penultimate", "max"),
    "clean_rr_bend": ("penultimate", "max"),
    "clean_rr_nearest": ("median",),
    "clean_rr_trend": ("min", "max"),
    "dominant_rr_step": ("median", "max"),
    "ectopic_distance": ("max",),
    "qrs_match": ("q15", "median"),
    "t_match": ("median",),
    "amplitude": ("sd", "max"),
    "p_match": ("mean", "median", "q85"),
    "p_distance": ("median",),
    "p_amplitude": ("median", "sd"),
    "p_width": ("median",),
    "pr": ("median", "sd"),
    "qrs": ("median", "sd", "max"),
    "qtc": ("median", "sd"),
    "t_amplitude": ("median",),
    "fast_noise": ("median",),
    "slow_noise": ("q15", "median", "q85"),
    "steepest_between": ("median", "q85"),
    "readable_p": ("mean",),
}
_SHARES = ("dominant", "quiet", "confirmed", "fast", "slow", "p", "v", "s")
_COUNTS = ("sure_v", "sure_s", "twin", "premature")
_ROW = {name: row for row, name in enumerate(rhythm_series.SERIES)}
_PICKS = {
    f"{name}_{statistic}": _ROW[name] * len(Summary._fields) + Summary._fields.index(statistic)
    for name, statistics in _STATISTICS.items()
    for statistic in statistics
}
_PICKED = np.array(list(_PICKS.values()))
_RATE_LIMITS = ((45, 3), (50, 2), (55, 3), (60, 4), (90, 5), (100, 3), (110, 6))  # and how soft each is
_FRAME, _DECIMATION = 128, 3  # 2.56 s at 50 Hz
_TAPER = np.hanning(_FRAME)
_BAND_EDGES = (0, 4, 8, 12, 17, 23, 31, 45)  # in bins of 0.39 Hz
_ATRIAL_BINS = slice(10, 26)


def extended_features(strip: Strip, labels: NDArray[np.str_]) -> dict[str, float]:
    """`labels` are the beat classifier's. The strip must have beats."""
    template, count = strip.template, len(labels)
    size = _spread(template[PEAK - 9 : PEAK + 10]) or math.nan
    steepness = float(np.abs(template[2:] - template[:-2]).max()) or math.nan
    series = np.empty((count, len(_ROW)))
    rhythm_series.fill(strip.beats, labels.astype("U1").view(np.uint32), size, steepness, series)
    statistics = summarise_rows(series.T.copy())
    means = dict(zip(_ROW, statistics[:, 0].tolist(), strict=True))
    features = dict(zip(_PICKS, statistics.take(_PICKED).tolist(), strict=True))
    features |= {f"{name}_share": math.sqrt(means[name]) for name in _SHARES}
    features |= {f"{name}_count": math.sqrt(min(means[name] * count, 4)) for name in _COUNTS}
    for name in ("rr", "clean_rr"):
        features |= _irregularity(name, series[:, _ROW[name]], means[name])
    features["p_size"] = math.log(_spread(template[PEAK - 39 : PEAK - 9]) / size + 0.006)
    features["p_clarity"] = features["p_size"] - features["p_distance_median"]
    features["dominant_time_share"] = ratio(means["dominant_seconds"] * count, strip.recorded_seconds)
    return features | _limits(features) | _atrial_activity(strip.residual) | _episode_quality(strip)


def _spread(values: NDArray[np.float32]) -> float:
    return float(values.max() - values.min())


def _irregularity(name: str, log_rr: Series, mean: float) -> dict[str, float]:
    usable = ~np.isnan(log_rr)
    centred = np.where(usable, log_rr - mean, 0)
    power = float(centred @ centred) + 1e-4
    return {
        f"{name}_lorenz": ratio(rr_series.af_evidence(np.exp(log_rr)), int(np.count_nonzero(usable))),
        f"{name}_entropy": rr_series.fuzzy_entropy(log_rr, 0.04),
        f"{name}_autocorrelation_1": float(centred[1:] @ centred[:-1]) / power,
        f"{name}_autocorrelation_2": float(centred[2:] @ centred[:-2]) / power,
    }


def _limits(features: dict[str, float]) -> dict[str, float]:
    """Soft steps at clinical limits, which a smooth kernel would blur."""
    median_rate, mean_rate = (60 * math.exp(-features[name]) for name in ("rr_median", "clean_rr_mean"))
    steps = {f"rate_over_{limit}": (median_rate - limit) / softness for limit, softness in _RATE_LIMITS}
    steps |= {f"clean_rate_over_{limit}": (mean_rate - limit) / (0.05 * limit) for limit in (50, 100)}
    steps["wide_qrs"] = (features["qrs_median"] - 0.12) / 0.015
    steps["long_pr"] = (features["pr_median"] - 0.21) / 0.025
    return {name: math.tanh(step) for name, step in steps.items()}


def _atrial_activity(residual: NDArray[np.float32]) -> dict[str, float]:
    """The spectrum of what QRST cancellation leaves. Frames count alike, so a burst of noise is one vote."""
    span = _FRAME * _DECIMATION
    if len(residual) < span:
        residual = np.pad(residual, (0, span - len(residual)))
    kept = residual[: len(residual) // span * span]
    frames = sum(kept[phase::_DECIMATION] for phase in range(_DECIMATION))
    power = np.abs(np.fft.rfft(np.reshape(frames, (-1, _FRAME)) * _TAPER)) ** 2 + 1e-60
    spectrum = (1 / len(power) / power.sum(axis=1)) @ power
    bands = np.log(np.add.reduceat(spectrum, _BAND_EDGES)).tolist()
    atrial = spectrum[_ATRIAL_BINS]
    return {f"residual_band_{number}": share for number, share in enumerate(bands[:-1])} | {
        "atrial_peak": float(atrial.argmax()),
        "atrial_concentration": math.log(atrial.max() / atrial.sum()),
        "residual_entropy": -float(spectrum @ np.log(spectrum)),
    }


def _episode_quality(strip: Strip) -> dict[str, float]:
    agreement, _, kurtosis, _ = strip.quality.T.tolist()
    return {
        "good_episode_share": int(np.count_nonzero(strip.good_episodes)) / len(agreement),
        "least_agreement": min(agreement),
        "log_kurtosis": sum(map(math.log1p, kurtosis)) / len(kurtosis),
    }
