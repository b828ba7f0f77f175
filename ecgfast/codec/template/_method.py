"""The compression paper's pipeline, as an encoder of predictive blocks. See docs/papers/compression.md."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import overlap
from ecgfast._core.codec import transforms
from ecgfast.codec._bounds import Allowance
from ecgfast.codec._entropy import Integers
from ecgfast.codec.blocks._beat_shapes import (
    Floats,
    can_find_beats,
    class_means,
    clearest_lead,
    events_of,
    level_leads,
    lowest_points,
)
from ecgfast.codec.blocks._encoder import ROUNDING_STEP, Block, Settings, lossless_payload, write_predictive
from ecgfast.codec.blocks._tracks import Events, cut
from ecgfast.codec.series._finish import SERIES_LIMIT
from ecgfast.codec.series._from_samples import Series, Unfit, exact_series, rounded_series, short_step
from ecgfast.codec.template._bank import TemplateBank, cut_waves
from ecgfast.codec.template._irregular import irregular_among
from ecgfast.codec.template._smoothing import unsmooth
from ecgfast.codec.template._whitening import WhiteningFilter
from ecgfast.qrs import delineate, detect_qrs

_REACH = 0.01  # seconds that the matched filter may move a complex
_HALF_A_COMPLEX = 0.04
_STEP_TRIALS = 12


@dataclass(frozen=True)
class Stages:
    """What a study can switch off. `strengths` are the values of k to try.

    `adaptation` is None, or the generations for `WhiteningFilter.adapt`: 0 is LMS alone.
    """

    waves: tuple[str, ...] = ("qrs", "p", "t")
    matched_filter: bool = True
    strengths: tuple[int, ...] = (1, 2, 4)
    irregular: bool = True
    adaptation: int | None = None
    codebook: str = "textbook"


def find_waves(series: Sequence[Series], fs: float, stages: Stages) -> list[Events]:
    """One group of events for each kind of wave, labelled by a template bank."""
    length = len(series[0].values)
    if not stages.waves or not can_find_beats(length, fs):
        return []
    lead = clearest_lead(level_leads([each.values for each in series], fs))
    beats = detect_qrs(lead, fs, "chirp")
    if stages.irregular:
        beats = beats[overlap(irregular_among(lead, fs, beats), beats, beats + 1) == 0]
    if len(beats) < 2:
        return []
    marks = delineate(lead, fs, beats)
    peaks = {"qrs": beats, "p": marks.p_peak.compressed(), "t": marks.t_peak.compressed()}
    groups = []
    for kind in stages.waves:
        starts, waves = cut_waves(lead, peaks[kind], kind, fs)
        labels = TemplateBank(kind, codebook=stages.codebook).add(waves)
        if kind == "qrs" and stages.matched_filter:
            whitening = WhiteningFilter(lead)
            if stages.adaptation is not None:
                whitening.adapt(lead, generations=stages.adaptation)
            starts = _matched(whitening, lead, starts, class_means(waves, labels), labels, fs)
            labels = TemplateBank(kind, codebook=stages.codebook).add(cut(lead, starts, waves.shape[1]))
        groups += events_of(waves.shape[1], starts, labels, length)
    return groups


def _matched(
    whitening: WhiteningFilter, lead: Floats, starts: Integers, templates: Floats, labels: Integers, fs: float
) -> Integers:
    """Move each complex to where the matched filter of its template peaks."""
    reach = max(round(_REACH * fs), 2)
    rows = cut(lead, starts - 4 * reach, templates.shape[1] + 2 * reach)
    outputs = np.empty((len(starts), 2 * reach + 1))
    for label in np.unique(labels):
        outputs[labels == label] = whitening.match(rows[labels == label], templates[label])
    return starts - 4 * reach + np.rint(4 * lowest_points(-outputs)).astype(np.int64)


def _smoothed(samples: NDArray[Any], allowance: Allowance, step: float, smoothing: tuple[int, int]) -> Series:
    """Rounding the smoothed series is the only loss: its inverse magnifies that by k, to `step`."""
    series = rounded_series(samples, short_step(step / smoothing[0]))
    grid = series.finish.grid
    if smoothing[0] == 1 or not series.values.any():
        return series
    levels = series.values.astype(np.float64)
    levels[allowance.present] = allowance.original / (grid.scale if grid else 1) - series.finish.offset
    transforms.smooth(levels, *smoothing, True, levels)
    if np.abs(levels).max() > SERIES_LIMIT:
        raise Unfit
    return Series(levels.astype(np.int64), series.finish)


def _coarsest(samples: NDArray[Any], allowance: Allowance, smoothing: tuple[int, int]) -> Series:
    """Search for the widest step whose decoded samples keep the bound."""
    best, fine, coarse = None, 0.0, math.inf
    step = math.sqrt(12) * allowance.typical_error or 1.0  # a flat lead allows no error, and has none
    widest = ROUNDING_STEP * allowance.step
    for _ in range(_STEP_TRIALS):
        step = min(step, widest)
        series = _smoothed(samples, allowance, step, smoothing)
        share = allowance.share_used(
            series.finish.samples(unsmooth(series.values, *smoothing), samples.dtype)
        )
        if share <= 1:
            best, fine = series, step
            if share > 0.995 or step == widest or not series.values.any():
                break
        else:
            coarse = step
        step *= 0.999 / math.sqrt(min(max(share, 0.25), 4))
        if not fine < step < coarse:
            step = (fine + min(coarse, 2 * step)) / 2
    if best is None:
        raise Unfit
    return best


def encode_with_templates(samples: NDArray[Any], settings: Settings, stages: Stages | None = None) -> bytes:
    stages, block = stages or Stages(), Block(samples, settings)
    groups = find_waves([exact_series(lead) for lead in block.leads], settings.fs, stages)

    def find(*_: object) -> list[Events]:
        return groups

    payloads = []
    for strength in () if settings.bound.lossless else stages.strengths:
        smoothing = strength, int(min(max(_HALF_A_COMPLEX * settings.fs, 1), 4096))
        with suppress(Unfit):
            series = [_coarsest(*pair, smoothing) for pair in zip(block.leads, block.allowances, strict=True)]
            payloads.append(
                block.sealed(write_predictive(series, settings, find if groups else None, smoothing))
            )
    if block.may_be_shorter_without_loss(payloads):
        payloads.append(lossless_payload(block, find if groups else None))
    return min(payloads, key=len)
