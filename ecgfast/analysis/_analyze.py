"""The steps of `analyze`, in order."""

from dataclasses import replace

from ecgfast._base.errors import InputError
from ecgfast._base.storage import PathLike
from ecgfast._base.threads import Pool, thread_count
from ecgfast._base.validate import analysis_rate, lead_column, one_of
from ecgfast.analysis._animals import (
    NO_RHYTHM,
    animal_beats,
    animal_intervals,
    too_fast_notes,
    unlabelled_note,
)
from ecgfast.analysis._first_look import first_look
from ecgfast.analysis._intervals import judged_intervals, rough_series
from ecgfast.analysis._readable import quality_beside, unreadable_spans
from ecgfast.analysis._result import Analysis
from ecgfast.beats import BeatModel
from ecgfast.beats._shared import BEAT_MODELS, label_beats
from ecgfast.io import RecordFile
from ecgfast.qrs import SPECIES
from ecgfast.quality import QualityModel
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
_WORTH_THREADS = 300  # seconds


def analyze(
    record: Record | RecordFile,
    *,
    lead: int | str | None = None,
    quality_model: QualityModel | PathLike | None = None,
    beat_model: BeatModel | PathLike | None = None,
    rhythm_model: RhythmModel | PathLike | None = None,
    event_model: EventModel | PathLike | None = None,
    event_rules: EventRules | None = None,
    species: str = "human",
    n_jobs: int | None = None,
) -> Analysis:
    """Judge a record's quality, and find the beats, waves, rhythm and events.

    Parameters
    ----------
    record : Record or RecordFile
        From `ecgfast.read` or `ecgfast.io.open_record`. The second is read a span at a time, with
        the same result.
    lead : int or str, optional
        Column or name of the only lead to use. By default all are weighed together, and beats are marked
        in lead II, or I, V5 or another, among those usable for nearly as much of the time as the best one.
    quality_model, beat_model, rhythm_model, event_model : model or path, optional
        In place of the shipped ones.
    event_rules : ecgfast.rhythm.EventRules, optional
        Other thresholds for the events.
    species : {"human", "dog", "rabbit", "rat", "mouse"}
        "human" is any age. An animal gets its beats, rate, variability and quality, but no labels or events.
    n_jobs : int, optional
        Threads for a long record; -1 for all cores. The result does not depend on it.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> import ecgfast
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250, n_leads=2).record
    >>> result = ecgfast.analyze(record)
    >>> result.lead, result.rhythm.label, round(result.heart_rate.mean_bpm)
    ('II', 'normal', 72)
    """
    source = calibrated(RecordFile.from_record(record))
    fs = analysis_rate(source.fs)
    if len(source) == 0:
        raise InputError("the record has no samples; check the file or the span")
    rules = checked_rules(event_rules)
    if one_of(species, SPECIES, "species") != "human" and (
        beat_model or rhythm_model or event_model or rules != EventRules()
    ):
        raise InputError(
            f"a {species}'s beats, rhythm and events are not judged; leave out their models and rules"
        )
    column = None if lead is None else lead_column(source.leads, lead)
    threads = thread_count(n_jobs)
    with Pool(threads if len(source) > _WORTH_THREADS * fs else 1) as pool:
        quality, columns, leads, peaks = first_look(source, column, quality_model, species, pool)
        if species == "human":
            grave, found = grave_events(
                find_beats(*leads, peaks=peaks, pool=pool),
                unreadable_spans(quality, columns),
                EVENT_MODELS.chosen(event_model),
                rules,
            )
            beats = found.labelled  # all else rests on these, whichever model labels the result
            if beat_model is not None:
                beats = label_beats(BEAT_MODELS.chosen(beat_model), found.leads, beats.peaks, pool)
            rhythm = classify_rhythm_from(found, RHYTHM_MODELS.chosen(rhythm_model), pool=pool)
    if species == "human":
        quality, rhythm = quality_beside(grave, quality, columns), rhythm_beside(grave, rhythm)
        series, reliable = judged_intervals(found, unreadable_spans(quality, columns), grave, rhythm)
        events, notes = all_events(grave, found, series, rhythm, rules), too_fast_notes(leads[0], series)
    else:
        found = animal_beats(leads, peaks, species)
        series, reliable = animal_intervals(found, unreadable_spans(quality, columns))
        beats, rhythm, events, notes = found.labelled, NO_RHYTHM, (), (unlabelled_note(species),)
    return Analysis(
        name=source.name,
        fs=fs,
        n_samples=len(source),
        leads=source.leads,
        lead_index=columns[0],
        notes=(*notes, *source.notes),
        quality=quality if lead is None else for_one_lead(quality, columns[0]),
        beats=beats,
        reliable=reliable,
        rr=series.rr,
        waves=replace(found.joint_waves or found.waves, _series=series),
        rhythm=rhythm,
        heart_rate=heart_rate_of(series if reliable.any() else rough_series(found)),
        series=series,
        start_time=source.start_time,
        calibrated=source.calibrated,
        events=events,
        species=species,
    )


def checked_rules(rules: EventRules | None) -> EventRules:
    if not isinstance(rules, EventRules | None):
        raise InputError(f"event_rules must be an ecgfast.rhythm.EventRules, not {type(rules).__name__}")
    return rules or EventRules()


def calibrated(source: RecordFile) -> RecordFile:
    """No recorder has steps of a millivolt, so a gain of 1 means that none was given."""
    if not source.calibrated or source.gain is None or any(gain != 1 for gain in source.gain):
        return source
    note = f"the integers have no gain; {_ASSUMED_GAIN:g} units a millivolt are assumed"
    return replace(
        source, gain=(_ASSUMED_GAIN,) * len(source.leads), notes=(*source.notes, note), calibrated=False
    )
