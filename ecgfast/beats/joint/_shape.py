"""Features of the QRS complex and the T wave, measured in each lead and pooled by trust."""

import numpy as np

from ecgfast._core.beats.shape import Outline
from ecgfast.beats._running import Columns, Floats, clamp, shifted
from ecgfast.beats._windows import WIDTH
from ecgfast.beats.joint._arrays import compare, energies, lead_means, outline, pooled, products, shares_of
from ecgfast.beats.joint._context import Scene
from ecgfast.beats.joint._names import PARTS
from ecgfast.beats.joint._windows import BENDS, BENDS_FROM

_STRETCHES = BENDS.stop - BENDS.start
_AROUND_SPIKE = np.arange(-3, 9)
# Parts of the window: three before the complex, four of it, and four after it.
_IN_PART = np.repeat(np.eye(11, dtype=np.float32), (8, 7, 7, 5, 4, 4, 5, 7, 9, 10, 9), axis=0)


def shape_columns(scene: Scene) -> Columns:
    windows, trust = scene.windows, scene.trust
    waves, kin, dominant = windows.waves, scene.context.kin, scene.context.dominant
    own, usual = outline(waves), outline(dominant.waves)
    against, kin_against = compare(waves, dominant.waves), compare(kin.waves, dominant.waves)
    from_previous = np.log(products(windows.shapes, shifted(windows.shapes, -1)).unlikeness + 0.003)
    # How far the dominant beats themselves stray says how much a distance means here.
    weights = dominant.belonging[:, np.newaxis] * windows.clarity
    strays = np.stack([against.qrs_apart, against.t_apart, against.qrs_angle], axis=2)
    noise, t_noise, angle_noise = lead_means(strays, 12, weights, 0.1).transpose(2, 0, 1)
    each = {
        **{f"{name}_change": a - b for name, a, b in zip(Outline._fields, own, usual, strict=True)},
        **{f"kin_{name}": getattr(kin.outline, name) for name in Outline._fields[2:]},
        "kin_width_change": kin.outline.width - usual.width,
        "kin_size_change": kin.outline.size - usual.size,
        "dominant_width": usual.width,
        "dominant_bluntness": usual.bluntness,
        "over_narrowest": kin.outline.width - scene.narrowest_width,
        "from_narrowest": compare(kin.waves, scene.narrowest).slope_angle,
        "qrs_angle": against.qrs_angle,
        "angle_surprise": against.qrs_angle - angle_noise,
        "slope_angle": against.slope_angle,
        "qrs_apart": against.qrs_apart,
        "qrs_surprise": against.qrs_apart - noise,
        "from_previous": from_previous,
        "kin_apart": kin_against.qrs_apart,
        "kin_angle": kin_against.qrs_angle,
        "t_cosine": against.t_cosine,
        "t_surprise": against.t_apart - t_noise,
        "t_noise": t_noise,
        "kin_t_apart": kin_against.t_apart,
        "kin_t_cosine": kin_against.t_cosine,
        "lone": np.log(windows.lone + 0.003),
        "noise": np.log(windows.noise + 0.003),
    }
    columns = dict(zip(each, np.einsum("cbl,bl->cb", np.array(list(each.values())), trust), strict=True))
    # An artefact shows in one lead, and once; an ectopic beat may show well in only one, but it recurs.
    wary = shares_of(trust / (windows.lone + 0.02) ** 2)
    keen = shares_of(np.sqrt(trust) * np.exp(clamp(each["qrs_surprise"], -5, 5)))
    for view, shares in (("wary", wary), ("keen", keen)):
        for name in ("qrs_surprise", "qrs_angle", "width_change", "t_surprise", "lone"):
            columns[f"{view}_{name}"] = pooled(each[name], shares) - columns[name]
    return columns | {
        "previous_surprise": shifted(columns["qrs_surprise"], -1),
        "next_surprise": shifted(columns["qrs_surprise"], 1),
        "previous_t_surprise": shifted(columns["t_surprise"], -1),
        "earlier_surprise": shifted(columns["qrs_surprise"], -2),
        "from_next": np.append(columns["from_previous"][1:], columns["from_previous"][-1]),
        "kin_share": np.sqrt(kin.share),
        "dominant_share": dominant.share,
        "belonging": dominant.belonging,
        "tolerance": np.log(kin.tolerance),
        "clear_leads": np.minimum(1 / pooled(trust, trust), 2),
    }


def part_columns(scene: Scene) -> Columns:
    """Where in the window a kind of beat is steep, and where it departs from the dominant one.

    An aberrant beat begins as a normal one does, and a ventricular beat differs from its start.
    """
    kin, dominant = (
        waves[..., 2:WIDTH] - waves[..., : WIDTH - 2]
        for waves in (scene.context.kin.waves, scene.context.dominant.waves)
    )
    own, usual, shared = (
        np.einsum("blk,kp->blp", slopes, _IN_PART, optimize=True)
        for slopes in (kin * kin, dominant * dominant, kin * dominant)
    )
    steepness = np.log(pooled(own / (energies(kin)[..., np.newaxis] + 1e-6), scene.trust) + 0.003)
    floor = 1e-3 * energies(dominant)[..., np.newaxis] + 1e-7
    likeness = pooled(2 * shared / (own + usual + floor), scene.trust)
    return dict(zip(PARTS, (*steepness.T, *likeness.T), strict=True))


def spike_columns(scene: Scene) -> Columns:
    """The sharpest bend, and the bends and slopes around it.

    A paced beat leaves a quiet baseline with a spike, and only then goes through a slow complex. A conducted
    one is sharpest in its middle.
    """
    waves = scene.context.kin.waves
    ends = waves[..., BENDS_FROM : BENDS_FROM + 2 * _STRETCHES + 1 : 2]
    slopes = ends[..., 1:] - ends[..., :-1]
    sizes = np.einsum("blk,blk->bl", slopes, slopes) + 1e-9
    weights = scene.trust / sizes
    slopes = np.einsum("blk,blk,bl->bk", slopes, slopes, weights)
    bends = np.einsum("blk,blk,bl->bk", waves[..., BENDS], waves[..., BENDS], weights)
    own = scene.windows.waves[..., BENDS]
    own = np.einsum("blk,blk,bl->bk", own, own, weights)
    # Early bends are favoured, as a narrow complex may be nearly as sharp as its spike.
    passed = np.cumsum(slopes, axis=1)
    spike = np.argmax(bends * (1.15 - passed + slopes), axis=1)
    around = np.arange(len(spike))[:, np.newaxis] * _STRETCHES + np.clip(
        spike[:, np.newaxis] + _AROUND_SPIKE, 0, _STRETCHES - 1
    )
    bends, own, passed = bends.take(around), own.take(around[:, 3]), passed.take(around)
    sharpest = bends[:, 3] + 1e-6
    others: Floats = np.log(bends[:, [0, 1, 2, 4, 5, 6, 8]] / sharpest[:, np.newaxis] + 0.003)
    return {
        "spike_place": (spike / _STRETCHES).astype(np.float32),
        "spike_size": np.log(sharpest + 0.003),
        "own_spike": np.log(own / sharpest + 0.05),
        **{f"bend_{index}": column for index, column in enumerate(others.T)},
        **{f"passed_{index}": np.sqrt(column) for index, column in enumerate(passed[:, [1, 2, 4]].T)},
        **{f"left_{index}": np.sqrt(np.abs(1 - column)) for index, column in enumerate(passed[:, 5::2].T)},
    }
