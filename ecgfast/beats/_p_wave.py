"""The relative features of the P wave. "early" is a log ratio to some usual interval."""

import numpy as np

from ecgfast.beats._context import Context
from ecgfast.beats._measures import level, products
from ecgfast.beats._running import (
    Columns,
    Floats,
    clamp,
    kin_means,
    running_mean,
    running_mean_of_others,
    shifted,
)
from ecgfast.beats._windows import P_WAVE, QRS

_TILT = np.linspace(-1, 1, P_WAVE.stop - P_WAVE.start, dtype=np.float32)
_TILT /= np.linalg.norm(_TILT)


def p_wave_columns(context: Context) -> Columns:
    before, belonging = context.intervals.before, context.dominant.belonging
    p_wave = _p_waves(context.waves)
    lateness = before - np.maximum(context.intervals.slow, context.intervals.mean) + 0.02
    on_time = belonging * np.exp(8 * clamp(lateness, -0.7, 0))
    # A beat must not vouch for itself: on a short strip of fibrillation it would be most of the mean.
    sinus = running_mean_of_others(p_wave, 64, on_time)
    own, kin = products(p_wave, sinus), products(_p_waves(context.kin.waves), sinus)
    likeness, apart = own.cosine, np.log(own.distance / own.other_energy + 0.02)
    sinus_interval = running_mean(before, 64, on_time * np.maximum(likeness, 0) ** 2)
    alike_interval, alike_share = kin_means(p_wave, np.full(len(before), 0.5), before[:, np.newaxis], 32)
    sizes = products(sinus, context.dominant.waves[:, QRS])
    repeats = np.maximum(*(products(p_wave, shifted(p_wave, lag)).cosine for lag in (1, -2)))
    return {
        "p_cosine": likeness,
        "p_previous": shifted(likeness, -1),
        "p_amount": clamp(own.amount, -1, 2),
        "p_surprise": clamp(apart - running_mean(apart, 32, on_time), -3, 5),
        "p_order": running_mean(likeness, 48, on_time),
        "p_near_order": running_mean(likeness, 6, on_time),
        "p_repeats": running_mean(repeats, 8, belonging),
        "p_size": np.log(sizes.energy / sizes.other_energy + 1e-4),
        "p_alike_share": np.sqrt(alike_share),
        "p_alike_early": _compressed(alike_interval[:, 0] - sinus_interval),
        "early_sinus": _compressed(before - sinus_interval),
        "kin_p_cosine": kin.cosine,
        "kin_p_order": np.minimum(np.log(kin.energy / own.energy + 0.02), 3),
        "kin_p_amount": clamp(kin.amount, -1, 2),
    }


def _compressed(log_ratio: Floats) -> Floats:
    """Most of what decides lies within 20% of the usual interval."""
    return np.arcsinh(8 * clamp(log_ratio, -1, 1))


def _p_waves(waves: Floats) -> Floats:
    """Without level and tilt, which mostly belong to the T wave before."""
    p_waves = level(waves[:, P_WAVE])
    return p_waves - np.einsum("ij,j->i", p_waves, _TILT)[:, np.newaxis] * _TILT
