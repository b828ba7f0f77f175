"""The events of an analysis as CSV, and as WFDB rhythm notes."""

import csv

import numpy as np

from ecgfast._base.spans import overlap
from ecgfast._base.storage import PathLike, atomic_path
from ecgfast.analysis import Analysis
from ecgfast.rhythm._shared import spans_of

# Where events overlap, the first of these is the rhythm. The last of each line is no note of PhysioNet's.
_NOTES = {
    "vf": "(VF", "vt": "(VT", "pause": "(ASYS", "af": "(AFIB", "svt": "(SVTA", "couplet": "(COUP",
    "bigeminy": "(B", "trigeminy": "(T", "bradycardia": "(SBR", "tachycardia": "(TACH",
}  # fmt: skip
_NO_EVENT = "(N"


def write_events(analysis: Analysis, path: PathLike) -> None:
    """Write one CSV row for each event.

    The columns are its kind, its first sample and the one after its last, the same in seconds, its length
    in seconds, and the number of beats in it.

    Parameters
    ----------
    analysis : Analysis
    path : str or path

    Examples
    --------
    >>> from pathlib import Path
    >>> import ecgfast
    >>> from ecgfast.report import write_events
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250, heart_rate=50).record
    >>> write_events(ecgfast.analyze(record), "events.csv")
    >>> Path("events.csv").read_text().splitlines()[1].split(",")[0]
    'bradycardia'
    """
    fs = analysis.fs
    with atomic_path(path) as temporary, open(temporary, "w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow(["kind", "start", "stop", "start_s", "stop_s", "duration_s", "beats"])
        for event in analysis.events:
            seconds = (
                f"{samples / fs:.3f}" for samples in (event.start, event.stop, event.stop - event.start)
            )
            first, last = analysis.peaks.searchsorted((event.start + (event.kind == "pause"), event.stop))
            table.writerow([event.kind, event.start, event.stop, *seconds, last - first])


def rhythm_notes(analysis: Analysis) -> dict[int, str]:
    """The note at each sample where the rhythm changes; none if there are no events."""
    edges = np.unique([at for event in analysis.events for at in (0, event.start, event.stop)]).astype(int)
    edges = edges[edges < analysis.n_samples]
    inside = [overlap(spans_of(analysis.events, kind), edges, edges + 1) > 0.5 for kind in _NOTES]
    notes = np.select(inside, list(_NOTES.values()), _NO_EVENT)
    changes = notes != np.append("", notes)[:-1]
    return dict(zip(edges[changes].tolist(), notes[changes].tolist(), strict=True))
