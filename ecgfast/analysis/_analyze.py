"""The steps of `analyze`, in order."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.spans import Samples, blocks
from ecgfast._base.storage import PathLike
from ecgfast._base.validate import analysis_rate, lead_column
from ecgfast.analysis._lead_choice import best_lead
from ecgfast.analysis._result import Analysis
from ecgfast.beats import BeatModel, classify_beats
from ecgfast.io import RecordFile
from ecgfast.qrs import delineate
from ecgfast.quality import QualityModel, assess_quality
from ecgfast.record import Record
from ecgfast.rhythm import RhythmModel, heart_rate
from ecgfast.rhythm._shared import classify_rhythm_from

_SHORTEST_GAP = 0.1  # seconds; a shorter one hides no beat
_ASSUMED_GAIN = 200.0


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
    source = calibrated(RecordFile.from_record(record))
    fs = analysis_rate(source.fs)
    if len(source) == 0:
        raise InputError("the record has no samples; check the file or the span")
    column = None if lead is None else lead_column(source.leads, lead)
    quality = assess_quality(source.signal, fs, quality_model, leads=source.leads)
    column = best_lead(quality) if column is None else column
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


def calibrated(source: RecordFile) -> RecordFile:
    """No recorder has steps of a millivolt, so a gain of 1 means that none was given."""
    if source.gain is None or any(gain != 1 for gain in source.gain):
        return source
    note = f"the integers have no gain; {_ASSUMED_GAIN:g} units a millivolt are assumed"
    return replace(source, gain=(_ASSUMED_GAIN,) * len(source.leads), notes=(*source.notes, note))


def _unbroken_intervals(x: Samples, fs: float, peaks: NDArray[np.int64]) -> NDArray[np.float64]:
    missing_before = np.zeros(len(peaks) + 1, np.int64)
    for block in blocks(len(x), 1 << 18):
        missing = np.flatnonzero(~np.isfinite(x[block.start : block.stop]))
        np.add.at(missing_before, peaks.searchsorted(block.start + missing), 1)
    return np.where(missing_before[:-1] < _SHORTEST_GAP * fs, np.diff(peaks, prepend=np.nan) / fs, np.nan)
