"""The result of `analyze`."""

from collections import Counter
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.extras import Moment, later, time_of_day
from ecgfast._base.storage import plain_json
from ecgfast.analysis._lead_choice import usable_shares
from ecgfast.beats import LabelledBeats
from ecgfast.qrs import BeatSeries, Waves
from ecgfast.qrs._shared import series_at
from ecgfast.quality import Quality
from ecgfast.rhythm import Event, HeartRate, Rhythm, Variability
from ecgfast.rhythm._shared import variability_of


@dataclass(frozen=True, eq=False)
class Analysis:
    """What `analyze` found. It draws on all leads, unless one was named.

    Attributes
    ----------
    name, fs, n_samples, leads, start_time, calibrated
        Of the record.
    lead_index : int
        Column of the lead on which beats are marked and the rhythm is judged; `lead` is its name.
    notes : tuple of str
        What was passed over or assumed.
    quality : ecgfast.quality.Quality
    beats : ecgfast.beats.LabelledBeats
        Also as `peaks` and `labels`.
    reliable : bool array
        For each beat, whether any lead is readable there, and no gap cuts into its complex.
    rr : float array
        For each beat, seconds since the one before; NaN for the first, and across a gap or poor signal.
    waves : ecgfast.qrs.Waves
    rhythm : ecgfast.rhythm.Rhythm
    heart_rate : ecgfast.rhythm.HeartRate
        From the intervals in `rr`. If no beat is reliable, the rates are from all beats.
    series : ecgfast.qrs.BeatSeries
        Beat times that are finer than a sample, and what each interval is.
    events : tuple of ecgfast.rhythm.Event
        In order of time. No beat lies inside a "vf".
    variability : ecgfast.rhythm.Variability
    species : str
        For an animal, the labels of the beats and of the rhythm are empty strings, and there are no events.

    Examples
    --------
    >>> import ecgfast
    >>> ecg = ecgfast.datasets.synthetic_ecg(60, 250, ectopy=0.1)
    >>> result = ecgfast.analyze(ecg.record)
    >>> len(result.peaks) == len(result.labels) == len(result.rr), result.quality.acceptable
    (True, True)
    """

    name: str
    fs: float
    n_samples: int
    leads: tuple[str, ...]
    lead_index: int
    notes: tuple[str, ...]
    quality: Quality = field(repr=False)
    beats: LabelledBeats = field(repr=False)
    reliable: NDArray[np.bool_] = field(repr=False)
    rr: NDArray[np.float64] = field(repr=False)
    waves: Waves = field(repr=False)
    rhythm: Rhythm = field(repr=False)
    heart_rate: HeartRate = field(repr=False)
    series: BeatSeries = field(default=series_at(np.empty(0)), repr=False)
    start_time: Moment | None = field(default=None, repr=False)
    calibrated: bool = True
    events: tuple[Event, ...] = field(default=(), repr=False)
    species: str = "human"

    @cached_property
    def variability(self) -> Variability:
        """Heart-rate variability of the sinus rhythm in readable signal."""
        return variability_of(self.series, self.species == "human")

    @property
    def duration(self) -> float:
        """Length of the record in seconds."""
        return self.n_samples / self.fs

    @property
    def lead(self) -> str:
        """Name of the lead on which beats are marked."""
        return self.leads[self.lead_index]

    @property
    def peaks(self) -> NDArray[np.int64]:
        """Position of each beat."""
        return self.beats.peaks

    @property
    def labels(self) -> NDArray[np.str_]:
        """Class of each beat."""
        return self.beats.labels

    def time_at(self, sample: int, *, dates: bool = False) -> Moment | None:
        """The time of day of a sample, such as a beat's; None if the record does not say when it began."""
        moment = later(self.start_time, sample / self.fs)
        return moment if dates or moment is None else time_of_day(moment)

    def summary(self, *, time_of_day: bool = False, dates: bool = False) -> dict[str, Any]:
        """The main figures, ready for JSON. One that cannot be measured is None.

        With `time_of_day` it also gives the start and the events by the clock, and with `dates` their days.
        """
        quality, rhythm, is_labelled = self.quality, self.rhythm, self.species == "human"
        summary: dict[str, Any] = plain_json(
            {
                "name": self.name,
                "fs": self.fs,
                "duration_s": self.duration,
                "leads": self.leads,
                "lead": self.lead,
                "notes": self.notes,
                "calibrated": self.calibrated,
                "species": self.species,
                "events": [
                    {"kind": event.kind, "start_s": event.start / self.fs, "stop_s": event.stop / self.fs}
                    for event in self.events
                ],
                "quality": {
                    "acceptable": quality.acceptable,
                    "score": quality.score,
                    "reasons": quality.reasons,
                    "usable_share": usable_shares(quality)[self.lead_index],
                },
                "beats": {
                    "total": len(self.beats),
                    "unreliable": np.count_nonzero(~self.reliable),
                    "counts": self.beats.counts if is_labelled else {},
                    "unreliable_counts": Counter(self.labels[~self.reliable & is_labelled].tolist()),
                },
                "heart_rate": asdict(self.heart_rate),
                "variability": self.variability.summary(),
                "intervals_ms": {name: self._median_ms(name) for name in ("pr", "qrs", "qt", "qtc")},
                "rhythm": {
                    "label": rhythm.label or None,
                    "reliable": is_labelled and quality.lead_acceptable[self.lead_index],
                    "scores": rhythm.scores,
                    "af_burden": rhythm.af_burden,
                    "af_episodes_s": rhythm.af_episodes / self.fs,
                },
            }
        )
        if time_of_day or dates:
            summary["start_time"] = self._iso_time(0, dates)
            episodes = rhythm.af_episodes.tolist()
            summary["rhythm"]["af_episodes_time"] = [
                [self._iso_time(at, dates) for at in ends] for ends in episodes
            ]
            for event, entry in zip(self.events, summary["events"], strict=True):
                entry["start_time"], entry["stop_time"] = (
                    self._iso_time(at, dates) for at in (event.start, event.stop)
                )
        return summary

    def _iso_time(self, sample: int, dates: bool) -> str | None:
        moment = self.time_at(sample, dates=dates)
        return None if moment is None else moment.isoformat(timespec="seconds")

    def _median_ms(self, interval: str) -> float:
        """Over the beats of the commonest class, if at least a quarter of them have the interval."""
        labels = self.labels[self.reliable]
        if not len(labels):
            return np.nan
        classes, counts = np.unique(labels, return_counts=True)
        typical = self.reliable & (self.labels == classes[counts.argmax()])
        seconds = getattr(self.waves, interval)[typical].compressed()
        return 1000 * float(np.median(seconds)) if 4 * len(seconds) >= counts.max() else np.nan
