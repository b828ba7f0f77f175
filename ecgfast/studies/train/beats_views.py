"""Views of an annotated record: the same heart through other leads, rates, noise and lengths."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgfast.datasets.databases.mitdb import ReferenceBeats
from ecgfast.dsp import remove_baseline
from ecgfast.dsp._shared import resample
from ecgfast.qrs import detect_qrs
from ecgfast.qrs._shared import match_beats
from ecgfast.studies.beat_scores import NO_BEAT
from ecgfast.studies.evaluate.qrs import TOLERANCE
from ecgfast.studies.train.beats_rhythms import FS, RHYTHMS, Donor

KINDS = ("first lead", "second lead", "noisy", "strip", "generated", "generated strip")
_RATES = (50.0, 62.5, 100.0, 128.0, 200.0, 250.0, 300.0, 500.0)


@dataclass(frozen=True)
class View:
    kind: str
    lead: NDArray[Any]
    fs: float
    peaks: NDArray[np.int64]
    labels: NDArray[np.str_]

    @property
    def duration(self) -> float:
        return len(self.lead) / self.fs

    def cut(self, kind: str, start: float, seconds: float) -> "View":
        first, last = round(start * self.fs), round((start + seconds) * self.fs)
        inside = slice(*np.searchsorted(self.peaks, (first, last)))
        return View(kind, self.lead[first:last], self.fs, self.peaks[inside] - first, self.labels[inside])

    def at_rate(self, rate: float) -> "View":
        lead = resample(self.lead, self.fs, rate)
        peaks = np.minimum(np.rint(self.peaks * (rate / self.fs)).astype(np.int64), len(lead) - 1)
        return replace(self, lead=lead, fs=rate, peaks=peaks)

    def with_noise(self, noise: NDArray[Any]) -> "View":
        """`noise` is in units of the usual QRS height, from its lowest to its highest point."""
        reach = round(0.07 * self.fs)
        complexes = self.lead.take(self.peaks[:, np.newaxis] + np.arange(-reach, reach), mode="clip")
        return replace(self, lead=self.lead + noise * np.nanmedian(np.ptp(complexes, axis=1)))


def views(
    signal: NDArray[np.float32],
    reference: ReferenceBeats,
    noise: NDArray[np.float32],
    rng: Generator,
    *,
    quick: bool = False,
) -> Iterator[View]:
    """`signal` holds two leads at 360 Hz, and `noise` one kind of noise a column, each of unit SD."""
    first, second = (
        View(KINDS[lead], signal[:, lead], FS, reference.peaks, reference.labels) for lead in (0, 1)
    )
    yield from (first, second)
    seconds = 300 if quick else int(first.duration)
    for start in range(0, seconds - 299, 300):
        one, other = (view.cut("noisy", start, 300) for view in (first, second))
        flutter = reference.flutter_spans / FS
        if not np.any((flutter[:, 0] < start + 300) & (flutter[:, 1] > start)):
            yield _detected(_spoilt(_mixed(one, other, _mix(rng)), noise, 0.02 * 15 ** rng.random(), rng))
    for start in range(0, seconds - 29, 30):
        yield (first if rng.random() < 0.6 else second).cut("strip", start, rng.choice((10, 10, 20, 30)))
    donor = Donor(np.stack([remove_baseline(lead, FS) for lead in signal.T], 1), first.peaks, first.labels)
    for rhythm in RHYTHMS * (1 if quick else 2) if donor.has_enough_beats else ():
        lead, peaks, labels = donor.splice(rhythm, _mix(rng), rng)
        view = _spoilt(View("generated", lead, FS, peaks, labels), noise, rng.uniform(0.003, 0.04), rng)
        yield view
        yield view.cut("generated strip", 0, rng.uniform(8, 14))
        yield view.cut("generated strip", view.duration / 2, rng.uniform(10, 30))


def _mix(rng: Generator) -> NDArray[np.float64]:
    """A direction in the plane of the two leads; every second one inverts the first."""
    angle = rng.normal(0, 0.7) + np.pi * rng.integers(2)
    return np.array([np.cos(angle), np.sin(angle)])


def _mixed(first: View, second: View, mix: NDArray[np.float64]) -> View:
    return replace(first, lead=mix[0] * first.lead + mix[1] * second.lead)


def _spoilt(view: View, noise: NDArray[np.float32], level: float, rng: Generator) -> View:
    """With noise whose SD is `level` of the QRS height, at another rate, and a little faster or slower."""
    stretch = noise[rng.integers(len(noise) - len(view.lead)) :][: len(view.lead)]
    shares = np.sqrt(rng.dirichlet(np.full(noise.shape[1], 0.7)))
    noisy = view.with_noise(stretch @ (level * shares)).at_rate(float(rng.choice(_RATES)))
    return replace(noisy, fs=max(_RATES[0], noisy.fs * np.exp(rng.uniform(-0.12, 0.12))))


def _detected(view: View) -> View:
    """With the detector's positions in place of the annotated ones."""
    found = detect_qrs(view.lead, view.fs)
    annotated, matched = match_beats(view.peaks, found, TOLERANCE * view.fs)
    labels = np.full(len(found), NO_BEAT)
    labels[matched] = view.labels[annotated]
    return replace(view, peaks=found, labels=labels)
