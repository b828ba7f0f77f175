"""The beats in a file of any kind: a recording, a list of beats, or WFDB annotations."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgfast._base.errors import InputError
from ecgfast._base.spans import merged
from ecgfast._base.validate import positive_number
from ecgfast.cli._files import open_with_lead
from ecgfast.datasets.databases.mitdb import reference_beats
from ecgfast.io._shared import is_annotation_file, naming, read_beat_list
from ecgfast.qrs import BeatSeries, Interval
from ecgfast.qrs._shared import marked, marked_across, marked_beside, unseen_series
from ecgfast.rhythm import HeartRate
from ecgfast.rhythm._shared import heart_rate_of, series_of_intervals, without_artefacts

_SINUS_SYMBOLS = ("N", "L", "R", "B")
_NO_RHYTHM = "the file does not say what the rhythm is; these measures mean little unless it is sinus"


@dataclass(frozen=True)
class Beats:
    series: BeatSeries
    heart_rate: HeartRate
    source: str
    notes: tuple[str, ...] = ()


def beats_in(
    path: Path, fs: float | None, unit: str | None, lead: str | None, find_artefacts: bool, species: str
) -> Beats:
    rate = None if fs is None else positive_number(fs, "--fs")
    with naming(path) as file:
        found = None if unit or lead else _annotated(file, rate) or _listed(file, rate)
    if found is not None:
        series, source, notes = found
        series = without_artefacts(series) if find_artefacts else series
        return Beats(series, heart_rate_of(series), source, notes)
    from ecgfast.analysis import analyze

    recording = open_with_lead(path, fs, unit, lead)
    if not find_artefacts:
        raise InputError(
            f"--keep-all is for a list of checked beats, but {path} is a recording; leave it out"
        )
    result = analyze(recording, lead=lead, species=species)
    return Beats(result.series, result.heart_rate, f"the beats of lead {result.lead}", result.notes)


def _listed(path: Path, fs: float | None) -> tuple[BeatSeries, str, tuple[str, ...]] | None:
    if (beats := read_beat_list(path, fs)) is None:
        return None
    series = marked(series_of_intervals(beats.rr_ms), Interval.GAP, np.append(True, beats.lost))
    return series, beats.source, (_NO_RHYTHM,)


def _annotated(path: Path, fs: float | None) -> tuple[BeatSeries, str, tuple[str, ...]] | None:
    if not is_annotation_file(path):
        return None
    marks = reference_beats(path.with_suffix(""), path.suffix[1:])
    if (rate := marks.fs or fs) is None:
        raise InputError(
            f"it does not state its rate, and has no header {path.stem}.hea beside it; give --fs"
        )
    if marks.fs and fs and abs(fs / marks.fs - 1) > 1e-3:
        raise InputError(f"its rate is {marks.fs:g} Hz, not {fs:g} Hz; leave --fs out")
    peaks, kept = np.unique(marks.peaks, return_index=True)
    series = unseen_series(peaks / rate)
    series = marked_beside(series, Interval.ECTOPIC, ~np.isin(marks.symbols[kept], _SINUS_SYMBOLS))
    for kind, spans in (Interval.FIBRILLATION, marks.af_spans), (Interval.UNREADABLE, marks.flutter_spans):
        series = marked_across(series, kind, merged(spans), peaks)
    return (
        series,
        "annotated beats",
        () if len(marks.af_spans) else ("no atrial fibrillation is marked in it",),
    )
