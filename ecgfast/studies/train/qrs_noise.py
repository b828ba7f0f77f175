"""What goes wrong between a heart and its recording, for the detector's training strips."""

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy import fft, signal

from ecgfast.studies.train.qrs_sources import Sources
from ecgfast.studies.train.qrs_strip import Floats, Strip
from ecgfast.studies.train.quality_noise import log_uniform

_RATES = (50, 64, 80, 100, 128, 128, 128, 200, 250, 250, 300, 500, 1000)


@lru_cache
def _anti_alias(factor: int) -> Floats:
    taps: Floats = signal.firwin(12 * factor + 1, 1 / factor, window=("kaiser", 5.0))
    return taps


class Spoiler:
    """`heights` is a column with the height of each lead's QRS complexes."""

    def __init__(self, sources: Sources, rng: np.random.Generator) -> None:
        self.sources, self.rng = sources, rng

    def between(self, low: float, high: float) -> float:
        return log_uniform(self.rng, low, high)

    def recorded(self, source: Floats, shape: tuple[int, ...], speed: float = 1) -> Floats:
        """A piece of `source` for each lead, played forward or backward. Two leads get its two channels."""
        rng, (leads, length) = self.rng, shape
        span = min(int(length * speed) + 2, source.shape[1] - 1)
        starts = rng.integers(source.shape[1] - span, size=leads)
        first, direction = rng.integers(2), rng.choice([-1, 1])
        pieces = [
            source[(first + lead) % len(source), starts[lead // len(source)] :][:span][::direction]
            for lead in range(leads)
        ]
        if speed == 1:
            return np.array(pieces)[:, :length]
        return np.array([np.interp(np.arange(length) * speed, np.arange(span), piece) for piece in pieces])

    def muscle(self, shape: tuple[int, ...], speed: float = 1) -> Floats:
        return _standard(self.recorded(self.sources.muscle, shape, speed))

    def _motion(self, shape: tuple[int, ...], fs: float) -> Floats:
        """Jerks through a random band-pass. The leads share some of them."""
        rng, size = self.rng, fft.next_fast_len(shape[1] + 16, real=True)
        count = max(2, int(self.between(3, 200) * size / fs))
        jerks = np.zeros((shape[0], size))
        for row in jerks:
            row[rng.integers(size, size=count)] = rng.standard_t(4, count)
        jerks += rng.uniform(-1, 1, (shape[0], 1)) * jerks[-1] * (shape[0] > 1)
        hertz = fft.rfftfreq(size, 1 / fs) + 1e-3
        low = self.between(0.5, 4)
        response = 1 / ((1 + low / (1j * hertz)) * (1 + 1j * hertz / (low * self.between(1, 4))))
        response /= (1 + 1j * hertz / self.between(4, 30)) ** int(rng.integers(1, 4))
        if rng.random() < 0.5:  # electrodes and leads ring
            response *= 1 + 2 / (1 + ((hertz - self.between(2, 12)) / self.between(1, 5)) ** 2)
        return _standard(fft.irfft(fft.rfft(jerks) * response, size)[:, : shape[1]])

    def _steps(self, shape: tuple[int, ...], fs: float) -> Floats:
        """The regular swings of running."""
        rng = self.rng
        phase = (
            2 * np.pi * self.between(1.5, 3.5) / fs * np.cumsum(1 + 0.05 * self._motion((1, shape[1]), fs))
        )
        harmonics = np.arange(1, rng.integers(3, 7))[:, None]
        waves = np.sin(harmonics * phase + rng.uniform(0, 7, harmonics.shape)) / harmonics ** rng.uniform(
            1, 2
        )
        return _standard(rng.normal(size=(shape[0], len(waves))) @ waves)

    def noise(self, strip: Strip, heights: Floats) -> Strip:
        rng, shape, kind = self.rng, strip.x.shape, self.rng.random()
        if kind < 0.42:
            noise = self._motion(shape, strip.fs) * self.between(0.08, 1)
        elif kind < 0.56:
            noise = _standard(self.recorded(self.sources.wander, shape, self.between(1, 16)))
            noise *= self.between(0.2, 2)
        elif kind < 0.68:
            noise = self.muscle(shape) * self.between(0.04, 0.6)
        elif kind < 0.76:
            noise = self.muscle(shape, self.between(0.15, 0.7)) * self.between(0.1, 0.9)
        elif kind < 0.88:
            noise = self.recorded(self.sources.artefacts, shape, self.between(0.5, 1.5)) * self.between(
                0.06, 0.3
            )
        elif kind < 0.91:
            noise = self._steps(shape, strip.fs) * self.between(0.1, 0.7)
        elif kind < 0.96:
            noise = rng.normal(size=shape) * self.between(0.02, 0.25)
        else:
            noise = np.tile(self._hum(strip) * self.between(0.05, 5), (shape[0], 1))
        if rng.random() < 0.45:  # in bursts
            knots = np.arange(0, len(strip) + 1, strip.fs * self.between(0.3, 4))
            noise *= np.interp(np.arange(len(strip)), knots, rng.uniform(-0.7, 1.5, len(knots))).clip(0)
        if shape[0] > 1:
            noise *= rng.lognormal(0.1, 0.45, heights.shape) * (rng.random(heights.shape) < 0.85)
        return replace(strip, x=strip.x + heights * noise)

    def _hum(self, strip: Strip) -> Floats:
        hertz = self.rng.choice([50, 60]) + self.rng.normal(0, 0.15)
        return np.sin(2 * np.pi * hertz / strip.fs * np.arange(len(strip)) + self.rng.uniform(0, 7))

    def _some_leads(self, strip: Strip) -> Floats:
        """A column with a sign for one lead or more, and 0 for the rest."""
        chosen = self.rng.random((len(strip.x), 1)) < 0.5
        chosen[self.rng.integers(len(chosen))] = True
        return chosen * self.rng.choice([-1.0, 1.0], chosen.shape)

    def pops(self, strip: Strip, heights: Floats) -> Strip:
        x, sizes = strip.x.copy(), heights * self._some_leads(strip)
        for at in self.rng.integers(len(strip), size=self.rng.integers(1, 4)):
            after = np.arange(1, len(strip) - at + 1) / strip.fs
            shape = np.exp(-after / self.between(0.04, 10)) * -np.expm1(-after / self.between(0.0005, 0.01))
            if self.rng.random() < 0.3:
                shape *= after < self.between(0.1, 1)
            x[:, at:] += shape * sizes * self.between(0.4, 40) * self.rng.choice([-1, 1])
        return replace(strip, x=x)

    def gain_change(self, strip: Strip, heights: Floats) -> Strip:
        x, at = strip.x.copy(), self.rng.integers(len(strip))
        pivot = x[:, at, None] if self.rng.random() < 0.6 else 0
        x[:, at:] = pivot + (x[:, at:] - pivot) * self.between(2, 40) ** self._some_leads(strip)
        return replace(strip, x=x)

    def _lead_off(self, strip: Strip) -> Floats:
        """Converter noise, drift and hum, in steps of a 200th; or only a smooth drift."""
        rng, seconds = self.rng, np.arange(len(strip)) / strip.fs
        if rng.random() < 0.15:
            return np.sin(seconds * self.between(0.001, 6) + rng.uniform(0, 7))
        x = rng.normal(0, self.between(0.1, 5), len(strip)) + rng.random()
        x += (rng.random() < 0.5) * self.between(0.5, 100) * np.sin(seconds * self.between(0.1, 6))
        x += (rng.random() < 0.3) * self.between(0.5, 100) * self._hum(strip)
        if rng.random() < 0.3:
            x += self.muscle((1, len(x)))[0] * self.between(1, 30)
        return np.rint(x) / 200

    def no_heart(self, strip: Strip, heights: Floats) -> Strip:
        return Strip(heights * [self._lead_off(strip) for _ in heights], strip.fs, strip.peaks[:0])

    def lost_leads(self, strip: Strip, heights: Floats) -> Strip:
        """All leads but one, or fewer, go flat, fall off or drown, throughout or for a while."""
        rng, x = self.rng, strip.x.copy()
        for lead in rng.permutation(len(x))[1 : 1 + rng.integers(1, max(2, len(x)))]:
            start, stop = np.sort(np.clip(rng.integers(-len(strip), 2 * len(strip), 2), 0, len(strip) - 1))
            lost = Strip(np.zeros((1, len(strip))), strip.fs, strip.peaks[:0])
            if rng.random() < 0.4:
                lost = replace(lost, x=heights[lead, None] * self._lead_off(strip))
            elif rng.random() < 0.6:
                lost = self.noise(lost, heights[lead, None] * self.between(1, 20))
            x[lead, start:stop] = x[lead, start] + lost.x[0, start:stop]
        return replace(strip, x=x)

    def recorder(self, strip: Strip, heights: Floats) -> Strip:
        """Another rate, and sometimes a monitor's narrow band."""
        x, rng = strip.x - strip.x[:, :1], self.rng
        if rng.random() < 0.3:
            high_pass, low_pass = (
                np.exp(-2 * np.pi * hertz / strip.fs)
                for hertz in (self.between(0.3, 3), self.between(20, 60))
            )
            x = signal.lfilter([1 - low_pass, low_pass - 1], np.poly([high_pass, low_pass]), x)
        ratio = Fraction(max(rng.choice(_RATES), strip.fs / 7) / strip.fs).limit_denominator(12)
        if ratio != 1:
            up, down = ratio.as_integer_ratio()
            x = signal.resample_poly(x, up, down, 1, _anti_alias(max(up, down)), padtype="edge")
        return Strip(x, max(50, strip.fs * float(ratio)), (strip.peaks * float(ratio)).astype(np.int64))


def _standard(noise: Floats) -> Floats:
    noise = noise - noise.mean(axis=1, keepdims=True)
    return noise / (np.sqrt((noise * noise).mean(axis=1, keepdims=True)) + 1e-9)
