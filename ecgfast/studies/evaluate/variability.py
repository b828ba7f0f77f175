"""RMSSD from `analyze`, against that of the beats which annotators marked as normal."""

from pathlib import Path

import numpy as np

from ecgfast._base.threads import ordered_map
from ecgfast.analysis import analyze
from ecgfast.datasets.databases.mitdb import reference_beats
from ecgfast.io import read
from ecgfast.qrs import BeatSeries, Interval
from ecgfast.qrs._shared import PreparedLead, centred_series, marked_across, marked_beside, unseen_series
from ecgfast.rhythm._shared import heart_rate_of, without_artefacts
from ecgfast.studies.evaluate.qrs import annotated_records
from ecgfast.studies.findings import Findings, Table

_WITHIN = 0.25
# Each reference is the one before it, with one more step.
_REFERENCES = ("annotated", "without our AF", "without artefacts", "retimed")
_NOTE = (
    "The annotated figure is from all successive intervals between beats of class N, outside marked AF. The "
    "next three show why ours differs, and so use our own methods: they also leave out the AF that we find, "
    "then what the artefact rule finds, and then time the annotated beats finer than a sample. A record with "
    "no figure of ours counts as outside."
)


def evaluate_variability(folder: Path, *, annotator: str = "atr", n_jobs: int = 1) -> Findings:
    names = annotated_records(folder, annotator)
    values = np.array(list(ordered_map(lambda name: _rmssds(folder / name, annotator), names, n_jobs)))
    figures = {}
    for name, reference in zip(_REFERENCES, values[:, 1:].T, strict=True):
        ratios = values[reference > 0, 0] / reference[reference > 0]
        counts = (np.abs(ratios - 1) <= _WITHIN, ratios > 1 + _WITHIN, ratios < 1 - _WITHIN, np.isnan(ratios))
        figures[name] = dict(
            zip(("within", "higher", "lower", "none"), map(np.count_nonzero, counts), strict=True)
        )
    rows = [(name, *row) for name, row in zip(names, values.tolist(), strict=True)]
    totals = [(name, *counts.values()) for name, counts in figures.items()]
    tables = [
        Table(f"RMSSD in ms on {folder.name}", ("record", "ours", *_REFERENCES), rows, digits=1),
        Table(
            "Records in which ours is", ("reference", "within 25%", "higher", "lower", "none"), totals, _NOTE
        ),
    ]
    return Findings(tables, figures)


def _rmssds(path: Path, annotator: str) -> list[float]:
    """Ours, and then each reference's."""
    record = read(path)
    result, marks = analyze(record), reference_beats(path, annotator, record.fs)
    peaks, kept = np.unique(marks.peaks, return_index=True)
    inside = (peaks >= 0) & (peaks < len(record))
    peaks, is_normal = peaks[inside], marks.labels[kept[inside]] == "N"
    annotated = marked_beside(unseen_series(peaks / record.fs), Interval.ECTOPIC, ~is_normal)
    annotated = marked_across(annotated, Interval.FIBRILLATION, marks.af_spans, peaks)
    sinus = marked_across(annotated, Interval.FIBRILLATION, result.rhythm.af_episodes, peaks)
    centres = centred_series(PreparedLead(record.lead(result.lead_index), record.fs), peaks).times
    retimed = BeatSeries(centres, sinus.kinds)
    steps = result.series, annotated, sinus, without_artefacts(sinus), without_artefacts(retimed)
    return [heart_rate_of(series).rmssd_ms for series in steps]
