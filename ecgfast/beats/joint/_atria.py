"""Features of the P wave. A lead counts as far as it shows one above its noise."""

import numpy as np

from ecgfast.beats._running import Columns, Floats, clamp, shifted
from ecgfast.beats._timing import compressed
from ecgfast.beats._windows import P_WAVE, QRS
from ecgfast.beats.joint._arrays import (
    energies,
    lead_means,
    means,
    p_waves,
    pooled,
    products,
    shares_of,
)
from ecgfast.beats.joint._context import Scene
from ecgfast.beats.joint._kin import Neighbours

_SHIFTS = (2, 4, 6)  # samples


def atrial_columns(scene: Scene) -> Columns:
    context, clarity = scene.context, scene.windows.clarity
    before, belonging = context.intervals.before, context.dominant.belonging
    waves = p_waves(context.waves)
    lateness = before - np.maximum(context.slow, context.mean) + 0.02
    on_time = belonging * np.exp(8 * clamp(lateness, -0.7, 0)) + 1e-4
    weights = on_time[:, np.newaxis] * clarity
    # A beat must not vouch for itself: on a short strip of fibrillation it would be most of the mean.
    sinus = lead_means(waves, 64, weights, 0.05)
    own, kin = products(waves, sinus), products(p_waves(context.kin.waves), sinus)
    apart = np.log(own.distance / own.other_energy + 0.02)
    usual_apart = lead_means(apart, 16, weights, 0.1)
    trust = shares_of(np.sqrt(scene.trust) * (0.3 + np.exp(-clamp(usual_apart, -2, 5))))
    likeness = pooled(own.cosine, trust)
    neighbours = Neighbours(waves, 24)
    kinship = neighbours.kinship(trust, np.full(len(before), 0.4))
    alike_interval, alike_rebound = kinship.means([before, context.intervals.after - before])
    (sinus_interval,) = means([before], 64, on_time * np.maximum(likeness, 0) ** 2 + 1e-5)
    repeats = pooled(np.log(neighbours.nearest(3) + 0.02), trust)
    each = {
        "p_amount": clamp(own.amount, -1, 2),
        "p_surprise": clamp(apart - usual_apart, -3, 5),
        "p_noise": clamp(usual_apart, -4, 4),
        "p_size": np.log(own.other_energy / (energies(context.dominant.waves[..., QRS]) + 1e-9) + 1e-4),
        "p_growth": clamp(np.log(own.energy / own.other_energy), -3, 4),
        "p_as_previous": products(waves, shifted(waves, -1)).cosine,
        "kin_p_cosine": kin.cosine,
        "kin_p_order": np.minimum(np.log(kin.energy / own.energy + 0.02), 3),
        "kin_p_amount": clamp(kin.amount, -1, 2),
        "kin_p_size": np.log(kin.energy / (energies(context.kin.waves[..., QRS]) + 1e-9) + 1e-4),
        "ventricular_p_size": np.log(energies(waves) / (energies(context.waves[..., QRS]) + 1e-9) + 1e-4),
    }
    each |= _at_other_delays(context.kin.waves, scene.narrowest)
    columns = dict(zip(each, np.einsum("cbl,bl->cb", np.array(list(each.values())), trust), strict=True))
    for name, reach in (("near", 5), ("far", 48)):
        columns[f"p_{name}_order"] = means([likeness], reach, on_time)[0]
        columns[f"p_{name}_mean"], columns[f"p_{name}_repeats"] = means(
            [likeness, repeats], reach, belonging + 1e-4
        )
    return columns | {
        "p_cosine": likeness,
        "p_previous": shifted(likeness, -1),
        "p_next": shifted(likeness, 1),
        "p_previous_surprise": shifted(columns["p_surprise"], -1),
        "p_next_surprise": shifted(columns["p_surprise"], 1),
        "p_repeats": repeats,
        "p_alike_share": np.sqrt(kinship.share),
        "p_alike_early": compressed(alike_interval - sinus_interval),
        "p_alike_rebound": compressed(alike_rebound),
        "early_sinus": compressed(before - sinus_interval),
    }


def _at_other_delays(waves: Floats, narrowest: Floats) -> Columns:
    """Block puts the centre of a complex further from the same P wave, and fusion puts it nearer."""
    own, usual = (one[..., 2 : P_WAVE.stop] - one[..., : P_WAVE.stop - 2] for one in (waves, narrowest))

    def likeness(early: Floats, late: Floats, shift: int) -> Floats:
        early, late = early[..., : early.shape[2] - shift], late[..., shift:]
        return -np.log(energies(early - late) / (energies(early) + energies(late) + 1e-9) + 0.05)

    return {
        "kin_p_in_place": likeness(own, usual, 0),
        "kin_p_further": np.maximum.reduce([likeness(own, usual, shift) for shift in _SHIFTS]),
        "kin_p_nearer": np.maximum.reduce([likeness(usual, own, shift) for shift in _SHIFTS]),
    }
