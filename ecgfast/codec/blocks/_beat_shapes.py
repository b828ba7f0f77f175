"""Finds a block's beats, groups them as far as that saves bits, and fits a shape to each group."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.validate import HIGHEST_RATE, LOWEST_RATE
from ecgfast._core.codec import beat_classes
from ecgfast.codec._entropy import Integers
from ecgfast.codec.blocks._tracks import NARROWEST, TRACK_UNIT, Events, cut, lay, most_events
from ecgfast.codec.wavelet._layers import deepest_level, transform

Floats = NDArray[np.float32]

_FEWEST_BEATS = 4
_GLANCE = 8192  # samples that are enough for a quantile
_MOST_CLASSES, _MOST_TO_ALIGN = 32, 6
_COMPARED_LEADS = 3
_BEFORE, _AFTER = (
    (0.3, 0.38),
    (0.65, 0.66),
)  # a shape's reach from its peak: at most so many seconds, and periods
_HALF_A_COMPLEX = 0.08  # seconds
_REACH = 0.015  # seconds that one round of alignment may move a beat


def can_find_beats(length: int, fs: float) -> bool:
    return LOWEST_RATE <= fs <= HIGHEST_RATE and length >= 4 * fs


def level_leads(series: Sequence[Integers], fs: float, stride: int = 1) -> list[Floats]:
    """The leads without their baseline, as every `stride`th sample shows it."""
    from ecgfast.dsp import remove_baseline

    leads = [values.astype(np.float32) for values in series]
    if stride == 1:
        return [remove_baseline(lead, fs) for lead in leads]
    for lead in leads:
        few = np.ascontiguousarray(lead[::stride])
        lead -= np.repeat(few - remove_baseline(few, fs / stride), stride)[: len(lead)]
    return leads


def clearest_lead(leads: Sequence[Floats], stride: int = 3) -> Floats:
    """The lead whose steep slopes stand out most, scaled like an ECG in millivolts."""

    def contrast(lead: Floats) -> float:
        usual, steep = np.quantile(np.abs(lead[3::stride] - lead[:-3:stride]), (0.6, 0.98))
        return steep / (usual + 1)

    lead = max(leads, key=contrast) if len(leads) > 1 else leads[0]
    return lead / np.float32(np.quantile(np.abs(lead[::stride]), 0.995) + 1e-3)


def find_beats(leads: Sequence[Floats], steps: Sequence[float], fs: float) -> list[Events]:
    """One group of whole beats, or none. Differences well below a lead's step do not count."""
    from ecgfast.qrs._shared import frozen_beats  # as fast in noise as elsewhere

    peaks = frozen_beats(clearest_lead(leads, max(len(leads[0]) // _GLANCE, 3)), fs, "auto")
    if len(peaks) < _FEWEST_BEATS:
        return []
    before, width = whole_beat(peaks, fs)
    scaled = [lead / np.float32(step) for lead, step in zip(leads, steps, strict=True)]
    scaled = sorted(scaled, key=lambda lead: -float(np.abs(lead[::7]).sum()))[:_COMPARED_LEADS]
    positions, labels = 4 * peaks, np.zeros(len(peaks), np.int64)
    half = max(round(_HALF_A_COMPLEX * fs), NARROWEST // 2)
    for lead_in, span, most in (half, 2 * half, _MOST_TO_ALIGN), (before, width, _MOST_CLASSES):
        positions = aligned(scaled, positions, labels, fs)
        labels = _classes(_features(scaled, positions - 4 * lead_in, span), most)
    positions = aligned(scaled, positions, labels, fs)
    grain = _grain(scaled, positions, fs)
    starts = (positions + grain // 2) // grain * grain - 4 * before
    return events_of(width, starts, labels, len(leads[0]))


def whole_beat(peaks: Integers, fs: float) -> tuple[int, int]:
    """The samples of a beat's window before its peak, and in all."""
    period = float(np.median(np.diff(peaks)))
    before = round(min(_BEFORE[0] * fs, _BEFORE[1] * period))
    return before, max(before + round(min(_AFTER[0] * fs, _AFTER[1] * period)), NARROWEST)


def events_of(width: int, starts: Integers, labels: Integers, length: int) -> list[Events]:
    """Drop what has the label -1 or a label of its own, and give the commonest label the number 0."""
    kept = np.flatnonzero(labels >= 0)[: most_events(width, length)]
    kept = kept[np.bincount(labels[kept])[labels[kept]] > 1]
    if len(kept) == 0 or width > length:
        return []
    ranks = np.argsort(np.argsort(-np.bincount(labels[kept]), kind="stable"))
    return [Events(width, starts[kept], ranks[labels[kept]])]


def class_means(rows: Floats, labels: Integers) -> Floats:
    counts = np.bincount(labels)
    sums = np.zeros((len(counts), rows.shape[1]), np.float32)
    beat_classes.add_by_class(rows, labels, sums)
    return sums / np.maximum(counts, 1).astype(np.float32)[:, np.newaxis]


def aligned(leads: Sequence[Floats], positions: Integers, labels: Integers, fs: float) -> Integers:
    """Move each beat to where its QRS complex differs least from the mean of its class."""
    half, reach = round(_HALF_A_COMPLEX * fs), max(round(_REACH * fs), 2)
    whole = positions >> 2
    errors = np.zeros((len(positions), 2 * reach + 1))
    for lead in leads:
        means = class_means(cut(lead, positions - 4 * half, 2 * half), labels + 1)
        rows = cut(lead, 4 * (whole - half - reach), 2 * (half + reach))
        beat_classes.add_misfits(rows, means, labels + 1, errors)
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
    rows = np.hstack([cut(lead, starts, width) for lead in leads])
    rows *= 64
    whole = np.clip(rows, -(2**30), 2**30, out=rows).astype(np.int32)
    features = transform(whole.reshape(-1, width), levels).reshape(rows.shape)
    sizes = np.abs(features[:: len(starts) // 256 + 1]).sum(axis=0)
    largest = np.argsort(-sizes, kind="stable")[: beat_classes.MOST_FEATURES]
    padded = np.zeros((len(starts), -(-len(largest) // 8) * 8), np.float32)
    padded[:, : len(largest)] = features.take(largest, axis=1)
    padded /= 64
    return padded


def _bits(rows: Floats, centre: Floats) -> Floats:
    bits = np.empty(len(rows), np.float32)
    beat_classes.row_bits(rows, centre, bits)
    return bits


class _Class:
    """Some beats, and about the bits that they would take with a shape of their own."""

    def __init__(self, features: Floats, members: Integers) -> None:
        self.members, self.rows, count = members, features[members], len(members)
        self.mean = class_means(self.rows, np.zeros(count, np.int64))[0]
        self.label_bits = math.log2(len(features) / count)
        shape = self.mean[np.newaxis] * np.float32(math.sqrt(count))
        shape_bits = 1.5 * float(_bits(shape, np.zeros_like(self.mean))[0]) + 30
        self.bits = float(_bits(self.rows, self.mean).sum()) + shape_bits + count * self.label_bits

    def halves(self, features: Floats) -> list["_Class"]:
        """Empty if they would cost more."""
        side = np.empty(len(self.members), bool)
        beat_classes.halve(self.rows, self.mean, np.empty_like(self.rows), side.view(np.uint8))
        if not 0 < np.count_nonzero(side) < len(side):
            return []
        halves = [_Class(features, self.members[side]), _Class(features, self.members[~side])]
        return halves if halves[0].bits + halves[1].bits < self.bits else []


def _classes(features: Floats, most: int) -> Integers:
    """Split classes while that saves bits; then give each beat its cheapest class, or -1 for none."""
    waiting = [_Class(features, np.arange(len(features)))]
    settled: list[_Class] = []
    while waiting:
        one = waiting.pop(0)
        if len(waiting) + len(settled) + 2 <= most and (halves := one.halves(features)):
            waiting += halves
        else:
            settled.append(one)
    costs = [_bits(features, np.zeros_like(features[0])) + 4]
    costs += [_bits(features, one.mean) + one.label_bits for one in settled if len(one.members) > 1]
    return np.argmin(costs, axis=0).astype(np.int64) - 1


def fit_shapes(leads: Sequence[Floats], groups: Sequence[Events]) -> list[list[Floats]]:
    """For each lead, shapes whose track comes close to it, also where they overlap."""
    length, sizes = len(leads[0]), [(len(events.counts), events.width) for events in groups]
    cover = np.maximum(lay(groups, [np.ones(size) for size in sizes], length), 1).astype(np.float32)

    def improve(shapes: Sequence[Floats], left: Floats) -> None:
        for events, rows in zip(groups, shapes, strict=True):
            rows += class_means(cut(left / cover, events.starts, events.width), events.labels)
            ramp = np.arange(1, events.width + 1) / (events.width / 16 + 1)
            rows *= np.minimum(np.minimum(ramp, ramp[::-1]), 1)

    fitted = [[np.zeros(size, np.float32) for size in sizes] for _ in leads]
    for lead, shapes in zip(leads, fitted, strict=True):
        improve(shapes, lead)
        track = lay(groups, [TRACK_UNIT * rows for rows in shapes], length).astype(np.float32)
        improve(shapes, lead - track / np.float32(TRACK_UNIT))
    return fitted
