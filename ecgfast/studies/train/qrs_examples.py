"""Training strips for the default detector: hearts of all ages and troubles, recorded well and badly."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from ecgfast.datasets import synthetic_ecg
from ecgfast.studies.train.qrs_noise import Spoiler
from ecgfast.studies.train.qrs_shapes import random_rhythm
from ecgfast.studies.train.qrs_sources import Sources
from ecgfast.studies.train.qrs_strip import Floats, Strip

_FASTEST = 0.16  # seconds; the shortest usual interval that a strip is sped up to


class StripMaker:
    def __init__(self, sources: Sources, rng: np.random.Generator) -> None:
        self.sources, self.rng = sources, rng
        self.spoil = Spoiler(sources, rng)
        self.between = self.spoil.between

    def __call__(self, leads: int = 1, noisy: float = 0.5) -> Strip:
        """`noisy` is the chance of noise."""
        strip, spoil = self._clean(leads), self.spoil
        heights = strip.heights()
        for chance, change in (
            (0.12, self._tall_t_waves),
            (0.25, self._larger_early_beats),
            (0.22, self._ventricular_run),
            (0.12, self._blocked_beats),
            (0.10, self._shorter_cycles),
            (0.55, self._other_age),
            (0.12, self._pause),
            (0.07, self._pacing_spikes),
            (noisy, spoil.noise),
            (0.3 * noisy, spoil.noise),
            (0.12, spoil.pops),
            (0.08, spoil.gain_change),
            (0.35 * (leads > 1), spoil.lost_leads),
            (0.03, spoil.no_heart),
            (0.40, spoil.recorder),
        ):
            if self.rng.random() < chance:
                strip = change(strip, heights)
        return strip

    def _any(self, strips: list[Strip]) -> Strip:
        return strips[self.rng.integers(len(strips))]

    def _clean(self, leads: int) -> Strip:
        rng, kind = self.rng, self.rng.random()
        if kind < 0.17:
            return random_rhythm(rng, leads)
        if kind < 0.2:
            strip = self._synthetic()
        elif kind < 0.64:
            strip = self._piece(self.sources.holter if kind < 0.44 else self.sources.coarse_holter)
        elif kind < 0.7 and leads == 1:
            strip = self._piece(self.sources.monitors)
        elif kind < 0.79:
            strip = self._any(self.sources.resting)
        else:
            strip = self._any(self.sources.handheld if kind > 0.9 and leads == 1 else self.sources.mobile)
        strip = strip.cut(
            int(rng.integers(strip.samples(0.3))), len(strip) - int(rng.integers(strip.samples(0.3)))
        )
        if leads > len(strip.x) or (len(strip.x) == 2 and rng.random() < 0.25):  # other views of the heart
            return replace(strip, x=rng.normal(size=(leads, len(strip.x))) @ strip.x)
        if leads == 1 and len(strip.x) == 2:
            return replace(strip, x=strip.x[int(rng.random() < 0.3), None])
        return replace(strip, x=strip.x[rng.permutation(len(strip.x))[:leads]])

    def _piece(self, records: list[Strip]) -> Strip:
        rng, whole = self.rng, self._any(records)
        length = whole.samples(rng.uniform(1.5, 5) if rng.random() < 0.15 else rng.uniform(10, 30))
        start = int(rng.integers(len(whole) - length))
        if rng.random() < 0.4:  # most of a record is easy, so favour its early beats
            tried = rng.integers(1, len(whole.peaks), 12)
            early = whole.peaks[tried[np.argmin(whole.peaks[tried] - whole.peaks[tried - 1])]]
            start = int(np.clip(early - rng.integers(length), 0, len(whole) - length))
        return whole.cut(start, start + length)

    def _synthetic(self) -> Strip:
        rng = self.rng
        made = synthetic_ecg(
            rng.uniform(2, 16),
            360,
            heart_rate=self.between(22, 270),
            rhythm="af" if rng.random() < 0.15 else "normal",
            ectopy=rng.choice([0, 0, 0.2]),
            noise=rng.choice([0, 0.01]),
            n_leads=12,
            seed=int(rng.integers(1 << 30)),
        )
        if np.any(np.diff(made.peaks) < 0.2 * 360):
            return self._synthetic()
        return Strip(made.record.signal.T, 360, made.peaks)

    def _other_age(self, strip: Strip, heights: Floats) -> Strip:
        """A child's heart is much like an adult's played fast; some are slow all the same."""
        speed = self.between(0.7, 1.5) if self.rng.random() < 0.45 else self.between(1.5, 3.1)
        if len(strip.peaks) > 1:
            speed = min(speed, np.diff(strip.peaks).mean() / strip.fs / _FASTEST)
        if speed > 1.5 and self.rng.random() < 0.2:
            strip = _retimed(strip, self.between(0.2, 0.7), 0.25, 0.45)
        return replace(strip, fs=strip.fs * speed)

    def _shorter_cycles(self, strip: Strip, heights: Floats) -> Strip:
        """Raise the rate without narrowing the QRS."""
        return _retimed(strip, self.rng.uniform(1.5, 3), 0.09, 0.12)

    def _tall_t_waves(self, strip: Strip, heights: Floats) -> Strip:
        delay, sd = self.rng.uniform(0.19, 0.36), self.rng.uniform(0.03, 0.06)
        if len(strip.peaks) > 1:
            delay = min(delay, 0.5 * np.median(np.diff(strip.peaks)) / strip.fs)
        wave = signal.windows.gaussian(2 * strip.samples(4 * sd) + 1, sd * strip.fs)
        sizes = heights * self.rng.uniform(0.4, 2, heights.shape) * self.rng.choice([-1, 1], heights.shape)
        return _with_pulses(strip, strip.peaks + strip.samples(delay), wave, sizes)

    def _larger_early_beats(self, strip: Strip, heights: Floats) -> Strip:
        """Ventricular beats may be many times the size of the others, and are no artefacts for that."""
        x, gains = strip.x.copy(), self.rng.lognormal(0.6, 0.55, heights.shape)
        for peak in _early_beats(strip):
            part = x[:, max(0, peak - strip.samples(0.1)) : peak + strip.samples(0.45)]
            part += (gains - 1) * (part - np.linspace(part[:, 0], part[:, -1], part.shape[1]).T)
        return replace(strip, x=x)

    def _ventricular_run(self, strip: Strip, heights: Floats) -> Strip:
        """Repeat an early beat, so fast that each copy starts on the T wave of the one before."""
        rng, early = self.rng, _early_beats(strip)
        early = early[(early > 0.12 * strip.fs) & (early < len(strip) - 0.5 * strip.fs)]
        if not len(early):
            return strip
        peak, before = rng.choice(early), strip.samples(0.12)
        beat = strip.x[:, peak - before : peak + strip.samples(0.45)]
        beat = beat - np.linspace(beat[:, 0], beat[:, -1], beat.shape[1]).T
        if rng.random() < 0.6:  # a sicker heart's is blunter
            beat = ndimage.gaussian_filter1d(beat, strip.fs * rng.uniform(0.005, 0.025))
        gaps = rng.uniform(0.23, 0.5) * rng.lognormal(0, rng.choice([0.01, 0.08]), int(self.between(3, 50)))
        starts = np.append(0, np.cumsum(gaps * strip.fs)).astype(np.int64)
        x = np.insert(strip.x, np.full(starts[-1], peak - before), strip.x[:, peak - before, None], axis=1)
        drift = rng.normal(size=(len(beat), 1)) * rng.choice([0.02, 0.15])
        for number, start in enumerate(peak - before + starts[:-1]):
            x[:, start : start + beat.shape[1]] += (
                beat * (1 + drift * np.sin(number)) * rng.lognormal(0, 0.08)
            )
        peaks = np.append(strip.peaks + starts[-1] * (strip.peaks >= peak), peak + starts[:-1])
        return Strip(x, strip.fs, np.sort(peaks))

    def _pacing_spikes(self, strip: Strip, heights: Floats) -> Strip:
        rng = self.rng
        if strip.fs < 240 and rng.random() < 0.5:  # such recorders show few, and they are much like complexes
            return strip
        spike = np.ones(max(1, strip.samples(rng.uniform(0.0005, 0.006))))
        if rng.random() < 0.5:  # the recharge of the pacemaker
            tail = np.exp(-np.arange(strip.samples(0.06)) / (strip.fs * rng.uniform(0.003, 0.015)))
            spike = np.concatenate([np.zeros(len(tail)), spike, -rng.uniform(0, 0.2) * tail])
        if rng.random() < 0.7:
            places = strip.peaks - strip.samples(rng.uniform(0.03, 0.3))
        else:
            places = np.arange(0, len(strip), strip.samples(rng.uniform(0.6, 1.2)))
        sizes = heights * self.between(0.5, 8) * rng.choice([-1, 1], heights.shape)
        return _with_pulses(strip, places, spike, sizes)

    def _blocked_beats(self, strip: Strip, heights: Floats) -> Strip:
        """Wipe out some QRS complexes and T waves, and leave their P waves."""
        x, share = strip.x.copy(), self.rng.uniform(0.1, 0.8)
        wiped = (self.rng.random(len(strip.peaks)) < share) & (
            np.diff(strip.peaks, append=0) > 0.65 * strip.fs
        )
        for peak in strip.peaks[wiped]:
            start, stop = max(0, peak - strip.samples(0.1)), peak + strip.samples(0.46)
            x[:, start:stop] = np.linspace(x[:, start], x[:, stop], stop - start).T
        x += heights * self.rng.normal(0, 0.005, x.shape)
        return Strip(x, strip.fs, strip.peaks[~wiped])

    def _pause(self, strip: Strip, heights: Floats) -> Strip:
        rng = self.rng
        intervals = np.diff(strip.peaks)
        if not len(intervals) or intervals.max() < 0.3 * strip.fs:
            return strip
        beat = rng.choice(np.flatnonzero(intervals > 0.8 * intervals.max()))
        at = 0 if rng.random() < 0.2 else int(0.35 * strip.peaks[beat] + 0.65 * strip.peaks[beat + 1])
        shape, kind = (len(strip.x), strip.samples(self.between(0.4, 10))), rng.integers(4)
        quiet = rng.normal(size=shape)
        if kind >= 2:
            quiet = self.spoil.muscle(shape) * (kind - 2)
            quiet -= np.linspace(quiet[:, 0], quiet[:, -1], shape[1]).T
        pause = strip.x[:, at, None] + quiet * heights * self.between(0.001, 0.03)
        x = np.hstack((strip.x[:, :at], pause, strip.x[:, at:]))
        return Strip(x, strip.fs, strip.peaks + shape[1] * (strip.peaks >= at))


def _early_beats(strip: Strip) -> NDArray[np.int64]:
    intervals = np.diff(strip.peaks)
    return strip.peaks[1:-1][intervals[:-1] < 0.7 * intervals[1:]]


def _retimed(strip: Strip, speed: float, before: float, after: float) -> Strip:
    """Play at `speed` all but the seconds `before` and `after` each beat."""
    speeds = np.full(len(strip), speed)
    for peak in strip.peaks:
        speeds[max(0, peak - strip.samples(before)) : peak + strip.samples(after)] = 1
    times = np.cumsum(1 / speeds)
    x = np.array([np.interp(np.arange(times[-1] + 1), times, lead) for lead in strip.x])
    return Strip(x, strip.fs, times[strip.peaks].astype(np.int64))


def _with_pulses(strip: Strip, centres: NDArray[np.int64], pulse: Floats, sizes: Floats) -> Strip:
    train = np.zeros(len(strip) + len(pulse))
    for centre in centres[(centres >= 0) & (centres < len(strip))]:
        train[centre : centre + len(pulse)] += pulse
    return replace(strip, x=strip.x + sizes * train[len(pulse) // 2 :][: len(strip)])
