"""Views of an annotated record: the same heart through other leads, rates, noise and lengths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgfast._base.spans import overlap
from ecgfast.datasets.databases.mitdb import ReferenceBeats
from ecgfast.dsp import remove_baseline
from ecgfast.dsp._shared import resample
from ecgfast.qrs import detect_qrs
from ecgfast.qrs._shared import match_beats
from ecgfast.record import Record
from ecgfast.studies.beat_scores import NO_BEAT
from ecgfast.studies.evaluate.qrs import TOLERANCE
from ecgfast.studies.train.beats_rhythms import RHYTHMS, Script
from ecgfast.studies.train.beats_splicing import FS, Donor

KINDS = (
    *("all leads", "one lead", "noisy", "strip"),
    *("generated", "generated strip", "borrowed", "changing", "racing", "resting"),
)
UNKNOWN = ""  # the label of a beat that is only context
_RATES = (50.0, 62.5, 100.0, 128.0, 128.0, 200.0, 250.0, 300.0, 360.0, 500.0)
_SPIKE_RATES = _RATES[5:]  # a slower recorder keeps nothing of a pacing spike


@dataclass(frozen=True)
class View:
    kind: str
    signal: NDArray[Any]  # samples by leads
    fs: float
    peaks: NDArray[np.int64]
    labels: NDArray[np.str_]

    @classmethod
    def of(cls, kind: str, record: Record, reference: ReferenceBeats) -> "View":
        peaks, kept = np.unique(reference.peaks, return_index=True)
        inside = (peaks >= 0) & (peaks < len(record))
        return cls(kind, record.signal, record.fs, peaks[inside], reference.labels[kept[inside]])

    @property
    def duration(self) -> float:
        return len(self.signal) / self.fs

    def lead(self, column: int) -> "View":
        return replace(self, signal=self.signal[:, column : column + 1])

    def cut(self, kind: str, start: float, seconds: float) -> "View":
        first, last = round(start * self.fs), round((start + seconds) * self.fs)
        inside = slice(*np.searchsorted(self.peaks, (first, last)))
        return View(kind, self.signal[first:last], self.fs, self.peaks[inside] - first, self.labels[inside])

    def at_rate(self, rate: float) -> "View":
        if rate == self.fs:
            return self
        signal = np.array([resample(lead, self.fs, rate) for lead in self.signal.T]).T
        peaks = np.minimum(np.rint(self.peaks * (rate / self.fs)).astype(np.int64), len(signal) - 1)
        return replace(self, signal=signal, fs=rate, peaks=peaks)

    def with_noise(self, noise: NDArray[Any]) -> "View":
        """`noise` is in units of each lead's usual QRS height, from its lowest to its highest point."""
        reach = round(0.07 * self.fs)
        places = self.peaks[:, np.newaxis] + np.arange(-reach, reach)
        heights = [np.median(np.ptp(lead.take(places, mode="clip"), axis=1)) for lead in self.signal.T]
        return replace(self, signal=self.signal + noise * np.array(heights, np.float32))


def views(
    record: Record,
    reference: ReferenceBeats,
    noise: NDArray[np.float32],
    scripts: Sequence[Script],
    rng: Generator,
    *,
    quick: bool = False,
) -> Iterator[View]:
    """`record` has two leads, and `noise` one kind of noise a column, each of unit SD."""
    whole = View.of(KINDS[0], record, reference)
    whole = replace(whole, signal=whole.signal.astype(np.float32))
    found = _detected(whole)
    in_flutter = overlap(reference.flutter_spans, found.peaks, found.peaks + 1) > 0
    whole, donated = replace(found, labels=np.where(in_flutter, UNKNOWN, found.labels)), whole.at_rate(FS)
    yield whole
    seconds = 300 if quick else int(whole.duration)
    for column, start in enumerate(rng.permutation(2)):
        yield whole.lead(column).cut("one lead", start * seconds * 0.4, seconds * 0.6)
    for start in range(rng.integers(1 if quick else 300), seconds - 299, 600):
        if not overlap(reference.flutter_spans, *np.array([[start], [start + 300]]) * record.fs).any():
            piece = donated.cut("noisy", start, 300)
            piece = replace(piece, signal=piece.signal @ _mix(rng))
            yield _detected(_spoilt(piece, noise, 0.02 * 12 ** rng.random(), rng))
    for start in range(0, seconds - 29, 60):
        strip = whole.cut("strip", start, rng.choice((10, 10, 20, 30)))
        yield strip if rng.random() < 0.4 else strip.lead(int(rng.random() < 0.3))
    leads = np.stack([remove_baseline(lead, FS) for lead in donated.signal.T], 1)
    donor = Donor(leads, donated.peaks, donated.labels)
    rhythms = [(kind, rhythm) for kind, group in RHYTHMS.items() for rhythm in group]
    borrowed = [("borrowed", lambda *_, script=script: script) for script in scripts]
    for kind, rhythm in (*rhythms, *borrowed) if donor.has_enough_beats else ():
        signal, peaks, labels = donor.splice(rhythm, _mix(rng), rng)
        view = _spoilt(View(kind, signal, FS, peaks, labels), noise, 0.004 * 12 ** rng.random(), rng)
        yield view
        strip = view.cut("generated strip", view.duration * rng.uniform(0, 0.5), rng.choice((10, 15, 30)))
        # Without its onset, neither an atrial run nor a slow ventricular one can be told from a sinus one.
        is_slow = strip.duration > 0.52 * len(strip.peaks)
        if set(strip.labels) != {"S"} and not (is_slow and set(strip.labels) == {"V"}):
            yield strip


def resting_views(record: Record, noise: NDArray[np.float32], rng: Generator) -> Iterator[View]:
    """Of a record of LUDB whose diagnoses tell the class of every beat."""
    diagnoses = " ".join(record.comments)
    is_paced = "ventricular pacing" in diagnoses
    if "extrasystole" in diagnoses or ("pacing" in diagnoses and not is_paced):
        return
    peaks, count = detect_qrs(record.signal, record.fs), record.signal.shape[1]
    whole = View("resting", record.signal, record.fs, peaks, np.full(len(peaks), "Q" if is_paced else "N"))
    chosen = [*np.arange(count)[:, np.newaxis], *(rng.permutation(count)[:size] for size in (2, 2, 3, count))]
    for columns in chosen:
        view = replace(whole, signal=whole.signal[:, columns])
        yield view
        yield _spoilt(view, noise, 0.004 * 12 ** rng.random(), rng)


def _mix(rng: Generator) -> NDArray[np.float32]:
    """One to three directions in the plane of the two leads, as columns."""
    count = rng.choice((1, 1, 1, 2, 2, 3))
    angles = rng.normal(0, 0.6, count) + np.arange(count) * np.pi / count + np.pi * rng.integers(2)
    return np.array([np.cos(angles), np.sin(angles)], np.float32)


def _spoilt(view: View, noise: NDArray[np.float32], level: float, rng: Generator) -> View:
    """With noise whose SD is about `level` of the QRS height, at another rate, and faster or slower.

    One of several leads may drown for a while.
    """
    length, count = view.signal.shape
    added = np.empty((count, length), np.float32)
    for lead in added:
        shares = np.sqrt(rng.dirichlet(np.full(noise.shape[1], 0.7))) * level * np.exp(rng.normal(0, 0.4))
        lead[:] = noise[rng.integers(len(noise) - length) :][:length] @ shares.astype(np.float32)
    if count > 1 and rng.random() < 0.4:
        added[rng.integers(count), rng.integers(length) :][: rng.integers(length // 2)] *= (
            rng.uniform(0.2, 1) / level
        )
    noisy = view.with_noise(added.T).at_rate(
        float(rng.choice(_SPIKE_RATES if "Q" in view.labels else _RATES))
    )
    # A child's heart that the clock takes for an adult's. Without normal beats, a sped-up wide one is narrow.
    is_small = rng.random() < 0.15 and np.mean(np.isin(view.labels, ("N", "S"))) > 0.5
    speed = rng.uniform(1.2, 2.2) if is_small else np.exp(rng.uniform(-0.12, 0.15))
    return replace(noisy, fs=max(_RATES[0], noisy.fs * speed))


def _detected(view: View) -> View:
    """With the detector's positions in place of the annotated ones."""
    found = detect_qrs(view.signal, view.fs)
    annotated, matched = match_beats(view.peaks, found, TOLERANCE * view.fs)
    labels = np.full(len(found), NO_BEAT)
    labels[matched] = view.labels[annotated]
    return replace(view, peaks=found, labels=labels)
