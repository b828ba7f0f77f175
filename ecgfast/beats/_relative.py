"""Features of a beat relative to its own record: to the dominant beat, the usual P wave and the rhythm.

None of them changes with the lead's gain or polarity.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._spans import LazySamples, Samples, blocks
from ecgfast._validate import analysis_rate, beat_positions, one_lead
from ecgfast.beats._neighbours import (
    TINY,
    Floats,
    cosine,
    dot,
    energy,
    kin_means,
    leaders,
    running_mean,
    running_median,
    running_ranks,
    shifted,
    unlikeness,
)
from ecgfast.beats._windows import BEFORE, Windows, beat_windows_of

_P = slice(BEFORE - 33, BEFORE - 9)  # 275 to 75 ms before the centre
_QRS = slice(BEFORE - 11, BEFORE + 13)
_T = slice(BEFORE + 13, BEFORE + 43)
_KIN_REACH, _LEADER_REACH, _NEAR = 64, 200, 8  # beats

_BATCH, _BATCH_MARGIN = 6000, 400
NAMES = (
    "size_change",
    "steepness_change",
    "width_change",
    "spread_change",
    "bluntness_change",
    "roundness_change",
    "skew_change",
    "lag_change",
    "t_size_change",
    "discord_change",
    "kin_width",
    "kin_spread",
    "kin_bluntness",
    "kin_roundness",
    "kin_skew",
    "kin_lag",
    "kin_t_size",
    "kin_discord",
    "dominant_width",
    "dominant_bluntness",
    "dominant_roundness",
    "qrs_angle",
    "slope_angle",
    "qrs_apart",
    "qrs_surprise",
    "previous_apart",
    "next_apart",
    "from_previous",
    "from_next",
    "kin_apart",
    "t_cosine",
    "t_surprise",
    "t_noise",
    "kin_t_apart",
    "kin_share",
    "dominant_share",
    "tolerance",
    "early",
    "pause",
    "step",
    "rebound",
    "previous_early",
    "next_pause",
    "early_recent",
    "early_steady",
    "early_slow",
    "early_long",
    "kin_early",
    "kin_pause",
    "interval",
    "early_surprise",
    "least_change",
    "median_change",
    "steady_change",
    "p_cosine",
    "p_previous",
    "p_next",
    "p_amount",
    "p_surprise",
    "p_order",
    "p_near_order",
    "p_repeats",
    "p_size",
    "kin_p_cosine",
    "p_kin_share",
    "p_kin_early",
    "early_sinus",
)

Columns = dict[str, Floats]
Batches = Iterator[tuple[NDArray[np.intp], Floats]]


def relative_features(x: ArrayLike | LazySamples, fs: float, peaks: ArrayLike) -> NDArray[np.float32]:
    lead, rate = one_lead(x), analysis_rate(fs)
    positions = beat_positions(peaks, len(lead))
    features = np.full((len(positions), len(NAMES)), np.nan, np.float32)
    for beats, rows in batches(lead, rate, positions):
        features[beats] = rows
    return features


def batches(lead: Samples, fs: float, peaks: NDArray[np.int64]) -> Batches:
    """The indices of the readable beats and their features, some thousands at a time."""
    windows = beat_windows_of(lead, fs, peaks)
    readable = np.flatnonzero(windows.readable)
    for block in blocks(len(readable), _BATCH, _BATCH_MARGIN):
        columns = relative_columns(windows[readable[block.first : block.last]])
        rows = np.array([columns[name] for name in NAMES], np.float32).T
        yield readable[block.start : block.stop], rows[block.start - block.first : block.stop - block.first]


@dataclass(frozen=True)
class _Intervals:
    """Logarithms of seconds."""

    before: Floats
    after: Floats
    usual: Floats


@dataclass(frozen=True)
class _Families:
    """For each beat, the mean of the nearby beats that look like it, and the record's dominant beat there."""

    waves: Floats
    timing: Floats
    share: Floats
    tolerance: Floats
    dominant: Floats
    dominant_share: Floats
    belonging: Floats  # from 0 to 1: how far the beat is one of the dominant kind


def relative_columns(windows: Windows) -> Columns:
    waves = windows.waves / np.median(np.abs(windows.waves[:, _QRS]).max(axis=1))
    intervals = _intervals(windows)
    families = _families(waves, intervals)
    return {
        **_shape_columns(waves, families),
        **_rhythm_columns(intervals, families),
        **_p_wave_columns(waves, intervals, families),
    }


def _intervals(windows: Windows) -> _Intervals:
    seconds = np.diff(windows.times, prepend=-np.inf, append=np.inf)
    known = (seconds < 4) & ~np.append(windows.after_gap, True)
    seconds = np.maximum(seconds, 0.15).astype(np.float32)
    if known.any():
        sound = seconds[known]
        # The mean of two intervals in a row is the same on either beat of a bigeminy.
        usual = running_median((sound + shifted(sound, 1)) / 2, _NEAR)[np.maximum(np.cumsum(known) - 1, 0)]
    else:
        usual = np.full(len(seconds), 0.8, np.float32)
    logs = np.log(np.where(known, seconds, usual))
    return _Intervals(logs[:-1], logs[1:], np.log(usual[:-1]))


def _families(waves: Floats, intervals: _Intervals) -> _Families:
    qrs = _level(waves[:, _QRS])
    nearest = np.minimum(unlikeness(qrs, shifted(qrs, 1)), unlikeness(qrs, shifted(qrs, -2)))
    tolerance = np.minimum(0.12 + 4 * running_median(nearest, _NEAR), 0.6)
    timing = np.clip(np.stack([intervals.before, intervals.after], 1) - intervals.usual[:, None], -0.7, 0.7)
    means, count = kin_means(qrs, tolerance, np.hstack([waves, timing]), _KIN_REACH)
    mean_waves, mean_timing = means[:, :-2], means[:, -2:]
    share = count / min(len(waves), 2 * _KIN_REACH + 1)
    # The dominant beat is common, narrow and on time.
    merit = np.log(share) - 3 * _width(mean_waves) + 3 * np.minimum(mean_timing[:, 0], 0.05)
    leader = leaders(merit, _LEADER_REACH)
    model = mean_waves[leader]
    belonging = np.maximum(1 - unlikeness(qrs, _level(model[:, _QRS])) / (1.5 * tolerance), 0) ** 2
    presence = running_mean(belonging, 24)[:, None]
    dominant = model + (running_mean(waves, 24, belonging) - model) * (presence / (presence + 0.02))
    return _Families(mean_waves, mean_timing, share, tolerance, dominant, share[leader], belonging)


def _level(waves: Floats) -> Floats:
    return waves - waves.mean(axis=1, keepdims=True)


def _slopes(waves: Floats) -> Floats:
    return waves[:, _QRS.start : _QRS.stop + 1] - waves[:, _QRS.start - 1 : _QRS.stop]


def _width(waves: Floats) -> Floats:
    """Log of the time that the complex's slopes fill."""
    slopes = np.abs(_slopes(waves))
    return np.log((slopes.sum(axis=1) ** 2 + TINY) / energy(slopes))


def _outline(waves: Floats) -> Columns:
    qrs, t_wave, slopes = waves[:, _QRS], waves[:, _T], _slopes(waves)
    size, steepness = energy(qrs), energy(slopes)
    lags = np.linspace(-1, 1, slopes.shape[1], dtype=np.float32)
    power = slopes * slopes / steepness[:, None]
    return {
        "size": np.log(size) / 2,
        "steepness": np.log(steepness) / 2,
        "width": _width(waves),
        "spread": np.log(power @ lags**2 + 0.01) / 2,
        "bluntness": np.log(size / steepness) / 2,
        "roundness": np.log(steepness / energy(np.diff(slopes))) / 2,
        "skew": np.cbrt(power @ lags**3),
        "lag": (qrs * qrs) @ lags[1:] / size,
        "t_size": np.log(energy(t_wave) / size + 0.003) / 2,
        "discord": np.tanh(qrs.sum(axis=1) * t_wave.sum(axis=1) / (10 * size)),
    }


def _shape_columns(waves: Floats, families: _Families) -> Columns:
    own, kin, usual = (_outline(each) for each in (waves, families.waves, families.dominant))
    columns = {f"{name}_change": own[name] - usual[name] for name in own}
    for name in ("width", "spread", "bluntness", "roundness", "skew", "lag", "t_size", "discord"):
        columns[f"kin_{name}"] = kin[name]
    for name in ("width", "bluntness", "roundness"):
        columns[f"dominant_{name}"] = usual[name]
    qrs, dominant = _level(waves[:, _QRS]), _level(families.dominant[:, _QRS])
    lagged = [_level(waves[:, _QRS.start + lag : _QRS.stop + lag]) for lag in (-2, -1, 1, 2)]
    likeness = np.max([cosine(each, dominant) for each in (qrs, *lagged)], axis=0)
    apart = np.log(unlikeness(qrs, dominant) + 0.003)
    t_wave, dominant_t = waves[:, _T], families.dominant[:, _T]
    t_apart = np.log(energy(t_wave - dominant_t) / energy(dominant) + 0.003)
    usual_apart, usual_t_apart = (running_mean(each, 12, families.belonging) for each in (apart, t_apart))
    return columns | {
        "qrs_angle": np.log(1.003 - likeness),
        "slope_angle": np.log(1.01 - cosine(_slopes(waves), _slopes(families.dominant))),
        "qrs_apart": apart,
        "qrs_surprise": apart - usual_apart,
        "previous_apart": shifted(apart, -1) - usual_apart,
        "next_apart": shifted(apart, 1) - usual_apart,
        "from_previous": np.log(unlikeness(qrs, shifted(qrs, -1)) + 0.005),
        "from_next": np.log(unlikeness(qrs, shifted(qrs, 1)) + 0.005),
        "kin_apart": np.log(unlikeness(_level(families.waves[:, _QRS]), dominant) + 0.005),
        "t_cosine": cosine(t_wave, dominant_t),
        "t_surprise": t_apart - usual_t_apart,
        "t_noise": usual_t_apart,
        "kin_t_apart": np.log(energy(families.waves[:, _T] - dominant_t) / energy(dominant) + 0.003),
        "kin_share": np.sqrt(families.share),
        "dominant_share": families.dominant_share,
        "tolerance": np.log(families.tolerance),
    }


def _rhythm_columns(intervals: _Intervals, families: _Families) -> Columns:
    before, after, usual = intervals.before, intervals.after, intervals.usual
    previous = shifted(before, -1)
    steady = families.belonging * shifted(families.belonging, -1)  # both ends of the interval are dominant
    change = np.abs(before - previous)
    changes = running_ranks(change, 12, 12)
    clean_change = running_mean(np.minimum(change, 0.2), 24, steady * shifted(steady, -1))
    wide = running_ranks(before, 24, 24)
    recent = running_ranks(previous, 4, 0)[:, 2]
    early = before - running_mean(before, 5, steady + 0.05)
    ratios = {
        "early": before - usual,
        "pause": after - usual,
        "step": before - previous,
        "rebound": after - before,
        "previous_early": previous - usual,
        "next_pause": shifted(after, 1) - usual,
        "early_recent": before - recent,
        "early_steady": early,
        "early_slow": before - wide[:, 42],
        "early_long": before - np.log(running_mean(np.exp(before), _LEADER_REACH)),
        "kin_early": families.timing[:, 0],
        "kin_pause": families.timing[:, 1],
    }
    return {name: np.arcsinh(8 * np.clip(value, -1, 1)) for name, value in ratios.items()} | {
        "interval": np.clip(before, -1.3, 0.5),
        "early_surprise": np.arcsinh(early / (changes[:, 9] + 0.01) / 2),
        "least_change": np.log(changes[:, 6] + 0.01),
        "median_change": np.log(changes[:, 12] + 0.01),
        "steady_change": np.log(clean_change + 0.01),
    }


def _p_waves(waves: Floats) -> Floats:
    """Without level and tilt, which mostly belong to the T wave before."""
    level = _level(waves[:, _P])
    tilt = np.linspace(-1, 1, level.shape[1], dtype=np.float32)
    return level - np.outer(level @ tilt, tilt / (tilt @ tilt))


def _p_wave_columns(waves: Floats, intervals: _Intervals, families: _Families) -> Columns:
    p_wave = _p_waves(waves)
    slow = running_ranks(intervals.before, 24, 24)[:, 40]
    on_time = families.belonging * np.exp(8 * np.clip(intervals.before - slow, -0.7, 0))
    sinus = running_mean(p_wave, 48, on_time)
    likeness = cosine(p_wave, sinus)
    apart = np.log(energy(p_wave - sinus) / energy(sinus) + 0.02)
    kin = _p_waves(families.waves)
    timing = np.stack([intervals.before, likeness], 1)
    alike, count = kin_means(p_wave, np.full(len(waves), 0.5), timing, 32)
    sinus_interval = running_mean(intervals.before, 48, on_time * np.maximum(likeness, 0) ** 2)
    repeats = np.maximum(cosine(p_wave, shifted(p_wave, 1)), cosine(p_wave, shifted(p_wave, -2)))
    return {
        "p_cosine": likeness,
        "p_previous": shifted(likeness, -1),
        "p_next": shifted(likeness, 1),
        "p_amount": np.clip(dot(p_wave, sinus) / energy(sinus), -1, 2),
        "p_surprise": np.clip(apart - running_mean(apart, 12, on_time), -3, 5),
        "p_order": running_mean(likeness, 48, on_time),
        "p_near_order": running_mean(likeness, 6, on_time),
        "p_repeats": running_mean(repeats, _NEAR, families.belonging),
        "p_size": np.log(energy(sinus) / energy(families.dominant[:, _QRS]) + 1e-4),
        "kin_p_cosine": cosine(kin, sinus),
        "p_kin_share": np.sqrt(count / min(len(waves), 65)),
        "p_kin_early": np.arcsinh(8 * np.clip(alike[:, 0] - sinus_interval, -1, 1)),
        "early_sinus": np.arcsinh(8 * np.clip(intervals.before - sinus_interval, -1, 1)),
    }
