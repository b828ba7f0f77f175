"""What the grave events cost: little where beats are plain, and most where every window is judged."""

import numpy as np
from workload import Workload, case

from ecgfast._base.spans import NO_SPANS
from ecgfast.datasets import synthetic_ecg
from ecgfast.qrs._shared import prepared_leads
from ecgfast.rhythm import EventRules
from ecgfast.rhythm._shared import EVENT_MODELS, find_beats, grave_events

FS = 250


def _workload(make) -> Workload:
    def events_of(seconds):
        found = find_beats(*prepared_leads(make(seconds), FS))
        return lambda: grave_events(found, NO_SPANS, EVENT_MODELS.shipped, EventRules())

    return Workload(ours=events_of(180), tenfold=events_of(1800), units=(180 * FS, "sample"))


@case("grave events, 3 min of sinus rhythm")
def plain_beats() -> Workload:
    return _workload(lambda seconds: synthetic_ecg(seconds, FS, ectopy=0.03).record.signal)


@case("grave events, 3 min of flutter")
def flutter() -> Workload:
    return _workload(lambda seconds: np.sin(2 * np.pi * 4.5 * np.arange(seconds * FS) / FS))
