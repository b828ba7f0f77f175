"""Training strips for the default detector: annotated ECG, altered the way real recordings go wrong.

The noise stress test stays unseen: neither its patients (118, 119) nor its noise (`em`) are used.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from ecgfast._base.storage import PathLike
from ecgfast.datasets import synthetic_ecg
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases.mitdb import DS1, reference_beats
from ecgfast.io import read
from ecgfast.studies.train.qrs_shapes import FS, random_rhythm

TRAINING_RECORDS = (*(name for name in DS1 if name not in ("118", "119")), "102", "107")
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Strip:
    x: Floats
    fs: float
    peaks: NDArray[np.int64]

    def cut(self, start: int, stop: int) -> "Strip":
        inside = (self.peaks >= start) & (self.peaks < stop)
        return Strip(self.x[start:stop].copy(), self.fs, self.peaks[inside] - start)

    def samples(self, seconds: float) -> int:
        return round(seconds * self.fs)


class StripMaker:
    def __init__(self, data: PathLike | None, seed: int, quick: bool = False) -> None:
        self.rng = np.random.default_rng(seed)
        self.mitdb = list(_mitdb_leads(data, TRAINING_RECORDS[:: 8 if quick else 1]))
        self.ludb = list(_ludb_leads(data, range(1, 200, 50 if quick else 2)))
        noise_records = [read(database_folder("nstdb", data) / name) for name in ("bw", "ma")]
        self.wander, self.muscle = (record.signal.T.ravel() for record in noise_records)

    def __call__(self) -> Strip:
        strip = self._clean()
        height = _qrs_height(strip)
        for chance, change in (
            (0.12, self._tall_t_waves),
            (0.10, self._blocked_beats),
            (0.10, self._shorter_cycles),
            (0.12, self._pause),
            (0.10, self._pacing_spikes),
            (0.50, self._noise),
            (0.15, self._noise),
            (0.12, self._pops),
            (0.10, self._gain_change),
            (0.04, self._no_heart),
            (0.50, self._recorder),
        ):
            if self.rng.random() < chance:
                strip = change(strip, height)
        return strip

    def _between(self, low: float, high: float) -> float:
        """Uniform on a logarithmic scale."""
        return float(low * (high / low) ** self.rng.random())

    def _clean(self) -> Strip:
        rng = self.rng
        kind = rng.random()
        if kind < 0.25:
            x, peaks = random_rhythm(rng)
            return Strip(x, FS, peaks)
        if kind < 0.7:
            whole = self.mitdb[2 * rng.integers(len(self.mitdb) // 2) + (rng.random() < 0.3)]
            length = whole.samples(rng.uniform(1, 5) if rng.random() < 0.15 else rng.uniform(10, 30))
            start = int(rng.integers(len(whole.x) - length))
            if rng.random() < 0.4:  # most of a record is easy, so favour its early beats
                rr = np.diff(whole.peaks)
                weights = (rr.min() / rr) ** 6
                early = rng.choice(whole.peaks[1:], p=weights / weights.sum())
                start = int(np.clip(early - rng.integers(length), 0, len(whole.x) - length))
            strip = whole.cut(start, start + length)
        elif kind < 0.95:
            whole = self.ludb[rng.integers(len(self.ludb))]
            strip = whole.cut(int(rng.integers(whole.samples(0.3))), len(whole.x))
        else:
            made = synthetic_ecg(
                rng.uniform(2, 16),
                360,
                heart_rate=self._between(22, 270),
                rhythm="af" if rng.random() < 0.15 else "normal",
                ectopy=rng.choice([0, 0, 0.2]),
                noise=rng.choice([0, 0.01]),
                n_leads=12,
                seed=int(rng.integers(1 << 30)),
            )
            if not np.any(np.diff(made.peaks) < 0.2 * 360):
                return Strip(made.record.lead(int(rng.integers(12))), 360, made.peaks)
            return self._clean()
        speed = self._between(0.7, 1.5) if rng.random() < 0.5 else 1
        return replace(strip, fs=strip.fs * speed)

    def _tall_t_waves(self, strip: Strip, height: float) -> Strip:
        delay, sd = self.rng.uniform(0.19, 0.36), self.rng.uniform(0.03, 0.06)
        delay = (
            min(delay, 0.5 * np.median(np.diff(strip.peaks, append=len(strip.x) + strip.fs)) / strip.fs)
            if len(strip.peaks)
            else delay
        )
        wave = signal.windows.gaussian(2 * strip.samples(4 * sd) + 1, sd * strip.fs)
        size = height * self.rng.uniform(0.4, 2) * self.rng.choice([-1, 1])
        return _with_pulses(strip, strip.peaks + strip.samples(delay), size * wave)

    def _pacing_spikes(self, strip: Strip, height: float) -> Strip:
        rng = self.rng
        spike = np.ones(max(1, strip.samples(rng.uniform(0.001, 0.009))))
        if rng.random() < 0.5:  # the recharge of the pacemaker
            tail = np.exp(-np.arange(strip.samples(0.06)) / (strip.fs * rng.uniform(0.003, 0.015)))
            spike = np.concatenate([np.zeros(len(tail)), spike, -rng.uniform(0, 0.2) * tail])
        if rng.random() < 0.5:
            places = strip.peaks - strip.samples(rng.uniform(0.03, 0.3))
        else:
            places = np.arange(0, len(strip.x), strip.samples(rng.uniform(0.6, 1.2)))
        return _with_pulses(strip, places, spike * height * self._between(0.5, 8) * rng.choice([-1, 1]))

    def _blocked_beats(self, strip: Strip, height: float) -> Strip:
        """Wipe out some QRS complexes and T waves, and leave their P waves."""
        x, share = strip.x.copy(), self.rng.uniform(0.1, 0.8)
        wiped = (self.rng.random(len(strip.peaks)) < share) & (
            np.diff(strip.peaks, append=0) > 0.65 * strip.fs
        )
        for peak in strip.peaks[wiped]:
            start, stop = max(0, peak - strip.samples(0.1)), peak + strip.samples(0.46)
            x[start:stop] = np.linspace(x[start], x[stop], stop - start)
        x += self.rng.normal(0, height * 0.005, len(x))
        return Strip(x, strip.fs, strip.peaks[~wiped])

    def _shorter_cycles(self, strip: Strip, height: float) -> Strip:
        """Raise the rate without narrowing the QRS, by hurrying through what lies between the beats."""
        speed = np.full(len(strip.x), self.rng.uniform(1.5, 3))
        for peak in strip.peaks:
            speed[max(0, peak - strip.samples(0.09)) : peak + strip.samples(0.12)] = 1
        times = np.cumsum(1 / speed)
        x = np.interp(np.arange(times[-1]), times, strip.x)
        return Strip(x, strip.fs, times[strip.peaks].astype(np.int64))

    def _pause(self, strip: Strip, height: float) -> Strip:
        roomy = np.flatnonzero(np.diff(strip.peaks) > 0.6 * strip.fs)
        if not len(roomy):
            return strip
        beat = self.rng.choice(roomy)
        at = 0 if self.rng.random() < 0.2 else int(0.35 * strip.peaks[beat] + 0.65 * strip.peaks[beat + 1])
        pause = strip.x[at] + self._quiet(strip.samples(self._between(0.4, 10)), height)
        return Strip(np.insert(strip.x, at, pause), strip.fs, strip.peaks + len(pause) * (strip.peaks >= at))

    def _quiet(self, length: int, height: float) -> Floats:
        kind = self.rng.integers(4)
        noise = (
            self.rng.normal(size=length) if kind < 2 else self._recorded(self.muscle, length, 1) * (kind - 2)
        )
        return (
            (noise - np.linspace(noise[0], noise[-1], length) * (kind > 1))
            * height
            * self._between(0.001, 0.03)
        )

    def _no_heart(self, strip: Strip, height: float) -> Strip:
        """A lead that is off: converter noise, drift and hum, in coarse steps."""
        rng, seconds = self.rng, np.arange(len(strip.x)) / strip.fs
        x = rng.normal(0, self._between(0.1, 5), len(seconds)) + rng.random()
        x += (rng.random() < 0.5) * self._between(0.5, 100) * np.sin(seconds * self._between(0.1, 6))
        x += (
            (rng.random() < 0.3)
            * self._between(0.5, 100)
            * np.sin(2 * np.pi * rng.choice([50, 60]) * seconds)
        )
        if rng.random() < 0.3:
            x += self._recorded(self.muscle, len(x), 1) * self._between(1, 30)
        if rng.random() < 0.15:  # drift alone, and perfectly smooth
            x = np.sin(seconds * self._between(0.001, 6) + rng.uniform(0, 7))
            return Strip(x, strip.fs, strip.peaks[:0])
        return Strip(np.rint(x) * height / 200, strip.fs, strip.peaks[:0])

    def _recorded(self, source: Floats, length: int, speed: float) -> Floats:
        step = max(1, round(speed))
        start = self.rng.integers(len(source) - length * step)
        noise = source[start : start + length * step : step]
        return (noise - noise.mean()) / (noise.std() + 1e-9)

    def _motion(self, length: int, fs: float) -> Floats:
        """Jerks through a random band-pass."""
        rng, size = self.rng, fft.next_fast_len(length + 16, real=True)
        jerks = rng.normal(size=size) * (rng.random(size) < self._between(3, 200) / fs)
        hertz = fft.rfftfreq(size, 1 / fs) + 1e-3
        low = self._between(0.5, 4)
        response = 1 / (1 + low / (1j * hertz)) / (1 + 1j * hertz / (low * self._between(1, 4)))
        response /= (1 + 1j * hertz / self._between(4, 30)) ** rng.integers(1, 4)
        if rng.random() < 0.5:  # electrodes and leads ring
            response *= 1 + 2 / (1 + ((hertz - self._between(2, 12)) / self._between(1, 5)) ** 2)
        noise = fft.irfft(fft.rfft(jerks) * response, size)[:length]
        return noise / (noise.std() + 1e-9)

    def _noise(self, strip: Strip, height: float) -> Strip:
        rng, length, kind = self.rng, len(strip.x), self.rng.random()
        if kind < 0.45:
            noise = self._motion(length, strip.fs) * self._between(0.06, 0.8)
        elif kind < 0.6:
            noise = self._recorded(self.wander, length, self._between(1, 16)) * self._between(0.2, 2)
        elif kind < 0.85:
            noise = self._recorded(self.muscle, length, 1) * self._between(0.04, 0.5)
        elif kind < 0.95:
            noise = rng.normal(size=length) * self._between(0.02, 0.25)
        else:
            noise = np.sin(2 * np.pi * rng.choice([50, 60]) / strip.fs * np.arange(length)) * self._between(
                0.05, 1
            )
        if rng.random() < 0.5:  # in bursts
            knots = np.arange(0, length + 1, strip.fs * self._between(0.3, 4))
            noise *= np.interp(np.arange(length), knots, rng.uniform(-0.7, 1.5, len(knots))).clip(0)
        return replace(strip, x=strip.x + height * noise)

    def _pops(self, strip: Strip, height: float) -> Strip:
        x = strip.x.copy()
        for at in self.rng.integers(len(x), size=self.rng.integers(1, 4)):
            after = np.arange(1, len(x) - at + 1) / strip.fs
            shape = np.exp(-after / self._between(0.04, 10)) * -np.expm1(-after / self._between(0.0005, 0.01))
            if self.rng.random() < 0.3:
                shape *= after < self._between(0.1, 1)
            x[at:] += shape * height * self._between(0.4, 40) * self.rng.choice([-1, 1])
        return replace(strip, x=x)

    def _gain_change(self, strip: Strip, height: float) -> Strip:
        x, at = strip.x.copy(), self.rng.integers(len(strip.x))
        pivot = x[at] if self.rng.random() < 0.6 else 0
        x[at:] = pivot + (x[at:] - pivot) * self._between(2, 40) ** self.rng.choice([-1, 1])
        return replace(strip, x=x)

    def _recorder(self, strip: Strip, height: float) -> Strip:
        """Another rate, and sometimes a monitor's narrow band."""
        x, rng = strip.x - strip.x[0], self.rng
        if rng.random() < 0.3:
            band = self._between(0.3, 3), self._between(20, 60)
            x = signal.lfilter(*signal.butter(1, band, "bandpass", fs=strip.fs), x)
        rate = rng.choice([50, 64, 80, 100, 128, 128, 200, 250, 250, 300, 500, 1000])
        ratio = Fraction(rate / strip.fs).limit_denominator(12)
        x = signal.resample_poly(x, ratio.numerator, ratio.denominator, padtype="edge")
        return Strip(x, max(50, strip.fs * ratio), (strip.peaks * float(ratio)).astype(np.int64))


def _with_pulses(strip: Strip, centres: NDArray[np.int64], pulse: Floats) -> Strip:
    train = np.zeros(len(strip.x))
    train[centres[(centres >= 0) & (centres < len(train))]] = 1
    return replace(strip, x=strip.x + signal.convolve(train, pulse, mode="same"))


def _qrs_height(strip: Strip) -> float:
    reach = strip.samples(0.06)
    heights = [np.ptp(strip.x[max(0, peak - reach) : peak + reach]) for peak in strip.peaks[:9]]
    return float(np.median(heights)) + 1e-3 if heights else 1.0


def _mitdb_leads(data: PathLike | None, names: tuple[str, ...]) -> Iterator[Strip]:
    for name in names:
        path = database_folder("mitdb", data) / name
        record, reference = read(path), reference_beats(path)
        kept = np.ones(len(record), bool)
        for start, stop in reference.flutter_spans:
            kept[start:stop] = False
        for lead in range(2):
            yield Strip(record.lead(lead)[kept], record.fs, np.cumsum(kept)[reference.peaks] - 1)


def _ludb_leads(data: PathLike | None, numbers: range) -> Iterator[Strip]:
    for number in numbers:
        path = database_folder("ludb", data) / str(number)
        record, peaks = read(path), reference_beats(path, "ii").peaks
        margin = round(0.3 * record.fs)  # the beats at both ends are not marked
        for lead in range(len(record.leads)):
            yield Strip(record.lead(lead), record.fs, peaks).cut(
                max(0, peaks[0] - margin), peaks[-1] + margin
            )
