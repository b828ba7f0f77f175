"""Features of the RR intervals and of the P wave. "early" is a log ratio to some usual interval."""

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
    running_ranks,
    shifted,
    windows_over,
)
from ecgfast.beats._windows import P_WAVE, QRS

_LONGEST_RUN = 96  # beats
_TILT = np.linspace(-1, 1, P_WAVE.stop - P_WAVE.start, dtype=np.float32)
_TILT /= np.linalg.norm(_TILT)


def rhythm_columns(context: Context) -> Columns:
    before, after, usual = context.intervals.before, context.intervals.after, context.intervals.usual
    previous = shifted(before, -1)
    steady = context.dominant.belonging * shifted(context.dominant.belonging, -1)
    early_steady = before - running_mean(before, 5, steady + 0.05)
    ratios = {
        "early": before - usual,
        "pause": after - usual,
        "step": before - previous,
        "rebound": after - before,
        "early_recent": before - running_ranks(previous, 4, 0)[:, 2],
        "early_steady": early_steady,
        "early_slow": before - context.slow,
        "early_mean": before - context.mean,
        "kin_early": context.kin.early,
        "kin_pause": context.kin.pause,
        "onset": _jump(before, context.plain),
        "offset": _jump(before[::-1], context.plain[::-1])[::-1],
    }
    change = np.abs(before - previous)
    changes = running_ranks(change, 12, 12)
    steady_change = running_mean(np.minimum(change, 0.2), 24, steady * shifted(steady, -1))
    # Bigeminy and trigeminy repeat their intervals; fibrillation does not.
    unmatched = np.abs(before - np.array([previous, shifted(before, 2), shifted(before, -3)])).min(axis=0)
    return {
        **dict(zip(ratios, compressed(np.array(list(ratios.values()))), strict=True)),
        "interval": clamp(before, -1.3, 0.5),
        "early_surprise": np.arcsinh(early_steady / (changes[:, 9] + 0.01) / 2),
        "least_change": np.log(changes[:, 6] + 0.01),
        "median_change": np.log(changes[:, 12] + 0.01),
        "steady_change": np.log(steady_change + 0.01),
        "disorder": np.log(running_mean(np.minimum(unmatched, 0.1), 16) + 0.005),
    }


def p_wave_columns(context: Context) -> Columns:
    before, belonging = context.intervals.before, context.dominant.belonging
    p_wave = _p_waves(context.waves)
    lateness = before - np.maximum(context.slow, context.mean) + 0.02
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
        "p_alike_early": compressed(alike_interval[:, 0] - sinus_interval),
        "early_sinus": compressed(before - sinus_interval),
        "kin_p_cosine": kin.cosine,
        "kin_p_order": np.minimum(np.log(kin.energy / own.energy + 0.02), 3),
        "kin_p_amount": clamp(kin.amount, -1, 2),
    }


def compressed(log_ratio: Floats) -> Floats:
    """Most of what decides lies within 20% of the usual interval."""
    return np.arcsinh(8 * clamp(log_ratio, -1, 1))


def _jump(before: Floats, plain: Floats) -> Floats:
    """The step down from the last clearly slower stretch: a run starts at once, and exertion does not."""
    held = np.minimum(plain, shifted(plain, -1))  # one long interval is only a pause
    padded = np.concatenate([np.full(_LONGEST_RUN, -np.inf, held.dtype), held])
    history = windows_over(padded[::-1].copy(), _LONGEST_RUN + 1)[::-1]
    back = np.argmax(history > before[:, np.newaxis] + 0.2, axis=1)
    last = np.arange(len(before)) - back
    first, second = (before[last + np.minimum(back, step)] for step in (1, 2))
    return np.where(back > 0, held[last] - np.minimum(first, second), 0)


def _p_waves(waves: Floats) -> Floats:
    """Without level and tilt, which mostly belong to the T wave before."""
    p_waves = level(waves[:, P_WAVE])
    return p_waves - np.einsum("ij,j->i", p_waves, _TILT)[:, np.newaxis] * _TILT
