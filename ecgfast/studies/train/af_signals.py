"""ECGs for a series of beats: the waves of LUDB's patients, made-up atrial waves, and real noise."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from ecgfast._base.storage import PathLike
from ecgfast.datasets.databases import ludb, nstdb
from ecgfast.rhythm._shared import FIBRILLATION, FLUTTER, OTHER
from ecgfast.studies.train.af_rhythms import Beats

FS = 125.0
_BEFORE, _AFTER = 200, 300  # samples of LUDB, around a complex
_SECONDS = np.arange(-_BEFORE, _AFTER) / ludb.RATE
_ST = 0.06  # seconds after a beat, from where its waves follow the rate
_LEAD_COUNTS = (1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 12, 12)


@dataclass(frozen=True)
class Heart:
    """A patient's mean beat in twelve leads, at _SECONDS, as its P wave and the rest."""

    p: NDArray[np.float64]
    qrst: NDArray[np.float64]
    period: float


def _heart(leads: list[ludb.MarkedLead]) -> Heart | None:
    """None unless the beats have P waves, and room between them."""
    x = np.column_stack([lead.x for lead in leads])
    peaks = leads[1].waves["qrs"][:, 1]
    peaks = peaks[(peaks >= _BEFORE) & (peaks < len(x) - _AFTER)]
    if len(peaks) < 4 or len(leads[1].waves["p"]) < len(peaks) - 1 or np.diff(peaks).min() < 0.7 * ludb.RATE:
        return None
    mean = np.median(x[peaks[:, None] + np.arange(-_BEFORE, _AFTER)], axis=0)
    mean = gaussian_filter1d(mean, 2, axis=0) / np.ptp(mean, axis=0)

    def bound(wave: str, column: int, first: int, last: int) -> int:
        offsets = (np.concatenate([lead.waves[wave][:, column] for lead in leads])[:, None] - peaks).ravel()
        offsets = offsets[(offsets > first) & (offsets < last)]
        return _BEFORE + int(np.median(offsets) if len(offsets) else (first + last) / 2)

    start, middle = bound("p", 0, 15 - _BEFORE, 0) - 15, bound("qrs", 0, -60, 0) - 10
    stop = bound("t", 2, 60, _AFTER - 20) + 20
    return Heart(_only(mean, start, middle), _only(mean, middle, stop), np.diff(peaks).mean() / ludb.RATE)


def _only(mean: NDArray[np.float64], start: int, stop: int) -> NDArray[np.float64]:
    part = np.zeros_like(mean)
    part[start:stop] = mean[start:stop] - np.linspace(mean[start], mean[stop - 1], stop - start)
    return part


class EcgMaker:
    def __init__(self, data: PathLike | None, numbers: tuple[int, ...]) -> None:
        self._hearts = [heart for number in numbers if (heart := _heart(ludb.marked_leads(number, data)))]
        noises = (nstdb.noise_record(kind, data) for kind in ("em", "ma", "bw"))
        self._noises = [lead[: len(lead) // 2] / lead.std() for noise in noises for lead in noise.T]

    def make(self, beats: Beats, rng: np.random.Generator) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Samples by leads at FS, and the time of each beat."""
        times = np.cumsum(beats.rr)
        leads = rng.permutation(12)[: rng.choice(_LEAD_COUNTS)]
        seconds = np.arange(round((times[-1] + 0.4) * FS)) / FS
        x = self._beats(beats, times, seconds, leads, rng)
        x *= 1 + rng.uniform(0, 0.15) * np.sin(rng.uniform(1, 2.2) * seconds)[:, None]
        state = beats.atria[np.minimum(times.searchsorted(seconds), len(times) - 1)]
        for kind, waves in ((FIBRILLATION, _fibrillation_waves), (FLUTTER, _flutter_waves)):
            if (state == kind).any():
                envelope = gaussian_filter1d((state == kind).astype(float), 4)
                x += envelope[:, None] * waves(beats, seconds, len(leads), rng)
        return x + self.noise(x.shape, FS, rng), times

    def noise(self, shape: tuple[int, ...], fs: float, rng: np.random.Generator) -> NDArray[np.float64]:
        """For complexes of size 1: from hardly any to bursts that drown a lead."""
        noise, level = rng.normal(0, _between(0.002, 0.025, rng), shape), _between(0.004, 0.12, rng)
        places = (np.arange(shape[0]) * (nstdb.FS / fs)).astype(int)
        for lead in noise.T:
            for recorded in (self._noises[source] for source in rng.integers(len(self._noises), size=2)):
                swell = np.exp(rng.random() * _slow(len(lead), 4 * fs, rng) + rng.normal(0, 0.5))
                lead += level * swell * recorded[(places + rng.integers(len(recorded))) % len(recorded)]
        return noise

    def _beats(
        self,
        beats: Beats,
        times: NDArray[np.float64],
        seconds: NDArray[np.float64],
        leads: NDArray[np.int64],
        rng: np.random.Generator,
    ) -> NDArray[np.float64]:
        own, *others = (self._hearts[index] for index in rng.integers(len(self._hearts), size=5))
        p_size = np.exp(rng.normal(-0.1, 0.5)) * (rng.random() > 0.02)
        foci = [other.p[:, leads] * rng.choice([-1, 1]) * p_size for other in others[: rng.integers(1, 5)]]
        opposed = -np.tanh((_SECONDS[:, None] - _ST) / 0.02)
        wide = [
            other.qrst[:, rng.permutation(leads)] * opposed * rng.uniform(0.7, 1.8) for other in others[:2]
        ]
        p, qrst = p_size * own.p[:, leads], own.qrst[:, leads]
        qrst[_SECONDS > _ST] *= rng.uniform(0.5, 1.4)
        breadth, delay = rng.choice([1, 1, 1, 1.5]), rng.choice([0, 0, 0, 0.1]) * rng.random()
        periods = lfilter([0.1], [1, -0.9], beats.rr - beats.rr[:8].mean()) + beats.rr[:8].mean()
        stretches = np.sqrt(np.minimum(0.75 * periods + 0.25 * beats.rr, 1.4) / own.period)
        x = np.zeros((len(seconds), len(leads)))
        for time, symbol, state, stretch in zip(times, beats.symbols, beats.atria, stretches, strict=True):
            span = slice(max(0, int((time - 0.55) * FS)), int((time + 0.8) * FS))
            since = seconds[span] - time
            is_wide = symbol in "VQ"
            width = 1.8 if is_wide else breadth
            warped = np.minimum(since / width, _ST) + np.maximum(since - width * _ST, 0) / stretch
            x[span] += _at(wide[symbol == "Q" or rng.random() < 0.2] if is_wide else qrst, warped)
            if state == OTHER and symbol in "NA":
                wave = foci[rng.integers(len(foci))] if symbol == "A" else p
                x[span] += _at(wave, since + delay + 0.04 * (breadth - 1) + rng.normal(0, 0.003))
        return x


def _at(wave: NDArray[np.float64], seconds: NDArray[np.float64]) -> NDArray[np.float64]:
    return wave.take(np.rint(seconds * ludb.RATE).astype(int) + _BEFORE, axis=0, mode="clip")


def _between(low: float, high: float, rng: np.random.Generator) -> float:
    """Evenly on a logarithmic scale."""
    return low * (high / low) ** rng.random()


def _slow(count: int, span: float, rng: np.random.Generator) -> NDArray[np.float64]:
    """Noise of SD about 1 that changes over `span` samples."""
    knots = np.arange(0, count + span, span)
    return np.interp(np.arange(count), knots, rng.normal(0, 1.2, len(knots)))


def _sawtooth(turns: NDArray[np.float64], leads: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """A wave of one shape in each lead, with harmonics that fade."""
    harmonics = np.arange(1, 5)
    angles = 2 * np.pi * turns[:, None] * harmonics
    sizes = np.tile(harmonics ** -rng.uniform(0.8, 2.2), 2)[:, None] * rng.normal(0, 0.7, (8, leads))
    return np.hstack((np.sin(angles), np.cos(angles))) @ sizes


def _fibrillation_waves(
    beats: Beats, seconds: NDArray[np.float64], leads: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Two sources whose rate and size wander."""
    rate, size = rng.triangular(4, 6, 8.5), _between(0.003, 0.07, rng)
    waves = np.zeros((len(seconds), leads))
    wander = _between(0.03 + size, 0.2, rng)  # large waves that keep time are what is called flutter
    for share in (1, _between(0.1, 1, rng)):
        rates = rate * (1 + rng.normal(0, 0.05) + wander * _slow(len(seconds), 0.25 * FS, rng))
        swell = 1 + 0.4 * _slow(len(seconds), 0.5 * FS, rng)
        waves += share * size * swell[:, None] * _sawtooth(np.cumsum(rates) / FS, leads, rng)
    return waves


def _flutter_waves(
    beats: Beats, seconds: NDArray[np.float64], leads: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    cycles = np.where(beats.cycles > 0, beats.cycles, np.maximum(np.rint(beats.rr / 0.22), 1))
    turns = np.interp(seconds, np.cumsum(beats.rr) - beats.delays, np.cumsum(cycles))
    turns += rng.uniform(0, 0.12) * _slow(len(seconds), 0.6 * FS, rng)
    is_erratic = (beats.cycles % 1 > 0).any()
    return _between(0.05 if is_erratic else 0.025, 0.2, rng) * _sawtooth(turns, leads, rng)
