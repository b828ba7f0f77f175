"""The beats of an analysis as CSV."""

import csv
import math

from ecgfast._base.spans import blocks
from ecgfast._base.storage import PathLike, atomic_path
from ecgfast.analysis import Analysis
from ecgfast.io._shared import as_text
from ecgfast.qrs._shared import ABSENT, MARK_NAMES

_INTERVALS = ("pr", "qrs", "qt", "qtc")


def write_beats(analysis: Analysis, path: PathLike) -> None:
    """Write one CSV row for each beat.

    The columns are the sample, the time in seconds, the label, whether it is reliable (1 or 0), the RR,
    PR, QRS, QT and QTc intervals in milliseconds, and the sample of each wave mark. What was not
    measured is an empty cell.

    Parameters
    ----------
    analysis : Analysis
    path : str or path

    Examples
    --------
    >>> from pathlib import Path
    >>> import ecgfast
    >>> from ecgfast.report import write_beats
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250).record
    >>> write_beats(ecgfast.analyze(record), "beats.csv")
    >>> Path("beats.csv").read_text().split(",")[:4]
    ['sample', 'time_s', 'label', 'reliable']
    """
    intervals = [analysis.rr, *(getattr(analysis.waves, name).filled() for name in _INTERVALS)]
    labels = {label: as_text(str(label)) for label in analysis.beats.counts}
    with atomic_path(path) as temporary, open(temporary, "w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow(
            [
                "sample",
                "time_s",
                "label",
                "reliable",
                *(f"{name}_ms" for name in ("rr", *_INTERVALS)),
                *MARK_NAMES,
            ]
        )
        for block in blocks(len(analysis.peaks), 10_000):
            rows = slice(block.start, block.stop)
            peaks = analysis.peaks[rows].tolist()
            columns = [
                peaks,
                [f"{peak / analysis.fs:.4f}" for peak in peaks],
                [labels[label] for label in analysis.labels[rows].tolist()],
                analysis.reliable[rows].astype(int).tolist(),
                *([_milliseconds(value) for value in seconds[rows].tolist()] for seconds in intervals),
                *(
                    ["" if at == ABSENT else at for at in mark]
                    for mark in analysis.waves.marks[rows].T.tolist()
                ),
            ]
            table.writerows(zip(*columns, strict=True))


def _milliseconds(seconds: float) -> str:
    return "" if math.isnan(seconds) else f"{1000 * seconds:.1f}"
