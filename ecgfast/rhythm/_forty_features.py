"""The forty features of the cuckoo-search paper. docs/rhythm.md gives each formula."""

import math

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.rhythm import irregularity as rr_series
from ecgfast._core.rhythm import shapes as rhythm_shapes
from ecgfast.rhythm._statistics import Series, ratio, summarise
from ecgfast.rhythm._strip import RR, Strip

FEATURE_NAMES = (
    "bSQI", "sSQI", "kSQI", "fSQI",
    "MAD", "AFEv", "NFEn", "noRR", "mRR", "minRR", "maxRR", "medHR", "SDNN", "PNN50", "RMSSD",
    "mAmp", "sdAmp", "rAmp", "scovMor", "lcovMor",
    "mAmpP", "sdAmpP", "mP2QRS", "sdP2QRS", "mAmpT", "sdAmpT", "mT2QRS", "sdT2QRS", "QT", "QTc",
    "PAC1", "PAC2", "PAC3", "PVC1", "PVC2", "PVC3",
    "MAI", "TAI", "AAI", "IAI",
)  # fmt: skip

_FEWEST_GOOD_BEATS = 5
_FUZZY_TOLERANCE = 0.05  # seconds
_MAD_TO_SD = 1.483
_LEAST_SPREAD = 0.01  # seconds; keeps a metronomic rhythm from turning jitter into impulses


def paper_features(strip: Strip) -> dict[str, float]:
    """NaN where there are too few beats."""
    beats = good_beats(strip)
    shapes = shape_features(dict(zip(rhythm_shapes.MEASURES, beats.T, strict=True)))
    return quality_features(strip) | interval_features(beats[:, RR]) | shapes


def good_beats(strip: Strip) -> NDArray[np.float64]:
    """The beats of the good episodes, or all if those are too few."""
    good = strip.in_good_episode
    if not _FEWEST_GOOD_BEATS <= np.count_nonzero(good) < len(good):
        return strip.beats
    beats = strip.beats.copy()
    beats[1:, RR][~good[:-1]] = np.nan
    return beats[good]


def quality_features(strip: Strip) -> dict[str, float]:
    """The mean over all episodes, since it is the poor ones that show a strip to be noisy."""
    means = strip.quality.sum(axis=0) / len(strip.quality)
    return dict(zip(FEATURE_NAMES[:4], means.tolist(), strict=True))


def interval_features(rr: Series) -> dict[str, float]:
    """The rhythm features, the PAC indices and IAI."""
    count = int(np.count_nonzero(rr > 0))
    usual = summarise({"rr": rr})["rr"]
    step, early = np.full((2, len(rr)), np.nan)
    step[1:] = np.abs(rr[1:] - rr[:-1])
    rr_series.local_median(rr, 4, early)
    early -= rr
    deviation = np.abs(rr - usual.median)
    of = summarise(
        {
            "deviation": deviation,
            "rate": 60 / rr,
            "square": step**2,
            "over_50": np.sign(np.maximum(step - 0.05 - 1e-9, 0)),
            "early": early,
        }
    )
    spread = _MAD_TO_SD * of["deviation"].median + _LEAST_SPREAD
    rejected = early[early > 3 * spread]
    entropy = rr_series.fuzzy_entropy(rr, _FUZZY_TOLERANCE) + math.log(2 * _FUZZY_TOLERANCE / usual.mean)
    return {
        "MAD": of["deviation"].median,
        "AFEv": rr_series.af_evidence(rr),
        "NFEn": entropy,
        "noRR": count,
        "mRR": usual.mean,
        "minRR": usual.min,
        "maxRR": usual.max,
        "medHR": of["rate"].median,
        "SDNN": usual.sd,
        "PNN50": of["over_50"].mean,
        "RMSSD": math.sqrt(of["square"].mean),
        "PAC1": math.log1p(max(of["early"].max, 0) / spread),
        "PAC2": ratio(len(rejected), count),
        "PAC3": math.sqrt(ratio(float(rejected @ rejected), count)) / usual.median,
        "IAI": _share(deviation > 0.15 * usual.median, count),
    }


def shape_features(beats: dict[str, Series]) -> dict[str, float]:
    """The morphology features, the PVC indices, MAI, TAI and AAI."""
    amplitude = _positive(beats["amplitude"])
    count = len(amplitude)
    p, t = (np.where(np.isnan(beats[name]), 0, beats[name]) for name in ("p_amplitude", "t_amplitude"))
    slowness = beats["low_band"] / _positive(beats["high_band"])
    kept = {name: beats[name] for name in ("near_match", "wide_match", "qt", "low_band", "beat_distance")}
    of = summarise(
        kept
        | {"qrs": amplitude, "p": p, "t": t, "p_ratio": p / amplitude, "t_ratio": t / amplitude}
        | {"qtc": beats["qt"] / np.sqrt(beats["rr"]), "slowness": slowness}
    )
    return {
        "mAmp": of["qrs"].mean,
        "sdAmp": of["qrs"].sd,
        "rAmp": ratio(of["qrs"].q85, of["qrs"].q15),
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
            ratio(of["beat_distance"].max, of["beat_distance"].median + 0.01 * of["qrs"].median)
        ),
        "TAI": _share(beats["near_match"] < 0.85, count),
        "AAI": _share(np.abs(amplitude - of["qrs"].median) > 0.3 * of["qrs"].median, count),
    }


def _positive(values: Series) -> Series:
    return np.where(values > 0, values, np.nan)


def _share(condition: NDArray[np.bool_], count: int) -> float:
    return ratio(int(np.count_nonzero(condition)), count)


def _log_ratio(part: float, whole: float) -> float:
    return math.log(part / whole) if part > 0 and whole > 0 else np.nan
