"""The steps of `analyze`, in order."""

from dataclasses import replace

from ecgfast._base.errors import InputError
from ecgfast._base.storage import PathLike
from ecgfast._base.validate import analysis_rate, lead_column
from ecgfast.analysis._intervals import judged_intervals, rough_series
from ecgfast.analysis._lead_choice import best_lead
from ecgfast.analysis._readable import quality_beside, unreadable_spans
from ecgfast.analysis._result import Analysis
from ecgfast.beats import BeatModel
from ecgfast.beats._shared import BEAT_MODELS, label_beats
from ecgfast.io import RecordFile
from ecgfast.qrs._shared import PreparedLead
from ecgfast.quality import QualityModel, assess_quality
from ecgfast.quality._shared import for_one_lead
from ecgfast.record import Record
from ecgfast.rhythm import EventModel, EventRules, RhythmModel
from ecgfast.rhythm._shared import (
    EVENT_MODELS,
    RHYTHM_MODELS,
    all_events,
    classify_rhythm_from,
    find_beats,
    grave_events,
    heart_rate_of,
    rhythm_beside,
)

_ASSUMED_GAIN = 200.0


def analyze(
    record: Record | RecordFile,
    *,
    lead: int | str | None = None,
    quality_model: QualityModel | PathLike | None = None,
    beat_model: BeatModel | PathLike | None = None,
    rhythm_model: RhythmModel | PathLike | None = None,
    event_model: EventModel | PathLike | None = None,
    event_rules: EventRules | None = None,
) -> Analysis:
    """Judge a record's quality, and find the beats, waves, rhythm and events.

    Parameters
    ----------
    record : Record or RecordFile
        From `ecgfast.read` or `ecgfast.io.open_record`. The second is read a span at a time, with
        the same result.
    lead : int or str, optional
        Column or name. By default lead II, then I, V5 and others, among the leads that are usable
        for nearly as much of the time as the best one. The verdict on quality is on a named lead alone.
    quality_model, beat_model, rhythm_model, event_model : model or path, optional
        In place of the shipped ones.
    event_rules : ecgfast.rhythm.EventRules, optional
        Other thresholds for the events.

    Returns
    -------
    Analysis
    """
    source = calibrated(RecordFile.from_record(record))
    fs = analysis_rate(source.fs)
    if len(source) == 0:
        raise InputError("the record has no samples; check the file or the span")
    rules = EventRules() if event_rules is None else event_rules
    if not isinstance(rules, EventRules):
        raise InputError(f"event_rules must be an ecgfast.rhythm.EventRules, not {type(rules).__name__}")
    column = None if lead is None else lead_column(source.leads, lead)
    quality = assess_quality(source.signal, fs, quality_model, leads=source.leads)
    column = best_lead(quality) if column is None else column
    columns = [column, *(other for other in range(len(source.leads)) if other != column and lead is None)]
    found = find_beats(*(PreparedLead(source.lead(each), fs) for each in columns))
    grave, found = grave_events(
        found, unreadable_spans(quality, columns), EVENT_MODELS.chosen(event_model), rules
    )
    quality = quality_beside(grave, quality, columns)
    quality = quality if lead is None else for_one_lead(quality, column)
    beats = found.labelled  # rhythm, events and variability rest on these, whichever model labels the result
    if beat_model is not None:
        beats = label_beats(BEAT_MODELS.chosen(beat_model), found.lead, beats.peaks, found.series)
    rhythm = rhythm_beside(grave, classify_rhythm_from(found, RHYTHM_MODELS.chosen(rhythm_model)))
    series, reliable = judged_intervals(found, unreadable_spans(quality, columns), grave, rhythm)
    return Analysis(
        name=source.name,
        fs=fs,
        n_samples=len(source),
        leads=source.leads,
        lead_index=column,
        notes=source.notes,
        quality=quality,
        beats=beats,
        reliable=reliable,
        rr=series.rr,
        waves=replace(found.joint_waves or found.waves, _series=series),
        rhythm=rhythm,
        heart_rate=heart_rate_of(series if reliable.any() else rough_series(found)),
        series=series,
        start_time=source.start_time,
        calibrated=source.calibrated,
        events=all_events(grave, found, series, rhythm, rules),
    )


def calibrated(source: RecordFile) -> RecordFile:
    """No recorder has steps of a millivolt, so a gain of 1 means that none was given."""
    if not source.calibrated or source.gain is None or any(gain != 1 for gain in source.gain):
        return source
    note = f"the integers have no gain; {_ASSUMED_GAIN:g} units a millivolt are assumed"
    return replace(
        source, gain=(_ASSUMED_GAIN,) * len(source.leads), notes=(*source.notes, note), calibrated=False
    )
