"""Generated beats of arbitrary shape. The databases hold too few hearts to show the detector every QRS."""

import numpy as np
from numpy.typing import NDArray

from ecgfast.studies.train.qrs_strip import Strip

FS = 360.0
_SECONDS = np.arange(-round(0.4 * FS), round(0.8 * FS)) / FS


def _bump(at: float, rise: float, fall: float) -> NDArray[np.float64]:
    return np.exp(-0.5 * ((_SECONDS - at) / np.where(at > _SECONDS, rise, fall)) ** 2)


def _complex(rng: np.random.Generator, width: float, t_at: float, rounding: float) -> NDArray[np.float64]:
    """P, QRS and T around time 0: a line through random turning points, rounded off."""
    turns = rng.integers(1, 6)
    times = width * (np.cumsum(np.append(0, rng.dirichlet(np.full(turns + 1, 2.5)))) - 0.5)
    heights = np.cumsum(rng.normal(size=turns)) if rng.random() < 0.4 else rng.normal(size=turns)
    if rng.random() < 0.3:  # one notched wave, as in a bundle branch block
        heights = rng.uniform(0.5, 1, turns)
    line = np.interp(_SECONDS, times, np.concatenate(([0], heights, [0])))
    qrs = np.convolve(line, _bump(0, rounding, rounding)[np.abs(_SECONDS) < 0.05], "same")
    qrs /= np.ptp(qrs)
    t_size = rng.uniform(0, 0.4 + 3 * width) * (-np.sign(qrs.sum()) if width > 0.12 else rng.choice([-1, 1]))
    t = t_size * _bump(t_at, rng.uniform(0.045, 0.11), rng.uniform(0.035, 0.06))
    t *= np.clip((_SECONDS + width / 4) / (0.75 * width), 0, 1)
    p_sd = rng.uniform(0.014, 0.028)
    p = rng.normal(0, 0.1) * (rng.random() < 0.6) * _bump(-width / 2 - rng.uniform(0.06, 0.18), p_sd, p_sd)
    return p + qrs + t


def _beat(rng: np.random.Generator, period: float, leads: int, is_wide: bool) -> NDArray[np.float64]:
    width = (
        rng.uniform(0.12, min(0.26, 0.8 * period)) if is_wide else rng.uniform(0.05, min(0.22, 0.5 * period))
    )
    rounding = rng.uniform(0.005, 0.02) if is_wide else rng.uniform(0.002, 0.005 + 0.04 * width)
    t_at = width / 2 + rng.uniform(0.14, 0.28) * min(1, period) ** 0.7
    return np.array([_complex(rng, width, t_at, rounding) for _ in range(leads)])


def random_rhythm(rng: np.random.Generator, leads: int) -> Strip:
    """Up to three kinds of beat, alone or in runs."""
    is_wide = rng.random() < 0.3  # as in ventricular tachycardia
    period = 60 / (rng.uniform(80, 260) if is_wide else 25 * 9 ** rng.beta(2, 2))
    shapes = [
        _beat(rng, period, leads, is_wide) * size for size in (1, *rng.lognormal(0.2, 0.6, (2, leads, 1)))
    ]
    periods = period * np.array([1, *rng.uniform(0.5, 1.1, 2)])
    unevenness, switching, staying = rng.choice([0.02, 0.05, 0.25]), rng.choice([0, 0.1, 0.5]), rng.random()
    x = np.zeros((leads, round(rng.uniform(4, 20) * FS) + 2 * len(_SECONDS)))
    peaks, start, kind = [], int(rng.integers(200)), 0
    while start + len(_SECONDS) <= x.shape[1]:
        x[:, start : start + len(_SECONDS)] += shapes[kind] * rng.lognormal(0, 0.07)
        peaks.append(start + round(0.4 * FS))
        kind = (
            kind * (rng.random() < staying) if kind else int(rng.integers(1, 3)) * (rng.random() < switching)
        )
        start += round(FS * max(0.23, periods[kind] * rng.lognormal(0, unevenness)))
    return Strip(x + rng.normal(0, 0.002 * 10 ** rng.random(), x.shape), FS, np.array(peaks))
