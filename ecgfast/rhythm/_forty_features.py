"""The forty features of the cuckoo-search paper. docs/rhythm.md gives each formula."""

import math

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.rhythm import strips as kernel
from ecgfast.rhythm._strip import RR, Series, Strip

FEATURE_NAMES = (
    "bSQI", "sSQI", "kSQI", "fSQI",
    "MAD", "AFEv", "NFEn", "noRR", "mRR", "minRR", "maxRR", "medHR", "SDNN", "PNN50", "RMSSD",
    "mAmp", "sdAmp", "rAmp", "scovMor", "lcovMor",
    "mAmpP", "sdAmpP", "mP2QRS", "sdP2QRS", "mAmpT", "sdAmpT", "mT2QRS", "sdT2QRS", "QT", "QTc",
    "PAC1", "PAC2", "PAC3", "PVC1", "PVC2", "PVC3",
    "MAI", "TAI", "AAI", "IAI",
)  # fmt: skip

_FEWEST_GOOD_BEATS = 5


def paper_features(strip: Strip) -> dict[str, float]:
    """NaN where there are too few beats."""
    beats = good_beats(strip)
    quality = dict(zip(FEATURE_NAMES[:4], strip.quality.mean(axis=0).tolist(), strict=True))
    shapes = shape_features(dict(zip(kernel.MEASURES, beats.T, strict=True)))
    return quality | kernel.interval_features(beats[:, RR].copy()) | shapes


def good_beats(strip: Strip) -> NDArray[np.float64]:
    """The beats of the good episodes, or all if those are too few."""
    good = strip.in_good_episode
    if not _FEWEST_GOOD_BEATS <= np.count_nonzero(good) < len(good):
        return strip.beats
    beats = strip.beats.copy()
    beats[1:, RR][~good[:-1]] = np.nan
    return beats[good]


def shape_features(beats: dict[str, Series]) -> dict[str, float]:
    """The morphology features, the PVC indices, MAI, TAI and AAI."""
    amplitude = _positive(beats["amplitude"])
    count = len(amplitude)
    p, t = (np.where(np.isnan(beats[name]), 0, beats[name]) for name in ("p_amplitude", "t_amplitude"))
    slowness = beats["low_band"] / _positive(beats["high_band"])
    kept = {name: beats[name] for name in ("near_match", "wide_match", "qt", "low_band", "beat_distance")}
    kept |= {"qrs": amplitude, "p": p, "t": t, "p_ratio": p / amplitude, "t_ratio": t / amplitude}
    kept |= {"qtc": beats["qt"] / np.sqrt(beats["rr"]), "slowness": slowness}
    of = {name: kernel.summary(values) for name, values in kept.items()}
    return {
        "mAmp": of["qrs"].mean,
        "sdAmp": of["qrs"].sd,
        "rAmp": _ratio(of["qrs"].q85, of["qrs"].q15),
        "scovMor": of["near_match"].mean,
        "lcovMor": of["wide_match"].mean,
        "mAmpP": of["p"].mean,
        "sdAmpP": of["p"].sd,
        "mP2QRS": of["p_ratio"].mean,
        "sdP2QRS": of["p_ratio"].sd,
        "mAmpT": of["t"].mean,
        "sdAmpT": of["t"].sd,
        "mT2QRS": of["t_ratio"].mean,
        "sdT2QRS": of["t_ratio"].sd,
        "QT": of["qt"].median,
        "QTc": of["qtc"].median,
        "PVC1": _log_ratio(of["low_band"].max, of["low_band"].median),
        "PVC2": _log_ratio(of["slowness"].max, of["slowness"].median),
        "PVC3": _share(
            (slowness > 1.3 * of["slowness"].median) & (beats["low_band"] > 1.3 * of["low_band"].median),
            count,
        ),
        "MAI": math.log1p(
            _ratio(of["beat_distance"].max, of["beat_distance"].median + 0.01 * of["qrs"].median)
        ),
        "TAI": _share(beats["near_match"] < 0.85, count),
        "AAI": _share(np.abs(amplitude - of["qrs"].median) > 0.3 * of["qrs"].median, count),
    }


def _positive(values: Series) -> Series:
    return np.where(values > 0, values, np.nan)


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else np.nan


def _share(condition: NDArray[np.bool_], count: int) -> float:
    return _ratio(int(np.count_nonzero(condition)), count)


def _log_ratio(part: float, whole: float) -> float:
    return math.log(part / whole) if part > 0 and whole > 0 else np.nan
