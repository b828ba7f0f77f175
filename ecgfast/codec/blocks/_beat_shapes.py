"""Finds a block's beats, groups them as far as that saves bits, and fits a shape to each group."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.validate import HIGHEST_RATE, LOWEST_RATE
from ecgfast.codec._entropy import Integers
from ecgfast.codec.blocks._tracks import NARROWEST, TRACK_UNIT, Events, cut, lay, most_events
from ecgfast.codec.wavelet._layers import deepest_level, transform

Floats = NDArray[np.float32]

_FEWEST_BEATS = 4
_MOST_CLASSES = 32
_COMPARED_LEADS = 3
_COMPARED_COEFFICIENTS = 96
_BEFORE, _AFTER = (
    (0.3, 0.38),
    (0.65, 0.66),
)  # a shape's reach from its peak: at most so many seconds, and periods
_REACH = 0.015  # seconds that one round of alignment may move a beat


def can_find_beats(length: int, fs: float) -> bool:
    return LOWEST_RATE <= fs <= HIGHEST_RATE and length >= 4 * fs


def level_leads(series: Sequence[Integers], fs: float) -> list[Floats]:
    """The leads without their baseline."""
    from ecgfast.dsp import remove_baseline

    return [remove_baseline(values.astype(np.float32), fs) for values in series]


def clearest_lead(leads: Sequence[Floats]) -> Floats:
    """The lead whose steep slopes stand out most, scaled like an ECG in millivolts."""

    def contrast(lead: Floats) -> float:
        usual, steep = np.quantile(np.abs(lead[3::3] - lead[:-3:3]), (0.6, 0.98))
        return steep / (usual + 1)

    lead = max(leads, key=contrast) if len(leads) > 1 else leads[0]
    return lead / np.float32(np.quantile(np.abs(lead[::3]), 0.995) + 1e-3)


def find_beats(leads: Sequence[Floats], steps: Sequence[float], fs: float) -> list[Events]:
    """One group of whole beats, or none. Differences well below a lead's step do not count."""
    from ecgfast.qrs import detect_qrs

    peaks = detect_qrs(clearest_lead(leads), fs)
    if len(peaks) < _FEWEST_BEATS:
        return []
    period = float(np.median(np.diff(peaks)))
    before = round(min(_BEFORE[0] * fs, _BEFORE[1] * period))
    width = max(before + round(min(_AFTER[0] * fs, _AFTER[1] * period)), NARROWEST)
    scaled = [lead / np.float32(step) for lead, step in zip(leads, steps, strict=True)]
    scaled = sorted(scaled, key=lambda lead: -float(np.abs(lead[::7]).sum()))[:_COMPARED_LEADS]
    positions, labels = 4 * peaks, np.zeros(len(peaks), np.int64)
    for _ in range(2):
        positions = _aligned(scaled, positions, labels, fs)
        features = _features(scaled, positions - 4 * before, width)
        labels = _classes(features)
    positions = _aligned(scaled, positions, labels, fs)
    grain = _grain(scaled, positions, fs)
    starts = (positions + grain // 2) // grain * grain - 4 * before
    return events_of(width, starts, labels, len(leads[0]))


def events_of(width: int, starts: Integers, labels: Integers, length: int) -> list[Events]:
    """Drop what has the label -1 or a label of its own, and give the commonest label the number 0."""
    kept = np.flatnonzero(labels >= 0)[: most_events(width, length)]
    kept = kept[np.bincount(labels[kept])[labels[kept]] > 1]
    if len(kept) == 0 or width > length:
        return []
    ranks = np.argsort(np.argsort(-np.bincount(labels[kept]), kind="stable"))
    return [Events(width, starts[kept], ranks[labels[kept]])]


def class_means(rows: Floats, labels: Integers) -> Floats:
    return np.array(
        [
            rows[labels == label].sum(axis=0) / max(count, 1)
            for label, count in enumerate(np.bincount(labels))
        ],
        np.float32,
    )


def _aligned(leads: Sequence[Floats], positions: Integers, labels: Integers, fs: float) -> Integers:
    """Move each beat to where its QRS complex differs least from the mean of its class."""
    half, reach = round(0.08 * fs), max(round(_REACH * fs), 2)
    whole = positions >> 2
    errors = np.zeros((len(positions), 2 * reach + 1))
    for lead in leads:
        means = class_means(cut(lead, positions - 4 * half, 2 * half), labels + 1)[labels + 1]
        rows = cut(lead, 4 * (whole - half - reach), 2 * (half + reach))
        for shift in range(2 * reach + 1):
            difference = rows[:, shift : shift + 2 * half] - means
            errors[:, shift] += np.einsum("ij,ij->i", difference, difference)
            errors[:, shift] -= difference.sum(axis=1) ** 2 / (2 * half)
    return 4 * (whole - reach) + np.rint(4 * lowest_points(errors)).astype(np.int64)


def lowest_points(curves: NDArray[np.float64]) -> NDArray[np.float64]:
    """The fractional column at which each row is lowest, by a parabola through three points."""
    lowest = np.clip(curves.argmin(axis=1), 1, curves.shape[1] - 2)
    left, middle, right = (curves[np.arange(len(curves)), lowest + side] for side in (-1, 0, 1))
    return lowest + np.clip((left - right) / np.maximum(2 * (left + right - 2 * middle), 1e-9), -1, 1)


def _grain(leads: Sequence[Floats], positions: Integers, fs: float) -> int:
    """Quarter samples to round positions to: a finer one costs a bit, and must save as much error."""
    half = round(0.06 * fs)
    steepness = sum(
        float(np.square(np.diff(cut(lead, positions - 4 * half, 2 * half).mean(axis=0))).sum())
        for lead in leads
    )
    return 1 if steepness > 32 else 2 if steepness > 8 else 4


def _features(leads: Sequence[Floats], starts: Integers, width: int) -> Floats:
    """The wavelet coefficients, in steps, that differ most from beat to beat or from zero."""
    levels = min(deepest_level(width), max(width.bit_length() - 3, 0))
    rows = [np.clip(64 * cut(lead, starts, width), -(2**30), 2**30).astype(np.int64) for lead in leads]
    features = np.hstack([transform(part, levels) for part in rows]).astype(np.float32) / 64
    largest = np.argsort(-np.abs(features).sum(axis=0), kind="stable")[:_COMPARED_COEFFICIENTS]
    return np.ascontiguousarray(features[:, largest])


def _bits(values: Floats) -> Floats:
    """About what each row costs to code, counting the error of what is dropped as bits too."""
    return 0.5 * np.log2(1 + 5 * values * values).sum(axis=-1)


def _class_bits(members: Floats, total: int) -> float:
    mean, count = members.mean(axis=0), len(members)
    shape_bits = 1.5 * _bits(mean * np.float32(np.sqrt(count))) + 30
    return float(_bits(members - mean).sum() + shape_bits + count * np.log2(total / count))


def _halves(members: Floats) -> NDArray[np.bool_]:
    """Two-means, from a cut across the direction in which the members spread most."""
    centred = np.tanh((members - members.mean(axis=0)) / 8)  # so that one artefact does not set it
    direction = centred[np.argmax(np.abs(centred).sum(axis=1))]
    for _ in range(4):
        direction = np.einsum("i,ij->j", np.einsum("ij,j->i", centred, direction), centred)
        direction /= np.abs(direction).max() + 1e-30
    side = np.einsum("ij,j->i", centred, direction) > 0
    for _ in range(4):
        if side.all() or not side.any():
            break
        first, second = centred[side].mean(axis=0), centred[~side].mean(axis=0)
        side = np.einsum("ij,j->i", centred - (first + second) / 2, first - second) > 0
    return side


def _classes(features: Floats) -> Integers:
    """Split classes while that saves bits; then give each beat its cheapest class, or -1 for none."""
    total = len(features)
    waiting = [np.arange(total)]
    settled: list[Integers] = []
    while waiting:
        members = waiting.pop(0)
        rows = features[members]
        side = _halves(rows)
        may_split = 0 < side.sum() < len(side) and len(waiting) + len(settled) + 2 <= _MOST_CLASSES
        halves = (rows[side], rows[~side]) if may_split else ()
        if halves and sum(_class_bits(half, total) for half in halves) < _class_bits(rows, total):
            waiting += [members[side], members[~side]]
        else:
            settled.append(members)
    costs = [_bits(features) + 4]
    for members in settled:
        if len(members) > 1:
            costs.append(_bits(features - features[members].mean(axis=0)) + np.log2(total / len(members)))
    return np.argmin(costs, axis=0).astype(np.int64) - 1


def fit_shapes(lead: Floats, groups: Sequence[Events]) -> list[Floats]:
    """Shapes whose track comes close to `lead`, also where they overlap."""
    shapes = [np.zeros((len(events.counts), events.width), np.float32) for events in groups]
    cover = lay(groups, [np.ones(rows.shape) for rows in shapes], len(lead))
    share = 1 / np.maximum(cover, 1)
    for _ in range(2):
        left = share * (lead - lay(groups, [TRACK_UNIT * rows for rows in shapes], len(lead)) / TRACK_UNIT)
        for events, rows in zip(groups, shapes, strict=True):
            rows += class_means(cut(left.astype(np.float32), events.starts, events.width), events.labels)
            ramp = np.arange(1, events.width + 1) / (events.width / 16 + 1)
            rows *= np.minimum(np.minimum(ramp, ramp[::-1]), 1)
    return shapes
