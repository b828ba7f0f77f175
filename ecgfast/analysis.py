"""One record through quality, beats, waves and rhythm."""

import re
from collections import Counter
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._errors import InputError
from ecgfast._spans import Samples, blocks
from ecgfast._storage import PathLike, plain_json
from ecgfast._validate import analysis_rate
from ecgfast.beats import BeatModel, LabelledBeats, classify_beats
from ecgfast.io import RecordFile
from ecgfast.qrs import Waves, delineate
from ecgfast.quality import Quality, QualityModel, assess_quality
from ecgfast.record import Record, _lead_column
from ecgfast.rhythm import HeartRate, Rhythm, RhythmModel, heart_rate
from ecgfast.rhythm._classify import classify_rhythm_from

__all__ = ["Analysis", "analyze"]

# Leads that usually show P and QRS well, and that the models saw most of, come first.
_PREFERRED_LEADS = ("ii", "i", "v5", "avf", "v4", "v6", "v2", "v3", "v1", "iii")
_QUALITY_MARGIN = 0.1  # of usable time, which a preferred lead may lack
_SHORTEST_GAP = 0.1  # seconds; a shorter one hides no beat
_ASSUMED_GAIN = 200.0


@dataclass(frozen=True, eq=False)
class Analysis:
    """What `analyze` found. Beats, waves and rhythm come from one lead; quality covers all.

    Attributes
    ----------
    name, fs, n_samples, leads
        Of the record.
    lead_index : int
        Column of the lead that was analysed; `lead` is its name.
    notes : tuple of str
        What was passed over or assumed.
    quality : ecgfast.quality.Quality
    beats : ecgfast.beats.LabelledBeats
        Also as `peaks` and `labels`.
    reliable : bool array
        For each beat, whether the lead is of acceptable quality in its window.
    rr : float array
        For each beat, seconds since the one before; NaN for the first, and across missing samples.
    waves : ecgfast.qrs.Waves
    rhythm : ecgfast.rhythm.Rhythm
    heart_rate : ecgfast.rhythm.HeartRate
        From the reliable beats, or from all if none is.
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

    @property
    def duration(self) -> float:
        """Length of the record in seconds."""
        return self.n_samples / self.fs

    @property
    def lead(self) -> str:
        """Name of the lead that was analysed."""
        return self.leads[self.lead_index]

    @property
    def peaks(self) -> NDArray[np.int64]:
        """Position of each beat."""
        return self.beats.peaks

    @property
    def labels(self) -> NDArray[np.str_]:
        """Class of each beat."""
        return self.beats.labels

    def summary(self) -> dict[str, Any]:
        """The main figures, ready for JSON. One that cannot be measured is None."""
        quality, rhythm = self.quality, self.rhythm
        summary: dict[str, Any] = plain_json(
            {
                "name": self.name,
                "fs": self.fs,
                "duration_s": self.duration,
                "leads": self.leads,
                "lead": self.lead,
                "notes": self.notes,
                "quality": {
                    "acceptable": quality.acceptable,
                    "score": quality.score,
                    "reasons": quality.reasons,
                    "usable_share": _usable_shares(quality)[self.lead_index],
                },
                "beats": {
                    "total": len(self.beats),
                    "unreliable": np.count_nonzero(~self.reliable),
                    "counts": self.beats.counts,
                    "unreliable_counts": Counter(self.labels[~self.reliable].tolist()),
                },
                "heart_rate": asdict(self.heart_rate),
                "intervals_ms": {name: self._median_ms(name) for name in ("pr", "qrs", "qt", "qtc")},
                "rhythm": {
                    "label": rhythm.label,
                    "reliable": quality.lead_acceptable[self.lead_index],
                    "scores": rhythm.scores,
                    "af_burden": rhythm.af_burden,
                    "af_episodes_s": rhythm.af_episodes / self.fs,
                },
            }
        )
        return summary

    def _median_ms(self, interval: str) -> float:
        """Over the beats of the commonest class, if at least a quarter of them have the interval."""
        labels = self.labels[self.reliable]
        if not len(labels):
            return np.nan
        classes, counts = np.unique(labels, return_counts=True)
        typical = self.reliable & (self.labels == classes[counts.argmax()])
        seconds = getattr(self.waves, interval)[typical].compressed()
        return 1000 * float(np.median(seconds)) if 4 * len(seconds) >= counts.max() else np.nan


def analyze(
    record: Record | RecordFile,
    *,
    lead: int | str | None = None,
    quality_model: QualityModel | PathLike | None = None,
    beat_model: BeatModel | PathLike | None = None,
    rhythm_model: RhythmModel | PathLike | None = None,
) -> Analysis:
    """Judge a record's quality, and find the beats, waves and rhythm of its best lead.

    Parameters
    ----------
    record : Record or RecordFile
        From `ecgfast.read` or `ecgfast.io.open_record`. The second is read a span at a time, with
        the same result.
    lead : int or str, optional
        Column or name. By default lead II, then I, V5 and others, among the leads that are usable
        for nearly as much of the time as the best one.
    quality_model, beat_model, rhythm_model : model or path, optional
        In place of the shipped ones.

    Returns
    -------
    Analysis
    """
    source = _calibrated(RecordFile.from_record(record))
    fs = analysis_rate(source.fs)
    if len(source) == 0:
        raise InputError("the record has no samples; check the file or the span")
    column = None if lead is None else _lead_column(source.leads, lead)
    quality = assess_quality(source.signal, fs, quality_model, leads=source.leads)
    column = _best_lead(quality) if column is None else column
    x = source.lead(column)

    standard_beats = classify_beats(x, fs)  # rhythm and variability rest on the AAMI classes
    peaks = standard_beats.peaks
    waves = delineate(x, fs, peaks)
    reliable, rr = quality.usable_at(peaks, column), _unbroken_intervals(x, fs, peaks)
    counted = reliable if reliable.any() else ~reliable
    labels = np.where(np.isnan(rr) & (peaks > peaks[:1]), "Q", standard_beats.labels)
    return Analysis(
        name=source.name,
        fs=fs,
        n_samples=len(source),
        leads=source.leads,
        lead_index=column,
        notes=source.notes,
        quality=quality,
        beats=standard_beats if beat_model is None else classify_beats(x, fs, peaks, beat_model),
        reliable=reliable,
        rr=rr,
        waves=waves,
        rhythm=classify_rhythm_from(x, fs, standard_beats, waves, rhythm_model),
        heart_rate=heart_rate(peaks[counted], fs, labels[counted]),
    )


def _calibrated(source: RecordFile) -> RecordFile:
    """No recorder has steps of a millivolt, so a gain of 1 means that none was given."""
    if source.gain is None or any(gain != 1 for gain in source.gain):
        return source
    note = f"the integers have no gain; {_ASSUMED_GAIN:g} units a millivolt are assumed"
    return replace(source, gain=(_ASSUMED_GAIN,) * len(source.leads), notes=(*source.notes, note))


def _chosen_lead(source: RecordFile, lead: int | str | None) -> int:
    """The column that `analyze` would take."""
    if lead is not None or len(source.leads) == 1 or len(source) == 0:
        return _lead_column(source.leads, lead or 0)
    return _best_lead(assess_quality(source.signal, source.fs, leads=source.leads))


def _usable_shares(quality: Quality) -> NDArray[np.float64]:
    return np.average(quality.usable, axis=0, weights=quality.windows[:, 1] - quality.windows[:, 0])


def _best_lead(quality: Quality) -> int:
    """The column of the most preferred lead among the most usable ones."""
    shares, scores = _usable_shares(quality), quality.scores.mean(axis=0)
    if not shares.any():
        return int(scores.argmax())

    def rank(column: int) -> tuple[int, float]:
        name = re.sub(r"e[ck]g|lead|[\W_]|\bml", "", quality.leads[column].casefold())
        preference = _PREFERRED_LEADS.index(name) if name in _PREFERRED_LEADS else len(_PREFERRED_LEADS)
        return preference, -scores[column]

    return min(np.flatnonzero(shares >= (1 - _QUALITY_MARGIN) * shares.max()).tolist(), key=rank)


def _unbroken_intervals(x: Samples, fs: float, peaks: NDArray[np.int64]) -> NDArray[np.float64]:
    missing_before = np.zeros(len(peaks) + 1, np.int64)
    for block in blocks(len(x), 1 << 18):
        missing = np.flatnonzero(~np.isfinite(x[block.start : block.stop]))
        np.add.at(missing_before, peaks.searchsorted(block.start + missing), 1)
    return np.where(missing_before[:-1] < _SHORTEST_GAP * fs, np.diff(peaks, prepend=np.nan) / fs, np.nan)
