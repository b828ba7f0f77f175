"""Encodes one block: tries the codings that suit its bound, checks the lossy ones, keeps the shortest."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.codec._bounds import Allowance, Bound
from ecgfast.codec._fields import Reader, Writer
from ecgfast.codec.blocks._beat_shapes import Floats, can_find_beats, find_beats, fit_shapes, level_leads
from ecgfast.codec.blocks._decoder import IN_LANES, PREDICTIVE, WAVELET, read_samples, sample_checksum
from ecgfast.codec.blocks._tracks import Events, Tracks, shapes_fit
from ecgfast.codec.lossless._decoder import SHORTEST_IN_LANES
from ecgfast.codec.lossless._encoder import PredictiveEncoder
from ecgfast.codec.series._finish import SERIES_LIMIT
from ecgfast.codec.series._from_samples import Series, Unfit, exact_series, rounded_series, short_step
from ecgfast.codec.wavelet._encoder import WaveletEncoder

FindEvents = Callable[[Sequence[Floats], Sequence[float], float], list[Events]]

NO_SMOOTHING = (1, 1)
ROUNDING_STEP = 0.6  # of an allowance's wavelet step: the widest at which to round the samples themselves
_FINE_LEVELS = 16  # floats get a grid with at least this many levels to their typical error
LOSSLESS_IS_NEAR = 1.8  # bits a sample above which a lossless block may be the shorter one
_ROUNDING_IS_NEAR = 0.5  # and above which predicting rounded samples may be
_STEP_IN_ERRORS = 3.5  # about where the search for a wavelet step will end
_SHAPE_STEP, _LOSSLESS_SHAPE_STEP = 1.3, 0.5  # of the step below which differences do not count
_VERIFIED_SHAPE_STEP = 0.8  # an error in a shape biases every beat alike
BASELINE_RATE = 90  # hertz that are enough to find the baseline at
_FEW_SECONDS = 60  # in a shorter block the shapes may cost more than they save


@dataclass(frozen=True)
class Settings:
    fs: float
    gains: tuple[float, ...]
    bound: Bound
    effort: int
    allows_lanes: bool = False
    steps: tuple[float, ...] = ()  # for each lead, the widest that an `Allowance` permits


class Block:
    """Samples by leads, with the error that each lead may have."""

    def __init__(self, samples: NDArray[Any], settings: Settings) -> None:
        self.samples, self.settings = samples, settings
        self.leads = [np.ascontiguousarray(lead) for lead in samples.T]
        steps = settings.steps or (math.inf,) * len(self.leads)
        bounded = [] if settings.bound.lossless else zip(self.leads, settings.gains, steps, strict=True)
        self.allowances = [Allowance(lead, settings.bound, gain, step) for lead, gain, step in bounded]

    def all_longer(self, payloads: Sequence[bytes], bits: float) -> bool:
        return all(8 * len(payload) > bits * self.samples.size for payload in payloads)

    def may_be_shorter_without_loss(self, payloads: Sequence[bytes]) -> bool:
        return self.all_longer(payloads, LOSSLESS_IS_NEAR)

    def sealed(self, writer: Writer) -> bytes:
        """Decode a lossy coding, and add the checksum of its samples if they keep the bound."""
        decoded = read_samples(
            Reader(bytes(writer.data)),
            len(self.samples),
            len(self.leads),
            self.samples.dtype,
            self.settings.allows_lanes,
        )
        if any(
            allowance.share_used(lead) > 1 for allowance, lead in zip(self.allowances, decoded.T, strict=True)
        ):
            raise Unfit
        writer.checksum(sample_checksum(decoded))
        return bytes(writer.data)


class Beats:
    """A block's events, with shapes fitted to each series and coded at `steps`."""

    def __init__(
        self,
        series: Sequence[Series],
        steps: Sequence[float],
        fs: float,
        find: FindEvents | None,
        stride: int = 1,
    ) -> None:
        length = len(series[0].values)
        self.steps = steps
        self.shapes: list[list[Floats]] = [[] for _ in series]
        groups: list[Events] = []
        if find and can_find_beats(length, fs):
            leads = level_leads([lead.values for lead in series], fs, stride)
            groups = find(leads, steps, fs)
            groups = groups if shapes_fit(groups, length) else []
            self.shapes = fit_shapes(leads, groups)
        self.tracks = Tracks(groups, length)


def write_predictive(
    series: Sequence[Series],
    settings: Settings,
    find: FindEvents | None,
    smoothing: tuple[int, int] = NO_SMOOTHING,
) -> Writer:
    steps = [2 + 3 * _noise(lead) if find else 0.0 for lead in series]
    beats, writer = Beats(series, steps, settings.fs, find), Writer()
    length = len(series[0].values)
    in_lanes = settings.allows_lanes and length >= SHORTEST_IN_LANES
    encoder = PredictiveEncoder(length, len(series), settings.effort, in_lanes)
    writer.number(IN_LANES if in_lanes else PREDICTIVE)
    beats.tracks.write_events(writer)
    for index, lead in enumerate(series):
        track = beats.tracks.write(writer, beats.shapes[index], _LOSSLESS_SHAPE_STEP * steps[index])
        encoder.write(writer, index, lead.values, track, smoothing)
        lead.finish.write(writer)
    return writer


def _noise(series: Series) -> float:
    """About the standard deviation of the series' white noise."""
    bends = np.abs(np.diff(series.values, 2))
    return float(np.minimum(bends, 3 * bends.mean()).mean()) / 2 if len(bends) else 0.0


def lossless_payload(block: Block, find: FindEvents | None) -> bytes:
    writer = write_predictive([exact_series(lead) for lead in block.leads], block.settings, find)
    writer.checksum(sample_checksum(block.samples))
    return bytes(writer.data)


def widest_step(allowance: Allowance) -> float:
    """The step of the coarsest rounding that keeps a bound on the largest error."""
    distance = min(allowance.largest, 4 * allowance.size)
    if allowance.is_integer:
        return 2 * math.floor(distance) + 1
    return short_step(2 * (distance - allowance.size * allowance.epsilon))


def _rounding_step(allowance: Allowance) -> float:
    step, widest = widest_step(allowance), ROUNDING_STEP * allowance.step
    return (
        step if step <= widest else max(math.floor(widest), 1) if allowance.is_integer else short_step(widest)
    )


def _rounded(block: Block, find: FindEvents | None) -> bytes:
    series = [
        rounded_series(lead, _rounding_step(allowance))
        for lead, allowance in zip(block.leads, block.allowances, strict=True)
    ]
    return block.sealed(write_predictive(series, block.settings, find))


def _fine_step(allowance: Allowance) -> float:
    """The power of two on which the wavelet coder sees a lead."""
    if allowance.is_integer:
        span = int(np.ptp(allowance.original)) if len(allowance.original) else 0
        return 2.0 ** max(span.bit_length() - 23, 0)
    error = min(allowance.typical_error, allowance.step / _STEP_IN_ERRORS)
    return math.ldexp(0.5, math.frexp(error / _FINE_LEVELS)[1])


def _share_used(
    allowance: Allowance, lead: Series, dtype: np.dtype[Any], decoded: NDArray[np.int32]
) -> float:
    return allowance.share_used(lead.finish.samples(decoded, dtype))


def _wavelet(block: Block, find: FindEvents | None) -> bytes:
    length, dtype = len(block.samples), block.samples.dtype
    units = [_fine_step(allowance) for allowance in block.allowances]
    series = [rounded_series(lead, unit) for lead, unit in zip(block.leads, units, strict=True)]
    series = [lead.about(int(lead.values.mean())) for lead in series]
    errors = [
        min(allowance.typical_error / unit, SERIES_LIMIT)
        for allowance, unit in zip(block.allowances, units, strict=True)
    ]
    widest = [allowance.step / unit for allowance, unit in zip(block.allowances, units, strict=True)]
    fs = block.settings.fs
    steps = [min(_STEP_IN_ERRORS * error, most) + 0.25 for error, most in zip(errors, widest, strict=True)]
    beats = Beats(series, steps, fs, find, max(int(fs / BASELINE_RATE), 1))
    writer = Writer()
    writer.number(WAVELET)
    beats.tracks.write_events(writer)
    encoder = WaveletEncoder(writer, length, block.settings.effort)
    decoded = np.empty(block.samples.shape, dtype)
    shape_step = _VERIFIED_SHAPE_STEP if block.settings.steps else _SHAPE_STEP
    for index, (lead, allowance) in enumerate(zip(series, block.allowances, strict=True)):
        track = beats.tracks.write(writer, beats.shapes[index], shape_step * beats.steps[index])
        if allowance.distance is None:
            share_used = partial(_share_used, allowance, lead, dtype)
            allowed = length * errors[index] ** 2
            kept = encoder.write_within_energy(writer, lead.values, track, allowed, share_used, widest[index])
            lead.finish.fill(decoded[:, index], kept)
        else:
            tolerance = min(max(widest_step(allowance) / units[index] - 1, 0) // 2, SERIES_LIMIT)
            encoder.write_within_distance(writer, lead.values, track, int(tolerance), widest[index])
        lead.finish.write(writer)
    if block.settings.bound.max_error:
        return block.sealed(writer)
    writer.checksum(sample_checksum(decoded))  # the search has measured these very samples
    return bytes(writer.data)


def _attempts(
    block: Block, coding: Callable[[Block, FindEvents | None], bytes], with_beats: bool
) -> list[bytes]:
    finders: list[FindEvents | None] = [None]
    if with_beats and can_find_beats(len(block.samples), block.settings.fs):
        in_doubt = len(block.samples) < _FEW_SECONDS * block.settings.fs
        finders = [find_beats, None] if in_doubt else [find_beats]
    payloads = []
    for find in finders:
        with suppress(Unfit):
            payloads.append(coding(block, find))
    return payloads


def encode_block(samples: NDArray[Any], settings: Settings) -> bytes:
    block, effort = Block(samples, settings), settings.effort
    payloads: list[bytes] = []
    if not settings.bound.lossless:
        payloads += _attempts(block, _wavelet, effort > 1)
        if settings.bound.max_error and block.all_longer(payloads, _ROUNDING_IS_NEAR):
            payloads += _attempts(block, _rounded, effort > 1)
    if block.may_be_shorter_without_loss(payloads):
        payloads += _attempts(block, lossless_payload, effort == 3)
    return min(payloads, key=len)
