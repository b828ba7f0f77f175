"""Animals: their beats without the models of human rhythm, and how to tell one that was given as a person."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import NO_SPANS, Spans
from ecgfast.analysis._intervals import readable_intervals
from ecgfast.beats import LabelledBeats
from ecgfast.qrs import BeatSeries, detect_qrs
from ecgfast.qrs._shared import (
    WAVE_MODELS,
    Leads,
    PreparedLead,
    centred_series,
    clock_of_samples,
    first_and_joint_waves,
    slowed,
    species_clock,
)
from ecgfast.rhythm import Rhythm
from ecgfast.rhythm._shared import LeadBeats, without_artefacts

NO_LABEL = ""
NO_RHYTHM = Rhythm(NO_LABEL, {}, NO_SPANS, np.nan, NO_SPANS, np.empty(0, "U1"), np.empty((0, 0)))
_LONGEST_INTERVAL = 5  # usual ones; a longer one hides beats
_SAMPLE_SECONDS = 10
_LOWEST_SAMPLING = 200  # hertz, for a small animal's complexes to show
_REGULAR, _MOSTLY = 0.15, 0.7  # for this share of the time, an interval is this near the one before
_SMALL_HEART = 2  # the least clock
_UNUSUAL_RATE, _FASTEST_RATE = 205, 315  # a minute, for a person of any age


def unlabelled_note(species: str) -> str:
    return f"a {species}'s beats, rhythm and events get no labels: those models know only human hearts"


def animal_beats(leads: Leads, peaks: NDArray[np.int64], species: str) -> LeadBeats:
    fs = leads[0].fs
    slow = tuple(slowed(lead, species_clock(species, fs)) for lead in leads)
    series = centred_series(slow, peaks)
    series = BeatSeries(series.times * (slow[0].fs / fs), series.kinds)
    waves, joint = first_and_joint_waves(WAVE_MODELS.shipped, leads, peaks, series, species)
    return LeadBeats(
        leads[0], series, LabelledBeats(peaks, np.full(len(peaks), NO_LABEL)), waves, leads[1:], joint
    )


def animal_intervals(found: LeadBeats, unreadable: Spans) -> tuple[BeatSeries, NDArray[np.bool_]]:
    """The finished series, and for each beat whether it is reliable. Only timing shows the ectopic beats."""
    rr = found.series.rr
    is_long = rr > _LONGEST_INTERVAL * np.nanmedian(rr) if found.series.real.any() else found.series.real
    series, reliable = readable_intervals(found, np.ones(len(rr), bool), unreadable, is_long)
    return without_artefacts(series), reliable


def too_fast_notes(lead: PreparedLead, series: BeatSeries) -> tuple[str, ...]:
    """Looks at a piece of the lead as at a rat's, which finds a mouse's and a rabbit's beats too."""
    normal = series.rr[series.normal]
    if normal.sum() > 0.5 * len(lead) / lead.fs and normal.mean() > 60 / _UNUSUAL_RATE:
        return ()
    start = max(0, len(lead) - round(_SAMPLE_SECONDS * lead.fs)) // 2
    x = lead.samples[start : start + round(_SAMPLE_SECONDS * lead.fs)]
    if lead.fs < _LOWEST_SAMPLING or len(peaks := detect_qrs(x, lead.fs, species="rat")) < _SAMPLE_SECONDS:
        return ()
    intervals = np.diff(peaks)
    rate = 60 * lead.fs / intervals.mean()
    if (
        rate < _UNUSUAL_RATE
        or intervals[1:][np.abs(intervals[1:] / intervals[:-1] - 1) < _REGULAR].sum() < _MOSTLY * len(x)
        or clock_of_samples([x], lead.fs, peaks) < _SMALL_HEART
    ):
        return ()
    doubt = "; nothing here can be trusted" if rate > _FASTEST_RATE else ", unless an infant in tachycardia"
    return (
        f"at about {rate:.0f} a minute, the heart looks too fast for a person{doubt}. "
        "For an animal, give --species (species= in Python)",
    )
