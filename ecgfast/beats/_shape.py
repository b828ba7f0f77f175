"""Features of the QRS complex and the T wave, mostly against those of the dominant beat."""

import numpy as np

from ecgfast._core.beats.shape import Outline
from ecgfast.beats._context import Context
from ecgfast.beats._measures import compare, outline
from ecgfast.beats._running import Columns, running_mean, shifted


def shape_columns(context: Context) -> Columns:
    waves, kin, dominant = context.waves, context.kin, context.dominant
    own, kin_outline, usual = outline(waves), kin.outline, outline(dominant.waves)
    against, kin_against = compare(waves, dominant.waves), compare(kin.waves, dominant.waves)
    from_previous = compare(waves, shifted(waves, -1)).qrs_apart
    # How far the dominant beats themselves stray says how much a distance means here.
    noise, t_noise = running_mean(np.array([against.qrs_apart, against.t_apart]).T, 12, dominant.belonging).T
    return {
        **{f"{name}_change": a - b for name, a, b in zip(Outline._fields, own, usual, strict=True)},
        "kin_width": kin_outline.width,
        "kin_spread": kin_outline.spread,
        "kin_bluntness": kin_outline.bluntness,
        "kin_t_size": kin_outline.t_size,
        "kin_discord": kin_outline.discord,
        "dominant_width": usual.width,
        "dominant_bluntness": usual.bluntness,
        "qrs_angle": against.qrs_angle,
        "slope_angle": against.slope_angle,
        "qrs_apart": against.qrs_apart,
        "qrs_surprise": against.qrs_apart - noise,
        "previous_surprise": shifted(against.qrs_apart, -1) - noise,
        "next_surprise": shifted(against.qrs_apart, 1) - noise,
        "from_previous": from_previous,
        "from_next": np.append(from_previous[1:], from_previous[-1]),
        "kin_apart": kin_against.qrs_apart,
        "t_cosine": against.t_cosine,
        "t_surprise": against.t_apart - t_noise,
        "t_noise": t_noise,
        "kin_t_apart": kin_against.t_apart,
        "kin_share": np.sqrt(kin.share),
        "dominant_share": dominant.share,
        "tolerance": np.log(kin.tolerance),
    }
