"""Random noise for training strips, and how much it spoils a strip whose QRS complexes have size 1."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.storage import PathLike
from ecgfast.datasets.databases import nstdb
from ecgfast.dsp._shared import baseline, resample

Strip = NDArray[Any]

RATE, SOURCE_RATE = 120, 240  # of the strips, and of what they are cut from
TRAINING_NOISE_SECONDS = 900  # the rest of each noise record is kept for evaluation

_SPOILING_NOISE = 0.105  # RMS, at which a second counts as half spoiled
_SPOILED_SHARE = 0.35  # of its seconds, at which a strip is as likely bad as good
_SPOILING_WANDER = 3.5  # peak to peak
_MUSCLE_WEIGHT = 1.3  # on a trace, muscle noise also has the part above 60 Hz, which these strips lack


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def random_cut(rng: np.random.Generator, sources: list[Strip], length: int, speed: float) -> Strip:
    """A piece of one of `sources`, played at `speed`, either way up."""
    speed = round(speed * 8) / 8  # few ratios, so that the resampler's filters are reused
    needed = int(length * speed * SOURCE_RATE / RATE) + 2
    source = sources[rng.integers(len(sources))]
    if needed > len(source):  # repeat it; the joint looks like one irregular beat
        source = np.resize(source - np.linspace(source[0], source[-1], len(source)), needed)
    start = rng.integers(len(source) - needed + 1)
    cut = resample(source[start : start + needed], SOURCE_RATE * speed, RATE)[:length]
    return (cut - cut.mean()) * (1 if rng.random() < 0.5 else -1)


def without_baseline(strip: Strip) -> Strip:
    return strip - baseline(strip.astype(np.float32), RATE)


class NoiseMaker:
    """Draws on the noise stress records, and on generated noise for what those few minutes lack."""

    def __init__(self, data: PathLike | None, rng: np.random.Generator) -> None:
        self._rng = rng
        stop = int(TRAINING_NOISE_SECONDS * nstdb.FS)
        self._records = {
            kind: [resample(x, nstdb.FS, SOURCE_RATE) for x in nstdb.noise_record(kind, data)[:stop].T]
            for kind in ("bw", "ma", "em")
        }

    def mixture(self, length: int) -> Strip:
        """Rows of baseline wander, muscle noise and motion artefact; any of them may be absent."""
        rng, parts = self._rng, np.zeros((3, length))
        if rng.random() < 0.35:
            parts[0] = log_uniform(rng, 0.05, 3.6) * self._wander(length)
        for row, share, make in (1, 0.35, self._muscle), (2, 0.5, self._motion):
            if rng.random() < share:
                noise = make(length)
                gain = log_uniform(rng, 0.008, 0.6) / (without_baseline(noise).std() + 1e-6)
                parts[row] = gain * self._burst(length) * noise
        return parts

    def tone(self, length: int) -> Strip:
        """A signal generator's sine or square wave."""
        tone = self._sine(length, 0.3, 55)
        return np.sign(tone) if self._rng.random() < 0.3 else tone

    def _wander(self, length: int) -> Strip:
        noise = self._recorded("bw", length) if self._rng.random() < 0.6 else self._sine(length, 0.05, 0.6)
        return noise / (noise.std() + 1e-6)

    def _muscle(self, length: int) -> Strip:
        if self._rng.random() < 0.6:
            return self._recorded("ma", length)
        return self._coloured(length, log_uniform(self._rng, 0.5, 25), 55, 0)

    def _motion(self, length: int) -> Strip:
        rng, kind = self._rng, self._rng.random()
        if kind < 0.7:
            return self._recorded("em", length)
        if kind < 0.9:
            return self._coloured(length, 1, log_uniform(rng, 4, 40), rng.uniform(0, 1.2))
        pops = rng.normal(size=length) * (rng.random(length) < log_uniform(rng, 0.5, 8) / RATE)
        pops[rng.integers(length)] = 1
        return np.convolve(pops, np.exp(-np.arange(200) / log_uniform(rng, 2, 40)))[:length]

    def _recorded(self, kind: str, length: int) -> Strip:
        return random_cut(self._rng, self._records[kind], length, log_uniform(self._rng, 0.7, 1.4))

    def _coloured(self, length: int, low: float, high: float, slope: float) -> Strip:
        hertz = np.fft.rfftfreq(length, 1 / RATE)[1:]
        gains = hertz**-slope / (1 + (low / hertz) ** 2) / (1 + (hertz / high) ** 8)
        return np.fft.irfft(np.fft.rfft(self._rng.normal(size=length)) * np.append(0, gains), length)

    def _sine(self, length: int, low: float, high: float) -> Strip:
        cycles = log_uniform(self._rng, low, high) * np.arange(length) / RATE
        return np.sin(2 * np.pi * (cycles + self._rng.random()))

    def _burst(self, length: int) -> Strip | float:
        """A gain that is 1 throughout, or higher for a part of the strip and 0 for the rest."""
        rng = self._rng
        if rng.random() < 0.65:
            return 1.0
        reach, middle = length * rng.uniform(0.03, 0.5), length * rng.random()
        return log_uniform(rng, 1, 8) * np.clip((reach - np.abs(np.arange(length) - middle)) / 12, 0, 1)


def damage(mixture: Strip) -> tuple[float, Strip]:
    """The chance that a mixture of whole seconds makes a strip unusable, and each row's share in that."""
    powers = np.zeros((3, mixture.shape[1] // RATE))
    for row, weight in enumerate((1, _MUSCLE_WEIGHT, 1)):
        if mixture[row].any():
            level = without_baseline(mixture[row]) * (weight / _SPOILING_NOISE)
            powers[row] = np.mean(level.reshape(-1, RATE) ** 2, axis=1)
    spoiled_seconds = _soft_step(np.sqrt(powers.sum(axis=0)), 4).mean()
    swing = np.ptp(mixture[0]) / _SPOILING_WANDER
    blame = powers.mean(axis=1) + np.array([swing**2, 0, 0]) + 1e-12
    return max(_soft_step(spoiled_seconds / _SPOILED_SHARE, 4), _soft_step(swing, 6)), blame / blame.sum()


def _soft_step(ratio: Any, sharpness: int) -> Any:
    """From 0 to 1, and a half at a ratio of 1."""
    return 1 - 1 / (1 + ratio**sharpness)
