"""Training strips for the lead network: clean ECG plus a known amount of noise, which gives the label."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._storage import PathLike
from ecgfast.datasets import _ludb, _mitdb, _nstdb, synthetic_ecg
from ecgfast.datasets._folders import database_folder
from ecgfast.dsp._median import baseline
from ecgfast.dsp._resample import resample
from ecgfast.io import read
from ecgfast.quality._features import lead_features
from ecgfast.quality._measures import measure

Floats = NDArray[np.float32]

TRAINING_RECORDS = (*(name for name in _mitdb.DS1 if name not in _nstdb.SOURCES), "102", "107")
TRAINING_NOISE_SECONDS = 900  # the rest of each noise record is kept for evaluation

_RATE = 120
_STRETCH_SECONDS = 30  # clean stretches are this long, or a whole record
# A second is half spoiled when the RMS of its noise is this share of the QRS complex, peak to peak.
_SPOILING_NOISE = 0.105
_SPOILED_SHARE = 0.35  # of its seconds, at which a strip is as likely bad as good
_SPOILING_WANDER = 3.5  # peak to peak, in QRS complexes
_MUSCLE_WEIGHT = 1.3  # on a trace, muscle noise also has the part above 60 Hz, which these strips lack


@dataclass(frozen=True)
class Examples:
    """`spoiled` is the chance that a strip is unusable, and `causes` the share that each cause has in it."""

    features: Floats
    spoiled: Floats
    causes: Floats  # baseline wander, muscle noise, motion artefact


def mixed_examples(count: int, data: PathLike | None, seed: int, every: int = 1) -> Examples:
    """Generate `count` strips from the training records, or from one in `every` of them."""
    mixer = _Mixer(data, np.random.default_rng(seed), every)
    batches = [mixer.batch(min(50, count - done)) for done in range(0, count, 50)]
    return Examples(*(np.concatenate(part).astype(np.float32) for part in zip(*batches, strict=True)))


def _holter_stretches(data: PathLike | None, every: int) -> Iterator[Floats]:
    length = int(_STRETCH_SECONDS * _nstdb.FS)
    for name in TRAINING_RECORDS[::every]:
        path = database_folder("mitdb", data) / name
        signal = read(path).signal
        noisy = _nstdb.marked_noisy(path, len(signal))
        for start in range(0, len(signal) - length, length):
            for lead in np.flatnonzero(~noisy[start : start + length].any(axis=0)):
                yield resample(signal[start : start + length, lead], _nstdb.FS, 2 * _RATE)


def _resting_stretches(data: PathLike | None, every: int) -> Iterator[Floats]:
    for number in _ludb.TUNING_HALF[::every]:
        record = read(database_folder("ludb", data) / str(number))
        yield from (resample(lead, record.fs, 2 * _RATE) for lead in record.signal.T)


def _generated_stretches(rng: np.random.Generator, every: int) -> Iterator[Floats]:
    for seed in range(0, 40, every):
        rhythm = "normal" if seed % 4 else "af"
        rate, ectopy = rng.uniform(35, 150), rng.choice((0, 0.3))
        ecg = synthetic_ecg(
            _STRETCH_SECONDS,
            2 * _RATE,
            heart_rate=rate,
            rhythm=rhythm,
            ectopy=ectopy,
            noise=0,
            n_leads=6,
            seed=seed,
        )
        yield from ecg.record.signal.T.astype(np.float32)


class _Mixer:
    def __init__(self, data: PathLike | None, rng: np.random.Generator, every: int) -> None:
        self._rng = rng
        self._sources = [
            list(_holter_stretches(data, every)),
            list(_resting_stretches(data, every)),
            list(_generated_stretches(rng, every)),
        ]
        stop = int(TRAINING_NOISE_SECONDS * _nstdb.FS)
        self._noises = {
            kind: [resample(lead, _nstdb.FS, 2 * _RATE) for lead in _nstdb.noise_record(kind, data)[:stop].T]
            for kind in ("bw", "ma", "em")
        }

    def batch(self, count: int) -> tuple[Floats, NDArray[np.float64], NDArray[np.float64]]:
        """Strips of one length and one sampling rate."""
        rng = self._rng
        seconds = 10 if rng.random() < 0.65 else int(rng.integers(2, 16))
        strips, severities = zip(*(self._strip(seconds * _RATE) for _ in range(count)), strict=True)
        fs = float(_RATE if rng.random() < 0.88 else rng.integers(50, 110))
        signal = np.column_stack([resample(strip, _RATE, fs) for strip in strips])
        spoiled, causes = np.hsplit(np.array(severities), [1])
        return lead_features(measure(signal, fs, np.array([0, len(signal)]))), spoiled[:, 0], causes

    def _strip(self, length: int) -> tuple[Floats, list[float]]:
        rng = self._rng
        amounts = self._spread(0.008, 0.6, 3) * (rng.random(3) < (0.35, 0.35, 0.5))
        wander, muscle, motion = (
            amount * make(length) if amount else np.zeros(length, np.float32)
            for amount, make in zip(amounts, (self._wander, self._muscle, self._motion), strict=True)
        )
        wander, muscle, motion = 6 * wander, muscle * self._burst(length), motion * self._burst(length)
        labels, strip = _labels(wander, muscle, motion), wander + muscle + motion
        if rng.random() < 0.94:
            strip = strip + self._clean(length)
        else:  # no heart at all
            labels[0] = 1.0
            strip = strip / (np.ptp(strip) + 1e-9) if amounts.any() else self._tone(length)
        millivolts = strip * self._spread(0.15, 3)
        return np.float32(np.rint(millivolts * 400) / 400), labels

    def _clean(self, length: int) -> Floats:
        """Slowed or quickened for other heart rates, with QRS complexes of size 1."""
        rng = self._rng
        stretches = self._sources[rng.choice(3, p=(0.6, 0.33, 0.07))]
        ecg = self._cut(stretches, length, 1.0 if rng.random() < 0.5 else self._spread(0.7, 1.7))
        level = ecg - baseline(ecg, _RATE)
        size = np.median([np.ptp(part) for part in np.array_split(level, max(1, length // (2 * _RATE)))])
        return ecg / max(size, 1e-3)

    def _cut(self, stretches: list[Floats], length: int, speed: float) -> Floats:
        rng = self._rng
        speed = round(speed * 8) / 8  # few ratios, so that the resampler's filters are reused
        needed = int(2 * length * speed) + 2
        stretch = stretches[rng.integers(len(stretches))]
        if needed > len(stretch):
            stretch = _lengthened(stretch, needed)
        start = rng.integers(len(stretch) - needed + 1)
        cut = resample(stretch[start : start + needed], 2 * _RATE * speed, _RATE)[:length]
        return (cut - cut.mean()) * (1 if rng.random() < 0.5 else -1)

    def _recorded(self, kind: str, length: int) -> Floats:
        return self._cut(self._noises[kind], length, self._spread(0.7, 1.4))

    def _coloured(self, length: int, low: float, high: float, slope: float) -> Floats:
        hertz = np.fft.rfftfreq(length, 1 / _RATE)[1:]
        gains = hertz**-slope / (1 + (low / hertz) ** 2) / (1 + (hertz / high) ** 8)
        return np.fft.irfft(np.fft.rfft(self._rng.normal(size=length)) * np.append(0, gains), length)

    def _sine(self, length: int, low: float, high: float) -> Floats:
        return np.sin(2 * np.pi * (self._spread(low, high) * np.arange(length) / _RATE + self._rng.random()))

    def _wander(self, length: int) -> Floats:
        noise = self._recorded("bw", length) if self._rng.random() < 0.6 else self._sine(length, 0.05, 0.6)
        return noise / (noise.std() + 1e-6)

    def _muscle(self, length: int) -> Floats:
        if self._rng.random() < 0.6:
            return _with_unit_level(self._recorded("ma", length))
        return _with_unit_level(self._coloured(length, self._spread(0.5, 25), 55, 0))

    def _motion(self, length: int) -> Floats:
        rng, kind = self._rng, self._rng.random()
        if kind < 0.7:
            return _with_unit_level(self._recorded("em", length))
        if kind < 0.9:
            return _with_unit_level(self._coloured(length, 1, self._spread(4, 40), rng.uniform(0, 1.2)))
        steps = rng.normal(size=length) * (
            rng.random(length) < self._spread(0.5, 8) / _RATE
        )  # electrode pops
        steps[rng.integers(length)] = 1
        return _with_unit_level(np.convolve(steps, np.exp(-np.arange(200) / self._spread(2, 40)))[:length])

    def _tone(self, length: int) -> Floats:
        """Slower or faster than ventricular flutter, or square."""
        low, high = ((0.3, 2), (7, 55))[self._rng.integers(2)]
        tone = self._sine(length, low, high)
        return np.sign(tone) if self._rng.random() < 0.3 else tone

    def _burst(self, length: int) -> Floats:
        """A gain that is 1 throughout, or higher for a part of the strip and 0 for the rest."""
        if self._rng.random() < 0.65:
            return np.ones(length, np.float32)
        reach, middle = length * self._rng.uniform(0.03, 0.5), length * self._rng.random()
        return self._spread(1, 8) * np.clip((reach - np.abs(np.arange(length) - middle)) / 12, 0, 1)

    def _spread(self, low: float, high: float, size: int | None = None) -> Floats:
        return np.exp(self._rng.uniform(np.log(low), np.log(high), size))


def _lengthened(stretch: Floats, needed: int) -> Floats:
    """Repeat a stretch; the joint looks like one irregular beat."""
    level = stretch - np.linspace(stretch[0], stretch[-1], len(stretch), dtype=np.float32)
    return np.resize(level, needed)


def _without_baseline(noise: Floats) -> Floats:
    noise = noise.astype(np.float32)
    return noise - baseline(noise, _RATE)


def _with_unit_level(noise: Floats) -> Floats:
    return noise / (_without_baseline(noise).std() + 1e-6)


def _soft_step(value: Floats, edge: float, sharpness: int) -> Floats:
    ratio = (np.float64(value) / edge) ** sharpness
    return ratio / (1 + ratio)


def _labels(wander: Floats, muscle: Floats, motion: Floats) -> list[float]:
    """The chance that the strip is unusable, and the share of each cause."""
    slow, fast, jerky = (
        np.mean(_without_baseline(noise).reshape(-1, _RATE) ** 2, axis=1) if noise.any() else 0.0
        for noise in (wander, _MUSCLE_WEIGHT * muscle, motion)
    )
    spoiled_seconds = np.mean(_soft_step(np.sqrt(slow + fast + jerky), _SPOILING_NOISE, 4))
    swing = np.ptp(wander)
    spoiled = max(_soft_step(spoiled_seconds, _SPOILED_SHARE, 4), _soft_step(swing, _SPOILING_WANDER, 6))
    powers = np.array([np.mean(slow), np.mean(fast), np.mean(jerky)]) / _SPOILING_NOISE**2 + 1e-12
    powers[0] += (swing / _SPOILING_WANDER) ** 2
    return [float(spoiled), *(powers / powers.sum())]
